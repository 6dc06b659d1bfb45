"""What the user is told about the rows that were set aside, and about what had to be assumed."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lifefit._cautions import Footnote, Limitation
from lifefit._messages import joined, tr, tr_count
from lifefit._text import counted, listed
from lifefit.tables import dates
from lifefit.tables.problems import first_listed, listed_names
from lifefit.warranty import audit, matching
from lifefit.warranty.columns import Columns
from lifefit.warranty.months import month_span, month_text

_MOST_FAULTS, _MOST_BEYOND, _MOST_OLD_STOCK = 0.05, 0.02, 0.2
_MATERIAL, _MOST_NAMED = 0.01, 5
_REMEDIES = {
    audit.NO_SALE: tr("add their sales"),
    audit.NO_REPORT: tr("fill in their report dates (reported=False does without any)"),
}
_OF_SALES = {
    matching.STOCK: tr("Sales sold after the cut-off, and so still in stock"),
    matching.LATER: tr("Sales dated after the cut-off, and so left out"),
    matching.UNSOLD: tr("Sales with no sale date, and so left out as unsold"),
    matching.REDATED: tr(
        "Sales with no build date before the sale, and so taken as built when sold"
    ),
    matching.TWICE: tr("Sales left out for repeating a serial"),
    matching.AGAIN: tr("Sales left out for repeating a row"),
    matching.NO_DATE: tr("Sales left out for a missing or unreadable date"),
    matching.NO_COUNT: tr("Sales left out for a count that is no whole number of units"),
}


def _set_aside(claims: pd.Series, total: float, *reasons: str) -> tuple[float, str]:
    """Return the share of the claims that were set aside for some reasons, and say so."""
    each = []
    for why in reasons:
        if count := claims[why]:
            mark = '"' if "'" in why else "'"
            each.append(tr("{n:,.0f} as {reason}", n=count, reason=mark + why + mark))
    share = claims[list(reasons)].sum() / total
    return share, tr(
        "{share:.1%} of the claims were set aside: {each}.", share=share, each=listed(each)
    )


@dataclass(eq=False)
class Remarks:
    """Collects the notes and the cautions of one reading."""

    found: Columns
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    def on_cutoff(self, cutoff: float, strays: float) -> None:
        said = [
            tr(
                "No cut-off was given, so the claims' dates set it at {day}.",
                day=dates.date_text(cutoff),
            )
        ]
        if strays:
            said.append(
                tr_count(
                    "That leaves out {n:,} claim dated far later.",
                    "That leaves out {n:,} claims dated far later.",
                    int(strays),
                )
            )
        said.append(tr("Give the last day that the claims are complete to with cutoff=."))
        self.cautions.append(Limitation(joined(" ", said)))

    def on_sale_dates(self, sale_dates: str) -> None:
        built = self.found.sales.roles.get("built")
        if sale_dates == "claims":
            self.notes.append(
                tr("Only claimed units have a sale date, so lots go by {built!r}.", built=built)
            )
        elif sale_dates == "none":
            self.cautions.append(
                tr(
                    "Ages run from the build date, {built!r}. Units wait at the dealer before "
                    "their sale, and that delay is not known, so time in stock counts as time in "
                    "service and the warranty seems to end too soon. Add the sale date, at least "
                    "to the claims.",
                    built=built,
                )
            )

    def on_alike(self, pairs: float, chance: float, rows: float) -> None:
        """Caution if the alike rows that were kept are clearly more than chance gives."""
        if pairs > 2 * chance + 4 * np.sqrt(chance + 1) and pairs - chance > _MOST_BEYOND * rows:
            self.cautions.append(
                tr(
                    "The claims hold {pairs} of alike rows, where chance would give about "
                    "{chance:,.0f}. Some are probably duplicates, but all were kept, since "
                    "nothing tells which. Add a serial or a claim number, or pass "
                    "duplicates='keep'.",
                    pairs=counted(pairs, "pair"),
                    chance=chance,
                )
            )

    def on_claims(self, claims: pd.Series, lacking: pd.Series) -> None:
        """Remark on the numbers of claims by outcome."""
        if totals := claims[audit.TOTAL]:
            self.notes.append(
                tr("Left out of the claims: {rows} of totals.", rows=counted(totals, "row"))
            )
        claims = claims.drop([audit.TOTAL, audit.LINE, audit.CREDIT, audit.REVERSED])
        total = max(claims.drop([audit.LATE, audit.DUPLICATE]).sum(), 1)
        self.notes.append(
            tr_count(
                "{used:,.0f} of {n:,} claim used.",
                "{used:,.0f} of {n:,} claims used.",
                int(claims.sum()),
                used=claims[audit.USED],
            )
        )
        share, text = _set_aside(claims, total, *audit.FAULTS)
        if share > _MOST_FAULTS:
            remedies = [
                _REMEDIES.get(why, tr("correct them")) for why in audit.FAULTS if claims[why]
            ]
            self.cautions.append(
                tr(
                    "{set_aside} If they are real claims, the forecast is low by that much. They "
                    "are listed in set_aside: {remedies}.",
                    set_aside=text,
                    remedies=listed(list(dict.fromkeys(remedies)), "or"),
                )
            )
        share, text = _set_aside(claims, total, audit.TOO_OLD, audit.TOO_FAR)
        if share > _MOST_BEYOND:
            self.cautions.append(
                tr(
                    "{set_aside} If they were paid as goodwill, the forecast leaves such payments "
                    "out. If not, check the warranty's limits, and that ages do not run from "
                    "before the sale.",
                    set_aside=text,
                )
            )
        if copies := claims[audit.DUPLICATE]:
            text = tr(
                "Dropped: {claims}. duplicates='keep' keeps all.",
                claims=counted(copies, "duplicate claim"),
            )
            self.cautions.append(Footnote(text))
        if lacking["cost"] and "cost" in self.found.claims.roles:
            self.notes.append(
                tr(
                    "Kept with no cost: {claims} with a blank or unreadable cost.",
                    claims=counted(lacking["cost"], "claim"),
                )
            )
        if lacking["usage"] and "usage" in self.found.claims.roles:
            self.notes.append(
                tr(
                    "Kept with no usage: {claims} with a usage that is blank, unreadable or not "
                    "above 0.",
                    claims=counted(lacking["usage"], "claim"),
                )
            )

    def on_costs(self, account: pd.DataFrame, kinds: pd.Series, open_from: float) -> None:
        """Remark on further lines, credits and costs of 0."""
        rows, cost = account["claims"], account["cost"]
        least = _MATERIAL * cost[audit.USED]
        if lines := rows[audit.LINE]:
            self.notes.append(
                tr(
                    "Added to the cost of their claims: {lines}.",
                    lines=counted(lines, "further line"),
                )
            )
        if kinds["apart"] > least:
            self.cautions.append(
                tr(
                    "{share:.1%} of the cost is on rows that have an earlier claim's number but "
                    "other dates, and was added to those claims. If the rows replace them, the "
                    "costs are too high: keep each claim's last version alone. If they are other "
                    "claims, pass claim_id=False.",
                    share=kinds["apart"] / cost[audit.USED],
                )
            )
        if pairs := rows[audit.REVERSED] // 2:
            self.notes.append(
                tr(
                    "Set aside with the credits that reverse them: {claims}.",
                    claims=counted(pairs, "claim"),
                )
            )
        if credit := rows[audit.CREDIT]:
            text = tr(
                "Set aside: {notes} for {credited:,.0f} that match no claim, beside claims for "
                "{claimed:,.0f}.",
                notes=counted(credit, "credit note"),
                credited=-cost[audit.CREDIT],
                claimed=cost[audit.USED],
            )
            if -cost[audit.CREDIT] > least:
                self.cautions.append(
                    tr(
                        "{set_aside} Costs are before these credits, and so may be too high. Take "
                        "each off its claim's cost, or remove the claim that it cancels.",
                        set_aside=text,
                    )
                )
            else:
                self.notes.append(text)
        if kinds["open"]:
            self.cautions.append(
                tr(
                    "A cost of 0 is far commoner from {month} on, so {claims} reported since then "
                    "count as not yet costed. If they were free, the costs are too high. If they "
                    "are open, leave their cost blank.",
                    month=month_text(open_from),
                    claims=counted(kinds["open"], "such claim"),
                )
            )
        if kinds["free"]:
            self.notes.append(
                tr(
                    "Taken as free: {claims} with a cost of 0.",
                    claims=counted(kinds["free"], "claim"),
                )
            )

    def on_dearest(self, costs: pd.Series, total: float) -> None:
        """Caution on some claims' costs, which are under the labels of their rows."""
        rows: list[str] = [
            tr("{cost:,.0f} in row {row!s}", cost=cost, row=row) for row, cost in costs.items()
        ]
        self.cautions.append(
            tr(
                "{share:.0%} of all the cost is on {claims}, far "
                "above the rest: {rows}. If that is a placeholder or a slip, the costs and the "
                "reserve are too high. Correct it, or leave it blank.",
                share=costs.sum() / total,
                claims=counted(len(costs), "claim"),
                rows=first_listed(rows, _MOST_NAMED),
            )
        )

    def on_unsold(self, unsold: pd.DataFrame, lots: pd.DataFrame, rules: audit.Rules) -> None:
        """Caution if claims are on units from before the sales begin, or after they end."""
        date, keys = rules.lots_by, matching.keys_in(lots)
        spans = lots[date].groupby(matching.hashed(lots, keys)).agg(["min", "max"])
        first, last = spans.reindex(matching.hashed(unsold, keys)).to_numpy().T
        month = unsold[date].to_numpy()
        due = month <= dates.month_number(np.array([rules.cutoff]))
        sales = tr("The sales of some parts") if keys else tr("The sales")
        for edges, rows in ((first, month < first), (last, due & (month > last))):
            if not rows.any():
                continue
            edge, months = (month_span(of[rows].min(), of[rows].max()) for of in (edges, month))
            reach = (
                tr("{sales} begin in {months}", sales=sales, months=edge)
                if edges is first
                else tr("{sales} end in {months}", sales=sales, months=edge)
            )
            units = (
                tr("units sold in {months}", months=months)
                if date == "sold"
                else tr("units built in {months}", months=months)
            )
            self.cautions.append(
                tr(
                    "{reach}, but {units} have {claims}. The forecast and the "
                    "reserve leave out all the units of those months. Add their sales, or correct "
                    "the claims.",
                    reach=reach,
                    units=units,
                    claims=counted(unsold["claims"][rows].sum(), "claim"),
                )
            )

    def on_repeated_sales(self, again: pd.Series, *, dropped: bool) -> None:
        """Caution on the repeated rows of sales, which are counted by their units."""
        text = tr(
            "The sales have {rows} ({units}), as when exports overlap.",
            rows=counted(again.sum(), "exactly repeated row"),
            units=counted(again @ again.index, "unit"),
        )
        done = (
            tr("The repeats were left out. If they are further units, pass duplicates='keep'.")
            if dropped
            else tr(
                "All were counted. If they are copies, the units are too many: remove "
                "them. If not, add them up or pass duplicates='keep'."
            )
        )
        self.cautions.append(text + " " + done)

    def on_spellings(self, spellings: Iterable[list[str]]) -> None:
        if alike := ["(" + listed_names(some) + ")" for some in spellings if len(some) > 1]:
            names = first_listed(alike, _MOST_NAMED)
            self.notes.append(
                tr("Joined, as they differ only by case or spaces: {names}.", names=names)
            )

    def on_sales(self, told: pd.DataFrame, labels: Mapping[int, Hashable], rows: float) -> None:
        """Remark on the sales rows that were left out or changed."""
        if self.found.single:
            # There a unit has a row for each of its claims.
            told = told.drop(matching.TWICE, errors="ignore")
        for why, what in _OF_SALES.items():
            if why in told.index:
                size, units, place = (told.at[why, name] for name in ("rows", "units", "place"))
                amount = counted(size, "row") + (" (" + counted(units, "unit") + ")") * bool(units)
                self.notes.append(
                    tr(
                        "{what}: {amount}, first in row {row!s}.",
                        what=what,
                        amount=amount,
                        row=labels[place],
                    )
                )
        # One such row is often a total.
        unusable = [matching.NO_DATE, matching.NO_COUNT, matching.UNSOLD]
        if (bad := told["rows"].reindex(unusable).sum()) > max(1, _MOST_FAULTS * rows):
            stock = told["rows"].get(matching.UNSOLD, 0) == bad
            text = tr(
                "{bad:,.0f} of the {rows:,.0f} rows of sales were left out for want of a date or "
                "a count. If those units are in service, the claim rates are too high. Fill "
                "them in.",
                bad=bad,
                rows=rows,
            )
            self.cautions.append(Limitation(text) if stock else text)

    def on_stock(self, lots: pd.DataFrame, cutoff: float) -> None:
        """Caution if units that count as stock are more likely sold without a record."""
        old = lots[lots["built"] < dates.month_number(np.array([cutoff]))[0] - 12]
        if (stock := old["units"][old["sold"].isna()].sum()) > _MOST_OLD_STOCK * old["units"].sum():
            self.cautions.append(
                tr(
                    "{share:.0%} of the units built over a year before the cut-off have no sale "
                    "date, and count as stock. If they were sold, the claim rates are too high. "
                    "Fill in their dates, or give sale dates in the claims alone.",
                    share=stock / old["units"].sum(),
                )
            )
