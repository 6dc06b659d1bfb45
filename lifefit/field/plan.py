"""Decide each group's model: its own fit, the best of several, or a Weibayes fallback."""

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
from lifefit.distributions.families import WEIBULL
from lifefit.errors import DataError
from lifefit.estimation.fitting import estimate, maximum_of
from lifefit.estimation.general.fitting import fit_model
from lifefit.estimation.general.variants import Shifted
from lifefit.estimation.model import Estimates, Fitted, Model
from lifefit.estimation.verdicts import Verdict, explain
from lifefit.field.peers import PeerSummary
from lifefit.inference.bounds import objection
from lifefit.inference.goodness import information_criteria


@dataclass(frozen=True, eq=False)
class Share:
    """Some groups of a block, fitted by one model."""

    groups: Array
    estimates: Fitted
    status: str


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
            if isinstance(settings.model.variant, Shifted):
                raise DataError("A threshold needs a look at each fit. Use `fit` on each group.")
            if reason := objection(settings.model, settings.bounds):
                raise DataError(reason)
        if fallback is not None and "beta" in candidates[0].model.fixed:
            fallback = candidates[0].model.fixed["beta"]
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
        titles = [settings.model.title for settings in self.candidates]
        what = titles[0] if len(titles) == 1 else f"the best by AICc of {_text.listed(titles)}"
        return _text.sentence(what)

    def fit(self, sample: Sample) -> tuple[list[Share], Array]:
        """Return the groups that get an answer, by model, and each group's message."""
        fits = [fit_model(settings.model, sample) for settings in self.candidates]
        choice = self._best(fits) if len(fits) > 1 else np.zeros(sample.groups.count, dtype=int)
        messages = np.full(len(choice), "", dtype=object)
        short = sample.n_failures < (self.min_failures if self.fallback else 0)
        shares, waiting = [], np.ones(len(choice), dtype=bool)
        for position, fit in enumerate(fits):
            own = choice == position
            for verdict in np.unique(fit.verdict[own & (fit.verdict != 0)]):
                messages[own & (fit.verdict == verdict)] = explain(verdict, fit.model.family)
            if (chosen := np.flatnonzero(own & (fit.verdict == 0) & ~short)).size:
                shares.append(Share(chosen, fit.take(chosen), "ok"))
                waiting[chosen] = False
                messages[chosen] = _cautions(shares[-1].estimates)
            plain = own & np.isin(fit.verdict, (Verdict.NO_LIMIT, Verdict.NO_MIXTURE)) & ~short
            if self.nested and (chosen := np.flatnonzero(plain)).size:
                family = fit.model.family
                shares.append(Share(chosen, estimate(Model(family), sample.take(chosen)), "ok"))
                waiting[chosen] = False
                messages[chosen] = f"The data need no more than the plain {family.title}."
        if self.fallback and (chosen := np.flatnonzero(waiting)).size:
            fixed, stopped = {"beta": float(self.fallback)}, self.settings.model.stopped
            model = Model(WEIBULL, fixed=fixed, stopped=stopped, bound_without_failures=True)
            fit = estimate(model, sample.take(chosen))
            if (able := np.flatnonzero(fit.answerable)).size:
                shares.append(Share(chosen[able], fit.take(able), "fallback"))
                source = "pooled" if self.beta_error else "given"
                how = f"Weibayes with the {source} beta, {self.fallback:g}"
                messages[chosen[able]] = f"Too few failures to fit a shape: {how}."
        return shares, messages

    def _best(self, fits: list[Fitted]) -> Array:
        """Choose as ``analyze`` does: by the maxima's AICc, or AIC where some have none."""
        scores = []
        for fit in fits:
            top = maximum_of(fit) if isinstance(fit, Estimates) else fit
            loglik = np.where(fit.verdict == 0, top.loglik, np.nan)
            found = information_criteria(loglik, fit.model.n_free, fit.sample.n_units)
            scores.append((found["aic"], found["aicc"]))
        aic, aicc = np.moveaxis(np.array(scores), 1, 0)
        score = np.where((np.isnan(aicc) & ~np.isnan(aic)).any(axis=0), aic, aicc)
        return np.where(np.isnan(score), np.inf, score).argmin(axis=0)


def _cautions(estimates: Fitted) -> Array:
    model, sample = estimates.model, estimates.sample
    texts = np.full(sample.groups.count, "", dtype=object)
    if model.stopped:
        texts[estimates.stopping.contradicted] = "These data do not end at an exact failure."
    if model.fixed_slope is None and model.family.scale:
        ends, failures = sample.upper.take(sample.failures[0]), sample.failures[1]
        texts[(sample.n_failures <= 2) | (failures.min(ends) == failures.max(ends))] = (
            "The data are weak: the shape rests on two failures, or on one "
            "failure time. Read the bounds, not the estimates."
        )
    return texts
