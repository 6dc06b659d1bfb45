"""The whole pipeline: every distribution by both methods, ranked and explained."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import compress
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _options, _text, errors
from lifefit._cautions import Footnote, Limitation, most_serious_first
from lifefit.analysis.conclusion import CRITERIA, conclusion
from lifefit.analysis.envelope import EnvelopeFit
from lifefit.analysis.fit import Fit
from lifefit.analysis.objections import lesser_doubts, objections
from lifefit.analysis.settings import FitOptions, checked_settings
from lifefit.analysis.wording import method_phrase, stopping_phrase
from lifefit.data.life_data import LifeData, counts_phrase, provenance_of, sample_of
from lifefit.diagnostics.fit_cautions import far_extrapolation
from lifefit.inference.bounds import DEFAULT_BOUNDS, objection
from lifefit.inference.estimands import Estimand, Interval
from lifefit.inference.level import Level
from lifefit.inference.selection import select
from lifefit.io.inputs import Data, as_life_data
from lifefit.reports.blocks import Block, Heading, Paragraph, Picture, Table, with_cautions
from lifefit.results.life import LifeEstimate
from lifefit.results.requirement import Requirement
from lifefit.results.tables import named_bounds
from lifefit.tables.records import Provenance

if TYPE_CHECKING:
    from matplotlib.axes import Axes

USUAL_DISTS = ("weibull", "lognormal", "exponential")
# Within this much AICc of the best, a model keeps over an eighth of the best one's support.
_CLOSE_SCORE = 4.0
_TITLES = CRITERIA | {"r2": "r²", "p_value": "p"}
_TITLES |= {"b10": "B10", "b10_lower": "lower", "b10_upper": "upper"}


def _title(dist: str) -> str:
    return checked_settings(dist, {}).estimator.title


class Analysis(LifeEstimate):
    """Candidate distributions fitted to one data set. ``analyze`` makes one.

    Its own ``b_life``, ``reliability``, ``mttf`` and ``check_requirement`` allow for the choice of
    model. They give the recommended fit's estimates, with bounds that cover every distribution
    that the data do not rule out.

    Attributes
    ----------
    data : LifeData
    fits : mapping
        Each ``Fit`` that exists, by ``(dist, method)``, the best distribution first.
    recommended : Fit
        The maximum-likelihood fit that is plotted and quoted. It is never the exponential where
        the Weibull has a fit.
    covered : tuple of str
        The distributions that the bounds cover, the recommended one first.
    best : Fit
        The maximum-likelihood fit with the lowest criterion. Its bounds take the model as known.
    criterion : {"aicc", "aic"}
        AIC stands in where there are too few units for AICc.
    confidence : float
    bounds : str
        What the methods use unless told otherwise.
    warnings : tuple of str
        The most serious first.

    Examples
    --------
    >>> import lifefit as lf
    >>> fans = lf.analyze(lf.datasets.load("genfan"))
    >>> fans.recommended.dist, fans.covered
    ('weibull', ('weibull', 'lognormal'))
    >>> fans.check_requirement(2000).verdict
    'not demonstrated'
    """

    def __init__(
        self,
        data: LifeData,
        names: Sequence[str],
        regression: str,
        percents: ArrayLike,
        options: FitOptions,
    ) -> None:
        self.data, self._percents = data, _options.percents(percents)
        fits: dict[tuple[str, str], Fit] = {}
        self._refusals: dict[tuple[str, str], str] = {}
        for dist in names:
            for method in ("mle", regression):
                if method != "mle" and checked_settings(dist, {}).estimator.variant:
                    continue
                settings = checked_settings(dist, options | {"method": method})
                if objection(settings.estimator, settings.bounds):
                    settings = replace(settings, bounds=DEFAULT_BOUNDS)
                key = settings.estimator.name, method
                try:
                    fits[key] = Fit(data, settings)
                except errors.NoEstimateError as refusal:
                    self._refusals[key] = str(refusal)
        maxima = [fit for fit in fits.values() if fit.method == "mle"]
        if not maxima:
            raise errors.NoEstimateError(next(iter(self._refusals.values())))
        loglik = np.array([[fit.loglik] for fit in maxima])
        choice = select(
            [fit._settings.estimator for fit in maxima], loglik, sample_of(data).n_units
        )
        self.criterion = "aicc" if choice.corrected[0] else "aic"
        self._scores = {fit.dist: s for fit, s in zip(maxima, choice.scores[:, 0], strict=True)}
        ranked = sorted(fits, key=lambda key: self._scores.get(key[0], np.inf))
        self.fits = MappingProxyType({key: fits[key] for key in ranked})
        self.best, self.recommended = maxima[choice.best[0]], maxima[choice.recommended[0]]
        others = [
            fit for fit in compress(maxima, choice.covered[:, 0]) if fit is not self.recommended
        ]
        self._envelope = envelope = EnvelopeFit(self.recommended, others)
        self.covered = tuple(fit.dist for fit in envelope.fits)
        self.confidence, self.bounds = envelope.confidence, envelope.bounds
        self._objections = objections(self)
        self._general = most_serious_first(
            envelope.warnings, self._objections.values(), self._lesser_cautions()
        )
        self.warnings = most_serious_first(self._general, far_extrapolation(self, self._percents))
        for fit in dict.fromkeys([self.best, self.recommended]):
            if envelope.fits != (fit,):
                narrow = envelope.cautions_for(fit, self._percents)
                fit._envelope, fit.warnings = envelope, most_serious_first(narrow, fit.warnings)

    def _lesser_cautions(self) -> list[str]:
        return [
            *lesser_doubts(self),
            *(
                Limitation(f"No {_title(dist)} fit by MLE. {reason}")
                if method == "mle"
                # The remedy for a regression is the maximum likelihood, which is here already.
                else Footnote(
                    f"No {_title(dist)} fit by {method.upper()}. {reason.partition(' Use ')[0]}"
                )
                for (dist, method), reason in self._refusals.items()
            ),
        ]

    def _interval(self, estimand: Estimand, level: Level, bounds: str) -> tuple[Interval, str]:
        return self._envelope._interval(estimand, level, bounds)

    def _table(self, estimands: Sequence[Estimand], index: pd.Index, *level: Any) -> pd.DataFrame:
        table = super()._table(estimands, index, *level)
        if len(self.covered) > 1:
            # A longer title would make pandas hide a column.
            table.columns = table.columns.rename(
                f"{table.columns.name}, {len(self.covered)} models"
            )
        table.attrs["covered"] = self.covered
        return table

    def _basis(self, level: Level, bounds: str) -> str:
        return self._envelope._basis(level, bounds)

    def _requirement(
        self, life: float, percent: float, confidence: float | None, bounds: str | None
    ) -> Requirement:
        answer = self._envelope._requirement(life, percent, confidence, bounds)
        far = far_extrapolation(self, np.array([percent]))
        return replace(answer, warnings=most_serious_first(self._general, far))

    @property
    def _is_fitted(self) -> bool:
        # Several models have no one set of parameters to carry into a system or a plan.
        return False

    @cached_property
    def _rows(self) -> pd.DataFrame:
        rows: list[dict[str, Any]] = []
        for (dist, method), fit in self.fits.items():
            b10 = fit.b_life(10)
            lives = named_bounds("b10", b10.iloc[0])
            rows.append(
                {"dist": dist, "method": method, **fit._parameters, **lives}
                | {"bounds": b10.attrs["bounds"], **fit.goodness_of_fit(), "message": ""}
            )
        rows += [{"dist": d, "method": m, "message": why} for (d, m), why in self._refusals.items()]
        parameters = [name for fit in self.fits.values() for name in fit._parameters]
        return pd.DataFrame(rows)[list(dict.fromkeys(["dist", "method", *parameters, *rows[0]]))]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each distribution and method, best first, with a ``message`` if it failed."""
        return self._rows.copy()

    @cached_property
    def conclusion(self) -> str:
        """What the data show, in plain sentences."""
        return conclusion(self, list(self._objections))

    @property
    def plausible(self) -> list[str]:
        """The distributions that the data cannot tell from the best, the best first."""
        least = self._scores[self.best.dist]
        close = [dist for dist, score in self._scores.items() if score - least < _CLOSE_SCORE]
        return sorted(close, key=self._scores.__getitem__)

    def plot(self, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw the recommended fit on its own paper, with bounds that allow for the choice.

        The arguments are those of ``Fit.plot``.
        """
        caution = _text.sentence(f"{_text.listed(list(self._objections))}.") * bool(
            self._objections
        )
        return self._envelope.plot(ax, **{"caution": caution, **options})

    def plot_candidates(self, axes: Sequence[Axes] | None = None, **options: Any) -> list[Axes]:
        """Draw each distribution on its own paper, side by side, the best first.

        Parameters
        ----------
        axes : list of Axes, optional
            One for each distribution that has a fit.
        **options
            As in ``Fit.plot``.
        """
        from lifefit.plots.style import panels

        fits, least = (
            [f for f in self.fits.values() if f.method == "mle"],
            self._scores[self.best.dist],
        )
        axes = panels(len(fits)) if axes is None else list(np.ravel(np.array(axes, dtype=object)))
        if len(axes) < len(fits):
            raise errors.DataError(f"Give {len(fits)} Axes, one for each distribution.")
        for fit, ax in zip(fits, axes, strict=False):
            gap = self._scores[fit.dist] - least
            standing = f"{_TITLES[self.criterion]} +{gap:.1f}" if gap else "best"
            fit.plot(ax, **{"title": f"{_text.sentence(_title(fit.dist))} ({standing})", **options})
        return list(axes[: len(fits)])

    def plot_methods(
        self, ax: Axes | None = None, *, dist: str | None = None, **options: Any
    ) -> Axes:
        """Draw rank regression against maximum likelihood.

        Parameters
        ----------
        ax : Axes, optional
        dist : str, optional
            By default, the best distribution.
        **options
            As in ``Fit.plot``.
        """
        from lifefit.analysis.probability_plot import probability_plot

        name = _options.choice("dist", dist or self.best.dist, self._scores)
        fits = {method.upper(): fit for (d, method), fit in self.fits.items() if d == name}
        title = f"{_text.sentence(_title(name))}: rank regression against maximum likelihood"
        return probability_plot(fits, ax, **({"title": title} if len(fits) > 1 else {}) | options)

    def _estimates(self) -> pd.DataFrame:
        """Return every fit's parameters, BX lives and MTTF, with their bounds."""
        tables = [
            fit._answers(self._percents)
            .rename_axis(index="quantity", columns=None)
            .reset_index()
            .assign(dist=dist, method=method, confidence=fit.confidence, bounds=fit._used())
            for (dist, method), fit in self.fits.items()
        ]
        order = ["dist", "method", "quantity", "estimate", "lower", "upper", "confidence", "bounds"]
        return pd.concat(tables, ignore_index=True)[order]

    def _headline(self) -> pd.DataFrame:
        """Return the recommended parameters, and lives whose bounds allow for the choice."""
        table = self._envelope._answers(self._percents).rename_axis(index="quantity", columns=None)
        level = {"confidence": self.confidence, "bounds": self._envelope._used()}
        return table.reset_index().assign(
            dist=self.recommended.dist, **level, covered=" ".join(self.covered)
        )

    def _pictures(self) -> list[Picture]:
        return [
            Picture(self.plot, "Probability plot"),
            Picture(self._envelope.plot_curve, "Reliability", (6.5, 4.2)),
        ]

    def _origin(self) -> tuple[Provenance, Mapping[str, object]]:
        options = {
            "dist": list(self._scores),
            "percent": self._percents.tolist(),
            **self.recommended._settings.options(),
        }
        options |= {"method": None, "fixed": None, "bias_correction": None}
        options["regression"] = next((m for _, m in self.fits if m != "mle"), None)
        return provenance_of(self.data), options

    def _sheets(self) -> dict[str, pd.DataFrame]:
        return {
            "Fits": self.table,
            "Estimates": self._estimates(),
            "Recommended": self._headline(),
        }

    def _blocks(self) -> list[Block]:
        rows = self._rows[self._rows["message"] == ""]
        labels = [f"{_title(d)}, {m.upper()}" for d, m in self.fits]
        parameters = [
            ", ".join(f"{name} {_text.figure(value)}" for name, value in fit._parameters.items())
            for fit in self.fits.values()
        ]
        shown = ["b10", "b10_lower", "b10_upper", self.criterion, "r2", "p_value"]
        table = rows[shown].set_axis(labels).assign(parameters=parameters)[["parameters", *shown]]
        unit = f" Times are in {self.data.time_unit}." if self.data.time_unit else ""
        methods = dict.fromkeys(f"{method_phrase(fit)}." for fit in self.fits.values())
        return [
            Heading(f"Life data analysis: {counts_phrase(self.data)}"),
            *with_cautions([Paragraph(self.conclusion)], self.warnings),
            Heading(f"Recommended: {_title(self.recommended.dist)}"),
            Table(self._envelope._answers(self._percents)),
            Paragraph(f"{method_phrase(self._envelope)}. {stopping_phrase(self.best)}{unit}"),
            Heading("Each model, taken as known"),
            Table(table, _TITLES),
            Paragraph(" ".join(methods)),
        ]


def analyze(
    data: Data,
    dist: str | Sequence[str] = USUAL_DISTS,
    *,
    percent: ArrayLike = (1, 10, 50),
    regression: str = "rrx",
    ranks: str | None = None,
    ties: str | None = None,
    confidence: float | None = None,
    bounds: str | None = None,
    preset: str | None = None,
    stopped: str | None = None,
    seed: int = 0,
    simulations: int | None = None,
) -> Analysis:
    """Fit each distribution by maximum likelihood and rank regression, and recommend one.

    The result's answers have bounds that allow for the model having been chosen from the data.

    Parameters
    ----------
    data : LifeData, path, table or list of failure times
    dist : str or list of str
        The candidates. One that has no estimate is reported, and does not stop the others.
    percent : float or list of float
        The BX lives that the summary shows.
    regression : {"rrx", "rry"}
    ranks, ties, confidence, bounds, preset, stopped, seed, simulations
        As in ``fit``. Both methods are fitted whatever the preset, and a fit that cannot have
        the bounds asked for gets its default ones.

    Returns
    -------
    Analysis

    Raises
    ------
    NoEstimateError
        If no distribution has a maximum-likelihood estimate.
    """
    options = FitOptions(
        ranks=ranks,
        ties=ties,
        confidence=confidence,
        bounds=bounds,
        preset=preset,
        stopped=stopped,
        seed=seed,
        simulations=simulations,
    )
    regression = _options.choice("regression", regression, ("rrx", "rry"))
    names = _options.names("dist", dist)
    result = Analysis(as_life_data(data), names, regression, percent, options)
    errors.warn(result.warnings, result.data.warnings)
    return result
