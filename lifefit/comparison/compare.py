"""Compare the lives of two or more groups."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Literal, TypeVar, Unpack

import numpy as np
import pandas as pd

from lifefit import _options, _text, errors
from lifefit._cautions import Limitation, most_serious_first, prefixed
from lifefit.analysis.fit import Fit
from lifefit.analysis.parametric import model_of
from lifefit.analysis.settings import Settings, checked_settings
from lifefit.comparison.pairs import Terms, chosen_pairs, compared_pairs
from lifefit.comparison.verdict import verdict
from lifefit.data.life_data import LifeData, records_of, sample_of
from lifefit.data.sample import Sample
from lifefit.diagnostics.fit_cautions import POOR_FIT_BELOW
from lifefit.diagnostics.other_columns import comparison_cautions, findings, named
from lifefit.estimation.common_shape import common_shape
from lifefit.estimation.plain import estimate
from lifefit.inference import differences
from lifefit.inference.contour import contour
from lifefit.inference.level import Level
from lifefit.inference.model_tests import SAMPLES
from lifefit.io.inputs import Data, as_life_data, is_file
from lifefit.models.status import explain
from lifefit.reports.blocks import Block, Heading, Paragraph, Picture, Table, with_cautions
from lifefit.results.result import Origin, Result, provenance_using
from lifefit.results.tables import named_bounds
from lifefit.tables.grouping import key_columns, key_label
from lifefit.tables.headers import header
from lifefit.tables.records import Provenance
from lifefit.tables.table import distinct

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lifefit.analysis.charts import ContourOptions
    from lifefit.analysis.probability_plot import AllPlotOptions

Correction = Literal["holm", "bonferroni", "fdr_bh"]
CORRECTIONS = {"holm": "Holm", "bonferroni": "Bonferroni", "fdr_bh": "Benjamini-Hochberg"}
_Key = TypeVar("_Key", bound=Hashable)
By = Hashable | Sequence[Hashable]
_SHAPES_DIFFER_BELOW = 0.05


class Comparison(Result):
    """Two or more groups side by side. ``compare`` makes one.

    Attributes
    ----------
    data : LifeData or None
        All the rows, unless the groups came as a dict.
    verdict : str
        The answer for the BX life, with the model behind it.
    table : DataFrame
        Each group's counts, parameters and BX life.
    tests : DataFrame
        ``statistic``, ``df`` and ``p_value`` of the tests that all groups are alike.
    pairs : DataFrame
        A row for each ``group`` set ``against`` another. ``ratio`` is the ratio of all lives
        under a common shape, ``b10_ratio`` lets each keep its own shape, and ``outlasts`` is the
        probability that a unit of the group outlasts one of the other; each has bounds.
        ``p_value`` tests ``ratio``, or ``b10_ratio`` where ``own_shapes``: the shapes differ, the
        lines cross, or ``b10_ratio`` contradicts ``ratio``. ``crossing`` is the percent failed at
        which the two fitted lines cross, if they do among the failures or on the way to the BX.
    common_shape : float
        The beta or sigma that suits all groups together.
    shapes_differ : bool
        Whether the test of equal shape rejects at 5%.
    warnings : tuple of str
    """

    table: pd.DataFrame
    warnings: tuple[str, ...]

    def __init__(
        self,
        groups: dict[Hashable, LifeData],
        data: LifeData | None,
        by: By,
        settings: Settings,
        percent: float,
        reference: Hashable,
        correction: str,
    ) -> None:
        chosen, estimator = chosen_pairs(list(groups), reference), settings.estimator
        self.data, self._groups, self._settings = data, groups, settings
        self._percent = float(_options.percents(_options.number("percent", percent))[0])
        self._life, self._correction = _text.b_label(self._percent), correction
        self._asked = {"by": by, "dist": estimator.name, "percent": percent, "reference": reference}
        sample = Sample.joined([sample_of(group) for group in groups.values()])
        separate, common = estimate(estimator, sample), common_shape(estimator, sample)
        if common.status.all():
            raise errors.NoEstimateError(explain(common.status.max(), estimator.family))
        statuses = dict(zip(groups, separate.status, strict=True))
        self._fits = {key: Fit(groups[key], settings) for key in groups if not statuses[key]}
        scale = estimator.family.scale
        self.common_shape = float(np.nanmax(common.b) ** scale.power) if scale else 1.0
        tests = {
            "equal shape": differences.equal_shape(separate, common),
            "equal life": differences.equal_life(common),
            "equal life (Wald)": differences.equal_life_wald(common),
            "equal distribution": differences.equal_distribution(separate),
            "log-rank": differences.log_rank(sample),
        }
        self.tests = pd.DataFrame(tests.values(), index=list(tests))
        self.shapes_differ = bool(tests["equal shape"].p_value < _SHAPES_DIFFER_BELOW)
        self.table = pd.DataFrame(map(self._group_row, groups), index=pd.Index(list(groups)))
        terms = Terms(self._percent, settings.confidence, estimator.family, self.shapes_differ)
        self._pairs = compared_pairs(separate, list(groups), chosen, terms, correction)
        self.pairs = pd.DataFrame([pair.row(self._life.lower()) for pair in self._pairs])
        keys = key_columns(records_of(data).others, by) if data else []
        found = findings(list(groups.values()), keys or _naming_columns(groups))
        self.verdict = verdict(self._pairs, terms, found)
        self._unlike = named([finding for finding in found if finding.unlike])
        cautions = comparison_cautions(found, keys)
        # Parts of one table all carry its cautions, which are said once.
        shared = _shared_cautions(groups)
        for key in groups:
            cautions += prefixed(key_label(key), (d for d in self._doubts(key) if d not in shared))
        unfitted = "has no fit of its own, so only the common shape can compare it."
        reasons = {key: explain(code, estimator.family) for key, code in statuses.items() if code}
        cautions += [Limitation(f"{key_label(k)} {unfitted} {why}") for k, why in reasons.items()]
        self.warnings = most_serious_first(shared, cautions)

    @property
    def fits(self) -> Mapping[Hashable, Fit]:
        """The maximum-likelihood ``Fit`` of each group that has one."""
        return MappingProxyType(self._fits)

    def _doubts(self, key: Hashable) -> Sequence[str]:
        if key not in self._fits:
            return self._groups[key].warnings
        model, below = model_of(self._fits[key]), POOR_FIT_BELOW / len(self._fits)
        # With many groups no simulated p-value can be small enough, so none is simulated.
        poor = below > 1 / SAMPLES and bool(model.p_values["p_value"] < below)
        misfit = [model.goodness_phrase()] if poor else []
        return [*self._fits[key].warnings, *model.coarse_ages, *misfit]

    def _group_row(self, key: Hashable) -> dict[str, float]:
        data, fit = self._groups[key], self._fits.get(key)
        counts = {"n_failures": data.n_failures, "n_suspensions": data.n_suspensions}
        lives = named_bounds(self._life.lower(), fit.b_life(self._percent).iloc[0]) if fit else {}
        return {**counts, **(model_of(fit).parameters if fit else {}), **lives}

    def contours(self, confidence: float | None = None) -> pd.DataFrame:
        """Return points around each group's joint likelihood region for its two parameters.

        Parameters
        ----------
        confidence : float, optional
        """
        if self._settings.estimator.n_free < 2 or not self.fits:
            raise errors.DataError("Contours need a fit with two free parameters.")
        level = Level(self._settings.confidence).unless(confidence)
        rings = {
            name: pd.DataFrame(contour(model_of(fit).maximum(), level.confidence))
            for name, fit in self._labelled_fits().items()
        }
        return pd.concat(rings, names=["group", "point"])

    def _labelled_fits(self) -> dict[str, Fit]:
        if not self.fits:
            raise errors.NoEstimateError("No group has a fit of its own to plot.")
        return {key_label(key): fit for key, fit in self.fits.items()}

    def plot(self, ax: Axes | None = None, **options: Unpack[AllPlotOptions]) -> Axes:
        """Draw the groups on one probability plot. The arguments are those of ``Fit.plot``."""
        from lifefit.analysis.probability_plot import probability_plot

        options.setdefault("percent", self._percent)
        if self._unlike:
            options.setdefault("caution", f"The groups also differ in {self._unlike}.")
        return probability_plot(self._labelled_fits(), ax, **options)

    def plot_contours(self, ax: Axes | None = None, **options: Unpack[ContourOptions]) -> Axes:
        """Draw each group's likelihood contour, with the arguments of ``Fit.plot_contours``."""
        from lifefit.analysis.charts import contour_plot

        return contour_plot(self._labelled_fits(), ax, **options)

    def _pictures(self) -> list[Picture]:
        size = 6.5, 4.8 + 0.2 * len(self.fits)
        pictures = [Picture(self.plot, "Probability plot", size)]
        if self._settings.estimator.n_free == 2:
            pictures.append(Picture(self.plot_contours, "Likelihood contours", size))
        return pictures if self.fits else []

    def _sheets(self) -> dict[str, pd.DataFrame]:
        groups = self.table.set_axis(list(map(key_label, self.table.index))).rename_axis("group")
        tests = self.tests.rename_axis("test").reset_index()
        return {"Groups": groups.reset_index(), "Pairs": self.pairs, "Tests": tests}

    def _origin(self) -> Origin:
        how = {"confidence": self._settings.confidence, "correction": self._correction}
        read = provenance_using(self.data, self._asked["by"]) if self.data else Provenance()
        return read, {**self._asked, **how}

    def _blocks(self) -> list[Block]:
        family, life = self._settings.estimator.family, self._life.lower()
        labels = [f"{key_label(pair.group)} / {key_label(pair.against)}" for pair in self._pairs]
        pairs = pd.DataFrame([pair.shown(self._life) for pair in self._pairs], labels)
        titles = {"n_failures": "failures", "n_suspensions": "suspensions", life: self._life}
        titles |= {f"{life}_lower": "lower", f"{life}_upper": "upper", "p_value": "p"}
        methods = _text.listed(sorted({pair.bounds for pair in self._pairs} - {""}))
        basis = (
            f"{_text.sentence(family.title)} by maximum likelihood; "
            f"{_text.percent(self._settings.confidence)} two-sided {methods} bounds."
        )
        if family.scale:
            basis += f" The common {family.scale.name} is {_text.figure(self.common_shape)}."
        if len(pairs) > 1:
            basis += f" P-values of pairs have {CORRECTIONS[self._correction]}'s correction."
        if unit := next(iter(self._groups.values())).time_unit:
            basis += f" Times are in {unit}."
        return [
            Heading(f"Comparison of {len(self._groups)} groups"),
            *with_cautions([Paragraph(self.verdict)], self.warnings),
            Table(self.table.set_axis(list(map(key_label, self._groups))), titles),
            Table(pairs),
            Table(self.tests.dropna().astype({"df": int}), titles),
            Paragraph(basis),
        ]


def _shared_cautions(groups: Mapping[Hashable, LifeData]) -> list[str]:
    first, *rest = (group.warnings for group in groups.values())
    return [caution for caution in first if all(caution in own for own in rest)]


def _naming_columns(groups: Mapping[Hashable, LifeData]) -> list[Hashable]:
    """Return the columns that merely repeat the groups' names, as those of ``split`` do."""

    def repeats(name: Hashable, key: Hashable, data: LifeData) -> bool:
        labels = map(key_label, key if isinstance(key, tuple) else [key])
        cells = records_of(data).others.get(name)
        return cells is not None and set(map(key_label, distinct(cells)[1][:-1])) <= set(labels)

    names = records_of(next(iter(groups.values()))).others
    return [name for name in names if all(repeats(name, *item) for item in groups.items())]


def _has_columns(data: dict[Hashable, object], by: By) -> bool:
    """Tell a dict of columns from a dict of groups, refusing one that is a table with no ``by``."""
    if any(isinstance(v, LifeData | pd.DataFrame) or is_file(v) for v in data.values()):
        return False
    if by is None and (named := [n for n in data if header(n).role in ("time", "status", "count")]):
        raise errors.DataError(
            f"{named[0]!r} looks like a column, not a group. Name the column of groups with by=, "
            "or give each group as LifeData."
        )
    return by is not None


def compare(
    data: Data | Mapping[_Key, Data],
    by: By = None,
    dist: str = "weibull",
    *,
    percent: float = 10,
    reference: Hashable = None,
    confidence: float | None = None,
    correction: Correction = "holm",
) -> Comparison:
    """Compare the lives of two or more groups.

    Parameters
    ----------
    data : LifeData, path or table; or a dict of them, or of lists of times, by name
    by : str or list of str
        The columns that name each row's group. A dict needs none.
    dist : str
        A distribution in log time: "weibull", "lognormal", "loglogistic" or "exponential".
    percent : float
        The BX life to compare.
    reference : optional
        The group to set every other against. By default all pairs are compared.
    confidence : float, default 0.9
        Of the bounds. A pair differs if its adjusted p-value is below 1 - confidence and the
        bounds on its ratio exclude 1.
    correction : {"holm", "bonferroni", "fdr_bh"}
        For testing several pairs.

    Returns
    -------
    Comparison
    """
    groups: dict[Hashable, LifeData]
    whole = None
    if isinstance(data, Mapping) and not _has_columns(dict(data.items()), by):
        groups = {key: as_life_data(group) for key, group in data.items()}
        if len(units := {g.time_unit for g in groups.values() if g.time_unit}) > 1:
            raise errors.DataError(f"The groups' times are in different units: {sorted(units)}.")
    else:
        whole = as_life_data(data, by)
        groups = whole.split(by)
    settings = checked_settings(dist, {"confidence": confidence})
    if not settings.estimator.model.straight or not settings.estimator.family.log_time:
        raise errors.DataError(
            "A ratio of lives needs dist='weibull', 'lognormal', 'loglogistic' or 'exponential'."
        )
    method = _options.choice("correction", correction, CORRECTIONS)
    result = Comparison(groups, whole, by, settings, percent, reference, method)
    errors.warn(result.warnings, _shared_cautions(groups))
    return result
