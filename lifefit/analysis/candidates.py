"""The candidates of an analysis: their fits, the choice among them, and what that shows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import compress, product

import numpy as np

from lifefit import _text
from lifefit._cautions import Footnote, Limitation
from lifefit._messages import joined, tr
from lifefit.analysis.fit import Fit
from lifefit.analysis.fitted_model import FittedModel, titles
from lifefit.analysis.parametric import model_of
from lifefit.analysis.settings import FitOptions, checked_settings
from lifefit.data.life_data import LifeData, records_of
from lifefit.diagnostics.fit_cautions import ASSUMED_SHAPE, NO_SCALE, better_models
from lifefit.diagnostics.other_columns import findings, named, pooling_caution
from lifefit.errors import NoEstimateError
from lifefit.estimation.estimator import Estimator
from lifefit.inference.bounds import DEFAULT_BOUNDS, objection
from lifefit.inference.estimands import Coefficient
from lifefit.inference.selection import select
from lifefit.models.status import UNIDENTIFIED, FitStatus, explain, explanation
from lifefit.results.life import interval_of, level_of

# Within this much AICc of the best, a model keeps over an eighth of the best one's support.
_CLOSE_SCORE = 4.0
CRITERIA = {"aicc": "AICc", "aic": "AIC"}


class Candidates:
    """The ``fits`` by ``(dist, method)``, best first, and the ``refusals`` of those with none.

    ``gaps`` says how far each distribution's ``criterion`` lies above the best one's. ``covered``
    holds the models that the data do not rule out, the recommended one first.
    """

    def __init__(
        self, data: LifeData, names: Sequence[str], regression: str, options: FitOptions
    ) -> None:
        fits: dict[tuple[str, str], Fit] = {}
        self.refusals: dict[tuple[str, str], str] = {}
        self._unfitted: list[str] = []
        truncated = records_of(data).truncation is not None
        for dist, method in product(names, ("mle", regression)):
            ranked = checked_settings(dist, {}).estimator.model.straight and not truncated
            if method != "mle" and not ranked:
                continue
            settings = checked_settings(dist, {**options, "method": method})
            if objection(settings.estimator, settings.bounds):
                settings = replace(settings, bounds=DEFAULT_BOUNDS)
            name = settings.estimator.name
            try:
                fits[name, method] = Fit(data, settings, by_likelihood=fits.get((name, "mle")))
            except NoEstimateError as refusal:
                self.refusals[name, method] = reason = refusal.args[0]
                self._unfitted.append(_no_fit(settings.estimator, reason))
        if not (maxima := [fit for fit in fits.values() if fit.method == "mle"]):
            raise NoEstimateError(next(iter(self.refusals.values())))
        logliks = np.array([[fit.loglik] for fit in maxima])
        choice = select([model_of(f).estimator for f in maxima], logliks, np.array([data.n_units]))
        self.criterion = "aicc" if choice.corrected[0] else "aic"
        gaps = choice.scores[:, 0] - choice.scores.min()
        self.gaps = {fit.dist: gap for fit, gap in zip(maxima, gaps, strict=True)}
        self.fits = dict(sorted(fits.items(), key=lambda item: self.gaps.get(item[0][0], np.inf)))
        self.best, self.recommended = maxima[choice.best[0]], maxima[choice.recommended[0]]
        # Another family's tail would then set the lower bounds, far above what the data show.
        if (reason := self.refusals.get(("weibull", "mle"), "")).startswith(UNIDENTIFIED):
            raise NoEstimateError(reason)
        covered = dict.fromkeys([self.recommended, *compress(maxima, choice.covered[:, 0])])
        self.covered = tuple(map(model_of, covered))

    @property
    def plausible(self) -> list[str]:
        """The distributions that the data cannot tell from the best, the best first."""
        return [d for d, method in self.fits if method == "mle" and self.gaps[d] < _CLOSE_SCORE]

    @cached_property
    def _unrejected(self) -> list[FittedModel]:
        # Tests simulate, so the others are tried only if the recommended model fails its own.
        model, *rivals = self.covered
        return [rival for rival in rivals if not rival.rejected] if model.rejected else [model]

    @cached_property
    def objections(self) -> dict[str, str]:
        """Each caution that the answer may be wrong, causes before symptoms, by its reason."""
        model, columns = self.covered[0], findings([self.recommended.data])
        rounded = model_of(self.fits.get(("weibull", "mle"), self.recommended)).coarse_ages
        refused = any(method == "mle" for _, method in self.refusals)
        assumed = refused and model.estimator.fixed_slope is not None
        said = [text for fit in self.fits.values() for text in fit.warnings]
        unscaled = any(text.startswith(UNIDENTIFIED) for text in [*said, *self.refusals.values()])
        found: dict[str, Sequence[str]] = {
            tr("life differs with {columns}", columns=named(columns)): pooling_caution(columns),
            tr("the ages are rounded"): rounded,
            tr("the data cannot identify the scale"): [NO_SCALE] * unscaled,
            tr("the shape is assumed"): [ASSUMED_SHAPE] * assumed,
            tr("the fit is poor"): [] if self._unrejected else [model.goodness_phrase()],
        }
        # Mixed or rounded lives bend the plot too, and a richer model is then no remedy.
        if not (columns or rounded):
            better = better_models(model.optimum, model.p_values["p_value"])
            found[tr("another kind of model fits far better")] = better
        return {reason: caution for reason, cautions in found.items() for caution in cautions}

    def lesser_cautions(self) -> list[str]:
        """Return the cautions that leave the bounds standing."""
        model = self.covered[0]
        if not (model.rejected and self._unrejected):
            return [*model.unwatched, *self._unfitted]
        rejection = Limitation(
            tr(
                "A test of fit rejects the {title} (p = {p:.2g}), but not the {others}, which the "
                "bounds also cover. Read the bounds, not the estimates.",
                title=model.title,
                p=model.p_values["p_value"],
                others=titles(self._unrejected, "or the"),
            )
        )
        return [*model.unwatched, rejection, *self._unfitted]

    def conclusion(self, b10: Sequence[float]) -> str:
        """Give the answer, which is ``b10`` with its bounds, after any reasons to doubt it."""
        (recommended, *others), reasons = self.covered, list(self.objections)
        unit, several = recommended.data.time_unit, len(self.gaps) > 1
        doubt = tr("This answer may be wrong, because {reasons}.", reasons=_text.listed(reasons))
        sentences: list[str] = [doubt] * bool(reasons)
        if several:
            sentences.append(
                tr("The {title} distribution is recommended.", title=recommended.title)
            )
        else:
            sentences.append(
                tr("The {title} distribution alone was fitted.", title=recommended.title)
            )
        sure, life = _text.percent(self.recommended.confidence), _text.with_bounds(*b10, unit=unit)
        sentences.append(tr("With {sure} bounds, B10 is {life}.", sure=sure, life=life))
        sentences += _also_covered(others, unit)
        return joined(" ", [*sentences, *self._ranking() * several, *self._ageing()])

    def _ranking(self) -> list[str]:
        best, recommended = model_of(self.best), self.covered[0]
        words = {"title": best.title, "criterion": CRITERIA[self.criterion]}
        if best is recommended:
            return [tr("The {title} also fits best by {criterion}.", **words)]
        why = tr("It is not recommended, because its bounds take a constant failure rate as known.")
        if best.estimator.fixed_slope is None:
            why = tr(
                "These data cannot tell it from the {title}, the more usual model.",
                title=recommended.title,
            )
        return [tr("The {title} fits best by {criterion}.", **words), why]

    def _ageing(self) -> list[str]:
        """Read beta only from a Weibull that is not rejected, and as far as its bounds allow."""
        if (weibull := self.fits.get(("weibull", "mle"))) is None:
            return []
        if model_of(weibull) not in self.covered or model_of(weibull).rejected:
            return [tr("The data reject the Weibull, so its beta does not show how units age.")]
        if self.objections:
            return [tr("While that doubt stands, the Weibull beta does not show how units age.")]
        beta, lower, upper = np.ravel(interval_of(weibull, Coefficient("beta"), *level_of(weibull)))
        if lower > 1:
            meaning = ": " + tr("the failure rate rises with age, which means wear-out.")
        elif upper < 1:
            meaning = ": " + tr("the failure rate falls with age, which means early failures.")
        elif lower >= 0.8 and upper <= 1.25:
            meaning = ": " + tr("the failure rate is nearly constant, which means random failures.")
        else:
            meaning = ". " + tr(
                "The bounds include 1, so the failure rate may be constant (random failures): "
                "these data do not show whether it rises or falls with age."
            )
        modest = "exponential" in self.plausible and not lower <= 1 <= upper
        value, low, high = (_text.figure(value, 3) for value in (beta, lower, upper))
        shape = tr(
            "The Weibull beta is {beta} ({sure} bounds {lower} to {upper})",
            beta=value,
            sure=_text.percent(weibull.confidence),
            lower=low,
            upper=high,
        )
        doubt = tr("That evidence is modest: a constant rate is not ruled out.")
        return [shape + meaning, *[doubt] * modest]


def _also_covered(others: Sequence[FittedModel], unit: str | None) -> list[str]:
    """Name the rivals. Their likelihood keeps them in, even if a test of fit rejects them."""
    if not others:
        return []
    lives = [_text.with_unit(_text.figure(m.distribution.ppf(0.1)), unit) for m in others]
    words = {"others": titles(others, "and the"), "lives": _text.listed(lives)}
    if rejected := [model for model in others if model.rejected]:
        return [
            tr("The bounds also cover the {others}, whose B10 is {lives}.", **words),
            tr("A test of fit rejects the {titles}.", titles=titles(rejected, "and the")),
        ]
    return [
        tr(
            "The bounds also cover the {others}, which these data do not rule out, and whose B10 "
            "is {lives}.",
            **words,
        )
    ]


def _no_fit(estimator: Estimator, reason: str) -> str:
    """Return the caution for a candidate that has no estimate."""
    lead = tr("No {title} fit by {method}.", title=estimator.title, method=estimator.method.upper())
    if estimator.method == "mle":
        return Limitation(lead + " " + reason)
    # The remedy for a regression is the maximum likelihood, which is here already.
    for status in FitStatus:
        if status and explain(status, estimator.family) == reason:
            cause, remedy = explanation(status, estimator.family)
            reason = cause if remedy.startswith("Use ") else reason
    return Footnote(lead + " " + reason)
