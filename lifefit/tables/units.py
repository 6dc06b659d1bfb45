"""A column that gives each row's unit of time."""

from __future__ import annotations

import re
from collections.abc import Hashable

import numpy as np

from lifefit._arrays import Array
from lifefit._cautions import Footnote
from lifefit.tables.headers import STATUS_ROLES, UNIT_OF, header, standard_unit
from lifefit.tables.problems import listed_names
from lifefit.tables.roles import DAYS_IN, Reading
from lifefit.tables.table import distinct, is_blank

_OF_TIME = re.compile(
    r"(time|life|age|ttf|duration) (units?|uom)|units? of (time|life)|zeiteinheit"
)
_OF_ANYTHING = re.compile(r"units?( of measure)?|uo ?m|einheit|unidade?|unite")
_AGES = ("time", "lower", "upper")
_SCALES = (DAYS_IN, {"km": 1.0, "miles": 1.609344}, {"cycles": 1.0, "kilocycles": 1000.0})


def read_unit_column(reading: Reading) -> None:
    """Label the ages with the unit that a column gives, and convert them if its rows differ."""
    columns, names = reading.columns, list(reading.columns)
    for before, name in zip([None, *names], names, strict=False):
        cells = columns[name]
        if cells.dtype.kind in "fiubmM" or reading.roles.get(name, "status") in STATUS_ROLES:
            continue
        if not any(standard_unit(cell) in UNIT_OF for cell in set(map(str, cells[:20]))):
            continue
        ages = [reading.named[option] for option in _AGES if option in reading.named]
        ages = ages or [n for n in reading.with_role(*_AGES, "start", "end") if n != name]
        if any(header(age).unit for age in ages):
            continue
        codes, values = distinct(cells)
        units = [None if is_blank(value) else standard_unit(str(value)) for value in values]
        if not set(units) - {None} <= UNIT_OF.keys():
            continue
        text = header(name).text
        spelt_out = any(len(str(value).strip()) > 1 for value in values[:-1])
        if _OF_TIME.fullmatch(text) or (before in ages and (spelt_out or _OF_ANYTHING.match(text))):
            _apply(reading, name, codes, units)
            return
        if spelt_out and len(set(units) - {None}) > 1 and "time_unit" not in reading.options:
            reading.cautions.append(
                f"Column {name!r} holds several units of time, and was not used. If they are those "
                "of the ages, call it 'time unit'; if not, give the ages' own with time_unit=."
            )


def _apply(reading: Reading, name: Hashable, codes: Array, units: list[str | None]) -> None:
    found = [unit for unit in dict.fromkeys(units) if unit]
    del reading.roles[name]
    reading.roles_given[name] = "unit of time"
    if len(found) == 1:
        reading.column_unit = found[0]
        return
    listed = listed_names(found)
    scales = next((scales for scales in _SCALES if scales.keys() >= set(found)), None)
    if scales is None or reading.reserved:
        reading.cautions.append(
            f"Column {name!r} gives the ages in different units, {listed}, and they were not "
            "converted. Fit no group that mixes them."
        )
        return
    stated = standard_unit(reading.word("time_unit") or "")
    target = stated if stated in scales else min(found, key=scales.__getitem__)
    reading.scale = np.array([scales[u] / scales[target] if u else np.nan for u in units])[codes]
    reading.use(name)
    reading.problems.add(np.isnan(reading.scale), f"The unit under {name!r} is missing", "Add it.")
    reading.column_unit = target
    reading.cautions.append(
        Footnote(f"Column {name!r} gives the ages in {listed}. All were converted to {target!r}.")
    )
