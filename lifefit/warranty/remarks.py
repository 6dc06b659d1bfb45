"""What the user is told about the rows that were set aside, and about what had to be assumed."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lifefit._cautions import Footnote, Limitation
from lifefit._text import counted, listed
from lifefit.tables import dates
from lifefit.tables.problems import listed_names
from lifefit.warranty import audit, matching
from lifefit.warranty.columns import Columns

_MOST_FAULTS, _MOST_BEYOND, _MOST_OLD_STOCK = 0.05, 0.02, 0.2
_MATERIAL, _MOST_NAMED = 0.01, 5
_REMEDIES = {
    audit.NO_SALE: "add their sales",
    audit.NO_REPORT: "fill in their report dates (reported=False does without any)",
}
_OF_SALES = {
    matching.STOCK: "sold after the cut-off, and so still in stock",
    matching.LATER: "dated after the cut-off, and so left out",
    matching.UNSOLD: "with no sale date, and so left out as unsold",
    matching.REDATED: "with no build date before the sale, and so taken as built when sold",
    matching.TWICE: "left out for repeating a serial",
    matching.AGAIN: "left out for repeating a row",
    matching.NO_DATE: "left out for a missing or unreadable date",
    matching.NO_COUNT: "left out for a count that is no whole number of units",
}


def _months(first: float, last: float) -> str:
    return " to ".join(
        dict.fromkeys(str(np.datetime64(int(month), "M")) for month in (first, last))
    )


def _some(texts: list[str]) -> str:
    more = len(texts) - _MOST_NAMED
    return listed(texts[:_MOST_NAMED] + [f"{more:,} more"] * (more > 0))


@dataclass(eq=False)
class Remarks:
    """Collects the notes and the cautions of one reading."""

    found: Columns
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    def on_cutoff(self, cutoff: float, strays: float) -> None:
        past = f" That leaves out {counted(strays, 'claim')} dated far later." if strays else ""
        text = (
            f"No cut-off was given, so the claims' dates set it at {dates.date_text(cutoff)}."
            f"{past} Give the last day that the claims are complete to with cutoff=."
        )
        self.cautions.append(Limitation(text))

    def on_sale_dates(self, sale_dates: str) -> None:
        built = self.found.sales.roles.get("built")
        if sale_dates == "claims":
            self.notes.append(f"Only claimed units have a sale date, so lots go by {built!r}.")
        elif sale_dates == "none":
            self.cautions.append(
                f"Ages run from the build date, {built!r}. Units wait at the dealer before their "
                "sale, and that delay is not known, so time in stock counts as time in service and "
                "the warranty seems to end too soon. Add the sale date, at least to the claims."
            )

    def on_alike(self, pairs: float, chance: float, rows: float) -> None:
        """Caution if the alike rows that were kept are clearly more than chance gives."""
        if pairs > 2 * chance + 4 * np.sqrt(chance + 1) and pairs - chance > _MOST_BEYOND * rows:
            self.cautions.append(
                f"The claims hold {counted(pairs, 'pair')} of alike rows, where chance would give "
                f"about {chance:,.0f}. Some are probably duplicates, but all were kept, since "
                "nothing tells which. Add a serial or a claim number, or pass duplicates='keep'."
            )

    def on_claims(self, claims: pd.Series, lacking: pd.Series) -> None:
        """Remark on the numbers of claims by outcome."""
        if totals := claims[audit.TOTAL]:
            self.notes.append(f"Left out of the claims: {counted(totals, 'row')} of totals.")
        claims = claims.drop([audit.TOTAL, audit.LINE, audit.CREDIT, audit.REVERSED])
        total = max(claims.drop([audit.LATE, audit.DUPLICATE]).sum(), 1)

        def told(*reasons: str) -> tuple[float, str]:
            some = claims[list(reasons)]
            each = listed([f"{count:,.0f} as {why!r}" for why, count in some.items() if count])
            return (
                some.sum() / total,
                f"{some.sum() / total:.1%} of the claims were set aside: {each}.",
            )

        self.notes.append(f"{claims[audit.USED]:,.0f} of {counted(claims.sum(), 'claim')} used.")
        share, text = told(*audit.FAULTS)
        if share > _MOST_FAULTS:
            remedies = [_REMEDIES.get(why, "correct them") for why in audit.FAULTS if claims[why]]
            self.cautions.append(
                f"{text} If they are real claims, the forecast is low by that much. They are "
                f"listed in set_aside: {listed(list(dict.fromkeys(remedies)), 'or')}."
            )
        share, text = told(audit.TOO_OLD, audit.TOO_FAR)
        if share > _MOST_BEYOND:
            self.cautions.append(
                f"{text} If they were paid as goodwill, the forecast leaves such payments out. If "
                "not, check the warranty's limits, and that ages do not run from before the sale."
            )
        if copies := claims[audit.DUPLICATE]:
            text = f"Dropped: {counted(copies, 'duplicate claim')}. duplicates='keep' keeps all."
            self.cautions.append(Footnote(text))
        kinds = {
            "cost": ("cost", "a blank or unreadable cost"),
            "usage": ("usage", "a usage that is blank, unreadable or not above 0"),
        }
        for kind, (role, what) in kinds.items():
            if lacking[kind] and role in self.found.claims.roles:
                self.notes.append(
                    f"Kept with no {role}: {counted(lacking[kind], 'claim')} with {what}."
                )

    def on_costs(self, account: pd.DataFrame, kinds: pd.Series, open_from: float) -> None:
        """Remark on further lines, credits and costs of 0."""
        rows, cost = account["claims"], account["cost"]
        least = _MATERIAL * cost[audit.USED]
        if lines := rows[audit.LINE]:
            self.notes.append(
                f"Added to the cost of their claims: {counted(lines, 'further line')}."
            )
        if kinds["apart"] > least:
            self.cautions.append(
                f"{kinds['apart'] / cost[audit.USED]:.1%} of the cost is on rows that have an "
                "earlier claim's number but other dates, and was added to those claims. If the "
                "rows replace them, the costs are too high: keep each claim's last version alone. "
                "If they are other claims, pass claim_id=False."
            )
        if pairs := rows[audit.REVERSED] // 2:
            self.notes.append(
                f"Set aside with the credits that reverse them: {counted(pairs, 'claim')}."
            )
        if credit := rows[audit.CREDIT]:
            text = (
                f"Set aside: {counted(credit, 'credit note')} for {-cost[audit.CREDIT]:,.0f} that "
                f"match no claim, beside claims for {cost[audit.USED]:,.0f}."
            )
            if -cost[audit.CREDIT] > least:
                self.cautions.append(
                    f"{text} Costs are before these credits, and so may be too high. Take each "
                    "off its claim's cost, or remove the claim that it cancels."
                )
            else:
                self.notes.append(text)
        if kinds["open"]:
            self.cautions.append(
                f"A cost of 0 is far commoner from {_months(open_from, open_from)} on, so "
                f"{counted(kinds['open'], 'such claim')} reported since then count as not yet "
                "costed. If they were free, the costs are too high. If they are open, leave "
                "their cost blank."
            )
        if kinds["free"]:
            self.notes.append(f"Taken as free: {counted(kinds['free'], 'claim')} with a cost of 0.")

    def on_dearest(self, costs: pd.Series, total: float) -> None:
        """Caution on some claims' costs, which are under the labels of their rows."""
        rows = _some([f"{cost:,.0f} in row {label}" for label, cost in costs.items()])
        self.cautions.append(
            f"{costs.sum() / total:.0%} of all the cost is on {counted(len(costs), 'claim')}, far "
            f"above the rest: {rows}. If that is a placeholder or a slip, the costs and the "
            "reserve are too high. Correct it, or leave it blank."
        )

    def on_unsold(self, unsold: pd.DataFrame, lots: pd.DataFrame, rules: audit.Rules) -> None:
        """Caution if claims are on units from before the sales begin, or after they end."""
        dated, keys = rules.lots_by, matching.keys_in(lots)
        spans = lots[dated].groupby(matching.hashed(lots, keys)).agg(["min", "max"])
        first, last = spans.reindex(matching.hashed(unsold, keys)).to_numpy().T
        month = unsold[dated].to_numpy()
        due = month <= dates.month_number(np.array([rules.cutoff]))
        for side, edges, rows in (
            ("begin", first, month < first),
            ("end", last, due & (month > last)),
        ):
            if rows.any():
                self.cautions.append(
                    f"The sales {'of some parts ' * bool(keys)}{side} in "
                    f"{_months(edges[rows].min(), edges[rows].max())}, but units {dated} in "
                    f"{_months(month[rows].min(), month[rows].max())} have "
                    f"{counted(unsold['claims'][rows].sum(), 'claim')}. The forecast and the "
                    "reserve leave out all the units of those months. Add their sales, or correct "
                    "the claims."
                )

    def on_repeated_sales(self, again: pd.Series, *, dropped: bool) -> None:
        """Caution on the repeated rows of sales, which are counted by their units."""
        text = (
            f"The sales have {counted(again.sum(), 'exactly repeated row')} "
            f"({counted(again @ again.index, 'unit')}), as when exports overlap."
        )
        self.cautions.append(
            f"{text} The repeats were left out. If they are further units, pass duplicates='keep'."
            if dropped
            else f"{text} All were counted. If they are copies, the units are too many: remove "
            "them. If not, add them up or pass duplicates='keep'."
        )

    def on_spellings(self, spellings: Iterable[list[str]]) -> None:
        if joined := [f"({listed_names(some)})" for some in spellings if len(some) > 1]:
            self.notes.append(f"Joined, as they differ only by case or spaces: {_some(joined)}.")

    def on_sales(self, told: pd.DataFrame, labels: Mapping[int, Hashable], rows: float) -> None:
        """Remark on the sales rows that were left out or changed."""
        if self.found.single:
            # There a unit has a row for each of its claims.
            told = told.drop(matching.TWICE, errors="ignore")
        for why, what in _OF_SALES.items():
            if why in told.index:
                size, units, place = (told.at[why, name] for name in ("rows", "units", "place"))
                amount = counted(size, "row") + f" ({counted(units, 'unit')})" * bool(units)
                self.notes.append(f"Sales {what}: {amount}, first in row {labels[place]}.")
        # One such row is often a total.
        unusable = [matching.NO_DATE, matching.NO_COUNT, matching.UNSOLD]
        if (bad := told["rows"].reindex(unusable).sum()) > max(1, _MOST_FAULTS * rows):
            stock = told["rows"].get(matching.UNSOLD, 0) == bad
            text = (
                f"{bad:,.0f} of the {rows:,.0f} rows of sales were left out for want of a date or "
                "a count. If those units are in service, the claim rates are too high. Fill "
                "them in."
            )
            self.cautions.append(Limitation(text) if stock else text)

    def on_stock(self, lots: pd.DataFrame, cutoff: float) -> None:
        """Caution if units that count as stock are more likely sold without a record."""
        old = lots[lots["built"] < dates.month_number(np.array([cutoff]))[0] - 12]
        if (stock := old["units"][old["sold"].isna()].sum()) > _MOST_OLD_STOCK * old["units"].sum():
            self.cautions.append(
                f"{stock / old['units'].sum():.0%} of the units built over a year before the "
                "cut-off have no sale date, and count as stock. If they were sold, the claim rates "
                "are too high. Fill in their dates, or give sale dates in the claims alone."
            )
