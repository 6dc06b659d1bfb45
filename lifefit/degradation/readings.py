"""Readings of a measure that degrades, checked and in order."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import pandas as pd

from lifefit._arrays import Array
from lifefit.data.groups import Groups
from lifefit.regression.stresses import Stress
from lifefit.tables.records import Provenance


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


@dataclass(frozen=True, eq=False)
class Readings(Measurements):
    """Repeated readings. Each unit's are a run of ``groups``, in order of time, and none blank."""

    value: Array
    groups: Groups
    units: pd.Index
    failed_at: Array
    """The age at which each unit really failed, or NaN."""


@dataclass(frozen=True, eq=False)
class Specimens(Measurements):
    """One destructive reading for each unit, which lies between ``lower`` and ``upper``.

    Those are equal where it is exact, and infinite on a side that is open. An unaged unit may have
    NaN for its conditions.
    """

    lower: Array
    upper: Array
