"""The candidates of an analysis: each one's fits, the choice among them, and doubts about it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import compress, product

import numpy as np

from lifefit._cautions import Footnote, Limitation
from lifefit.analysis.fit import Fit
from lifefit.analysis.fitted_model import FittedModel, titles
from lifefit.analysis.parametric import model_of
from lifefit.analysis.settings import FitOptions, checked_settings
from lifefit.data.life_data import LifeData, records_of
from lifefit.diagnostics.column_cautions import named, pooling_caution
from lifefit.diagnostics.curvature import SIGNS, better_models
from lifefit.diagnostics.fit_cautions import ASSUMED_SHAPE, NO_SCALE
from lifefit.diagnostics.other_columns import findings
from lifefit.errors import NoEstimateError
from lifefit.inference.bounds import DEFAULT_BOUNDS, objection
from lifefit.inference.selection import select
from lifefit.models.status import UNIDENTIFIED

# Within this much AICc of the best, a model keeps over an eighth of the best one's support.
_CLOSE_SCORE = 4.0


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
            try:
                fits[settings.estimator.name, method] = Fit(data, settings)
            except NoEstimateError as refusal:
                self.refusals[settings.estimator.name, method] = str(refusal)
                self._unfitted.append(_no_fit(settings.estimator.title, method, str(refusal)))
        if not (maxima := [fit for fit in fits.values() if fit.method == "mle"]):
            raise NoEstimateError(next(iter(self.refusals.values())))
        estimators = [model_of(fit).settings.estimator for fit in maxima]
        choice = select(
            estimators, np.array([[f.loglik] for f in maxima]), np.array([data.n_units])
        )
        self.criterion = "aicc" if choice.corrected[0] else "aic"
        gaps = choice.scores[:, 0] - choice.scores.min()
        self.gaps = {fit.dist: gap for fit, gap in zip(maxima, gaps, strict=True)}
        self.fits = dict(sorted(fits.items(), key=lambda item: self.gaps.get(item[0][0], np.inf)))
        self.best, self.recommended = maxima[choice.best[0]], maxima[choice.recommended[0]]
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
        model = self.covered[0]
        columns = findings([model.data])
        rounded = model_of(self.fits.get(("weibull", "mle"), self.recommended)).coarse_ages
        refused = any(method == "mle" for _, method in self.refusals)
        assumed = refused and model.settings.estimator.fixed_slope is not None
        said = [text for fit in self.fits.values() for text in fit.warnings]
        unscaled = any(text.startswith(UNIDENTIFIED) for text in [*said, *self.refusals.values()])
        found = {
            f"life differs with {named(columns)}": pooling_caution(columns),
            "the ages are rounded": rounded,
            "the data cannot identify the scale": [NO_SCALE] * unscaled,
            "the shape is assumed": [ASSUMED_SHAPE] * assumed,
            "the fit is poor": [] if self._unrejected else [model.goodness_phrase()],
        }
        # Mixed or rounded lives bend the plot too, and a richer model is then no remedy.
        if not (columns or rounded):
            richer = (checked_settings(name, {}).estimator for name in SIGNS)
            better = better_models(model.optimum, model.p_values["p_value"], richer)
            found["another kind of model fits far better"] = better
        return {reason: caution for reason, cautions in found.items() for caution in cautions}

    def lesser_cautions(self) -> list[str]:
        """Return the cautions that leave the bounds standing."""
        model = self.covered[0]
        if not (model.rejected and self._unrejected):
            return [*model.unwatched, *self._unfitted]
        rejection = Limitation(
            f"A test of fit rejects the {model.title} (p = {model.p_values['p_value']:.2g}), but "
            f"not the {titles(self._unrejected, 'or the')}, which the bounds also cover. Read the "
            "bounds, not the estimates."
        )
        return [*model.unwatched, rejection, *self._unfitted]


def _no_fit(title: str, method: str, reason: str) -> str:
    if method == "mle":
        return Limitation(f"No {title} fit by MLE. {reason}")
    # The remedy for a regression is the maximum likelihood, which is here already.
    return Footnote(f"No {title} fit by {method.upper()}. {reason.partition(' Use ')[0]}")
