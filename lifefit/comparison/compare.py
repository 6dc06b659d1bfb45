"""Compare the lives of two or more groups."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifefit import _options, _text, errors
from lifefit._cautions import Limitation, most_serious_first, prefixed
from lifefit.analysis.fit import Fit
from lifefit.analysis.settings import Settings, checked_settings
from lifefit.analysis.wording import goodness_phrase
from lifefit.comparison.verdict import verdict
from lifefit.data.life_data import LifeData, provenance_of, records_of, sample_of
from lifefit.data.sample import Sample
from lifefit.diagnostics.column_cautions import comparison_cautions, named
from lifefit.diagnostics.fit_cautions import POOR_FIT_BELOW
from lifefit.diagnostics.other_columns import findings
from lifefit.estimation.common_shape import common_shape
from lifefit.estimation.fitting import estimate
from lifefit.estimation.status import explain
from lifefit.inference import differences
from lifefit.inference.contour import contour
from lifefit.inference.differences import NO_TRIPLE
from lifefit.inference.model_tests import SAMPLES
from lifefit.io.inputs import Data, as_life_data, is_file
from lifefit.reports.blocks import Block, Heading, Paragraph, Picture, Table, with_cautions
from lifefit.results.result import Result
from lifefit.results.tables import named_bounds
from lifefit.tables.grouping import key_columns, key_label
from lifefit.tables.headers import header
from lifefit.tables.records import Provenance
from lifefit.tables.table import distinct

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CORRECTIONS = {"holm": "Holm", "bonferroni": "Bonferroni", "fdr_bh": "Benjamini-Hochberg"}
_SHAPES_DIFFER_BELOW = 0.05
_MOST_PAIRS = 300


class Comparison(Result):
    """Two or more groups side by side. ``compare`` makes one.

    Attributes
    ----------
    data : LifeData or None
        All the rows, unless the groups came as a dict.
    verdict : str
        The answer for the BX life, with the model behind it.
    fits : mapping
        The maximum-likelihood ``Fit`` of each group that has one.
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
        groups: Mapping[Any, LifeData],
        settings: Settings,
        percent: float,
        pairs: list[tuple[int, int]],
        correction: str,
        data: LifeData | None,
        by: list[Any],
    ) -> None:
        self.data, self._asked = data, dict[str, Any]()
        self._groups, self._settings, self._correction = dict(groups), settings, correction
        self._percent, self._life = percent, _text.b_label(percent).lower()
        estimator, sample = (
            settings.estimator,
            Sample.joined([sample_of(g) for g in groups.values()]),
        )
        separate, common = estimate(estimator, sample), common_shape(estimator, sample)
        if common.status.all():
            raise errors.NoEstimateError(explain(common.status.max(), estimator.family))
        verdicts = dict(zip(groups, separate.status, strict=True))
        self.fits = MappingProxyType(
            {k: Fit(groups[k], settings) for k in groups if not verdicts[k]}
        )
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
        self.pairs = self._pairs([(p, separate.take(np.array(p))) for p in pairs])
        found = findings(list(groups.values()), by or _naming_columns(groups))
        self.verdict = verdict(self, found)
        unlike = named([finding for finding in found if finding.unlike])
        self._plot_caution = f"The groups also differ in {unlike}." * bool(unlike)
        cautions = comparison_cautions(found, by)
        first, *rest = (group.warnings for group in groups.values())
        # Parts of one table all carry its cautions, which are said once.
        self._shared = [caution for caution in first if all(caution in own for own in rest)]
        for key, group in groups.items():
            doubts = self._doubts(key) if key in self.fits else group.warnings
            cautions += prefixed(key_label(key), (d for d in doubts if d not in self._shared))
        cautions += [
            Limitation(
                f"{key_label(key)} has no fit of its own, so only the common shape can compare it. "
                + explain(reason, estimator.family)
            )
            for key, reason in verdicts.items()
            if reason
        ]
        self.warnings = most_serious_first(self._shared, cautions)

    def _doubts(self, key: Any) -> list[str]:
        fit, below = self.fits[key], POOR_FIT_BELOW / len(self.fits)
        # With many groups no simulated p-value can be small enough, so none is simulated.
        poor = below > 1 / SAMPLES and bool(fit._p_values["p_value"] < below)
        return [*fit.warnings, *fit._coarse_ages, *([goodness_phrase(fit)] if poor else [])]

    def _group_row(self, key: Any) -> dict[str, Any]:
        data, fit = self._groups[key], self.fits.get(key)
        row = {"n_failures": data.n_failures, "n_suspensions": data.n_suspensions}
        if fit is None:
            return row
        return row | fit._parameters | named_bounds(self._life, fit.b_life(self._percent).iloc[0])

    def _pairs(self, fitted: list[tuple[tuple[int, int], Any]]) -> pd.DataFrame:
        from statsmodels.stats.multitest import multipletests

        keys, rows = list(self._groups), []
        for (first, second), separate in fitted:
            pair = differences.Pair(separate, self._settings.confidence)
            ratio, method = pair.common_ratio()
            life_ratio, p = pair.life_ratio(self._percent / 100)
            crossing = pair.crossing(self._percent / 100)
            own = self.shapes_differ or crossing >= 0 or _contradicts(life_ratio[0], *ratio[1:])
            if not own:
                p = differences.equal_life(pair.common).p_value
            elif not self.shapes_differ:
                # The data chose this test, so it counts only if the groups differ at all.
                p = max(p, differences.equal_distribution(separate).p_value)
            rows.append(
                {"group": keys[second], "against": keys[first]}
                | named_bounds("ratio", ratio)
                | named_bounds(f"{self._life}_ratio", life_ratio)
                | named_bounds("outlasts", pair.outlasts())
                | {"bounds": method, "p_value": p}
                | {"own_shapes": bool(own), "crossing": 100 * crossing}
            )
        table = pd.DataFrame(rows).assign(p_adjusted=np.nan)
        if (tested := table["p_value"].notna()).any():
            adjusted = multipletests(table["p_value"][tested], method=self._correction)[1]
            table.loc[tested, "p_adjusted"] = adjusted
        low, high = (
            table[f"{self._life}_ratio_{end}"].where(table["own_shapes"], table[f"ratio_{end}"])
            for end in ("lower", "upper")
        )
        # The likelihood-ratio test is too eager in small samples, so the bounds must agree.
        clear = (table["p_adjusted"] < 1 - self._settings.confidence) & ((low > 1) | (high < 1))
        added = ["own_shapes", "crossing"]
        return table.drop(columns=added).assign(differs=clear).join(table[added])

    def contours(self, confidence: float | None = None) -> pd.DataFrame:
        """Return points around each group's joint likelihood region for its two parameters.

        Parameters
        ----------
        confidence : float, optional
        """
        level = self._settings.confidence if confidence is None else confidence
        if self._settings.estimator.n_free < 2 or not self.fits:
            raise errors.DataError("Contours need a fit with two free parameters.")
        level = _options.fraction("confidence", level)
        rings = {
            key_label(k): pd.DataFrame(contour(f._maximum(), level)) for k, f in self.fits.items()
        }
        return pd.concat(rings, names=["group", "point"])

    def _labelled_fits(self) -> dict[str, Fit]:
        if not self.fits:
            raise errors.NoEstimateError("No group has a fit of its own to plot.")
        return {key_label(key): fit for key, fit in self.fits.items()}

    def plot(self, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw the groups on one probability plot. The arguments are those of ``Fit.plot``."""
        from lifefit.analysis.probability_plot import probability_plot

        return probability_plot(
            self._labelled_fits(),
            ax,
            **{"percent": self._percent, "caution": self._plot_caution, **options},
        )

    def plot_contours(self, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw each group's likelihood contour, with the arguments of ``Fit.plot_contours``."""
        from lifefit.analysis.charts import contour_plot

        return contour_plot(self._labelled_fits(), ax, **options)

    def _tables(self) -> dict[str, pd.DataFrame]:
        groups = self.table.set_axis(list(map(key_label, self.table.index))).rename_axis("group")
        tests = self.tests.rename_axis("test").reset_index()
        return {"groups": groups.reset_index(), "pairs": self.pairs, "tests": tests}

    def _named_pictures(self) -> dict[str, Picture]:
        size = 6.5, 4.8 + 0.2 * len(self.fits)
        pictures = {"probability_plot": Picture(self.plot, "Probability plot", size)}
        if self._settings.estimator.n_free == 2:
            pictures["contours"] = Picture(self.plot_contours, "Likelihood contours", size)
        return pictures if self.fits else {}

    def _pictures(self) -> list[Picture]:
        return list(self._named_pictures().values())

    def _sheets(self) -> dict[str, pd.DataFrame]:
        return {name.capitalize(): table for name, table in self._tables().items()}

    def _origin(self) -> tuple[Provenance, Mapping[str, object]]:
        return provenance_of(self.data) if self.data else Provenance(), self._asked

    def _blocks(self) -> list[Block]:
        family, life = self._settings.estimator.family, self._life
        pairs = pd.DataFrame(
            {
                title: [
                    _text.with_bounds(*v).replace("never reached", "unbounded")
                    for v in self.pairs[list(named_bounds(name, NO_TRIPLE))].to_numpy()
                ]
                for name, title in (
                    ("ratio", "ratio, common shape"),
                    (f"{life}_ratio", f"{life.upper()} ratio, own shapes"),
                    ("outlasts", "P(outlasts)"),
                )
            }
            | {"p": self.pairs["p_adjusted"].to_numpy()}
            | {"tests": np.where(self.pairs["own_shapes"], "own", "common")},
            index=[f"{key_label(g)} / {key_label(a)}" for g, a in self.pairs.to_numpy()[:, :2]],
        )
        titles = {"n_failures": "failures", "n_suspensions": "suspensions", life: life.upper()}
        titles |= {f"{life}_lower": "lower", f"{life}_upper": "upper", "p_value": "p"}
        methods = _text.listed(sorted(set(self.pairs["bounds"]) - {""}))
        unit = next(iter(self._groups.values())).time_unit
        basis = (
            f"{_text.sentence(family.title)} by maximum likelihood; "
            f"{_text.percent(self._settings.confidence)} two-sided {methods} bounds."
            + (
                f" The common {family.scale.name} is {_text.figure(self.common_shape)}."
                if family.scale
                else ""
            )
            + (
                f" P-values of pairs have {CORRECTIONS[self._correction]}'s correction."
                * (len(pairs) > 1)
            )
            + (f" Times are in {unit}." if unit else "")
        )
        return [
            Heading(f"Comparison of {len(self._groups)} groups"),
            *with_cautions([Paragraph(self.verdict)], self.warnings),
            Table(self.table.set_axis(list(map(key_label, self._groups))), titles),
            Table(pairs),
            Table(self.tests.dropna().astype({"df": int}), titles),
            Paragraph(basis),
        ]


def _contradicts(own: float, lower: float, upper: float) -> bool:
    """Tell whether the groups' own ratio fails to bear out the bounds on the common one.

    A small sample seldom rejects equal shapes, so passing that test is not enough. An own ratio
    that goes even further than a clear common one does bear it out.
    """
    return (own < lower and upper >= 1) or (own > upper and lower <= 1)


def _naming_columns(groups: Mapping[Any, LifeData]) -> list[Any]:
    """Return the columns that merely repeat the groups' names, as those of ``split`` do."""

    def repeats(name: Any, key: Any, data: LifeData) -> bool:
        labels = map(key_label, key if isinstance(key, tuple) else [key])
        cells = records_of(data).others.get(name)
        return cells is not None and set(map(key_label, distinct(cells)[1][:-1])) <= set(labels)

    names = records_of(next(iter(groups.values()))).others
    return [name for name in names if all(repeats(name, *item) for item in groups.items())]


def _has_columns(data: Mapping[Any, Any], by: Any) -> bool:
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
    data: Data | Mapping[Any, Data],
    by: Any = None,
    dist: str = "weibull",
    *,
    percent: float = 10,
    reference: Any = None,
    confidence: float | None = None,
    correction: str = "holm",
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
    whole = None
    if isinstance(data, Mapping) and not _has_columns(data, by):
        groups = {key: as_life_data(group) for key, group in data.items()}
        if len(units := {g.time_unit for g in groups.values()} - {None}) > 1:
            raise errors.DataError(
                f"The groups' times are in different units: {sorted(map(str, units))}."
            )
    else:
        whole = as_life_data(data, by)
        groups = whole.split(by)
    if len(groups) < 2:
        raise errors.DataError(
            f"A comparison needs two or more groups, and there is {len(groups)}."
        )
    pairs = list(itertools.combinations(range(min(len(groups), _MOST_PAIRS)), 2))
    if reference is not None:
        labels = list(map(key_label, groups))
        if key_label(reference) not in labels:
            raise errors.DataError(
                f"reference={reference!r} is not one of the groups: {labels[:30]}."
            )
        first = labels.index(key_label(reference))
        pairs = [(first, other) for other in range(len(groups)) if other != first]
    if len(pairs) > _MOST_PAIRS:
        raise errors.DataError(
            f"{len(groups):,} groups make more than {_MOST_PAIRS} pairs. Name a reference=, or use "
            "fit_groups, which flags the groups that differ from their peers."
        )
    settings = checked_settings(dist, {"confidence": confidence})
    if settings.estimator.variant or not settings.estimator.family.log_time:
        raise errors.DataError(
            "A ratio of lives needs dist='weibull', 'lognormal', 'loglogistic' or 'exponential'."
        )
    result = Comparison(
        groups,
        settings,
        float(_options.percents(_options.number("percent", percent))[0]),
        pairs,
        _options.choice("correction", correction, CORRECTIONS),
        whole,
        key_columns(records_of(whole).others, by) if whole else [],
    )
    result._asked = {"by": by, "dist": dist, "percent": percent, "reference": reference}
    result._asked |= {"confidence": settings.confidence, "correction": correction}
    errors.warn(result.warnings, result._shared)
    return result
