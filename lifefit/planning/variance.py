"""One-way analysis of variance, with Tukey's comparisons and checks of the residuals."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal, Unpack, get_args

import numpy as np
import pandas as pd
from scipy import special

from lifefit import _options, _text, errors
from lifefit._arrays import quiet
from lifefit._messages import tr, tr_in
from lifefit._progress import tracked, watched
from lifefit.errors import DataError
from lifefit.inference.level import Level
from lifefit.io.inputs import Data
from lifefit.planning.experiments import Responses, responses_of
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Chart, Labels, Layer
from lifefit.plots.style import font_size, width_in_points, wrapped
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Table
from lifefit.results.result import Origin, Result
from lifefit.results.tables import bounds_table
from lifefit.tables.problems import name_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Against = Literal["normal", "fitted", "run"]
_MOST_TREATMENTS, _MOST_SHAPIRO, _DOUBT_BELOW = 30, 5000, 0.05
_CHECKS = (
    *(tr_in("anova", "normality"), tr_in("anova", "equal spread")),
    *(tr_in("anova", "outlier"), tr_in("anova", "drift")),
)
_TESTS = "Shapiro-Wilk", "Brown-Forsythe", tr("Bonferroni t"), tr("slope on run")
_WORDS = (
    *(tr_in("anova", "source"), tr_in("anova", "treatments"), tr_in("anova", "error")),
    *(tr_in("anova", "total"), tr_in("anova", "df"), tr_in("anova", "treatment")),
    *(tr_in("anova", "runs"), tr_in("anova", "difference"), tr_in("anova", "differ")),
    *(tr_in("anova", "check"), tr_in("anova", "test"), tr("yes"), tr("no")),
)


def _doubt(check: str, p: str, row: str) -> str:
    return {
        "normality": tr(
            "The residuals do not look normal (p {p}). For lives, try log=True or lf.compare.", p=p
        ),
        "equal spread": tr(
            "The treatments differ in spread (p {p}), which F and Tukey assume they do not. Try "
            "log=True.",
            p=p,
        ),
        "outlier": tr(
            "The response in {row} lies far from the rest (p {p}). Check that run.", row=row, p=p
        ),
        "drift": tr("The residuals drift with the order of the runs (p {p}). Check the rig.", p=p),
    }[check]


class Anova(Result):
    """A one-way analysis of variance. ``anova`` makes one.

    Attributes
    ----------
    verdict : str
    f, p_value : float
    table : DataFrame
        ``sum_of_squares``, ``df``, ``mean_square``, ``f`` and ``p_value``.
    means : DataFrame
        Each treatment's ``runs``, and its mean with bounds from the pooled variance.
    residuals : Series
    checks : DataFrame
        The ``test`` and ``p_value`` of normality, equal spread, an outlier and drift over the
        runs. The p-value is NaN where the data cannot tell.
    confidence : float
    warnings : tuple of str

    Examples
    --------
    >>> from lifefit import planning
    >>> strengths = {"A": [41, 45, 39, 47], "B": [52, 49, 55, 50], "C": [44, 42, 48, 46]}
    >>> result = planning.anova(strengths)
    >>> result.means["estimate"].round(1).to_dict()
    {'A': 43.0, 'B': 51.5, 'C': 45.0}
    >>> result.pairs[["treatment", "against", "differ"]].to_numpy().tolist()
    [['B', 'A', True], ['C', 'A', False], ['C', 'B', True]]
    """

    table: pd.DataFrame
    warnings: tuple[str, ...]

    def __init__(self, data: Responses, confidence: float) -> None:
        self._data, self.confidence = data, confidence
        self._sizes = sizes = np.bincount(data.codes)
        centred = data.values - data.values.mean()
        effects = np.bincount(data.codes, centred) / sizes
        self._left = left = centred - effects[data.codes]
        if np.abs(left).max() <= 1e-14 * np.abs(data.values).max():
            raise errors.NoEstimateError(
                "The responses do not vary within any treatment, so there is no error to test "
                "against. Run replicates, and record enough digits."
            )
        squares = np.array([sizes @ effects**2, left @ left])
        freedom = np.array([len(sizes) - 1, len(left) - len(sizes)])
        between, self._variance = squares / freedom
        self._freedom, self.f = int(freedom[1]), float(between / self._variance)
        self.p_value = float(special.fdtrc(*freedom, self.f))
        treatments = squares[0], freedom[0], between, self.f, self.p_value
        error = squares[1], freedom[1], self._variance, np.nan, np.nan
        rows = [treatments, error, (sum(squares), sum(freedom), np.nan, np.nan, np.nan)]
        sources = pd.Index(["treatments", "error", "total"], name="source")
        columns = ["sum_of_squares", "df", "mean_square", "f", "p_value"]
        self.table = pd.DataFrame(rows, sources, columns)
        half = special.stdtrit(freedom[1], (1 + confidence) / 2) * np.sqrt(self._variance / sizes)
        ends = (effects + data.values.mean())[:, None] + np.outer(half, [0, -1, 1])
        index = pd.Index(data.treatments, name="treatment")
        self.means = bounds_table(ends, index, Level(confidence), "pooled t")
        self.means.insert(0, "runs", sizes)
        self.residuals = pd.Series(left, data.rows, name="residual")
        self._basis = tr(
            "One-way ANOVA of {runs:,} runs in {treatments} treatments.",
            runs=len(left),
            treatments=len(sizes),
        )
        self.checks, self.warnings = self._checked()
        test = {"level": _text.percent(confidence), "f": _text.figure(self.f)}
        test["p"] = _text.figure(self.p_value, 3)
        self.verdict: str = (
            tr("The treatment means differ at {level} confidence: F {f}, p {p}.", **test)
            if self.p_value < 1 - confidence
            else tr(
                "The treatment means are not shown to differ at {level} confidence: F {f}, p {p}.",
                **test,
            )
        )

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """Tukey's comparisons: each ``treatment`` less the one it is set ``against``.

        The bounds hold for all pairs at once, and ``p_value`` is adjusted to match.
        """
        from scipy.stats import studentized_range

        data, sizes = self._data, self._sizes
        first, second = np.triu_indices(len(sizes), 1)
        effects = np.bincount(data.codes, data.values - data.values.mean()) / sizes
        gaps = effects[second] - effects[first]
        error = np.sqrt(self._variance * (1 / sizes[first] + 1 / sizes[second]) / 2)
        half = error * studentized_range.ppf(self.confidence, len(sizes), self._freedom)
        ranges = tracked(np.abs(gaps) / error, "pairs")
        p_values = [studentized_range.sf(q, len(sizes), self._freedom) for q in ranges]
        against, treatment = np.take(data.treatments, [first, second])
        names = {"treatment": treatment, "against": against, "estimate": gaps}
        lower, upper = gaps - half, gaps + half
        tests = {"p_value": p_values, "differ": np.abs(gaps) > half}
        return pd.DataFrame(names | {"lower": lower, "upper": upper} | tests)

    @quiet
    def _checked(self) -> tuple[pd.DataFrame, tuple[str, ...]]:
        from scipy import stats

        data, freedom = self._data, self._freedom
        # A treatment with one run has a residual of 0, which says nothing.
        rows = np.flatnonzero(self._sizes[data.codes] > 1)
        codes = data.codes[rows]
        scaled = self._left[rows] / np.sqrt(self._variance * (1 - 1 / self._sizes[codes]))
        found = dict.fromkeys(map(str, _CHECKS), np.nan)
        if freedom > 2 and self._sizes.max() > 2:
            spaced = scaled[:: len(scaled) // (_MOST_SHAPIRO + 1) + 1][:_MOST_SHAPIRO]
            found["normality"] = stats.shapiro(spaced).pvalue if np.ptp(spaced) else np.nan
        # In a pair both runs are equally far from their median, so it cannot be tested.
        parts = [scaled[codes == code] for code in np.flatnonzero(self._sizes > 2)]
        distances = [np.abs(part - np.median(part)) for part in parts]
        within = sum(len(each) * each.var() for each in distances)
        if len(parts) > 1 and within >= 1e-20:
            every, df = np.concatenate(distances), len(parts) - 1
            f = max(len(every) * every.var() / within - 1, 0) * (len(every) - len(parts)) / df
            found["equal spread"] = special.fdtrc(df, len(every) - len(parts), f)
        worst = np.abs(scaled).max()
        if freedom > 1:
            deleted = worst * np.sqrt((freedom - 1) / np.maximum(freedom - worst**2, 0.0))
            found["outlier"] = min(2 * len(rows) * special.stdtr(freedom - 1, -deleted), 1.0)
        if data.runs is not None and freedom > 1:
            order = data.runs - (np.bincount(data.codes, data.runs) / self._sizes)[data.codes]
            share = min((order @ self._left) ** 2 / (order @ order) / (self._left @ self._left), 1)
            found["drift"] = stats.f.sf((freedom - 1) * share / np.abs(1 - share), 1, freedom - 1)
        tests = list(map(str, _TESTS))
        table = pd.DataFrame({"test": tests, "p_value": list(found.values())}, list(found))
        row = data.name_row(rows[np.abs(scaled).argmax()])
        doubts = {name: _text.figure(p, 2) for name, p in found.items() if p < _DOUBT_BELOW}
        cautions = [_doubt(name, p, row) for name, p in doubts.items()]
        top = data.values == data.values.max()
        if top.sum() > 1 and top.sum() >= np.unique(data.values, return_counts=True)[1].max():
            cautions.append(
                tr(
                    "{runs:,} runs share the largest response. If the test stopped there, they "
                    "are suspensions: use lf.compare.",
                    runs=top.sum(),
                )
            )
        return table.rename_axis("check"), tuple(cautions)

    @adjustable
    def plot(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw each treatment's responses and its mean with bounds, and return the Axes."""
        from lifefit.plots.paper import name_ticks

        data, places = self._data, np.arange(len(self.means))
        mean, lower, upper = (self.means[name] for name in ("estimate", "lower", "upper"))
        name = tr("Mean, with {level} two-sided bounds", level=_text.percent(self.confidence))
        layers = [
            Layer("points", data.codes - 0.08, data.values, tr_in("anova", "Runs"), None),
            Layer("points", places + 0.08, mean, name, 0, lower, upper),
        ]
        texts = tr("Treatment means"), tr("Treatment"), data.name, self.verdict + " " + self._basis
        ax = Chart(*texts, xlim=(-0.5, len(places) - 0.5)).draw(ax, layers, **labels)
        size, upright = font_size(ax) - 0.5, len(places) > 8
        room = 80 if upright else 0.9 * width_in_points(ax) / len(places)
        names = [wrapped(text, size, room) for text in data.treatments]
        name_ticks(ax.xaxis, data.treatments, names, size)
        ax.tick_params(axis="x", labelrotation=90 * upright)
        return ax

    @adjustable
    def plot_residuals(
        self, ax: Axes | None = None, *, against: Against = "normal", **labels: Unpack[Labels]
    ) -> Axes:
        """Draw the residuals against "normal" scores, the "fitted" means or the "run"."""
        chosen = _options.choice("against", against, get_args(Against))
        left, guide = self._left, Layer("level", y=0, look=None)
        if chosen == "normal":
            left, title = np.sort(left), tr("Normal score")
            x = special.ndtri((np.arange(len(left)) + 0.625) / (len(left) + 0.25))
            guide = Layer("dashed", x[[0, -1]], x[[0, -1]] * left.std(ddof=1), look=None)
        elif chosen == "fitted":
            x, title = self._data.values - left, tr("Treatment mean")
        elif self._data.runs is None:
            raise DataError("The order of the runs is unknown. Give the table a column 'run'.")
        else:
            x, title = self._data.runs, tr_in("anova", "Run")
        chart = Chart(
            tr("Residuals of {name}", name=self._data.name), title, tr("Residual"), self._basis
        )
        return chart.draw(ax, [guide, Layer("points", x, left)], **labels)

    def _blocks(self) -> list[Block]:
        titles = {
            "sum_of_squares": tr("sum of squares"),
            "mean_square": tr("mean square"),
            "f": "F",
            "p_value": "p",
        }
        level, pairs = _text.percent(self.confidence), self.pairs
        both = zip(pairs["treatment"], pairs["against"], strict=True)
        names = [tr("{first} less {second}", first=str(a), second=str(b)) for a, b in both]
        shown = pairs.iloc[:, 2:].assign(differ=np.where(pairs["differ"], "yes", "no"))
        shown = shown.set_axis(pd.Index(names, name="difference"))
        # The rows of the means are the user's treatments, which may be any of the words.
        means = self.means.rename_axis(tr_in("anova", "treatment"))
        mean_titles = {"estimate": tr_in("anova", "mean"), "runs": tr_in("anova", "runs")}
        return [
            Heading(tr("Analysis of variance: {name}", name=self._data.name)),
            Paragraph(self.verdict),
            *map(Caution, self.warnings),
            Table(self.table, titles, _WORDS, tr("Analysis of variance")),
            Table(means, mean_titles, caption=tr("Treatment means")),
            Table(shown, titles, [*_WORDS, *names], tr("Differences between the treatments")),
            Table(
                self.checks.dropna(),
                titles,
                [*_WORDS, *_CHECKS, *_TESTS],
                tr("Checks of the residuals"),
            ),
            Paragraph(
                self._basis
                + tr(
                    " Bounds are {level} two-sided: t on the pooled variance for each mean, and "
                    "Tukey-Kramer for all the differences at once.",
                    level=level,
                )
            ),
        ]

    def _origin(self) -> Origin:
        return self._data.provenance, {"confidence": self.confidence}

    def _sheets(self) -> Mapping[str, pd.DataFrame]:
        return {tr("Table"): self.table, tr("Means"): self.means, tr("Pairs"): self.pairs}


@watched
def anova(
    data: Data,
    response: Hashable = None,
    *,
    by: Hashable | Sequence[Hashable] = None,
    log: bool = False,
    status: bool = True,
    confidence: float = 0.9,
) -> Anova:
    """Test whether the treatments of a completely randomised experiment differ in their means.

    Censored responses are refused, and belong in ``lifefit.compare``.

    Parameters
    ----------
    data : table, path, LifeData, or dict of lists by treatment
        A table's column ``run``, if it has one, is checked for drift.
    response : str, optional
        A table's column of measurements.
    by : str or list of str, default "treatment"
        The columns that name each row's treatment.
    log : bool
        Analyse the natural log of the response, as usually suits lives.
    status : bool
        False says that no column of the table marks censoring, whatever it looks like.
    confidence : float
        Of the bounds. Means differ if the p-value is below 1 - confidence.

    Returns
    -------
    Anova

    Examples
    --------
    >>> from lifefit import planning
    >>> strengths = {"A": [41, 45, 39, 47], "B": [52, 49, 55, 50], "C": [44, 42, 48, 46]}
    >>> result = planning.anova(strengths)
    >>> round(result.f, 2), round(result.p_value, 4)
    (8.78, 0.0077)
    """
    confidence = _options.fraction("confidence", confidence)
    if not isinstance(status, bool):
        raise DataError("status= is True or False here. For censored responses, use lf.compare.")
    if not isinstance(log, bool | np.bool_):
        raise DataError(f"log must be True or False, not {log!r}.")
    found = responses_of(data, response, by, status)
    if not 2 <= len(found.treatments) <= _MOST_TREATMENTS:
        raise DataError(
            f"ANOVA takes 2 to {_MOST_TREATMENTS} treatments, not {len(found.treatments):,}. "
            "Check which column names them."
        )
    if log:
        if (bad := np.flatnonzero(found.values <= 0)).size:
            raise DataError(f"log=True needs positive responses: see {name_rows(found.rows, bad)}.")
        found = replace(found, values=np.log(found.values), name="ln(" + found.name + ")")
    result = Anova(found, confidence)
    errors.warn(result.warnings)
    return result
