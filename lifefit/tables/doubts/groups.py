"""Columns that could name groups in which the first failure stopped the rest."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from lifefit._messages import tr
from lifefit.tables import hints
from lifefit.tables.doubts.evidence import Evidence
from lifefit.tables.profiles import Profile


def group_doubts(evidence: Evidence) -> Iterator[str]:
    single = evidence.time is not None and evidence.column("count") is None
    if not single or evidence.stated("sudden_death") or not evidence.assumed_failed:
        return
    for column in evidence.fresh:
        if not column.named(hints.RIG) or len(column.values) < 2 or column.blank.any():
            continue
        if len(column.values) == len(column.codes) and hints.named(evidence.time, hints.FIRST):
            yield (
                tr(
                    "Each row was read as one unit. If each under {name!r} is a group that was "
                    "stopped at its first failure, give its size, as in sudden_death=8; if not, "
                    "pass sudden_death=False.",
                    name=column.name,
                )
            )
            return
        if _end_together(evidence, column):
            yield (
                tr(
                    "Every row was read as a failure, but those of a group under {name!r} share "
                    "one age. If its first failure stopped the rest, pass sudden_death={name!r}; "
                    "if all failed, sudden_death=False.",
                    name=column.name,
                )
            )
            return


def _end_together(evidence: Evidence, column: Profile) -> bool:
    """Tell whether the groups have several rows, and each of them one age."""
    pairs = np.unique(np.c_[column.codes, evidence.age], axis=0)
    return len(pairs) == len(np.unique(column.codes)) <= len(column.codes) / 2
