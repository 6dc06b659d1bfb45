"""Two or more groups side by side, with other columns held equal by a regression."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, NoReturn, Unpack, cast

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._arrays import Array, quiet
from lifefit._cautions import most_serious_first
from lifefit._messages import tr
from lifefit._progress import tracked
from lifefit.analysis.fit import Fit
from lifefit.comparison.pairs import Pair, Terms, contradicts, judged
from lifefit.comparison.result import SHAPES_DIFFER_BELOW, Comparison, Question
from lifefit.comparison.verdict import verdict
from lifefit.data.life_data import LifeData, data_of, records_of
from lifefit.errors import DataError, NoEstimateError
from lifefit.estimation.estimable import independent_columns
from lifefit.inference.chi_squared import NO_TEST, ChiSquaredTest
from lifefit.inference.differences import NO_TRIPLE, Triple, outlasting
from lifefit.inference.estimands import Reliability
from lifefit.inference.intervals import interval
from lifefit.inference.level import Level
from lifefit.models.design import standardised
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Labels
from lifefit.regression.campaign import FEWEST_FOR_A_SHAPE, Campaign
from lifefit.regression.effects import gain_test, size_of
from lifefit.regression.formula import Atom, Formula, parse
from lifefit.regression.life import LifeAtStress
from lifefit.regression.misfit import regression_cautions
from lifefit.regression.study import MOST_PLOTTED
from lifefit.reports.blocks import Picture
from lifefit.results.result import Origin
from lifefit.results.tables import named_bounds
from lifefit.tables.grouping import grouping, key_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lifefit.analysis.probability_plot import AllPlotOptions

_NO_TERMS = Formula((), ())


class AdjustedComparison(Comparison):
    """The group is the first variable of each regression, and its value is the group's place."""

    data: LifeData

    def __init__(
        self, groups: dict[Hashable, LifeData], data: LifeData, asked: Question, adjust: str
    ) -> None:
        self._adjust = adjust
        super().__init__(groups, data, asked)

    def _compare(self, chosen: list[tuple[int, int]]) -> None:
        family, keys = self._settings.estimator.family, list(self._groups)
        data, group, rest = self._with_one_key()
        formula, shapes = rest.led_by(group), _NO_TERMS.led_by(group)
        self._common = shown = Campaign.fitted(data, family, formula, _NO_TERMS)
        self._own: Campaign | None = None
        # Anchored at the BX life, the groups' coefficients are the logs of its ratios.
        self._z = float(family.shape.ppf(np.array(self._asked.percent / 100)))
        fewest = 0
        # Two failures may show no scatter, which must not deny the other groups their own shapes.
        for fewest in range(FEWEST_FOR_A_SHAPE, 2 * FEWEST_FOR_A_SHAPE + 1) if family.scale else ():
            with suppress(NoEstimateError):
                self._own = Campaign.fitted(data, family, formula, shapes, self._z, fewest)
                break
        shape = gain_test(self._own.fit, shown.fit) if self._own else NO_TEST
        tests = {"equal shape": shape, "equal life": _merging_test(shown, range(len(keys)))}
        self.tests = pd.DataFrame(tests.values(), index=list(tests))
        self.shapes_differ = bool(shape.p_value < SHAPES_DIFFER_BELOW)
        self.common_shape = float(shown.optimum.b[0] ** family.scale.power) if family.scale else 1.0
        if self.shapes_differ:
            shown = Campaign.fitted(data, family, formula, shapes, fewest=fewest)
        self._shown, held = shown, [str(variable.column) for variable in shown.variables[1:]]
        terms = self._asked.terms(shapes_differ=self.shapes_differ, held=_text.listed(held))
        self._level = Level(terms.confidence), shown.method(terms.bounds)
        pairs = [self._pair(a, b, terms) for a, b in tracked(chosen, "pairs")]
        self._pairs = judged(pairs, terms, self._asked.correction)
        self.verdict = verdict(self._pairs, terms, [])
        if (
            self.shapes_differ
            and (few := np.setdiff1d(range(len(keys)), shown.shape.levels[0])).size
        ):
            names = _text.listed([key_label(keys[int(code)]) for code in few])
            self.verdict += tr(
                " That leaves out {groups}, with too few failures to show a shape. The table of "
                "pairs gives the ratios if all shapes were equal.",
                groups=names,
            )
        self.warnings = most_serious_first(data.warnings, regression_cautions(shown))
        own = terms.confidence, self._level[1], self.warnings
        lives = [LifeAtStress(shown, shown.at(self._at(code)), *own) for code in range(len(keys))]
        self._fits = cast("dict[Hashable, Fit]", dict(zip(keys, lives, strict=True)))
        self.table = pd.DataFrame(map(self._row, keys, lives), index=pd.Index(keys))

    def _with_one_key(self) -> tuple[LifeData, Atom, Formula]:
        """Return the data with one factor in place of the keys, that factor, and the rest."""
        records = records_of(self.data)
        found = grouping(records.others, self._asked.by)
        self._keys, labels = list(found.keys.names), list(map(key_label, self._groups))
        others = {name: cells for name, cells in records.others.items() if name not in self._keys}
        rest, name = parse(self._adjust, others, "adjust"), ", ".join(map(str, self._keys))
        if not rest.terms:
            raise DataError("adjust= names no column. Name what to hold equal, or leave it out.")
        codes = pd.Index(labels).get_indexer(list(map(key_label, found.keys)))[found.codes]
        # As objects, labels such as 1.5 stay messages that follow the locale.
        others[name] = pd.Categorical.from_codes(codes, pd.Index(labels, dtype=object))
        group = Atom.of(name)
        # A caution may quote the formula, in which a key of numbers has to be marked as a factor.
        group = replace(group, label=f"C({name})") if found.keys.dtype.kind in "fiu" else group
        return data_of(replace(records, others=others)), group, rest

    def _at(self, code: int) -> Array:
        return np.append(code, self._common.typical[1:])

    def _row(self, key: Hashable, life: LifeAtStress) -> dict[str, float]:
        data, family = self._groups[key], self._shown.family
        row = {"n_failures": data.n_failures, "n_suspensions": data.n_suspensions}
        with suppress(NoEstimateError):
            row |= {name: getattr(life.distribution, name) for name in family.parameter_names}
        return row | named_bounds(self._life.lower(), life.b_life(self._asked.percent).iloc[0])

    @quiet
    def _pair(self, first: int, second: int, terms: Terms) -> Pair:
        values, keys = (self._at(first), self._at(second)), list(self._groups)
        ratio = tuple(size_of(self._common, *values, *self._level))
        life_ratio, crossing, flatter = NO_TRIPLE if terms.family.scale else ratio, np.nan, False
        if self._own and np.isin([first, second], self._own.shape.levels[0]).all():
            life_ratio = tuple(size_of(self._own, *values, *self._level))
            lives, b = self._own.lines(np.array(values))
            crossing = terms.family.shape.cdf(self._z - np.diff(lives) / np.diff(1 / b)).item()
            flatter, pair = b[1] <= b[0], [self._groups[keys[at]] for at in (first, second)]
            seen = [(k - 0.3) / (g.n_units + 0.4) for g in pair for k in (1, g.n_failures)]
            inside = min(*seen, terms.percent / 100) <= crossing <= max(*seen, terms.percent / 100)
            crossing = 100 * crossing if inside else np.nan
        own = bool(terms.shapes_differ or crossing >= 0 or contradicts(life_ratio[0], *ratio[1:]))
        p = _merging_test(self._common, (first, second)).p_value
        if np.isnan(life_ratio[0]) and own:
            p = np.nan
        elif own and self._own:
            # Unless the shapes differ the data chose this test, so both must agree.
            p = max(
                p * (not terms.shapes_differ), _merging_test(self._own, (first, second)).p_value
            )
        outlasts = NO_TRIPLE if terms.shapes_differ else self._outlasts(*values)
        return Pair(
            keys[second],
            keys[first],
            ratio,
            life_ratio,
            outlasts,
            self._level[1],
            p,
            own,
            crossing,
            flatter,
        )

    def _outlasts(self, first: Array, second: Array) -> Triple:
        """Under one shape it rises with the log ratio over sigma, which is minus z at age 1."""
        common, shape = self._common, self._common.family.shape
        (terms,) = np.diff(common.location.terms(np.array([first, second])), axis=0)
        if common.fit.limit_of(terms):
            return NO_TRIPLE
        line = common.optimum.at(terms[common.fit.kept])
        found = np.ravel(interval(line, Reliability(np.ones(1)), *self._level))
        a = np.outer(np.clip(-shape.from_logsf(np.log(found)), -700, 700), [0, 1])
        return tuple(outlasting(shape, np.zeros(2), a, np.ones(a.shape)))

    def _labelled_fits(self) -> NoReturn:
        raise DataError("With adjust= the groups have no fits of their own, and so no contours.")

    @adjustable
    def plot(self, ax: Axes | None = None, **options: Unpack[AllPlotOptions]) -> Axes:
        """Draw the groups on one probability plot, rescaled to equal conditions."""
        from lifefit.regression.stress_plots import probability_plot

        percent, by = options.pop("percent", self._asked.percent), self._shown.variables[0].column
        return probability_plot(
            self._shown, ax, None, by, percent, *self._level, cast(Labels, options)
        )

    def _pictures(self) -> list[Picture]:
        return [Picture(self.plot, tr("Probability plot"))] * (len(self._groups) <= MOST_PLOTTED)

    def _columns(self) -> object:
        return [*self._keys, *(variable.column for variable in self._shown.variables)]

    def _origin(self) -> Origin:
        read, options = super()._origin()
        return read, {**options, "adjust": self._adjust}

    def _own_fits(self) -> str:
        shown = self._shown
        where = shown.label(shown.typical, range(1, len(shown.variables)))
        return tr(
            " The model is {formula!s}, and the groups' lives are those at {conditions}.",
            formula=str(shown.location.formula),
            conditions=where,
        )


def _merging_test(campaign: Campaign, codes: Sequence[int]) -> ChiSquaredTest:
    """Test that some groups have one life, under equal conditions."""
    values = campaign.values.copy()
    values[np.isin(values[:, 0], codes), 0] = codes[0]
    terms = campaign.location.terms(values)
    with suppress(NoEstimateError):
        kept = independent_columns(standardised(terms))
        return gain_test(campaign.fit, campaign.refitted(terms[:, kept], shape=False))
    return NO_TEST
