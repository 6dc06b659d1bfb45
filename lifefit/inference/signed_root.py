"""The two ways from a likelihood to limits: its profile, and the delta method."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit._numerics.roots import find_roots

_NEAR_ZERO = 0.05


class ProfilePoint(NamedTuple):
    """The profile log-likelihood at some psi: its ``fall`` from the maximum, and its ``slope``.

    For the modified root, q = -score * exp(log_factor), and ``shift`` is what the limits must
    rise by beyond that, in standard errors.
    """

    fall: Array
    slope: Array
    score: Array | None = None
    log_factor: Array | float = 0.0
    shift: Array | float = 0.0


Profile = Callable[[Array], ProfilePoint]


class SignedRoot:
    """The signed root r of the likelihood ratio, which is nearly a normal score.

    Where the profile gives q, it is the modified root r* = r + log(q / r) / r of DiCiccio and
    Martin (1991, Biometrika 78, 891-902).
    """

    def __init__(self, profile: Profile, estimate: Array, error: Array | float) -> None:
        self._profile, self._estimate, self._error = profile, estimate, error

    def at(self, psi: Array) -> tuple[Array, Array, Array | None]:
        """Return r, its slope, and what r* adds to it."""
        point, lead = self._profile(psi), psi - self._estimate
        root = np.sign(lead) * np.sqrt(2 * np.maximum(point.fall, 0))
        # So near the maximum the root is all rounding error, and its linear form is better.
        near = np.abs(lead) < 1e-4 * self._error
        root = np.where(near, lead / self._error, root)
        slope = np.where(near, 1 / self._error, -point.slope / root)
        if point.score is None:
            return root, slope, None
        log_ratio = np.log(-point.score / root) + point.log_factor
        return root, slope, np.where(np.isfinite(log_ratio), log_ratio / root, 0.0) - point.shift

    @functools.cached_property
    def _central_shift(self) -> Array:
        # The formula is 0 / 0 at the estimate, so average it from both sides.
        beside = np.multiply.outer([-2, 2], _NEAR_ZERO * self._error + 0 * self._estimate)
        return np.asarray(self.at(self._estimate + beside)[2]).mean(axis=0)

    def excess(self, psi: Array, scores: Array) -> tuple[Array, Array]:
        """Return how far the root at psi lies above each normal score, and its slope."""
        root, slope, shift = self.at(psi)
        return root + self.steadied(root, shift) - scores, slope

    def steadied(self, root: Array, shift: Array | None) -> Array | float:
        """Return what r* adds to r, with one value for wherever r is near 0."""
        if shift is None:
            return 0.0
        if (near := np.abs(root) < _NEAR_ZERO).any():
            return np.where(near, self._central_shift, shift)
        return shift

    def limits(
        self,
        scores: Array,
        step: Array | float,
        span: tuple[Array | float, Array | float],
        tolerance: float,
        start: Array | None = None,
        blank: bool = False,
    ) -> Array:
        """Return the psi at which the root reaches each score: infinite if not within the span."""
        start = self._estimate + scores * step if start is None else start
        equation = functools.partial(self.excess, scores=scores)
        return find_roots(equation, start, step, *span, tolerance, blank)


def differenced(fall: Callable[[Array], Array], nudge: Array | float) -> Profile:
    """Make a profile from its fall alone, which is given several values of psi at once."""

    def profile(psi: Array) -> ProfilePoint:
        here, ahead = fall(np.array([psi, psi + nudge]))
        return ProfilePoint(here, (here - ahead) / nudge)

    return profile


def delta_method(
    function: Callable[[Array], Array], theta: Array, covariance: Array
) -> tuple[Array, Array]:
    """Return the covariance of theta with a function of it, and that function's gradient.

    ``theta`` has a row for each coordinate, and the function a row for each thing asked. Both
    have a column for each group. The results have all three axes, in that order.
    """
    steps = 1e-4 * np.sqrt(np.nan_to_num(np.einsum("iig->ig", covariance)))[:, None] + 1e-12
    moves = np.eye(len(theta))[..., None, None] * steps
    ahead, behind = ([function(theta[:, None] + s * move) for move in moves] for s in (1, -1))
    gradient = np.subtract(ahead, behind) / (2 * steps)
    terms = covariance[:, :, None] * gradient
    return np.where(gradient == 0, 0.0, terms).sum(axis=1), gradient


@quiet
def covariance_of(function: Callable[[Array], Array], theta: Array, covariance: Array) -> Array:
    """Return the covariance of the rows of a function of one group's coordinates."""
    along, gradient = (part[..., 0] for part in delta_method(function, theta, covariance))
    moved = gradient[..., None]
    found = np.where(moved == 0, 0.0, moved * along[:, None]).sum(axis=0)
    return (found + found.T) / 2
