"""Which readings belong to one unit, where names are left blank or used again."""

from __future__ import annotations

import math
import numbers
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifefit._arrays import Array
from lifefit._cautions import Footnote
from lifefit._messages import tr
from lifefit.degradation.sheets import IN_NAME
from lifefit.errors import DataError
from lifefit.regression.stresses import Stress, label_of
from lifefit.tables import hints
from lifefit.tables.conditions import aged_conditions
from lifefit.tables.frames import Cells
from lifefit.tables.headers import names_a_temperature
from lifefit.tables.measured import are_levels, joint_codes, names_a_condition
from lifefit.tables.numbers import tidied
from lifefit.tables.problems import name_rows, quoted
from lifefit.tables.profiles import Profile
from lifefit.tables.roles import Reading
from lifefit.tables.table import distinct, is_blank, unique_names

# A logged condition wavers by less than so many degrees, or so much of its value.
_DEGREES, _SHARE = 5, 0.05


@dataclass(frozen=True, eq=False)
class Units:
    """The names in order of appearance, and the place among them of each row or reading."""

    codes: Array
    names: list[Hashable]

    @classmethod
    def of(cls, cells: Cells, reading: Reading) -> Units:
        """Name units by their cells, less any spaces around them. A blank has the code -1."""
        codes, values = distinct(cells)
        spelt = [None if is_blank(value) else _plain(value) for value in values]
        if reading.table.from_file:
            spelt[:-1] = _numbered(spelt[:-1])
        if any(isinstance(name, str) for name in spelt):
            spelt = [None if name is None else str(name) for name in spelt]
        places, names = pd.factorize(np.array(spelt, dtype=object))
        return cls(places[codes], names.tolist())

    def split(self, by: Array, labels: Sequence[str], form: str = "{} ({})") -> Units:
        """Make a unit of each name at each level of ``by``, which ``labels`` describes."""
        codes = joint_codes(self.codes, by)
        first = first_rows(codes)
        pairs = zip(self.codes[first], by[first], strict=True)
        return Units(codes, unique_names(form.format(self.names[n], labels[b]) for n, b in pairs))


def _plain(name: object) -> Hashable:
    if isinstance(name, numbers.Real) and not isinstance(name, bool) and math.isfinite(name):
        return int(name) if name == int(name) else float(name)  # type: ignore[call-overload]
    return str(name).strip()


def _numbered(names: list[Hashable]) -> list[Hashable]:
    """Turn a file's names into whole numbers, if all are and nothing is lost: 007 is text."""
    given = np.array([name for name in names if name is not None], dtype=object)
    whole = given.size and tidied(given, None).dtype.kind == "i"
    return [None if name is None else int(str(name)) for name in names] if whole else names


def first_rows(codes: Array) -> Array:
    return np.unique(codes, return_index=True)[1]


def named_rows(reading: Reading, column: Hashable, time: Array | None) -> tuple[Units, Array]:
    """Return each row's unit, and the row that names it, which merged cells leave above it."""
    units, rows = Units.of(reading.columns[column], reading), np.arange(len(reading.table))
    blank = units.codes < 0
    if not blank.any():
        return units, rows
    if time is not None and not blank[0]:
        sound = np.flatnonzero(~reading.problems.mask)
        codes, steps = units.codes[sound], np.diff(time[sound])
        # Certain only if the ages rise under each name, and start again at the next.
        runs = np.where(codes[1:] < 0, steps > 0, (steps < 0) | (codes[:-1] >= 0))
        if runs.all() and not ((codes[1:] == codes[:-1]) & (codes[1:] >= 0)).any():
            above = np.maximum.accumulate(np.where(blank, 0, rows))
            reading.notes.append(
                tr("A blank under {column!r} is the unit named above it.", column=column)
            )
            return Units(units.codes[above], units.names), above
    remedy = "Name the unit in every row, or remove a row that is none."
    reading.problems.add(blank, f"The unit under {column!r} is missing", remedy)
    return Units(np.where(blank, len(units.names), units.codes), [*units.names, ""]), rows


def from_other_rows(units: Units, time: Array, read: Array, values: Array) -> Array:
    """Return for each row the one value that its unit has, or NaN where that is in doubt."""
    known, cell = ~np.isnan(values), joint_codes(units.codes, time)
    own = pd.Series(values).groupby(units.codes)
    # A name may be used again at another stress, and the blank rows be that other unit's.
    again = read & ~known & np.isin(cell, cell[read & known])
    sure = ~np.isin(units.codes, units.codes[again]) & (own.nunique().max() == 1)
    return np.where(sure, own.transform("first"), np.nan)


def doubt_conditions(reading: Reading, units: Units, time: Array, row: Array) -> None:
    """Caution where a temperature or a load that is no stress changes as a unit ages."""
    columns = (Profile(name, reading.columns[name]) for name in reading.unused())
    for column in aged_conditions(columns, row[time > 0]):
        spans = pd.Series(column.numbers).groupby(units.codes[time > 0]).agg(["min", "max"])
        change = spans["max"] - spans["min"]
        if not change.max() > 0:
            continue
        unit = int(change.idxmax())
        least, most = spans.loc[unit]
        small = _DEGREES if names_a_temperature(column.name) else _SHARE * max(-least, most)
        text = tr(
            "Column {name!r} changes within unit {unit}, between {least:.6g} and {most:.6g}, and "
            "was not used. The fit takes each unit to stay at one condition. If it drives the "
            "degradation, keep the readings at one level for each unit, and name it in stress=. "
            "If not, remove that column.",
            name=column.name,
            unit=quoted(units.names[unit]),
            least=least,
            most=most,
        )
        reading.cautions.append(Footnote(text) if most - least < small else text)


def _restarting(units: Units, level: Array, time: Array, row: Array) -> pd.DataFrame:
    """For each name at several levels, tell whether it runs its ages ``afresh`` at each.

    Such runs begin at one age, or else overlap and are each a block of the name's rows. A stress
    that is stepped up, or that wavers, does neither.
    """
    piece = joint_codes(units.codes, level)
    if piece.max() + 1 == len(units.names):
        return pd.DataFrame({"afresh": np.zeros(0, dtype=bool), "ages": np.zeros(0)})
    order = np.lexsort((row, units.codes))
    blocks = np.bincount(piece[order][np.diff(piece[order], prepend=-1) != 0])
    spans = pd.Series(time).groupby(piece).agg(["min", "max", "nunique"])
    names = spans.assign(blocks=blocks).groupby(units.codes[first_rows(piece)])
    first, last = names.min(), names.max()
    overlap = (last["min"] < first["max"]) & (last["blocks"] == 1)
    found = pd.DataFrame({"afresh": (first["min"] == last["min"]) | overlap})
    return found.assign(ages=names["nunique"].mean())[names.size() > 1]


def by_stress(
    reading: Reading,
    units: Units,
    stresses: tuple[Stress, ...],
    conditions: Array,
    time: Array,
    row: Array,
    *,
    exact: bool,
) -> Units:
    """Tell apart units that share a name at several stresses. ``exact`` names are never shared."""
    if not stresses:
        return units
    level = joint_codes(*conditions.T)
    shared = _restarting(units, level[row], time, row)
    if shared.empty:
        return units
    labels = [label_of(stresses, values) for values in conditions[first_rows(level)]]
    if exact or not shared["afresh"].all():
        unit = shared.index[0 if exact else np.argmin(shared["afresh"])]
        rows = np.unique(row[units.codes == unit])
        rows = np.sort(rows[first_rows(level[rows])])[:2]
        columns = [n for n, role in reading.roles_given.items() if role in ("unit", "stress")]
        raise DataError(
            f"The stress changes within unit {quoted(units.names[unit])}, from "
            f"{labels[level[rows[0]]]} to {labels[level[rows[1]]]}, in "
            f"{name_rows(reading.table.labels, rows)}. Each unit must stay at one stress: give "
            f"the level that was set. If these are different units, pass unit={columns[::-1]!r}."
        )
    found = units.split(level[row], labels)
    reading.notes.append(
        tr(
            "Names are used again at other stresses, with ages that start afresh, so each is a "
            "unit of its own, such as {example!r}.",
            example=found.names[0],
        )
    )
    return found


def by_other_columns(
    reading: Reading, units: Units, own: list[Hashable], time: Array, row: Array, above: Array
) -> Units:
    """Tell apart units that are numbered afresh in each lot or the like, or ask."""
    columns = [Profile(name, reading.columns[name]) for name in reading.unused()]
    columns = [c for c in columns if 1 < len(c.values) <= len(row) / 2]
    for column in sorted(columns, key=lambda c: not _parts_units(c)):
        level = np.where(column.blank, column.codes[above], column.codes)[row]
        if column.named(hints.REPLICATE, hints.REMARK) or column.dated:
            continue
        shared = _restarting(units, level, time, row)
        if shared.empty or not shared["afresh"].all() or shared["ages"].mean() < 2:
            continue
        if not _parts_units(column):
            rows = np.unique(row[units.codes == shared.index[0]])
            rows = np.sort(rows[first_rows(column.codes[rows])])
            how = (
                f"If those are different units, pass unit={[column.name, *own]!r}. If they are "
                f"readings of one measure on the same unit, pass unit={own!r}, as a list."
            )
            raise DataError(
                f"Unit {quoted(units.names[shared.index[0]])} runs through its ages once for each "
                f"{column.name!r}, from {name_rows(reading.table.labels, rows, column.cells)}. "
                + (how if own else "Give each unit a name of its own, or remove that column.")
            )
        labels = [f"{column.name} {_plain(value)}" for value in column.values]
        units = units.split(level, [*labels, f"no {column.name}"])
        reading.roles_given[column.name] = IN_NAME
        reading.notes.append(
            tr(
                "Names are used again for each {name!r}, with ages that start afresh, so each is "
                "a unit of its own, such as {example!r}.",
                name=column.name,
                example=units.names[0],
            )
        )
    return units


def _parts_units(column: Profile) -> bool:
    """Tell whether no unit can be at two levels of a column, as it can at two positions."""
    return column.named(hints.POPULATION) or (names_a_condition(column.name) and are_levels(column))


def doubt_names(reading: Reading, units: Units, time: Array, row: Array, *, exact: bool) -> None:
    """Say where a unit has several readings at one age, or two names differ only in case."""
    spelt: dict[str, Hashable] = {}
    for name in () if exact else units.names:
        if (other := spelt.setdefault("".join(str(name).casefold().split()), name)) != name:
            reading.cautions.append(
                tr(
                    "{other!r} and {name!r} were read as two units. If they are one, spell them "
                    "alike.",
                    other=other,
                    name=name,
                )
            )
            break
    order = np.argsort(units.codes, kind="stable")
    cell = joint_codes(units.codes[order], time[order])
    again = pd.Index(cell).duplicated()
    if not again.any():
        return
    reading.notes.append(tr("Several readings of a unit at one age were all kept."))
    apart = order[again & (np.diff(cell, prepend=-1) != 0)]
    if apart.size and not exact:
        where = name_rows(reading.table.labels, np.unique(row[apart]))
        reading.cautions.append(
            tr(
                "Unit {unit} comes back to ages that it already has, and all were read as one "
                "unit's: {rows}. If a name is used for several units, give each its own. If not, "
                "pass unit= as a list.",
                unit=quoted(units.names[units.codes[apart[0]]]),
                rows=where,
            )
        )
