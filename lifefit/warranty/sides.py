"""One of the two tables, and the words by which its columns are known."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from functools import cached_property

from lifefit._messages import tr
from lifefit.errors import DataError
from lifefit.tables import dates
from lifefit.tables.headers import header
from lifefit.tables.options import Options
from lifefit.tables.problems import listed_names
from lifefit.tables.starts import stage
from lifefit.tables.table import Cells, Table
from lifefit.warranty.cells import are_packed_months

_NUMBER = r"(id|no|nr|num|number|ref|reference)"
# Patterns for the words of a name. Where a role has several, the first that finds a column wins.
NAMES = {
    "returned": (
        r"fail\w*|incident|breakdown|defect|occur\w*|ausfall\w*|schaden\w*",
        r"repair\w*|return\w*|remov\w+|replace\w*|rma|reparatur\w*",
    ),
    "reported": (
        r"report\w*|book\w*|meld\w+|buchung\w*",
        r"claim\w*|receiv\w+|receipt|submi\w+|filed|entered|eingang\w*",
        r"post\w+|process\w+|approv\w+|paid|payment|settle\w*|credit\w*",
    ),
    "serial": (
        r"vin|serial\w*|sn|s n|chassis|imei|seriennummer|fahrgestell\w*",
        rf"^(unit|vehicle|machine|device|asset|equipment|engine|system)( {_NUMBER})?$",
    ),
    "claim_id": (rf"^(warranty )?(claim|rma|case|ticket|antrag)s?( ?{_NUMBER}|nummer)?$",),
    "cost": (
        r"total (\w+ )?(costs?|amount|paid)|(costs?|amount) total|gesamtkosten",
        r"costs?|amount|paid|payout|expense|kosten|betrag",
    ),
    "usage": (
        r"kms?|kilomet\w+|mileage|miles|odo|odometer|laufleistung|usage",
        r"^((operating|engine|run\w*|machine) )?(hours|hrs|cycles)$|hour meter|betriebsstunden",
    ),
    "count": (r"^((n|no|num|number)( of)? )?(claims|failures|returns)$|claims? count",),
    "units": (r"units|sold|sales|volume|built|produced|production|shipped|vehicles|registrations",),
    "part": (
        rf"^((failed|causal) )?(part|component|bauteil|teil)( ?({_NUMBER}|name|code))?$|^pn$",
    ),
}
_DATE_WORD = re.compile(r"date|datum|\b(dt|day|on|month|monat|period)\b")
TITLES = {
    "built": tr("build date"),
    "shipped": tr("sale date"),
    "returned": tr("failure date"),
    "reported": tr("report date"),
    "serial": tr("serial"),
    "claim_id": tr("claim number"),
    "usage": tr("usage"),
    "cost": tr("cost"),
    "count": tr("number of claims"),
    "units": tr("number of units"),
}


def _holds_dates(name: Hashable, cells: Cells) -> bool:
    """Tell whether a column is of dates. Numbers, or no rows, need a date's name."""
    worded = bool(_DATE_WORD.search(header(name).text))
    if not len(cells):
        return worded or header(name).role in ("shipped", "returned", "failed")
    return dates.holds_dates(cells, serials=worded) or (worded and are_packed_months(cells))


@dataclass(eq=False)
class Side:
    """One of the two tables. ``roles`` has the column of each option that it has one for.

    ``keys`` has its columns of ``by``, by their place there. ``addends`` are the further columns
    that are added to the cost, and ``years`` has the column of years for each of bare months.
    """

    title: str
    table: Table
    options: Options
    roles: dict[str, Hashable] = field(default_factory=dict)
    keys: dict[int, Hashable] = field(default_factory=dict)
    addends: list[Hashable] = field(default_factory=list)
    years: dict[Hashable, Hashable] = field(default_factory=dict)

    @property
    def free(self) -> list[Hashable]:
        taken = {*self.roles.values(), *self.addends}
        return [name for name in self.table.columns if name not in taken]

    def called(self, role: str, names: Iterable[Hashable]) -> list[Hashable]:
        """Return those of the columns whose names suggest a role best."""
        texts = {name: f"{header(name).text} {header(name).aside.lower()}" for name in names}
        for words in NAMES[role]:
            form = re.compile(rf"\b({words})\b")
            if found := [
                n for n, t in texts.items() if form.search(t) or form.search(header(n).text)
            ]:
                return found
        return []

    def take(self, role: str, found: list[Hashable], hint: str = "") -> None:
        """Give a role that is still open to its only candidate."""
        if role in self.roles or self.options.get(role) is False or not found:
            return
        if len(found) > 1:
            raise DataError(
                f"In the {self.title}, {listed_names(found[:8], 'or')} could be the "
                f"{TITLES[role]}. Choose one with {role}=, such as {role}={found[0]!r}.{hint}"
            )
        self.roles[role] = found[0]

    @cached_property
    def _dates(self) -> set[Hashable]:
        return {name for name, cells in self.table.columns.items() if _holds_dates(name, cells)}

    def dated(self) -> list[Hashable]:
        """Return the free columns of dates."""
        return [name for name in self.free if name in self._dates]

    def at_stage(self, *stages: int | None) -> list[Hashable]:
        """Return the free columns that date those stages of a unit's way. None is no stage."""
        return [name for name in self.dated() if stage(name) in stages]

    def plain(self) -> list[Hashable]:
        """Return the free columns that are neither dates nor keys."""
        taken = {*self.dated(), *self.keys.values()}
        return [name for name in self.free if name not in taken]
