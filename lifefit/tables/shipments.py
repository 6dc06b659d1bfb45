"""Read a list of returns together with a table of what was shipped."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd

from lifefit._arrays import Array
from lifefit._cautions import prefixed
from lifefit._messages import joined, tr
from lifefit.errors import DataError
from lifefit.tables import dates, hints, layout, service
from lifefit.tables.duplicates import caution_duplicates
from lifefit.tables.headers import STATUS_ROLES, header
from lifefit.tables.numbers import holds_numbers
from lifefit.tables.problems import FILL_OR_REMOVE, Problems, RowOf
from lifefit.tables.records import Records
from lifefit.tables.roles import Reading
from lifefit.tables.starts import BUILD, stage, start_candidates, start_column
from lifefit.tables.table import Cells, Table, blanks, each

_NO_KEY = {"note", "notes", "comment", "comments", "row", "no", "id"}


def _start_dates(sent: Reading) -> list[Hashable]:
    """Return the columns of a shipments table that could be the start of service."""
    if start_candidates(sent, named := service.date_columns(sent, "shipped")):
        return named
    return [name for name in sent.roles if dates.holds_dates(sent.columns[name])]


def read_shipments(sent: Reading, chosen: Hashable = None) -> tuple[Hashable, Array]:
    """Return a shipments table's column of dates, and the size of each shipment."""
    columns, named = sent.columns, _start_dates(sent)
    starts, theirs = start_candidates(sent, named), f"Theirs: {list(columns)}."
    try:
        dated = start_column(sent, named, chosen=chosen)
    except DataError:
        dated = None
    if dated is None:
        raise DataError(f"The shipments need one column of dates, called 'ship date'. {theirs}")
    sent.use(dated)
    sizes = [name for name in sent.with_role("count", "shipped") if name not in starts]
    sizes = [name for name in sizes if holds_numbers(columns[name])]
    if not sizes and not sent.with_role("system", "id"):
        unnamed = [name for name in sent.with_role(None, "maybe count") if name not in starts]
        sizes = [name for name in unnamed if layout.whole_numbers(columns[name])]
        if len(sizes) == 1 and not hints.named(sizes[0], hints.COUNT):
            sent.cautions.append(
                tr(
                    "Column {sizes!r}, the only one of whole numbers, was read as the number "
                    "shipped. Call it 'quantity' to confirm that.",
                    sizes=sizes[0],
                )
            )
        sent.notes += [tr("Units in each shipment: column {name!r}.", name=name) for name in sizes]
    if len(sizes) > 1 or not (sizes or sent.with_role("system", "id")):
        need = "one column called 'quantity', or a row for each 'serial'"
        raise DataError(f"The shipments need {need}. {theirs}")
    count = sent.counts(sizes[0] if sizes else None)
    cause = f"The date under {dated!r} is missing or unreadable"
    undated = each(lambda cell: dates.spelling(cell) is None, columns[dated])
    sent.problems.add(undated, cause, "Write it as 2024-01-31.")
    return dated, count


def _by_serial(keys: dict[Hashable, Hashable]) -> bool:
    return any(header(name).role in ("system", "id") for name in keys)


def _starts(back: Reading, sent: Reading) -> tuple[Hashable, Hashable, Array]:
    """Return the start dates of the returns and of the shipments, and the shipments' sizes.

    Failures and survivors must be aged from the same event, so it is the latest that both give.
    """
    named = service.date_columns(back, "shipped")
    stated = back.named.get("shipped")
    ours = start_candidates(back, named) if stated is None else [stated]
    theirs = start_candidates(sent, _start_dates(sent))
    stages = set(map(stage, ours))
    shared = {at: name for name in theirs if (at := stage(name)) is not None and at in stages}
    by_serial = _by_serial(_shared_columns(back, sent))
    follows = shared and (stated is not None or not by_serial)
    shipped, sizes = read_shipments(sent, shared[max(shared)] if follows else None)
    if sent.problems.found:
        raise DataError(f"In the shipments: {sent.problems.message()}")
    alike = [name for name in ours if stage(name) == stage(shipped)]
    if by_serial:
        own = next(iter(alike or named or ours), None)
        later = [n for n in ours if (stage(n) or BUILD) > (stage(shipped) or BUILD)]
        if later and stage(shipped) is not None:
            back.cautions.append(
                tr(
                    "Ages run from {shipped!r} of the shipments, since only the returns have the "
                    "later {later!r}. Give it for every unit, if service began then.",
                    shipped=shipped,
                    later=later[-1],
                )
            )
    else:
        own = start_column(back, named, chosen=back.one("shipped", alike))
        _refuse_other_event(back, own, shipped)
    back.notes.append(tr("In service from column {shipped!r} of the shipments.", shipped=shipped))
    back.notes += sent.notes[len(sent.table.notes) :]
    back.cautions += prefixed(tr("In the shipments"), sent.cautions[len(sent.table.cautions) :])
    return own, shipped, sizes


def _refuse_other_event(back: Reading, own: Hashable, shipped: Hashable) -> None:
    stages = stage(own), stage(shipped)
    if None in stages or stages[0] == stages[1] or "shipped" in back.options:
        return
    text = tr(
        "The returns are dated by {own!r} and the shipments by {shipped!r}, so failures and "
        "survivors may be aged from different events. Give both tables the same date, or pass "
        "shipped={own!r} if these are the same.",
        own=own,
        shipped=shipped,
    )
    if BUILD in stages:
        raise DataError(text)
    back.cautions.append(text)


def read_returns(back: Reading, sent: Reading) -> Records:
    """Match each return to its shipment. The rest of each shipment is still in service."""
    own_start, shipped, sizes = _starts(back, sent)
    returned = back.one("returned", service.date_columns(back, "returned"))
    given = back.options.get("cutoff")
    if returned is None or given is None:
        needs = ["the column of return dates, named with returned="] * (returned is None)
        needs += ["the data's last day, such as cutoff='2024-12-31'"] * (given is None)
        raise DataError(f"Returns and shipments need {', and '.join(needs)}.")
    names = {"end": (back, returned), "sent": (sent, shipped)}
    found = service.read_days(names | ({"start": (back, own_start)} if own_start else {}), given)
    back.choose("returned", returned)
    back.roles_given |= {own_start: "shipped"} if own_start else {}
    count, end, sent_on = layout.unit_counts(back), found["end"].days, found["sent"].days
    failed = service.failed_returns(back)
    failed = np.ones(len(end), dtype=bool) if failed is None else failed
    cause = tr("The return date is missing")
    back.problems.add(failed & np.isnan(end), cause, FILL_OR_REMOVE)

    keys = _shared_columns(back, sent)
    by_serial = _by_serial(keys)
    back.roles_given |= dict.fromkeys(keys, "key of the shipment")
    ours = [_key(back.columns[name]) for name in keys]
    theirs = [_key(sent.columns[name]) for name in keys.values()]
    months = dates.month_number(sent_on)
    monthly = found["sent"].month_only or (not by_serial and dates.are_firsts(sent_on))
    if not by_serial:
        if own_start is None:
            raise DataError("Each return needs a ship date or a serial, to find its shipment by.")
        start = found["start"].days
        ours.append(dates.month_number(start) if monthly else np.floor(start))
        theirs.append(months if monthly else np.floor(sent_on))
    lot, lots = pd.MultiIndex.from_arrays(theirs).factorize()
    match = lots.get_indexer(pd.MultiIndex.from_arrays(ours))
    first = np.unique(lot, return_index=True)[1]
    matched_on = joined(", ", [*map(repr, keys), *[tr("the ship date")] * (not by_serial)])
    cause = tr("No shipment matches on {matched_on}", matched_on=matched_on)
    back.problems.add(match < 0, cause, tr("Add it, or correct the row."))
    sound = ~back.problems.mask
    left = np.bincount(lot, sizes) - np.bincount(match[sound], count[sound], len(lots))
    remedy = tr(
        "Check the shipments. A unit that returns twice has a repair history, for "
        "`lifefit.repairable`."
    )
    cause = tr("More units came back than were shipped")
    back.problems.add(left[match] < 0, cause, remedy)
    back.notes.append(
        tr(
            "Returns on column {name!r} were matched to {n:,} shipped units on {keys}.",
            name=returned,
            n=int(sizes.sum()),
            keys=matched_on,
        )
    )

    start = sent_on[first][match] if by_serial else found["start"].days
    caution_duplicates(back, start, end, failed)
    coarse = found["end"].month_only or (monthly and (by_serial or dates.are_firsts(start)))
    survivors = sent_on[first]
    if monthly and not coarse:
        survivors = (survivors + dates.month_start(months[first] + 1) - 1) / 2
        back.notes.append(tr("Units still in service were taken as shipped in mid-month."))
    start = np.concatenate([start, survivors])
    lives = service.Service(
        start,
        np.concatenate([end, np.full(len(lots), np.nan)]),
        np.full(len(start), service.last_day(found["cutoff"])[0]),
        np.concatenate([count, np.maximum(left, 0)]),
        np.concatenate([failed, np.zeros(len(lots), dtype=bool)]),
    )
    _append_shipments(back, sent, keys, np.concatenate([first[match], first]), first)
    lives = service.in_months(back, lives) if coarse else lives
    return service.aged(back, lives, extra={shipped: dates.as_dates(start)})


def _shared_columns(back: Reading, sent: Reading) -> dict[Hashable, Hashable]:
    """Pair the columns that identify a shipment in both tables."""

    def identity(name: Hashable) -> Hashable:
        return "serial" if header(name).role == "system" else header(name).words

    theirs = {identity(name): name for name in sent.columns if name not in sent.used}
    return {
        name: theirs[identity(name)]
        for name in back.columns
        if name not in back.used
        and identity(name) in theirs
        and header(name).role not in STATUS_ROLES
        and not _NO_KEY.issuperset(header(name).words)
    }


def _key(cells: Cells) -> Array:
    texts = [str(int(c) if isinstance(c, float) and c % 1 == 0 else c).strip() for c in cells]
    return np.where(blanks(cells), "", np.array(texts, dtype=object))


def _append_shipments(
    back: Reading, sent: Reading, keys: dict[Hashable, Hashable], origin: Array, first: Array
) -> None:
    """Lengthen the returns by a row for each shipment, with the other columns of both tables."""
    table, size = back.table, len(back.table)
    rows = np.concatenate([np.arange(size), np.full(len(first), -1)])
    columns = {
        name: pd.api.extensions.take(cells, rows, allow_fill=True)
        for name, cells in back.others().items()
    }
    for name in (name for name in sent.columns if name not in sent.used):
        own = next((ours for ours, theirs in keys.items() if theirs == name), name)
        columns[own] = sent.copied(name)[origin]
    added = [RowOf(f"{row} of the shipments") for row in sent.table.labels[first]]
    labels = pd.Index([*table.labels, *added], dtype=object)
    back.table = Table(columns, labels, source=table.source)
    back.problems = Problems(labels, back.problems.found)
    back.used, back.own_rows = {}, size
