"""Readings of a measure that degrades, checked and in order."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifefit._arrays import Array
from lifefit.data.groups import Groups
from lifefit.regression.stresses import Stress
from lifefit.tables.headers import temperature_unit
from lifefit.tables.records import Provenance
from lifefit.tables.table import is_blank, unique_names


@dataclass(frozen=True, eq=False)
class Measurements:
    """What both kinds of test have: a ``time`` for each reading, and the names of things."""

    time: Array
    time_name: Hashable
    time_unit: str | None
    value_name: Hashable
    stresses: tuple[Stress, ...]
    conditions: Array
    """A row for each unit, and a column for each stress."""
    others: pd.DataFrame
    """A row for each unit, with the unused columns that hold one value for each."""
    provenance: Provenance

    @property
    def value_title(self) -> str:
        """The name of the measure as text, which stays a message if lifefit made it up."""
        return self.value_name if isinstance(self.value_name, str) else str(self.value_name)

    def _options(self) -> dict[str, object]:
        # A name that gives its own unit needs none, and two such names may differ.
        unstated = (s.unit for s in self.stresses if s.unit and not temperature_unit(s.column))
        return {
            "time": str(self.time_name),
            "value": str(self.value_name),
            "status": False,
            "count": False,
            "summaries": False,
            "stress": {str(stress.column): stress.relation for stress in self.stresses} or None,
            "temperature_unit": next(unstated, None),
            "time_unit": self.time_unit,
            "decimal": ".",
        }

    def _frame(self, own: dict[Hashable, Array], unit: Array) -> pd.DataFrame:
        """Put the conditions and other columns of each row's unit beside its own cells."""
        columns = own | {s.column: self.conditions[unit, at] for at, s in enumerate(self.stresses)}
        for name, cells in self.others.items():
            columns.setdefault(name, _plain(cells)[unit])
        return pd.DataFrame({str(name): cells for name, cells in columns.items()})


def _plain(cells: pd.Series) -> Array:
    """Return a column as numbers, text and blanks."""
    if cells.dtype.kind in "fiu" and not np.isinf(cells).any():
        return cells.to_numpy()
    return np.array([None if is_blank(cell) else str(cell) for cell in cells], dtype=object)


@dataclass(frozen=True, eq=False)
class Readings(Measurements):
    """Repeated readings. Each unit's are a run of ``groups``, in order of time, and none blank."""

    value: Array
    groups: Groups
    units: pd.Index
    failed_at: Array
    """The age at which each unit really failed, or NaN."""

    @property
    def _status(self) -> Hashable:
        taken = [self.units.name, self.time_name, self.value_name, *self.others]
        return unique_names([*taken, *(stress.column for stress in self.stresses), "status"])[-1]

    def frame(self) -> pd.DataFrame:
        """Return a row for each reading, and one with a blank reading for each real failure."""
        failed = np.flatnonzero(~np.isnan(self.failed_at))
        unit = np.concatenate([self.groups.index, failed])
        order = np.argsort(unit, kind="stable")
        own = {
            self.units.name: self.units.to_numpy()[unit[order]],
            self.time_name: np.concatenate([self.time, self.failed_at[failed]])[order],
            self.value_name: np.concatenate([self.value, np.full(len(failed), np.nan)])[order],
        }
        if failed.size:
            own[self._status] = np.where(order < len(self.time), "running", "failed").astype(object)
        return self._frame(own, unit[order])

    def options(self) -> dict[str, object]:
        """Return the keywords with which ``read_readings`` reads ``frame()`` back."""
        status = not np.isnan(self.failed_at).all() and str(self._status)
        return self._options() | {"unit": [str(self.units.name)], "status": status}


@dataclass(frozen=True, eq=False)
class Specimens(Measurements):
    """One destructive reading for each unit, which lies between ``lower`` and ``upper``.

    Those are equal where it is exact, and infinite on a side that is open. An unaged unit may have
    NaN for its conditions.
    """

    lower: Array
    upper: Array

    def frame(self) -> pd.DataFrame:
        """Return a row for each unit. A reading that is only a bound is text, such as ">100.0"."""
        value = self.lower
        if (self.lower != self.upper).any():
            ends = zip(self.lower.tolist(), self.upper.tolist(), strict=True)
            cells = [a if a == b else f">{a!r}" if b == np.inf else f"<{b!r}" for a, b in ends]
            value = np.array(cells, dtype=object)
        own = {self.time_name: self.time, self.value_name: value}
        return self._frame(own, np.arange(len(self.time)))

    def options(self) -> dict[str, object]:
        """Return the keywords with which ``read_specimens`` reads ``frame()`` back."""
        return self._options()
