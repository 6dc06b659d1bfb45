"""From a table to rows of life data: choose the layout, and set aside what is no unit."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._arrays import quiet
from lifefit._cautions import Footnote, prefixed
from lifefit._messages import tr
from lifefit.errors import DataError
from lifefit.tables.doubts import doubts
from lifefit.tables.doubts.evidence import Evidence
from lifefit.tables.frames import as_pandas
from lifefit.tables.histories import refuse_history
from lifefit.tables.lists import read_stacked
from lifefit.tables.lives import read_lives
from lifefit.tables.nevada import is_nevada, read_nevada
from lifefit.tables.other_sheets import other_analysis, with_advice
from lifefit.tables.problems import name_rows
from lifefit.tables.profiles import Profile
from lifefit.tables.records import Records, kept_note
from lifefit.tables.roles import Reading
from lifefit.tables.service import is_dated, read_service
from lifefit.tables.shipments import read_returns, read_shipments
from lifefit.tables.stopped_units import group_columns
from lifefit.tables.stray_rows import KINDS, find_stray_rows
from lifefit.tables.sudden_death import as_units, settle_group_rows
from lifefit.tables.table import Table

_T = TypeVar("_T")
# Beyond a few, the line has room for their names alone. `lifefit inspect` describes them all.
_MOST_DESCRIBED = 5


@quiet
def without_stray_rows(
    table: Table,
    options: dict[str, object],
    read: Callable[[Reading], _T],
    reserved: Collection[Hashable] = (),
) -> tuple[Reading, _T]:
    """Read a table, and if some of its rows prove to be no data, read it again without them."""
    if not len(table) or not table.columns:
        raise DataError("The table has no rows of data.")
    reading = Reading(table, options, reserved)
    result = read(reading)
    reading.table, lengthened = table, reading.table
    stray = find_stray_rows(reading, reading.problems.mask[: len(table)])
    reading.table = lengthened
    if not any(rows.size for rows in stray.values()):
        return reading, result
    cautions = [
        Footnote(
            tr(
                "Left out as no unit: {rows} ({kind}).",
                rows=name_rows(table.labels, stray[kind]),
                kind=title,
            )
        )
        for kind, title in KINDS.items()
        if stray[kind].size
    ]
    kept = np.delete(np.arange(len(table)), np.concatenate(list(stray.values())))
    table = replace(table.take(kept), cautions=(*table.cautions, *cautions))
    settled = {"last_row": "unit"} if stray["total"].size or stray["summary"].size else {}
    return without_stray_rows(table, options | settled, read, reserved)


def interpret(
    table: Table, options: dict[str, object], reserved: Collection[Hashable] = ()
) -> Records:
    """Find the life data in a table. Bad rows stay, marked, unless they are to be skipped."""
    if table.interpreter:
        return table.interpreter(table, options, reserved)
    try:
        return _interpret(table, options, reserved)
    except DataError as error:
        if advice := other_analysis(table, options, reserved):
            error.args = (with_advice(advice, str(error)),)
        raise


def _interpret(table: Table, options: dict[str, object], reserved: Collection[Hashable]) -> Records:
    reading, records = without_stray_rows(table, options, _read, reserved)
    # The doubts judge the rows as they stand in the table, so groups become units after them.
    of_groups = settle_group_rows(reading, records)
    if not reading.problems.found and not of_groups:
        refuse_history(reading, records)
    records = _with_provenance(reading, records, options)
    faults = [] if options.get("skip_bad_rows") else records.problems.found
    if faults and (advice := other_analysis(table, options, reserved)):
        # Readings begin at age 0, and the error about that would hide its cause.
        cause, remedy = faults[0].cause, faults[0].remedy
        remedy = remedy.partition(f" {advice}")[0] if advice in remedy else remedy
        faults[0] = replace(faults[0], cause=with_advice(advice, cause), remedy=remedy)
    records = as_units(reading, records) if of_groups else records
    skip = options.get("skip_bad_rows") and records.problems.found
    if skip or (reading.excluded is not None and reading.excluded.any()):
        return _skipping(reading, records, bool(skip))
    return records


@quiet
def _with_provenance(reading: Reading, records: Records, options: dict[str, object]) -> Records:
    """Give every column its role, or list it as unused and say if it could change the result."""
    cautions, unused = [], []
    if reading.unused() or not reading.has_status:
        evidence = Evidence(reading, records)
        cautions, unused = doubts(evidence), evidence.unused
        if group_columns(reading) and not (reading.has_status or reading.problems.found):
            # Blank ages made survivors, and some column may still say that a timed unit is one.
            timed = records.take(np.flatnonzero(np.isfinite(records.upper)))
            cautions += doubts(Evidence(reading, timed), survivors_only=True)
    chosen = {"stack": reading.chosen["stack"]} if "stack" in reading.chosen else reading.chosen
    stated = {name: value for name, value in options.items() if name != "shipments"}
    return records.with_provenance(
        notes=(*reading.notes, unused_note(unused)),
        cautions=(*cautions, *reading.cautions),
        roles=dict.fromkeys(reading.reserved, "group") | reading.roles_given,
        options={k: v for k, v in (chosen | stated).items() if v is not None},
    )


def unused_note(unused: Sequence[Profile]) -> str:
    """Say which columns were not used, and what they hold."""
    brief = len(unused) > _MOST_DESCRIBED
    return kept_note(
        [
            repr(c.name) if brief else tr("{name!r} ({seen})", name=c.name, seen=c.seen())
            for c in unused
        ]
    )


def _read(reading: Reading) -> Records:
    shipments = reading.options.get("shipments")
    if group_columns(reading):
        return read_lives(reading)
    if reading.options.get("stack", False) is not False:
        return read_stacked(reading)
    if is_nevada(reading):
        return read_nevada(reading)
    if reading.options.get("cumulative"):
        raise DataError("cumulative= is for a Nevada chart, and this table is none. Leave it out.")
    if not is_dated(reading):
        return read_lives(reading)
    if shipments is None:
        return read_service(reading)
    if reading.truncated:
        raise DataError("With shipments= the survivors are known. Leave out truncation=.")
    if not isinstance(shipments, Table) and (shipments := as_pandas(shipments)) is None:
        raise DataError("shipments= must be a DataFrame here. To give a file, use `lifefit.read`.")
    table = shipments if isinstance(shipments, Table) else Table.of(shipments)
    options = {name: reading.options.get(name) for name in ("decimal", "date_order")}
    table = without_stray_rows(table, options, read_shipments)[0].table
    reading.cautions += prefixed(tr("In the shipments"), table.cautions)
    return read_returns(reading, Reading(table, options))


def _skipping(reading: Reading, records: Records, bad_rows: bool) -> Records:
    """Set aside the rows that were excluded and, if asked, those with a fault."""
    table, problems, provenance = reading.table, records.problems, records.provenance
    reasons = np.full(len(table), "", dtype=object)
    if reading.excluded is not None:
        reasons[reading.excluded] = "Dead on arrival"
    if bad_rows:
        for problem in problems.found:
            reasons[problem.rows] = str(problem.cause)
        bad = np.flatnonzero(problems.mask)
        caution = tr(
            "Skipped {count}: {rows}. Leaving out units can bias a fit. `.skipped` lists them, "
            "with the reasons.",
            count=_text.counted(len(bad), "bad row"),
            rows=problems.name(bad),
        )
        provenance = replace(provenance, cautions=(*provenance.cautions, caution))
        records = records.take(np.flatnonzero(~problems.of_records()))
    rows = np.flatnonzero(reasons != "")
    cells = {name: np.asarray(column[rows], dtype=object) for name, column in table.columns.items()}
    index = pd.Index(table.labels[rows].tolist(), name="row", tupleize_cols=False)
    skipped = pd.DataFrame(cells, index=index)
    skipped.insert(0, "problem", reasons[rows], allow_duplicates=True)
    return replace(records, provenance=replace(provenance, skipped=skipped))
