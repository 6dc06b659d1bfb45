"""The conditions that a sheet's units were tested at, for advice that names them."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

from lifefit._arrays import Array
from lifefit.tables import hints
from lifefit.tables.headers import names_a_temperature, temperature_unit
from lifefit.tables.measured import are_levels, joint_codes, names_a_condition
from lifefit.tables.profiles import Profile

_COLDEST_KELVIN = 273
_FORCE = re.compile(r"\b(force|torque|kraft)\b")


def likely_relation(name: Hashable, least: float) -> tuple[str, str]:
    """Return the likeliest relation of a numeric column, and any unit that its name lacks."""
    if temperature_unit(name):
        return "arrhenius", ""
    if names_a_temperature(name):
        # The likeliest unit, where the user can see it and correct it.
        return "arrhenius", "K" if least > _COLDEST_KELVIN else "C"
    return "power" if least > 0 else "exponential", ""


def aged_conditions(columns: Iterable[Profile], aged: Array) -> list[Profile]:
    """Return the conditions that vary, in the ``aged`` rows: an unaged unit's may be "RT"."""
    found = (
        Profile(c.name, c.cells[aged])
        for c in columns
        if names_a_condition(c.name) or (c.named(_FORCE) and not c.named(hints.DEGRADING))
    )
    return [column for column in found if len(np.unique(column.filled)) > 1]


def stress_options(
    columns: Iterable[Profile], age: Array, unit: Array | None = None
) -> dict[str, object]:
    """Return the keywords that name the conditions in which the units differ.

    ``unit`` has each row's code. Without it, each row is a specimen.
    """
    aged, stress = np.flatnonzero(age > 0), dict[Hashable, str]()
    options = dict[str, object]()
    for column in aged_conditions(columns, aged):
        if are_levels(column) if unit is None else _of_units(column, unit[aged], age[aged]):
            stress[column.name], unstated = likely_relation(column.name, column.filled.min())
            options |= {"temperature_unit": unstated} if unstated else {}
    return {"stress": stress, **options} if stress else {}


def _of_units(column: Profile, unit: Array, age: Array) -> bool:
    """Tell whether each unit has one value, or the units are numbered afresh at each value."""
    if pd.Series(column.numbers).groupby(unit).nunique().max() == 1:
        return True
    again = pd.Index(joint_codes(unit, age)).duplicated().mean() > 0.3
    return bool(again and are_levels(column))
