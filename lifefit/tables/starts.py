"""Choose the date on which time in service starts, where a table has several."""

from __future__ import annotations

import re
from collections.abc import Hashable

import numpy as np

from lifefit._cautions import Limitation
from lifefit._messages import tr
from lifefit.errors import DataError
from lifefit.tables import dates
from lifefit.tables.headers import header
from lifefit.tables.numbers import is_nothing
from lifefit.tables.problems import listed_names
from lifefit.tables.roles import Reading
from lifefit.tables.table import Cells, each

# The stages of a unit's way to its user, in order, by the words of a column's name.
_STAGES = [
    re.compile(rf"\b({words})\b")
    for words in (
        r"buil[dt]|manufactur\w*|mfg|mfd|mfr|prod|produc(ed|tion)|assembl\w+|made|baudatum|"
        r"herstell\w*|produktion\w*|fertigung\w*",
        r"ship\w*|d[ie]spatch\w*|sent|versand\w*",
        r"deliver\w*|liefer\w*|sales?|sold|purchased?|invoiced?|retail\w*|verkauf\w*",
        r"install\w*|commission\w*|regist\w+|activat\w+|in ?service|service start|"
        r"start (of )?service|warranty start|inbetriebnahme\w*",
    )
]
BUILD = 0
# With one of these, a name is about the claim, whatever else it says.
_OF_A_CLAIM = re.compile(r"\b(return|claim|rma|repair|replace|fail|back\b|end\b|credit|refund)")


def stage(name: Hashable) -> int | None:
    """Return how late in a unit's way to its user a column's name puts it, if it says."""
    text = header(name).text
    found = [at for at, words in enumerate(_STAGES) if words.search(text)]
    return found[0] if len(found) == 1 and not _OF_A_CLAIM.search(text) else None


def start_candidates(reading: Reading, named: list[Hashable]) -> list[Hashable]:
    """Add, to the columns that are plainly named, others that date a stage of a unit's way.

    A column of groups counts too, since shipments are often grouped by their date.
    """
    taken = {*named, *reading.used, *reading.named.values()}
    return named + [
        name
        for name, cells in reading.columns.items()
        if name not in taken
        and stage(name) is not None
        and header(name).role in (None, "shipped")
        and dates.holds_dates(cells, serials="date" in header(name).words)
    ]


def start_column(reading: Reading, named: list[Hashable], *, chosen: Hashable = None) -> Hashable:
    """Return the column that the user named, or else the latest start that every row has.

    ``chosen`` is a column that the caller must have, and wants only explained.
    """
    if "shipped" in reading.options:
        return reading.named.get("shipped")
    found = start_candidates(reading, named)
    if chosen is None:
        chosen = _latest(reading, named, found)
    if chosen is not None:
        _explain(reading, chosen, [name for name in found if name != chosen])
    return chosen


def _latest(reading: Reading, named: list[Hashable], found: list[Hashable]) -> Hashable:
    stages = {name: at for name in found if (at := stage(name)) is not None}
    if len(found) < 2:
        return reading.one("shipped", found)
    if len(stages) < len(found):
        # A name such as "service date" has no place in the order, so the user must choose.
        return reading.one("shipped", named)
    columns = reading.columns
    empty = {name: each(is_nothing, columns[name]).sum() for name in found}
    usable = [name for name in found if empty[name] == min(empty.values())]
    last = max(stages[name] for name in usable)
    tied = [name for name in usable if stages[name] == last]
    chosen = reading.one("shipped", [name for name in tied if name in named] or tied)
    for name in (name for name in usable if stages[name] < last):
        if _comes_first(columns[chosen], columns[name], reading.word("date_order")):
            raise DataError(
                f"By its name {chosen!r} comes after {name!r}, but most of its dates are earlier. "
                f"Say on which service began with shipped=, such as shipped={name!r}."
            )
    return chosen


def _comes_first(cells: Cells, others: Cells, order: str | None) -> bool:
    """Tell whether most dates are in an earlier month than the others, however they are read."""
    for tried in [order] if order else ["dmy", "mdy"]:
        found = dates.read_dates({"own": cells, "others": others}, tried)[0]
        lead = dates.month_number(found["others"].days) - dates.month_number(found["own"].days)
        if 2 * (lead > 0).sum() <= np.isfinite(lead).sum():
            return False
    return True


def _explain(reading: Reading, chosen: Hashable, rest: list[Hashable]) -> None:
    own = stage(chosen)
    later = [name for name in rest if own is not None and (stage(name) or 0) > own]
    if passed := [name for name in rest if name not in later]:
        reading.notes.append(
            tr(
                "Service starts at {chosen!r}, not at {others}.",
                chosen=chosen,
                others=listed_names(passed, "or"),
            )
        )
    if later:
        reading.cautions.append(
            tr(
                "Ages run from {chosen!r}, since the later {later!r} is not given for every unit. "
                "Time in stock then counts as time in service, which makes the failure rate seem "
                "to rise with age. Give every unit that date, or leave its column out.",
                chosen=chosen,
                later=later[-1],
            )
        )
    elif own == BUILD:
        unknown = [n for n in reading.with_role(None) if n != chosen]
        unknown = [n for n in unknown if dates.holds_dates(reading.columns[n])]
        text = tr(
            "Ages run from the build date, {chosen!r}, so time in stock counts as time in service.",
            chosen=chosen,
        )
        if unknown:
            reading.cautions.append(
                text + tr(" If service began on {name!r}, call it 'ship date'.", name=unknown[0])
            )
        else:
            reading.cautions.append(
                Limitation(text + tr(" Use a date of shipment or sale if there is one."))
            )
