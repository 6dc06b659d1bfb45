"""Caution where a column that was not used could change the result.

Names choose the columns. These checks then judge the rest by their values and by their relation to
the lives. Each caution names the column, and the option that settles it and so silences it.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import islice

from lifefit.tables.doubts.ages import age_doubts
from lifefit.tables.doubts.counts import count_doubts
from lifefit.tables.doubts.evidence import Evidence
from lifefit.tables.doubts.groups import group_doubts
from lifefit.tables.doubts.measurements import measurement_doubt
from lifefit.tables.doubts.survivors import survivor_doubts

_MOST_OF_A_KIND = 3


def doubts(evidence: Evidence, *, survivors_only: bool = False) -> list[str]:
    if not evidence.age.size:
        return []
    if survivors_only:
        return list(islice(survivor_doubts(evidence), _MOST_OF_A_KIND))
    checks = survivor_doubts, count_doubts, group_doubts, age_doubts
    found = [doubt] if (doubt := measurement_doubt(evidence)) else []
    if not (doubt and evidence.assumed_failed):
        found += [text for check in checks for text in islice(check(evidence), _MOST_OF_A_KIND)]
    if found and evidence.assumed_failed:
        # Readings and counts begin at age 0, and the error about that would hide its cause.
        faults = evidence.reading.problems.found
        faults[:1] = [replace(fault, remedy=fault.remedy + " " + found[0]) for fault in faults[:1]]
    return found
