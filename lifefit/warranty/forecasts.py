"""The forecast, its back-test and the reserve."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._arrays import Array
from lifefit._cautions import Limitation, most_serious_first
from lifefit._messages import joined, tr, tr_count, tr_in
from lifefit.errors import DataError, NoEstimateError
from lifefit.field.forecast_table import COUNTS, by_horizon, count_text, counts_frame
from lifefit.inference.level import Level
from lifefit.plots.chart import Chart, Layer
from lifefit.reports.blocks import Block, Heading, Paragraph
from lifefit.results.result import Origin
from lifefit.tables.dates import as_dates, date_text, month_start
from lifefit.warranty import findings
from lifefit.warranty.cautions import model_cautions, reach_caution
from lifefit.warranty.costs import Costs, fit_costs
from lifefit.warranty.display import ALL, CLAIMS, COST, SHOWN, by_date, named, to_read
from lifefit.warranty.figures import draw_by_month, draw_parts
from lifefit.warranty.history import cutoff_months, first_month, tally
from lifefit.warranty.ledger import Ledger
from lifefit.warranty.model import Assumptions, Model, Window
from lifefit.warranty.outlook import Outlook, outlook
from lifefit.warranty.results import Answer, WarrantyForecast, WarrantyTable, forecast_of, table_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COSTS = ["cost", "cost_lower", "cost_upper"]
# A back-test draws a caution if it missed by this many times the interval's reach, and by a tenth.
_FAR, _MATTERS = 1.5, 0.1
_STATES = tr("incurred, not yet reported"), tr("yet to fail"), ALL
_STATE = tr("claims that are")


@dataclass(frozen=True, eq=False)
class Forecaster:
    """A ledger, its model, and the options with which every answer is given."""

    ledger: Ledger
    assumed: Assumptions
    level: Level
    origin: Origin

    @cached_property
    def now(self) -> float:
        return cutoff_months(self.ledger)

    @cached_property
    def model(self) -> Model:
        return Model.fit(self.ledger, int(self.now), self.assumed)

    @cached_property
    def costs(self) -> Costs | None:
        return self.costs_by(int(np.ceil(self.now)))

    def costs_by(self, months: int) -> Costs | None:
        last, claims = first_month(self.ledger) + months - 1, self.ledger.claims
        return fit_costs(claims[claims["reported"] <= last], len(self.ledger.parts), last)

    @cached_property
    def cautions(self) -> tuple[str, ...]:
        return most_serious_first(
            model_cautions(self.model, self.assumed), self.ledger.provenance.cautions
        )

    def booked(self, claims: pd.DataFrame | None = None, measure: str = "count") -> Array:
        """Return the claims, or their cost, by part and month of report."""
        claims = self.ledger.claims if claims is None else claims
        shape = len(self.ledger.parts), int(np.ceil(self.now))
        return tally(
            shape, claims[measure], claims["part"], claims["reported"] - first_month(self.ledger)
        )

    def last_day(self, months: Array) -> Array:
        """Return the day that ends so many months of the history."""
        whole, part = np.divmod(first_month(self.ledger) + months + 1e-9, 1)
        start = month_start(whole)
        return np.round(start + part * (month_start(whole + 1) - start)) - 1

    def forecast(
        self, months: Array, future_sales: Array | None, *, tested: bool
    ) -> WarrantyForecast:
        window = Window(
            self.now, self.now + np.arange(1, months[-1] + 1), future_sales=future_sales
        )
        found = outlook(self.model, window, months, self.costs, self.level)
        table, total = self._frames(found, months, self.now, costed=bool(self.costs))
        last, test = total.iloc[-1], self.usual_backtest if tested else None
        said: list[str] = [
            tr_count(
                "Expect {claims} to reach the books in the {n:,} month after {cutoff}.",
                "Expect {claims} to reach the books in the {n:,} months after {cutoff}.",
                int(months[-1]),
                claims=self._claims(last, COUNTS),
                cutoff=date_text(self.ledger.cutoff),
            )
        ]
        if self.costs:
            said.append(tr("They will cost {cost}.", cost=self._with_interval(last, COSTS)))
        if future_sales is not None:
            more = _text.counted(round(future_sales.sum()), "unit")
            said.append(
                tr("That includes future sales of {units}, which a reserve does not.", units=more)
            )
        if test is not None:
            said.append(_backtest_sentence(test))
        cautions = most_serious_first(
            self.cautions, _miss(test), reach_caution(self.model, months[-1])
        )
        title = tr("Forecast of claims")
        details = [*self._tables(table, total, title), *self.assumptions()]
        draw = self._history_figure(found, self.now, self.booked().sum(axis=0), title)
        answer = Answer(
            title,
            joined(" ", said),
            cautions,
            details,
            self.origin,
            draw,
            self._sheets(table, total),
        )
        return forecast_of(table, answer, total)

    def assumptions(self) -> list[Block]:
        texts = findings.assumptions(self.model, self.assumed, self.costs)
        return [Heading(tr("Assumptions")), *map(Paragraph, [self.basis(), *texts])]

    def basis(self) -> str:
        claims = int(self.model.history.counts.sum())
        return (
            tr_count("From {n:,} claim.", "From {n:,} claims.", claims)
            + " "
            + tr(
                "The {percent} two-sided prediction intervals allow for chance, for the doubt "
                "about the parameters, and for the choice of model.",
                percent=self._percent,
            )
        )

    @property
    def _percent(self) -> str:
        return _text.percent(self.level.confidence)

    def _with_interval(self, row: pd.Series, names: list[str], estimate: str = "") -> str:
        number, lower, upper = map(count_text, row[names[:3]].astype(float))
        return tr(
            "{estimate} ({percent} interval: {lower} to {upper})",
            estimate=estimate or number,
            percent=self._percent,
            lower=lower,
            upper=upper,
        )

    def _claims(self, row: pd.Series, names: list[str]) -> str:
        return self._with_interval(
            row, names, tr("{count} claims", count=count_text(float(row[names[0]])))
        )

    def _frames(
        self, found: Outlook, months: Array, start: float, *, costed: bool
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        horizons, frames = pd.Index(months, name="horizon"), []
        by_part = by_horizon(self.ledger.parts, horizons) if self.ledger.by_part else horizons
        for values, index in ((found.each, by_part), (found.total, horizons)):
            frame = counts_frame(values[0], index)
            if costed:
                frame[COSTS] = counts_frame(values[1], index)[COUNTS[:3]].to_numpy()
            frame["until"] = np.resize(as_dates(self.last_day(start + months)), len(frame))
            frames.append(frame)
        return frames[0], frames[1]

    def _sheets(self, table: pd.DataFrame, total: pd.DataFrame) -> dict[str, pd.DataFrame]:
        return {"Total": total} | ({"Parts": table} if self.ledger.by_part else {})

    def _tables(self, table: pd.DataFrame, total: pd.DataFrame, caption: str) -> list[Block]:
        blocks: list[Block] = [by_date(total, caption)]
        if self.ledger.by_part:
            last = table.xs(total.index[-1], level=-1).drop(columns=[*COUNTS[3:], "until"])
            title = tr("The parts that expect the most claims")
            blocks += [
                Heading(title),
                to_read(self._ranked(last).head(SHOWN), title, estimate=CLAIMS),
            ]
        return blocks

    def _ranked(self, parts: pd.DataFrame) -> pd.DataFrame:
        return named(parts.sort_values("estimate", ascending=False, kind="stable"), self.ledger)

    def _history_figure(
        self, found: Outlook, start: float, booked: Array, title: str
    ) -> partial[Axes]:
        first, (estimate, lower, upper) = first_month(self.ledger), found.columns[0, :, 1, :, 0]
        months = first + start + np.arange(len(estimate))
        name = tr("Expected, with the {level} interval", level=self._percent)
        layers = [
            Layer("bars", first + np.arange(len(booked) + 1) - 0.5, booked, tr("Booked"), 0),
            Layer(
                "joined" if len(months) > 1 else "points", months, estimate, name, 1, lower, upper
            ),
        ]
        chart = Chart(
            title,
            tr("Month booked"),
            tr("Claims a month"),
            self.basis() * (start == self.now),
            ylim=(0, None),
        )
        return partial(draw_by_month, chart, layers)

    @cached_property
    def usual_backtest(self) -> WarrantyForecast | str:
        """The back-test over a year, or a third of the history; or else why there is none."""
        try:
            return self.backtest(None)
        except NoEstimateError as error:
            return cast("str", error.args[0])

    def backtest(self, months: Array | None) -> WarrantyForecast:
        """Forecast from the books as they stood, for the units that they then held."""
        history, claims = self.model.history, self.ledger.claims
        seen = history.months - int(history.claims["reported"].min())
        months = np.arange(min(12, seen // 3), 0, -3)[::-1] if months is None else months
        if not months.size or months[-1] >= seen:
            raise NoEstimateError(
                tr(
                    "Claims go back only {months}, which is too short for this back-test.",
                    months=_text.counted(seen, "whole month"),
                )
            )
        then = history.months - int(months[-1])
        model = Model.fit(self.ledger, then, self.assumed, later_units=False)
        costs = self.costs_by(then)
        found = outlook(
            model, Window(then, then + np.arange(1, months[-1] + 1)), months, costs, self.level
        )
        table, total = self._frames(found, months, then, costed=bool(costs))
        theirs = claims[claims["built" if history.delay else "sold"] < history.origin + then]
        booked = self.booked(theirs)[:, : history.months]
        came = np.cumsum(booked[:, then:], axis=1)[:, months - 1].astype(np.int64)
        paid = np.cumsum(self.booked(theirs, "cost")[:, then:], axis=1)[:, months - 1]
        for frame, join in ((table, np.ravel), (total, partial(np.sum, axis=0))):
            frame["actual"] = join(came)
            frame["inside"] = frame["actual"].between(frame["lower"], frame["upper"])
            if costs:
                frame["actual_cost"] = join(paid)
        last, title = total.iloc[-1], tr("Back-test")
        text = tr(
            "From the books of {day}, the forecast for the units of that time was {claims} in "
            "{months}, and {actual:,} came, {where}.",
            day=date_text(self.last_day(np.array([then]))[0]),
            claims=self._claims(last, COUNTS),
            months=_text.counted(months[-1], "month"),
            actual=last["actual"],
            where=tr("inside the interval") if last["inside"] else tr("outside the interval"),
        )
        draw = self._history_figure(
            found, then, booked.sum(axis=0), tr("Back-test, on the units of that time")
        )
        answer = Answer(
            title,
            text,
            self.ledger.provenance.cautions,
            self._tables(table, total, title),
            self.origin,
            draw,
            self._sheets(table, total),
        )
        return forecast_of(table, answer, total)

    @cached_property
    def reserve_window(self) -> Window:
        window, history = Window(self.now, np.array([np.inf]), split=True), self.model.history
        if not self.model.unfinished:
            return window
        gap = Window(history.months, np.array([self.now]))
        due = np.median(sum(expected.sum(axis=(0, 2)) for _, expected in self.model.expected(gap)))
        missing = max(1 - self.booked()[:, history.months :].sum() / due, 0)
        return replace(window, missing=(history.months, missing))

    @cached_property
    def reserve(self) -> WarrantyTable:
        if self.model.history.ages.warranty == np.inf:
            raise DataError(
                "A reserve needs the end of the warranty. Give it, such as warranty_months=36."
            )
        found = outlook(self.model, self.reserve_window, np.array([2]), self.costs, self.level)
        names, measure = ["claims", "claims_lower", "claims_upper"], int(bool(self.costs))

        def frame(values: Array, index: pd.Index) -> pd.DataFrame:
            """Put the cost first, or the claims where there is no cost."""
            return pd.DataFrame(
                np.vstack([values[measure], values[0]]).T, index, [*COUNTS[:3], *names]
            )

        table = frame(found.each[:, :, 0, 0], self.ledger.parts)
        rows = pd.Index(list(map(str, _STATES)), name=str(_STATE))
        states = np.concatenate([found.columns[:, :, 1, :, 0], found.total[:, :, 0, :, 0]], axis=-1)
        if np.allclose(states[0, :, 0], 0):
            # The last two rows are then one quantity, which was simulated twice.
            states[..., 1] = states[..., 2]
        total = frame(states, rows)
        uncosted = [
            Limitation(
                tr("No claim has a cost, so this reserve is in claims. Name the column with cost=.")
            )
        ] * (not measure)
        cautions = most_serious_first(self.cautions, uncosted, reach_caution(self.model, np.inf))
        title, top = tr("Warranty reserve"), self._ranked(table)
        titles = {"estimate": tr("reserve")}
        titles |= {
            "claims_lower": tr_in("column", "lower"),
            "claims_upper": tr_in("column", "upper"),
        }
        details: list[Block] = [to_read(total, title, [_STATE, *_STATES], **titles)]
        if self.ledger.by_part:
            heading = tr("The parts with the largest reserves")
            details += [Heading(heading), to_read(top.head(SHOWN), heading, **titles)]
        lines = tr("Lines are {percent} prediction intervals.", percent=self._percent)
        chart = Chart(tr("Reserve by part"), _text.sentence(COST if measure else CLAIMS), "", lines)
        bars: dict[str, pd.Series] = {tr("Reserve"): top["estimate"]}
        draw = partial(draw_parts, chart, bars, top[COUNTS[1:3]].to_numpy())
        answer = Answer(
            title,
            self._reserve_conclusion(total, names),
            cautions,
            [*details, Paragraph(self.basis())],
            self.origin,
            draw,
            self._sheets(table, total),
        )
        return table_of(table, answer, total)

    def _reserve_conclusion(self, total: pd.DataFrame, names: list[str]) -> str:
        whole, unreported = total.loc["all"], total["claims"].iloc[0]
        amount = self._claims(whole, names)
        if self.costs:
            amount = tr(
                "{cost}, for {claims}", cost=self._with_interval(whole, COUNTS), claims=amount
            )
        said = [
            tr(
                "The reserve at {cutoff}, for the rest of the warranty, is {amount}.",
                cutoff=date_text(self.ledger.cutoff),
                amount=amount,
            )
        ]
        if unreported >= 0.5:
            said.append(
                tr("About {n:,.0f} of those have failed and are not yet reported.", n=unreported)
            )
        unknown = [tr("no retirement")] * (self.assumed.retirement is None)
        unknown += [tr("no usage limit")] * bool(self.model.history.usage_limit == np.inf)
        if unknown:
            said.append(tr("It assumes {nothing}.", nothing=_text.listed(unknown)))
        return joined(" ", said)


def _backtest_sentence(test: WarrantyForecast | str) -> str:
    if isinstance(test, WarrantyForecast):
        return tr("Back-test: {conclusion}", conclusion=test.conclusion)
    return tr("No back-test: {reason}", reason=test)


def _miss(test: WarrantyForecast | str | None) -> list[str]:
    """Caution if the back-test was further off than bad luck explains."""
    if not isinstance(test, WarrantyForecast):
        return []
    estimate, lower, upper, actual = test.total.iloc[-1][[*COUNTS[:3], "actual"]].astype(float)
    off = np.log((actual + 1) / (estimate + 1))
    reach = abs(np.log(((upper if off > 0 else lower) + 1) / (estimate + 1)))
    if abs(off) <= max(_FAR * reach, _MATTERS):
        return []
    return [
        tr(
            "The back-test missed: {estimate} claims were forecast, and {actual:,.0f} came. "
            "Something has changed, or is not in the columns: retirement, a usage limit, a wait "
            "at the dealer, a reporting lag, a design change, or wear-out that has just begun. "
            "This forecast may be off too.",
            estimate=count_text(estimate),
            actual=actual,
        )
    ]
