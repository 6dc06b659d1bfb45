"""A smooth one-humped density, known at nodes that spread out from its hump."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from lifefit._arrays import Array


class Nodes:
    """Points u = stretch * sinh(s / stretch) for even s, in standard errors from the hump."""

    def __init__(self, low: float, high: float, count: int, stretch: float) -> None:
        self._stretch, self.count = stretch, count
        s, self._step = np.linspace(self._even(low), self._even(high), count, retstep=True)
        self._first = s[0]
        self.u = stretch * np.sinh(s / stretch)
        self.log_spacing = np.log(np.cosh(s / stretch))
        # Integrating the sinc interpolant is far more accurate than the trapezoid rule.
        apart = np.arange(count)[:, None] - np.arange(count)
        self.integrator = 0.5 + special.sici(math.pi * apart)[0] / math.pi

    def _even(self, u: Array | float) -> Array:
        return self._stretch * np.arcsinh(u / self._stretch)

    def at(self, place: Array) -> Array:
        """Return u at positions counted in nodes."""
        return self._stretch * np.sinh((self._first + self._step * place) / self._stretch)

    def place(self, u: Array) -> tuple[Array, Array]:
        """Return u's position counted in nodes, and the derivative of that position."""
        rate = 1 / (self._step * np.sqrt(1 + (u / self._stretch) ** 2))
        return (self._even(u) - self._first) / self._step, rate


class Tabulated:
    """Densities of u, with the nodes on the first axis and any other axes after it.

    Attributes
    ----------
    mass : ndarray
        Each node's share.
    log_total : ndarray
        The log of each density's integral, up to one constant.
    """

    def __init__(self, nodes: Nodes, log_density: Array) -> None:
        self._nodes = nodes
        # Tables are large, so they are worked on in place.
        logs = log_density + nodes.log_spacing.reshape(-1, *[1] * (log_density.ndim - 1))
        top = np.fmax.reduce(logs, axis=0, initial=-np.inf)
        logs -= top
        mass = np.fmax(np.exp(logs, out=logs), 0, out=logs)
        total = mass.sum(axis=0)
        mass /= np.where(total > 0, total, 1.0)
        self.mass, self.log_total = mass, top + np.log(total)
        self._below = np.tensordot(nodes.integrator, self.mass, 1).ravel()
        self._column = np.arange(top.size).reshape(top.shape)

    def place_of(self, levels: Array, column: Array) -> Array:
        """Return the position of each quantile in its flat column, counted in nodes."""
        count = self._nodes.count
        below = np.clip(self._below.reshape(count, -1).T, 1e-9, 1 - 1e-9)
        # On the normal scale the function is nearly straight. Columns are laid end to end.
        scores = special.ndtri(np.maximum.accumulate(below, axis=1))
        line = (scores + 16 * np.arange(len(scores))[:, None]).ravel()
        place = np.interp(special.ndtri(levels) + 16 * column, line, np.arange(len(line)))
        return np.clip(place - count * column, 0, count - 1)

    def cdf(self, u: Array) -> tuple[Array, Array]:
        """Return the distribution function and the density, by cubic Hermite interpolation."""
        place, rate = self._nodes.place(u)
        last = self._nodes.count - 1
        within = np.clip(np.nan_to_num(place), 0, last)
        cell = np.minimum(within.astype(np.intp), last - 1)
        t, left = within - cell, cell * self._column.size + self._column
        right, mass = left + self._column.size, self.mass.ravel()
        start, first, second = self._below[left], mass[left], mass[right]
        rise = self._below[right] - start
        cubic = first + second - 2 * rise
        square = rise - first - cubic
        value = start + t * (first + t * (square + t * cubic))
        density = (first + t * (2 * square + 3 * t * cubic)) * rate
        inside = within == place
        return np.where(inside, np.clip(value, 0, 1), place > 0), np.where(inside, density, 0.0)
