"""Two or more groups side by side, as they were run."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, NamedTuple, Unpack

import numpy as np
import pandas as pd

from lifefit import _text, errors
from lifefit._cautions import Limitation, most_serious_first, prefixed
from lifefit._messages import tr, tr_in
from lifefit.analysis.fit import Fit
from lifefit.analysis.parametric import model_of
from lifefit.analysis.settings import Settings
from lifefit.comparison.pairs import Terms, chosen_pairs, compared_pairs
from lifefit.comparison.verdict import verdict
from lifefit.data.life_data import LifeData, records_of, sample_of
from lifefit.data.sample import Sample
from lifefit.diagnostics.fit_cautions import POOR_FIT_BELOW
from lifefit.diagnostics.other_columns import comparison_cautions, findings, named
from lifefit.estimation.common_shape import common_shape
from lifefit.estimation.estimator import METHOD_TITLES, Estimator
from lifefit.estimation.plain import estimate
from lifefit.inference import differences
from lifefit.inference.bounds import DEFAULT_BOUNDS
from lifefit.inference.contour import contour
from lifefit.inference.level import Level
from lifefit.inference.model_tests import SAMPLES
from lifefit.inference.stress_bounds import STRESS_BOUNDS
from lifefit.models.status import explain
from lifefit.plots.adjust import adjustable
from lifefit.regression.effects import TEST_TITLES
from lifefit.reports.blocks import Block, Heading, Paragraph, Picture, Table, with_cautions
from lifefit.results.result import Origin, Result, provenance_using
from lifefit.results.tables import named_bounds
from lifefit.tables.grouping import key_columns, key_label
from lifefit.tables.records import Provenance, numbers_in, with_checksum
from lifefit.tables.table import distinct

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lifefit.analysis.charts import ContourOptions
    from lifefit.analysis.probability_plot import AllPlotOptions

CORRECTIONS = {"holm": "Holm", "bonferroni": "Bonferroni", "fdr_bh": "Benjamini-Hochberg"}
By = Hashable | Sequence[Hashable]
SHAPES_DIFFER_BELOW = 0.05
_TESTS = (
    tr("equal shape"),
    tr("equal life"),
    tr("equal life (Wald)"),
    tr("equal distribution"),
    tr("log-rank"),
)


class Question(NamedTuple):
    """The checked options of ``compare``."""

    by: By
    settings: Settings
    percent: float
    reference: Hashable
    correction: str

    def terms(self, *, shapes_differ: bool, held: str = "") -> Terms:
        settings = self.settings
        bounds = settings.bounds if settings.bounds in STRESS_BOUNDS else DEFAULT_BOUNDS
        family = settings.estimator.family
        return Terms(self.percent, settings.confidence, family, shapes_differ, bounds, held)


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

    Examples
    --------
    >>> import lifefit as lf
    >>> old = [410, 520, 640, 700, 830, 950]
    >>> result = lf.compare({"old": old, "new": [2 * time for time in old]})
    >>> result.shapes_differ
    False
    >>> result.table["b10"].round().to_dict()
    {'old': 437.0, 'new': 874.0}
    """

    table: pd.DataFrame
    warnings: tuple[str, ...]

    def __init__(
        self, groups: dict[Hashable, LifeData], data: LifeData | None, asked: Question
    ) -> None:
        self.data, self._groups, self._asked, self._settings = data, groups, asked, asked.settings
        self._life = _text.b_label(asked.percent)
        self._compare(chosen_pairs(list(groups), asked.reference))
        self.pairs = pd.DataFrame([pair.row(self._life.lower()) for pair in self._pairs])

    def _compare(self, chosen: list[tuple[int, int]]) -> None:
        groups, data, by, settings = self._groups, self.data, self._asked.by, self._settings
        estimator = Estimator.of(settings.estimator.family)
        sample = Sample.joined([sample_of(group) for group in groups.values()])
        separate, common = estimate(estimator, sample), common_shape(estimator, sample)
        if common.status.all():
            raise errors.NoEstimateError(explain(common.status.max(), estimator.family))
        statuses = dict(zip(groups, separate.status, strict=True))
        if not settings.estimator.is_maximum:
            statuses = dict(zip(groups, estimate(settings.estimator, sample).status, strict=True))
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
        self.shapes_differ = bool(tests["equal shape"].p_value < SHAPES_DIFFER_BELOW)
        self.table = pd.DataFrame(map(self._group_row, groups), index=pd.Index(list(groups)))
        terms = self._asked.terms(shapes_differ=self.shapes_differ)
        self._pairs = compared_pairs(separate, list(groups), chosen, terms, self._asked.correction)
        keys = key_columns(records_of(data).others, by) if data else []
        found = findings(list(groups.values()), keys or _naming_columns(groups))
        self.verdict = verdict(self._pairs, terms, found)
        self._unlike = named([finding for finding in found if finding.unlike])
        cautions = comparison_cautions(found, keys)
        # Parts of one table all carry its cautions, which are said once.
        shared = shared_cautions(groups)
        for key in groups:
            cautions += prefixed(key_label(key), (d for d in self._doubts(key) if d not in shared))
        for key in filter(statuses.get, statuses):
            unfitted = tr(
                "{group} has no fit of its own, so only the common shape can compare it.",
                group=key_label(key),
            )
            cautions.append(Limitation(unfitted + " " + explain(statuses[key], estimator.family)))
        self.warnings = most_serious_first(shared, cautions)

    @property
    def fits(self) -> Mapping[Hashable, Fit]:
        """The ``Fit`` of each group that has one. With ``adjust``, its life at equal conditions."""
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
        lives = (
            named_bounds(self._life.lower(), fit.b_life(self._asked.percent).iloc[0]) if fit else {}
        )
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

    @adjustable
    def plot(self, ax: Axes | None = None, **options: Unpack[AllPlotOptions]) -> Axes:
        """Draw the groups on one probability plot. The arguments are those of ``Fit.plot``."""
        from lifefit.analysis.probability_plot import probability_plot

        options.setdefault("percent", self._asked.percent)
        if self._unlike:
            options.setdefault(
                "caution", tr("The groups also differ in {columns}.", columns=self._unlike)
            )
        return probability_plot(self._labelled_fits(), ax, **options)

    @adjustable
    def plot_contours(self, ax: Axes | None = None, **options: Unpack[ContourOptions]) -> Axes:
        """Draw each group's likelihood contour, with the arguments of ``Fit.plot_contours``."""
        from lifefit.analysis.charts import contour_plot

        return contour_plot(self._labelled_fits(), ax, **options)

    def _pictures(self) -> list[Picture]:
        size = 6.5, 4.8 + 0.2 * len(self.fits)
        pictures = [Picture(self.plot, tr("Probability plot"), size)]
        if self._settings.estimator.n_free == 2:
            pictures.append(Picture(self.plot_contours, tr("Likelihood contours"), size))
        return pictures if self.fits else []

    def _sheets(self) -> dict[str, pd.DataFrame]:
        groups = self.table.set_axis(list(map(key_label, self.table.index))).rename_axis("group")
        tests = self.tests.rename_axis("test").reset_index()
        return {"Groups": groups.reset_index(), "Pairs": self.pairs, "Tests": tests}

    def _origin(self) -> Origin:
        if self.data:
            read = provenance_using(self.data, self._columns())
        else:
            groups = (records_of(fit.data) for fit in self.fits.values())
            read = with_checksum(Provenance(), numbers_in(*groups))
        asked, settings = self._asked, self._settings
        options = {
            "by": asked.by,
            "dist": settings.estimator.name,
            "percent": asked.percent,
            "reference": asked.reference,
        }
        how = {
            "confidence": settings.confidence,
            "correction": asked.correction,
            "preset": settings.preset,
        }
        usual = settings.bounds == DEFAULT_BOUNDS and not settings.preset
        return read, options | how | {"bounds": None if usual else settings.bounds}

    def _columns(self) -> object:
        return self._asked.by

    def _own_fits(self) -> str:
        """Say how each group's row of the table was found, if not as the ratios were."""
        method, bounds = self._settings.estimator.method, self._settings.bounds
        if method == "mle" and bounds in STRESS_BOUNDS:
            return ""
        level = Level(self._settings.confidence).phrase(bounds)
        return tr(
            " Each group's own fit is by {method}, with {bounds}.",
            method=METHOD_TITLES[method],
            bounds=level,
        )

    def _basis(self) -> str:
        family = self._settings.estimator.family
        methods = _text.listed(sorted({pair.bounds for pair in self._pairs} - {""}))
        level = Level(self._settings.confidence).phrase(methods)
        basis = tr(
            "{title} by maximum likelihood; {bounds}.",
            title=_text.sentence(family.title),
            bounds=level,
        )
        if family.scale:
            common = _text.figure(self.common_shape)
            basis += tr(" The common {shape} is {value}.", shape=family.scale.name, value=common)
        basis += self._own_fits()
        if len(self._pairs) > 1:
            name = CORRECTIONS[self._asked.correction]
            basis += tr(" P-values of pairs have {name}'s correction.", name=name)
        return basis + _text.times_in(next(iter(self._groups.values())).time_unit)

    def _tables(self) -> list[Block]:
        life, groups = self._life.lower(), list(map(key_label, self._groups))
        titles = {
            "n_failures": tr_in("column", "failures"),
            "n_suspensions": tr_in("column", "suspensions"),
            life: self._life,
            f"{life}_lower": tr_in("column", "lower"),
            f"{life}_upper": tr_in("column", "upper"),
        }
        labels = [key_label(pair.group) + " / " + key_label(pair.against) for pair in self._pairs]
        rows = [pair.shown(self._life) for pair in self._pairs]
        cells = [cell for row in rows for cell in (*row, *row.values()) if isinstance(cell, str)]
        tests = self.tests.dropna().astype({"df": int})
        return [
            Table(self.table.set_axis(groups), titles, groups, tr("Each group's life")),
            Table(pd.DataFrame(rows, labels), None, [*labels, *cells], tr("The groups in pairs")),
            Table(tests, TEST_TITLES, _TESTS, tr("Tests that the groups are alike")),
        ]

    def _blocks(self) -> list[Block]:
        return [
            Heading(tr("Comparison of {count} groups", count=len(self._groups))),
            *with_cautions([Paragraph(self.verdict)], self.warnings),
            *self._tables(),
            Paragraph(self._basis()),
        ]


def shared_cautions(groups: Mapping[Hashable, LifeData]) -> list[str]:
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
