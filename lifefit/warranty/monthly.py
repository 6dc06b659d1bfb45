"""The month's answers, laid out as one report."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lifefit._arrays import Array
from lifefit._cautions import most_serious_first
from lifefit._messages import joined, tr, tr_in
from lifefit.errors import NoEstimateError
from lifefit.reports.blocks import Block, Heading, Paragraph, Picture, with_cautions
from lifefit.tables.dates import date_text
from lifefit.tables.records import Provenance
from lifefit.warranty import findings, tables
from lifefit.warranty.audit import OUTCOMES
from lifefit.warranty.changes import changes_since
from lifefit.warranty.display import by_date, to_read
from lifefit.warranty.forecasts import Forecaster
from lifefit.warranty.results import FIGURE, WarrantyTable, answer_of

NEXT_YEAR, IN_SERVICE = np.arange(1, 13), (1, 3, 6, 12)
FDR = 0.05


@dataclass(frozen=True, eq=False)
class Monthly:
    """A forecast for some ``months``, with the changes since ``then`` and all the other answers."""

    forecaster: Forecaster
    months: Array
    then: int | None = None
    future_sales: Array | None = None

    @cached_property
    def answers(self) -> dict[str, WarrantyTable]:
        """Those that the books allow, by the names of their sheets."""
        forecaster = self.forecaster
        found = {
            "Forecast": forecaster.forecast(self.months, self.future_sales, tested=True)
        } | dict[str, WarrantyTable]()
        if forecaster.model.history.ages.warranty < np.inf:
            found["Reserve"] = forecaster.reserve
        if forecaster.ledger.by_part:
            found["Pareto"] = tables.pareto(forecaster, None)
        found["Isochrones"] = tables.isochrones(forecaster, np.array(IN_SERVICE), None)
        with suppress(NoEstimateError):
            found["Changes"] = changes_since(forecaster, self.then, FDR)
        if not isinstance(forecaster.usual_backtest, str):
            found["Backtest"] = forecaster.usual_backtest
        return found

    @property
    def provenance(self) -> Provenance:
        return self.forecaster.ledger.provenance

    @property
    def _conclusions(self) -> list[str]:
        reserve = self.answers.get("Reserve")
        first = tr("A reserve needs warranty_months=.") if reserve is None else reserve.conclusion
        return [first, self.answers["Forecast"].conclusion]

    @property
    def conclusion(self) -> str:
        return joined(" ", self._conclusions)

    @property
    def warnings(self) -> tuple[str, ...]:
        return most_serious_first(*(table.warnings for table in self.answers.values()))

    @property
    def pictures(self) -> dict[str, Picture]:
        return {
            f"{name.lower()}_plot": Picture(table.plot, answer_of(table).title, FIGURE)
            for name, table in self.answers.items()
            if name in ("Forecast", "Pareto", "Isochrones", "Backtest")
        }

    def blocks(self) -> list[Block]:
        forecaster, answers, ledger = self.forecaster, self.answers, self.forecaster.ledger
        said = [*self._conclusions, *findings.production_sentences(forecaster.model)]
        blocks: list[Block] = [
            Heading(tr("Warranty claims at {cutoff}", cutoff=date_text(ledger.cutoff)))
        ]
        blocks += with_cautions(list(map(Paragraph, said)), self.warnings)
        if "Reserve" in answers:
            blocks += [Heading(tr("Reserve")), answer_of(answers["Reserve"]).details[0]]
        blocks += [
            Heading(tr("Forecast")),
            by_date(answers["Forecast"].total, tr("Forecast of claims")),
        ]
        if (pareto := answers.get("Pareto")) is not None:
            blocks += [
                Heading(tr("Top parts")),
                Paragraph(pareto.conclusion),
                *answer_of(pareto).details,
            ]
        changes = (
            answers["Changes"].conclusion
            if "Changes" in answers
            else tr("There were no earlier claims to compare with.")
        )
        blocks += [Heading(tr("What changed")), Paragraph(changes)]
        if "Backtest" in answers:
            shown = ["estimate", "lower", "upper", "actual", "cost", "actual_cost", "until"]
            quarters = answers["Backtest"].total.filter(shown)
            blocks += [Heading(tr("Back-test")), by_date(quarters, tr("Back-test"))]
        basis, account = forecaster.assumptions(), ledger.account.dropna(axis=1, how="all")
        return [
            *blocks,
            *basis,
            Heading(tr("Every claim accounted for")),
            to_read(
                account, tr("What became of the claims"), [tr_in("claim", "outcome"), *OUTCOMES]
            ),
        ]

    def sheets(self) -> dict[str, pd.DataFrame]:
        sheets, ledger = {}, self.forecaster.ledger
        for name, table in self.answers.items():
            if name in ("Forecast", "Reserve", "Backtest"):
                sheets[name] = table.total
                sheets |= {f"{name}_by_part": table.table} if ledger.by_part else {}
            else:
                sheets[name] = table.table
        lives = tables.lives(self.forecaster.model)
        return sheets | {"Lives": lives, "Account": ledger.account, "Set_aside": ledger.set_aside}
