"""Stress-strength interference: the chance that a load exceeds a strength."""

from __future__ import annotations

import numbers
from functools import cached_property, partial
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd
from scipy import special

from lifefit import _options, _text
from lifefit._arrays import Array, log1mexp, quiet
from lifefit._cautions import most_serious_first, prefixed
from lifefit._messages import tr, tr_count, tr_in
from lifefit._numerics import quadrature
from lifefit._progress import watched
from lifefit.distributions.base import Distribution, breaks_of, from_logsf, landmarks_of, logsf_of
from lifefit.errors import DataError
from lifefit.inference.level import Level, Side
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Chart, Labels, Layer
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Table
from lifefit.results.life import evidence_of, independent_draws, is_fitted, life_of, shared_unit
from lifefit.results.result import Result
from lifefit.results.tables import bounds_table
from lifefit.results.wording import in_words

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Amount = Distribution | float
_LOGITS = np.sinh(np.linspace(-1, 1, 121) * np.arcsinh(700))
_DRAWS = 2000


def amount_of(value: object, name: str) -> Amount:
    """Return a strength or a load: a fixed number, or a distribution."""
    if isinstance(value, numbers.Real):
        return _options.number(name, value)
    amount = life_of(value, f"{name}, if it is not a number,")
    if name == "load" and amount.sf(np.inf) > 0:
        raise DataError("Some loads of this distribution are infinite. Give one that ends.")
    return amount


def log_below(amount: Amount, values: Array) -> Array:
    """Return the log of the chance of being at or below each value."""
    if isinstance(amount, Distribution):
        return amount.logcdf(values)
    return np.where(values >= amount, 0.0, -np.inf)


def cautions_of(strength: object, load: object) -> tuple[str, ...]:
    """Return the cautions of whichever are fits."""
    of_strength, of_load = (getattr(value, "warnings", ()) for value in (strength, load))
    return most_serious_first(
        prefixed(tr_in("interference", "strength"), of_strength),
        prefixed(tr_in("interference", "load"), of_load),
    )


def _mean_over(strength: Distribution, function: quadrature.Function, marks: Array) -> float:
    """Average over the logit of the strength's rank, where no density is singular or narrow."""

    def weighted(logit: Array) -> Array:
        above = special.log_expit(-logit)
        return function(from_logsf(strength, above)) * np.exp(above + special.log_expit(logit))

    edges = np.r_[_LOGITS, strength.logcdf(marks) - logsf_of(strength, marks)]
    return quadrature.integral(weighted, -700, 700, edges)


@quiet
def _chances(strength: Amount, load: Amount, loads: int) -> tuple[float, float]:
    """Return the chances of failing and of surviving, the smaller of them computed directly."""
    if not isinstance(strength, Distribution):
        held = loads * log_below(load, np.array(strength))
    elif not isinstance(load, Distribution):
        held = logsf_of(strength, np.array(load))
    else:
        marks = np.r_[landmarks_of(load), breaks_of(strength)]
        marks = np.r_[marks, from_logsf(load, log1mexp(-np.geomspace(1e-3, 700, 20) / loads))]
        fails = _mean_over(strength, lambda x: -np.expm1(loads * load.logcdf(x)), marks)
        if fails < 0.5:
            return fails, 1 - fails
        holds = _mean_over(strength, lambda x: np.exp(loads * load.logcdf(x)), marks)
        return 1 - holds, holds
    return float(0.0 - np.expm1(held)), float(np.exp(held))


def _shaded(amount: Distribution, x: Array) -> Array:
    density = amount.pdf(x)
    return np.array([density, 0 * x, density])


def _density(amount: Distribution, x: Array, name: str, look: int) -> Layer:
    at = partial(_shaded, amount)
    density, lower, upper = at(x)
    return Layer("line", x, density, name, look, lower, upper, at=at, domain=(-np.inf, np.inf))


class Interference(Result):
    """How a strength stands up to a load. ``stress_strength`` makes one.

    Attributes
    ----------
    reliability, failure_probability : float
        Each keeps its digits when it is small.
    strength, load : Distribution or float
    loads : int
    warnings : tuple of str

    Examples
    --------
    >>> import lifefit as lf
    >>> from lifefit import systems
    >>> bolt = systems.stress_strength(strength=lf.Normal(500, 30), load=410)
    >>> round(bolt.safety_margin, 2), round(bolt.reliability, 5)
    (3.0, 0.99865)
    """

    def __init__(self, strength: object, load: object, loads: int) -> None:
        self.strength, self.load = amount_of(strength, "strength"), amount_of(load, "load")
        shared_unit("The strength and the load", [strength, load])
        self.loads = _options.whole_number("loads", loads, least=1)
        self.failure_probability, self.reliability = _chances(self.strength, self.load, self.loads)
        self.warnings: tuple[str, ...] = cautions_of(strength, load)
        given = {"strength": strength, "load": load}
        self._fits = {name: fit for name, fit in given.items() if is_fitted(fit)}

    @property
    @quiet
    def safety_margin(self) -> float:
        """Mean strength less mean load, in standard deviations of their difference."""
        (strength, first), (load, second) = (
            (amount.mean(), amount.var()) if isinstance(amount, Distribution) else (amount, 0.0)
            for amount in (self.strength, self.load)
        )
        return float((strength - load) / np.sqrt(first + second))

    @cached_property
    @quiet
    def _drawn(self) -> Array:
        """The chance of failing under each draw of the fits."""
        each = independent_draws([*self._fits.values()], _DRAWS)
        draws = dict(zip(self._fits, each, strict=True))

        def logsf(name: str, values: Array) -> Array:
            return draws[name](values) if name in draws else logsf_of(getattr(self, name), values)

        if not isinstance(self.load, Distribution):
            return -np.expm1(logsf("strength", np.array([self.load]))).ravel()
        if not isinstance(self.strength, Distribution):
            held = self.loads * log1mexp(logsf("load", np.array([self.strength])))
            return -np.expm1(held).ravel()
        # One grid serves every draw, so it reaches far beyond the tails of the estimates.
        ranks = special.log_ndtr(np.sinh(np.linspace(-1, 1, 700) * 3) * 3.7)
        grid = np.r_[from_logsf(self.strength, ranks), from_logsf(self.load, ranks)]
        grid = np.unique(grid[np.isfinite(grid)])
        low, high = np.quantile(grid, [0.1, 0.9])
        grid = np.unique(np.r_[grid, np.linspace(low, high, 400)])
        weaker = np.atleast_2d(-np.expm1(logsf("strength", grid)))
        beaten = np.atleast_2d(-np.expm1(self.loads * log1mexp(logsf("load", grid))))
        within = (np.diff(weaker) * (beaten[:, 1:] + beaten[:, :-1]) / 2).sum(axis=1)
        return within + weaker[:, 0] * beaten[:, 0] + (1 - weaker[:, -1]) * beaten[:, -1] / 2

    def bounds(self, *, confidence: float = 0.9, side: Side = "two-sided") -> pd.DataFrame:
        """Return the reliability and failure probability, with the uncertainty of the fits.

        Parameters
        ----------
        confidence : float
        side : {"two-sided", "lower", "upper"}
            The side of each row: "upper" bounds the failure probability from above.
        """
        level = Level.of(confidence, side)
        if not self._fits:
            raise DataError("Bounds come from data: give a fit as the strength or the load.")
        ends = np.quantile([1 - self._drawn, self._drawn], level.tails, axis=1).T
        ends = np.where(level.tails % 1 == 0, level.tails, np.clip(ends, 0, 1))
        values = np.c_[[self.reliability, self.failure_probability], ends]
        return bounds_table(values, ["reliability", "failure_probability"], level, "propagated")

    @adjustable
    def plot(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw the densities of load and strength."""
        amounts = {
            tr_in("interference", "Strength"): self.strength,
            tr_in("interference", "Load"): self.load,
        }
        ranks = special.ndtr(np.linspace(-3.5, 3.5, 200))
        spans = [a.ppf(ranks) if isinstance(a, Distribution) else [a] for a in amounts.values()]
        x = np.concatenate(spans)
        x = x[np.isfinite(x)]
        x = np.unique(np.r_[x, np.linspace(x.min(), x.max(), 400)])
        layers = [
            _density(amount, x, name, look)
            if isinstance(amount, Distribution)
            else Layer("mark", amount, name=name, look=look)
            for look, (name, amount) in enumerate(amounts.items())
        ]
        texts = (
            tr("Stress-strength interference"),
            tr("Load or strength"),
            tr("Density"),
            self._verdict(),
        )
        return Chart(*texts, ylim=(0, None)).draw(ax, layers, **labels)

    def _verdict(self) -> str:
        fails, holds = map(_text.probability, (self.failure_probability, self.reliability))
        return tr_count(
            "Under {n:,} load, the failure probability is {fails} and the reliability {holds}.",
            "Under {n:,} loads, the failure probability is {fails} and the reliability {holds}.",
            self.loads,
            fails=fails,
            holds=holds,
        )

    def _blocks(self) -> list[Block]:
        strength, load = in_words(self.strength), in_words(self.load)
        given = tr(
            "Strength {strength} and load {load}, independent.", strength=strength, load=load
        )
        blocks: list[Block] = [Heading(tr("Stress-strength interference")), Paragraph(given)]
        blocks += [Paragraph(self._verdict()), *map(Caution, self.warnings)]
        if not self._fits:
            return [*blocks, Paragraph(tr("Both are taken as known: no bounds."))]
        fitted = [
            tr("the strength ({evidence})", evidence=evidence_of(fit))
            if name == "strength"
            else tr("the load ({evidence})", evidence=evidence_of(fit))
            for name, fit in self._fits.items()
        ]
        basis = tr(
            "{bounds}, from the fit of {fitted}.",
            bounds=Level().phrase("propagated"),
            fitted=_text.listed(fitted),
        )
        words = tr_in("column", "reliability"), tr_in("column", "failure_probability")
        table = Table(self.bounds(), words=words, caption=tr("Reliability and failure probability"))
        return [*blocks, table, Paragraph(basis)]


@watched
def stress_strength(*, strength: object, load: object, loads: int = 1) -> Interference:
    """Return the chance that a unit's strength withstands its load.

    Parameters
    ----------
    strength, load : float, Distribution or fit
        Independent, and in the same unit. A unit fails if the load is above its strength.
    loads : int
        The number of independent loads that each unit meets. Its strength stays the same.

    Returns
    -------
    Interference

    Examples
    --------
    The margin is 100, with a standard deviation of 50:

    >>> import lifefit as lf
    >>> from lifefit import systems
    >>> bolt = systems.stress_strength(strength=lf.Normal(500, 30), load=lf.Normal(400, 40))
    >>> round(bolt.failure_probability, 5)
    0.02275
    """
    return Interference(strength, load, loads)
