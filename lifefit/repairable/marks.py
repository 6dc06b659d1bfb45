"""Tell the rows that end a system's observation from its events."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd

from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.tables import hints, layout
from lifefit.tables.problems import first_listed, quoted
from lifefit.tables.roles import Reading
from lifefit.tables.status import read_status
from lifefit.tables.status_words import WORDS, label
from lifefit.tables.table import Cells, distinct

_EVENTS = {"repair", "repaired", "replacement", "replaced", "breakdown", "fault", "recurrence"}
_EVENTS |= {"reparatur", "repariert", "instandsetzung", "austausch", "storung"}
_ENDS = {"end", "ended", "end of observation", "end of test", "retired", "current age"}
_ENDS |= {"ende", "beobachtungsende", "ende der beobachtung", "testende", "versuchsende"}
_MOST_LISTED = 12
# The share of a word's rows that must come last. "End" is also a place on a shaft.
_MOSTLY_LAST = 0.8
# The greatest chance of falling on last rows by luck, for a label in every system or in most.
_LUCK_IN_ALL, _LUCK_IN_MOST = 0.2, 0.001


def read_events(reading: Reading) -> Array:
    """Return which rows are events."""
    columns, options = reading.columns, reading.options
    for name in reading.with_role(None, "mode") if "status" not in options else ():
        if _spells_out_ends(columns[name]):
            reading.give_role(name, "status")
    name = layout.status_column(reading, needed=True)
    reading.has_status = name is not None
    if name is None:
        reading.notes.append(tr("With no status, every row is an event."))
        return np.ones(len(reading.table), dtype=bool)
    labels = {label(cell) for cell in pd.unique(np.asarray(columns[name], dtype=object))}
    if not options.keys() & {"failed", "suspended"} and labels & (_EVENTS | _ENDS):
        reading.options = options | {"failed": sorted(_EVENTS), "suspended": sorted(_ENDS)}
    return read_status(
        reading,
        name,
        failure=lambda labels: tr("{labels} is an event", labels=labels),
        suspension=lambda labels: tr("{labels} is the end of observation", labels=labels),
    )


def _spells_out_ends(cells: Cells) -> bool:
    """Tell whether every cell is a word for an event or for an end, and there are both."""
    if cells.dtype.kind in "fiubmM":
        return False
    codes, values = distinct(cells)
    if len(values) > 100 or codes.min(initial=0) < 0:
        return False
    labels = set(map(label, values[:-1]))
    meanings = WORDS | dict.fromkeys(_EVENTS, True) | dict.fromkeys(_ENDS, False)
    return bool(labels & _ENDS) and set(map(meanings.get, labels)) == {True, False}


def unread_ends(reading: Reading, system: Array, time: Array, event: Array) -> str:
    """Say which unused column seems to mark ends among the rows that were read as events."""
    if "status" in reading.options:
        return ""
    ages = pd.Series(time).groupby(system)
    last, place = ~(time < ages.transform("max").to_numpy()), ages.rank(method="first")
    for name in reading.unused():
        if reading.columns[name].dtype.kind in "mM":
            continue
        cells, values = distinct(reading.columns[name])
        spelt, labels = pd.factorize(np.array([label(value) for value in values], dtype=object))
        codes = spelt[cells]
        ends = _end_words(codes, labels, last) or _last_labels(codes, system, last, place)
        if event[np.isin(codes, ends)].any():
            present, first = np.unique(codes, return_index=True)
            typed = {
                code: _as_option(values[cells[row]], labels[code])
                for code, row in zip(present, first, strict=True)
            }
            marks = [typed.pop(code) for code in ends]
            return _caution(reading, name, marks, list(typed.values()))
    return ""


def _end_words(codes: Array, labels: Array, last: Array) -> list[int]:
    """Return the labels that are words for an end, and stand where an end would."""
    rows, at_last = np.bincount(codes), np.bincount(codes, last)
    placed = np.flatnonzero((rows > 0) & (at_last >= _MOSTLY_LAST * rows)).tolist()
    return [code for code in placed if labels[code] in _ENDS or hints.ENDED.search(labels[code])]


def _last_labels(codes: Array, system: Array, last: Array, place: pd.Series) -> list[int]:
    """Return a label that is once in each system, or in most, and always on its last row."""
    sizes, rows = np.bincount(system), np.bincount(codes)
    # Events that are numbered alike in every system end on one number, and a lone system's last
    # event may well be of a new kind.
    numbered = np.count_nonzero(rows) == sizes.max() and place.groupby(codes).nunique().max() == 1
    if np.count_nonzero(rows) > 2 and (numbered or len(sizes) == 1):
        return []
    for code in np.flatnonzero((rows == np.bincount(codes, last)) & (2 * rows > len(sizes))):
        marked = system[codes == code]
        luck = _LUCK_IN_ALL if len(marked) == len(sizes) else _LUCK_IN_MOST
        if np.bincount(marked).max() == 1 and np.log(sizes[marked]).sum() >= -np.log(luck):
            return [int(code)]
    return []


def _as_option(cell: object, spelt: str) -> str:
    return cell.strip() if spelt and isinstance(cell, str) else spelt


def _caution(reading: Reading, name: Hashable, ends: list[str], events: list[str]) -> str:
    # Beside many labels of events, those of the ends are enough.
    listed = events if len(events) <= _MOST_LISTED else [text for text in events if not text]
    options = [f"status={name!r}"] + [
        f"{option}={texts[0] if len(texts) == 1 else texts!r}"
        for option, texts in (("failed", listed), ("suspended", ends))
        if texts
    ]
    return tr(
        "Column {name!r} was not used, but {marks} in it seems to mark the end of a system's "
        "observation. Counting those rows as events makes every rate too high. To read them as "
        "ends, pass {options}; if they are events, status={other!r}.",
        name=name,
        marks=first_listed([quoted(t) if t else tr("a blank") for t in ends], _MOST_LISTED, "or"),
        options=", ".join(options),
        other=reading.chosen.get("status", False),
    )
