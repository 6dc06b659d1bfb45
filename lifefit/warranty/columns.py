"""Which column of the claims and of the sales has which role, judged by a sample of each."""

from __future__ import annotations

import re
from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from lifefit._cautions import Limitation
from lifefit._messages import joined, tr, tr_in
from lifefit.errors import DataError
from lifefit.tables import layout
from lifefit.tables.grouping import find_column, key_columns
from lifefit.tables.headers import header
from lifefit.tables.numbers import holds_numbers
from lifefit.tables.options import Options
from lifefit.tables.problems import listed_names
from lifefit.tables.starts import BUILD, stage
from lifefit.tables.table import Table, blanks, sample
from lifefit.warranty.costing import take_cost
from lifefit.warranty.counts import with_years, year_columns
from lifefit.warranty.options import listed
from lifefit.warranty.sides import NAMES, TITLES, Side

_SHIP = BUILD + 1
_NOT_A_READING = re.compile(r"\b(limit|warranty (km|miles)|per|annual|rate|labou?r hours)\b")
_OF_CLAIMS = ("returned", "reported", "usage", "cost", "claim_id", "count")


@dataclass(eq=False)
class Columns:
    """The roles in both tables. With ``single`` they are one table, of all the units.

    ``only_shipped`` says that the build date is really the day that a unit left the factory.
    """

    claims: Side
    sales: Side
    single: bool
    only_shipped: bool = False
    cautions: list[str] = field(default_factory=list)

    def in_both(self, role: str) -> bool:
        return role in self.claims.roles and role in self.sales.roles

    def shared(self, role: str) -> bool:
        """Tell whether the sales have a date, and the claims have it too or can look it up."""
        return role in self.sales.roles and (role in self.claims.roles or self.in_both("serial"))


def find_columns(claims: Table, sales: Table | None, options: Options) -> Columns:
    """Give the columns their roles, or raise an error that names the option to settle one."""
    ours = Side(tr_in("in the", "claims"), claims, options)
    years = {} if sales is None else year_columns(sales)
    table = claims if sales is None else with_years(sales, years)
    theirs = Side(tr_in("in the", "sales"), table, options, years=years)
    found = Columns(ours, theirs, single=sales is None)
    _take_named(found, options)
    _take_claim_dates(found)
    for side in (ours, theirs):
        side.take("serial", _serials(side))
    _take_starts(found)
    _take_amounts(found)
    _take_units(found)
    _check_keys(found)
    return found


def _take_named(found: Columns, options: Options) -> None:
    ours, theirs = found.claims, found.sales

    def places(option: str, name: Hashable, sides: list[Side]) -> list[tuple[Side, Hashable]]:
        holders = [side for side in sides if key_columns(side.table.columns, [name])]
        if not holders:
            find_column({n: None for side in sides for n in side.table.columns}, name, option)
        return [(side, find_column(side.table.columns, name, option)) for side in holders]

    if costs := [places("cost", name, [ours])[0][1] for name in listed(options, "cost")]:
        ours.roles["cost"], *ours.addends = dict.fromkeys(costs)
    for role in TITLES:
        if role != "cost" and (name := options.get(role, False)) is not False:
            sides = (
                [ours] if role in _OF_CLAIMS else [theirs] if role == "units" else [ours, theirs]
            )
            held = places(role, name, sides)
            # "sold" may be a date in the claims, and a number of units in the sales.
            dated = [side for side, column in held if column in side.dated()]
            for side, column in held:
                if side is ours or not dated or side in dated:
                    side.roles[role] = column
    for at, name in enumerate(listed(options, "by")):
        for side, column in places("by", name, [ours, theirs]):
            side.keys[at] = column


def _serials(side: Side) -> list[Hashable]:
    found = side.called("serial", side.plain())
    # Under "vehicle" or "unit", a few labels that come again and again are models.
    cells = {name: sample(side.table.columns[name]) for name in found}
    vague = [name for name in found if not re.search(NAMES["serial"][0], header(name).text)]
    return [
        n for n in found if cells[n] and (n not in vague or 2 * len(set(cells[n])) > len(cells[n]))
    ]


def _take_claim_dates(found: Columns) -> None:
    ours = found.claims
    ours.take("returned", ours.called("returned", ours.at_stage(None)))
    others = [name for name in ours.at_stage(None) if not ours.called("returned", [name])]
    ours.take("reported", ours.called("reported", others))
    if "returned" not in ours.roles and "reported" in ours.roles:
        ours.roles["returned"] = name = ours.roles.pop("reported")
        text = tr(
            "The claims have no failure date, so {name!r} was taken for it. Ages then include the "
            "time to report, and claims that are not yet reported cannot be estimated. If it is "
            "the failure date, pass returned={name!r}.",
            name=name,
        )
        found.cautions.append(Limitation(text))
    ours.take("returned", ours.at_stage(None))
    if "returned" not in ours.roles:
        raise DataError(
            "The claims need a column of failure dates. Name it with returned=. The columns are "
            f"{list(ours.table.columns)[:30]}."
        )


def _take_starts(found: Columns) -> None:
    """Choose the dates of build and of sale, so that both tables mean the same events by them."""
    ours, theirs = sides = found.claims, found.sales
    stated = ours.options.get("shipped")
    for side in sides:
        side.take("built", side.at_stage(BUILD))
    _take_sale_dates(found)
    vague = [] if found.single else theirs.at_stage(None)
    if not theirs.at_stage(_SHIP) and stated is not False:
        from_build = "built" in ours.roles and not ("shipped" in ours.roles or ours.at_stage(_SHIP))
        theirs.take("built" if from_build and "built" not in theirs.roles else "shipped", vague)
    if not theirs.roles.keys() & {"built", "shipped"} and not theirs.at_stage(_SHIP):
        theirs.take("built", vague)
    if "shipped" not in ours.roles and not found.in_both("serial") and not ours.at_stage(_SHIP):
        others = [n for n in ours.at_stage(None) if not ours.called("returned", [n])]
        if "shipped" in theirs.roles:
            ours.take("shipped", [name for name in others if not ours.called("reported", [name])])
    ships = [side.at_stage(_SHIP) for side in sides]
    linked = bool(ships[1]) and (bool(ships[0]) or found.in_both("serial"))
    sold = found.shared("shipped") or "shipped" in ours.roles
    if sold and linked and not found.shared("built") and ours.options.get("built") is not False:
        found.only_shipped = True
        for side, names in zip(sides, ships, strict=True):
            side.roles.pop("built", None)
            side.take("built", names)
    elif not found.shared("shipped") and not (sold and found.shared("built")):
        for side, names in zip(sides, ships, strict=True):
            if linked and not stated:
                side.roles.pop("shipped", None)
            side.take("shipped", names)
        _question_events(found)
    _drop_unshared(found)


def _take_sale_dates(found: Columns) -> None:
    sides = found.claims, found.sales
    later = [
        [side.roles["shipped"]] if "shipped" in side.roles else side.at_stage(_SHIP + 1, _SHIP + 2)
        for side in sides
    ]
    common = set(map(stage, later[0])) & set(map(stage, later[1]))
    for side, names in zip(sides, later, strict=True):
        stages = common or set(map(stage, names))
        last = max((at for at in stages if at is not None), default=None)
        side.take("shipped", [name for name in names if stage(name) == last])


def _question_events(found: Columns) -> None:
    if not found.in_both("shipped") or found.claims.options.get("shipped"):
        return
    ours, theirs = found.claims.roles["shipped"], found.sales.roles["shipped"]
    if None not in (stages := {stage(ours), stage(theirs)}) and len(stages) > 1:
        found.cautions.append(
            tr(
                "The claims are dated by {ours!r} and the sales by {theirs!r}, so claims and units "
                "may be aged from different events. Give both tables the same date or a serial, or "
                "pass shipped={ours!r} if these are the same.",
                ours=ours,
                theirs=theirs,
            )
        )


def _drop_unshared(found: Columns) -> None:
    ours, theirs = found.claims, found.sales
    if not found.shared("built") and not found.shared("shipped"):
        if not theirs.roles.keys() & {"built", "shipped"}:
            raise DataError(
                "The units need a date of sale or of build. Name its column with shipped= or "
                "built=. It must hold days or months, and not years alone. The columns are "
                f"{list(theirs.table.columns)[:30]}."
            )
        role = "shipped" if "shipped" in theirs.roles else "built"
        raise DataError(
            f"The sales are dated by {theirs.roles[role]!r}, and the claims have no {TITLES[role]} "
            f"to find their units by. Name its column with {role}=, or give both tables a serial "
            f"and name it with serial=. The claims' columns are {list(ours.table.columns)[:30]}."
        )
    if not found.shared("built"):
        for side in (ours, theirs):
            side.roles.pop("built", None)
    if not found.shared("shipped"):
        theirs.roles.pop("shipped", None)


def _take_amounts(found: Columns) -> None:
    ours = found.claims
    cells = ours.table.columns
    figures = [n for n in ours.plain() if any(re.search(r"\d", str(c)) for c in sample(cells[n]))]
    figures = figures if len(ours.table) else ours.plain()
    readings = [name for name in figures if not _NOT_A_READING.search(header(name).text)]
    found.cautions += take_cost(ours, readings)
    ours.take("usage", ours.called("usage", [name for name in readings if name in ours.free]))
    figures = [name for name in figures if name in ours.free]
    counts = ours.called("count", figures)
    ours.take("claim_id", [name for name in ours.called("claim_id", figures) if name not in counts])
    # Beside a serial or a claim number, a quantity is that of the pieces fitted.
    if not ours.roles.keys() & {"serial", "claim_id"}:
        counts = counts or [name for name in figures if header(name).role == "count"]
        ours.take("count", [name for name in counts if not _numbers_rows(ours, name)])
    if ours.options.get("repeats") == "first" and "serial" not in ours.roles and not found.single:
        raise DataError("repeats='first' needs each claim's unit. Name its column with serial=.")


def _numbers_rows(side: Side, name: Hashable) -> bool:
    """Tell whether a column such as "number" is another value in each of many rows."""
    cells = sample(side.table.columns[name])
    return header(name).text in ("number", "num", "n") and len(set(cells)) == len(cells) > 20


def _take_units(found: Columns) -> None:
    ours, theirs = found.claims, found.sales
    if found.single:
        if (name := theirs.roles.get("units", ours.roles.get("count"))) is not None:
            theirs.roles["units"] = ours.roles["count"] = name
        return
    cells = theirs.table.columns
    numbers = [name for name in theirs.plain() if holds_numbers(cells[name])]
    counts = [name for name in numbers if header(name).role == "count"]
    if "serial" in theirs.roles:
        return
    numbers = [name for name in numbers if not theirs.called("cost", [name])]
    theirs.take("units", counts or theirs.called("units", numbers))
    if "units" in theirs.roles or "units" in theirs.options:
        return
    whole = [n for n in numbers if header(n).role in (None, "maybe count")]
    whole = [name for name in whole if layout.whole_numbers(cells[name])]
    if whole:
        raise DataError(
            f"In the sales, {listed_names(whole[:8], 'or')} could be the number of units. Pass "
            f"units={whole[0]!r}, or units=False if each row is one unit."
        )


def _check_keys(found: Columns) -> None:
    ours, theirs = found.claims, found.sales
    if found.single:
        # A part that only failed units name is one that every unit has.
        sound = blanks(ours.table.columns[ours.roles["returned"]])
        named = {at: ~blanks(ours.table.columns[name])[sound] for at, name in ours.keys.items()}
        theirs.keys = {at: n for at, n in ours.keys.items() if 2 * np.sum(named[at]) > sound.sum()}
    lacking = [name for at, name in theirs.keys.items() if at not in ours.keys]
    if lacking and not found.in_both("serial"):
        raise DataError(
            f"by={lacking[0]!r} is a column of the sales alone. Add it to the claims, or give both "
            "tables a serial and name it with serial=."
        )


def described(found: Columns) -> list[str]:
    """Say which column got each role, and which got none."""
    notes: list[str] = []
    for side in (found.claims,) if found.single else (found.claims, found.sales):
        roles = [title + f" {side.roles[r]!r}" for r, title in TITLES.items() if r in side.roles]
        if side.keys:
            roles.append(tr("by {columns}", columns=listed_names(side.keys.values())))
        notes.append(tr("In the {table}: {roles}.", table=side.title, roles=joined(", ", roles)))
        if side.addends:
            notes.append(tr("Added to the cost: {columns}.", columns=listed_names(side.addends)))
        notes += [
            tr("{month!r} has its year under {year!r}.", month=month, year=year)
            for month, year in side.years.items()
        ]
        if unused := [name for name in side.free if name not in side.keys.values()]:
            notes.append(
                tr(
                    "Unused in the {table}: {columns}.",
                    table=side.title,
                    columns=listed_names(unused),
                )
            )
    if not found.claims.options.get("by") and (parts := part_columns(found.claims)):
        notes.append(
            tr("All claims are taken together. For each part, pass by={column!r}.", column=parts[0])
        )
    return notes


def part_columns(claims: Side) -> list[Hashable]:
    """Return the columns that plainly name a part, and are not among ``by``."""
    return claims.called("part", claims.plain())
