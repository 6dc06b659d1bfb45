"""Decide each group's model: its own, the recommended one of several, or a Weibayes fallback."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lifefit import _options, _text
from lifefit._arrays import Array
from lifefit.analysis.pipeline import USUAL_DISTS
from lifefit.analysis.settings import FitOptions, Settings, checked_settings
from lifefit.data.sample import Sample
from lifefit.diagnostics.fit_cautions import ASSUMED_SHAPE, unwatched_caution
from lifefit.distributions.families import WEIBULL
from lifefit.empirical.risk_sets import first_unwatched
from lifefit.errors import DataError
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.fitting import estimate, maximum_of
from lifefit.estimation.maximise import maximise
from lifefit.estimation.optimum import LocationScaleOptimum, Optimum
from lifefit.field.peers import PeerSummary
from lifefit.inference.bounds import objection
from lifefit.inference.selection import envelope, select
from lifefit.models.location_scale import Plain
from lifefit.models.status import FitStatus, explain
from lifefit.models.threshold import ThresholdModel


@dataclass(frozen=True, eq=False)
class Share:
    """Some groups of a block, fitted by one model.

    ``rivals`` are other models, each for those of the groups whose data do not rule it out.
    """

    groups: Array
    optimum: Optimum
    status: str
    rivals: tuple[Share, ...] = ()

    def covering(self, own: Array, theirs: Sequence[Array]) -> Array:
        """Widen the bounds in ``own``, whose last axis is the groups, to take in each rival's."""
        for rival, values in zip(self.rivals, theirs, strict=True):
            at = np.searchsorted(self.groups, rival.groups)
            own[..., at] = envelope([own[..., at], values])
        return own

    @property
    def covered(self) -> Array:
        """The names of the models that each group's bounds cover."""
        names = np.full(len(self.groups), self.optimum.estimator.name, dtype=object)
        for rival in self.rivals:
            names[np.searchsorted(self.groups, rival.groups)] += f" {rival.optimum.estimator.name}"
        return names


@dataclass(frozen=True)
class Plan:
    """The candidates, and the beta for groups with too few failures: a number, or "pooled".

    With ``nested``, a group that shows no sign of a limit or of two populations gets the plain
    family, so that it still has a forecast of its own.
    """

    candidates: tuple[Settings, ...]
    fallback: float | str | None
    min_failures: int
    beta_error: float = 0.0
    nested: bool = False

    @classmethod
    def checked(
        cls, dist: str | Sequence[str], options: FitOptions, fallback: Any, min_failures: Any
    ) -> Plan:
        """Check the options."""
        names = _options.names("dist", dist)
        names = list(USUAL_DISTS) if names == ["best"] else names
        candidates = tuple(checked_settings(name, options) for name in names)
        for settings in candidates:
            if isinstance(settings.estimator.model, ThresholdModel):
                raise DataError("A threshold needs a look at each fit. Use `fit` on each group.")
            if reason := objection(settings.estimator, settings.bounds):
                raise DataError(reason)
        if fallback is not None and "beta" in candidates[0].estimator.fixed:
            fallback = candidates[0].estimator.fixed["beta"]
        if isinstance(fallback, str):
            fallback = _options.choice("fallback", fallback, ["pooled"])
        elif fallback is not None:
            fallback = _options.number("fallback", fallback, positive=True)
        return cls(candidates, fallback, _options.whole_number("min_failures", min_failures))

    @property
    def settings(self) -> Settings:
        """What all the candidates share: the method, the bounds and the confidence."""
        return self.candidates[0]

    def resolved(self, summary: Callable[[], PeerSummary]) -> Plan:
        """Put the pooled beta in the place of "pooled"."""
        if self.fallback != "pooled":
            return self
        beta, error = summary().pooled_beta()
        return replace(self, fallback=beta, beta_error=error)

    def phrase(self) -> str:
        """Say what is fitted, and how."""
        titles = [settings.estimator.title for settings in self.candidates]
        what = titles[0] if len(titles) == 1 else f"the recommended one of {_text.listed(titles)}"
        return _text.sentence(what)

    def fit(self, sample: Sample) -> tuple[list[Share], Array]:
        """Return the groups that get an answer, by model, and each group's message."""
        fits = [maximise(settings.estimator, sample) for settings in self.candidates]
        choice, covered = self._selected(fits)
        refused = [fit.status != 0 for fit in fits if fit.estimator.fixed_slope is None]
        shapeless = np.all(refused or [np.zeros(len(choice), dtype=bool)], axis=0)
        messages = np.full(len(choice), "", dtype=object)
        short = sample.n_failures < (self.min_failures if self.fallback else 0)
        shares, waiting = [], np.ones(len(choice), dtype=bool)
        for position, fit in enumerate(fits):
            own = choice == position
            for verdict in np.unique(fit.status[own & (fit.status != 0)]):
                messages[own & (fit.status == verdict)] = explain(verdict, fit.estimator.family)
            if (chosen := np.flatnonzero(own & (fit.status == 0) & ~short)).size:
                shares.append(
                    Share(chosen, fit.take(chosen), "ok", _rivals(fit, fits, covered, chosen))
                )
                waiting[chosen] = False
                messages[chosen] = _cautions(shares[-1].optimum, shapeless[chosen])
            plain = own & np.isin(fit.status, (FitStatus.NO_LIMIT, FitStatus.NO_MIXTURE)) & ~short
            if self.nested and (chosen := np.flatnonzero(plain)).size:
                family = fit.estimator.family
                shares.append(
                    Share(chosen, estimate(Estimator.of(family), sample.take(chosen)), "ok")
                )
                waiting[chosen] = False
                messages[chosen] = f"The data need no more than the plain {family.title}."
        if self.fallback and (chosen := np.flatnonzero(waiting)).size:
            fixed, stopped = {"beta": float(self.fallback)}, self.settings.estimator.stopped
            estimator = Estimator(
                Plain.of(WEIBULL), fixed=fixed, stopped=stopped, bound_without_failures=True
            )
            fit = estimate(estimator, sample.take(chosen))
            if (able := np.flatnonzero(fit.answerable)).size:
                shares.append(Share(chosen[able], fit.take(able), "fallback"))
                source = "pooled" if self.beta_error else "given"
                how = f"Weibayes with the {source} beta, {self.fallback:g}"
                messages[chosen[able]] = f"Too few failures to fit a shape: {how}."
        return shares, messages

    def _selected(self, fits: list[Optimum]) -> tuple[Array, Array]:
        """Choose as ``analyze`` does. Return each group's model, and those that it must cover."""
        if len(fits) == 1:
            return np.zeros(len(fits[0].status), dtype=int), np.array([fits[0].status == 0])
        maxima = [maximum_of(fit) if isinstance(fit, LocationScaleOptimum) else fit for fit in fits]
        loglik = np.where([fit.status == 0 for fit in fits], [top.loglik for top in maxima], np.nan)
        found = select([fit.estimator for fit in fits], loglik, fits[0].sample.n_units)
        return found.recommended, found.covered


def _rivals(own: Optimum, fits: list[Optimum], covered: Array, chosen: Array) -> tuple[Share, ...]:
    found = (
        (fit, chosen[row[chosen]]) for fit, row in zip(fits, covered, strict=True) if fit is not own
    )
    return tuple(Share(groups, fit.take(groups), "ok") for fit, groups in found if groups.size)


def _cautions(optimum: Optimum, shapeless: Array) -> Array:
    estimator, sample = optimum.estimator, optimum.sample
    texts = np.full(sample.groups.count, "", dtype=object)
    if estimator.stopped:
        texts[optimum.stopping.contradicted] = "These data do not end at an exact failure."
    if estimator.fixed_slope is None and estimator.family.scale:
        ends, failures = sample.upper.take(sample.failures[0]), sample.failures[1]
        texts[(sample.n_failures <= 2) | (failures.min(ends) == failures.max(ends))] = (
            "The data are weak: the shape rests on two failures, or on one "
            "failure time. Read the bounds, not the estimates."
        )
    texts[shapeless] = ASSUMED_SHAPE
    starts, ends = first_unwatched(sample)
    for at in np.flatnonzero(ends < np.inf):
        texts[at] = f"{texts[at]} {unwatched_caution(starts[at], ends[at])}".strip()
    return texts
