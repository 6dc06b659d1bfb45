"""A load spectrum: how many cycles there are at each level of stress."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from lifefit import _options
from lifefit._arrays import Array
from lifefit.errors import DataError
from lifefit.io.reading import read_table
from lifefit.regression.stresses import NO_NUMBER, NUMBER_ALONE, plain_numbers
from lifefit.tables.grouping import find_column
from lifefit.tables.headers import header
from lifefit.tables.problems import Problems, listed_names

_COUNTS = {"cycles", "cycle", "count", "counts", "n", "share", "fraction", "percent", "number"}
_RUNNING = {"cumulative", "cum", "exceedance", "exceedances"}


class Spectrum(NamedTuple):
    """Distinct levels, the cycles at each, and the sum of damage at which a unit fails."""

    stress: Array
    cycles: Array
    damage: float
    rule: str
    unused: tuple[Hashable, ...] = ()

    @property
    def at(self) -> Array:
        """The conditions as models take them. Cycles at no stress do no damage."""
        shares = self.cycles / self.cycles.sum() / self.damage
        return np.array([self.stress, shares, 0 * shares + (self.rule == "elementary")])[
            :, self.stress > 0
        ]


def spectrum_of(given: object, column: Hashable, damage: object, rule: object) -> Spectrum:
    """Read a table with the test's column of stress and one of cycles, or ``{stress: cycles}``."""
    if isinstance(given, list | tuple | np.ndarray) and all(
        np.shape(pair) == (2,) for pair in given
    ):
        given = pd.Series([cycles for _, cycles in given], [stress for stress, _ in given])
    if isinstance(given, pd.Series) or (
        isinstance(given, Mapping) and all(isinstance(key, Real) for key in given)
    ):
        given = pd.DataFrame(
            list(given.items()), columns=[column, "cycles" + "_" * (column == "cycles")]
        )
    elif isinstance(given, Mapping):
        try:
            given = pd.DataFrame(given)
        except ValueError:
            raise DataError(
                "Give the spectrum as {stress: cycles}, or as columns of one length."
            ) from None
    table = read_table(given, {})
    stress = find_column(table.columns, column, "The spectrum's stress")
    rest = [name for name in table.columns if name != stress]
    counts = [name for name in rest if _COUNTS & set(header(name).words)] if len(rest) > 1 else rest
    if len(counts) != 1 or _RUNNING & set(header(counts[0]).words):
        raise DataError(
            f"The spectrum needs one column with the cycles at each {stress!r}, not their running "
            f"total, and has {listed_names(rest) or 'no other'}. Keep those two columns."
        )
    problems, values = Problems(table.labels), []
    for name in (stress, *counts):
        values.append(found := plain_numbers(cells := table.columns[name], name)[0])
        problems.add(np.isnan(found), f"The spectrum's {name!r} {NO_NUMBER}", NUMBER_ALONE, cells)
        remedy = "Give amplitudes or ranges, as in the test, and counts from 0 up."
        problems.add(found < 0, f"The spectrum's {name!r} is negative", remedy, cells)
    problems.raise_any()
    if not (values[0] * values[1]).any():
        raise DataError("The spectrum has no cycles at a stress above 0.")
    used = values[1] > 0
    levels, level = np.unique(values[0][used], return_inverse=True)
    limit = _options.number("damage", damage, positive=True)
    return Spectrum(
        levels,
        np.bincount(level, values[1][used]),
        limit,
        _options.choice("rule", rule, ("original", "elementary")),
        tuple(name for name in rest if name not in counts),
    )
