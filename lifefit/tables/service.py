"""Turn the dates on which units were shipped and returned into ages."""

from __future__ import annotations

import re
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._arrays import Array
from lifefit._cautions import Footnote, Limitation
from lifefit._messages import joined, tr
from lifefit.errors import DataError
from lifefit.tables import dates, layout
from lifefit.tables.duplicates import caution_duplicates
from lifefit.tables.headers import STATUS_ROLES
from lifefit.tables.problems import FILL_OR_REMOVE
from lifefit.tables.records import AGE_AT_CUTOFF, Records
from lifefit.tables.roles import AT_CUTOFF, DAYS_IN, Reading, days_in
from lifefit.tables.starts import start_column
from lifefit.tables.status import read_status
from lifefit.tables.status_words import MOST_LABELS, label, resemblance
from lifefit.tables.table import distinct

_CONVENTIONS = {
    "interval": tr("a return k periods after shipment failed between ages k - 1 and k"),
    "end": tr("a return k periods after shipment failed at age k"),
    "middle": tr(
        "returns and survivors are both half a period younger than their count of periods"
    ),
}
_EXCLUDE = {"exclude": tr("leaves them out, as dead on arrival")}
_SAME_DAY = {
    "interval": tr("has them fail within one day"),
    "half": tr("gives them half a day"),
} | _EXCLUDE
_SAME_PERIOD = {"first": tr("counts that period as every unit's first in service")} | _EXCLUDE
_NO_FAULT = re.compile(r"\b(nff|ntf|ndf|cnd|no (fault|trouble|defect|problem|failure))\b")
_OF_DATES = ("shipped", "returned", "cutoff", "shipments")


@dataclass(frozen=True, eq=False)
class Service:
    """When units began and ended service, and when the records close.

    The numbers are days, or else whole periods that are each ``period`` days long.
    """

    start: Array
    end: Array
    cutoff: Array
    count: Array
    failed: Array | None = None
    period: float | None = None


def date_columns(reading: Reading, option: str) -> list[Hashable]:
    """Return the columns that could hold the dates of shipment, or of return."""
    columns = reading.columns
    sure = reading.with_role(option)
    vague = reading.with_role(*(["start"] if option == "shipped" else ["end", "failed"]))
    found = [name for name in sure + vague if dates.holds_dates(columns[name])]
    if option == "returned":
        return found or [name for name in sure if not resemblance(columns[name])]
    return found or [name for name in sure if dates.holds_dates(columns[name], serials=True)]


def is_dated(reading: Reading) -> bool:
    of_dates = [option for option in _OF_DATES if reading.stated(option)]
    of_ages = reading.stated("time", "lower", "upper", "failures", "suspensions")
    if of_dates and of_ages:
        raise DataError(f"{of_dates[0]}= is for dates. Leave it out, or the column of ages.")
    if of_dates or of_ages:
        return not of_ages
    if not reading.with_role("shipped", "start") or reading.with_role("lower", "upper"):
        return False
    shipped, times = date_columns(reading, "shipped"), layout.time_candidates(reading)
    both = shipped and times and date_columns(reading, "returned")
    if both and not reading.with_role(*STATUS_ROLES):
        raise DataError(
            f"The ages could come from column {times[0]!r} or from the dates. For the dates "
            f"pass cutoff=, and for the column time={times[0]!r} with a status."
        )
    return bool(shipped) and not times


def cutoff_cell(cutoff: object) -> Array:
    """Return the cut-off that the user gave, as a column of one cell."""
    if not pd.api.types.is_scalar(cutoff):
        raise DataError(
            f"cutoff= takes one date, such as '2024-12-31', not {type(cutoff).__name__}. For a "
            "date in each row, add them as a column and give its name."
        )
    return np.array([cutoff], dtype=object)


def read_days(
    readings: dict[str, tuple[Reading, Hashable]], cutoff: object = None
) -> dict[str, dates.Dates]:
    """Read the named date columns, and a cut-off date, in one order of day and month."""
    first = next(iter(readings.values()))[0]
    columns = {key: reading.use(name) for key, (reading, name) in readings.items()}
    found, order = dates.read_dates(columns, first.word("date_order"))
    if cutoff is not None:
        stated = {"cutoff": cutoff_cell(cutoff)}
        found |= dates.read_dates(stated, order or first.word("date_order"))[0]
        if np.isnan(found["cutoff"].days[0]):
            raise DataError(f"cutoff={cutoff!r} is no date and no column. Write it as 2024-12-31.")
    for key, (reading, name) in readings.items():
        cause = tr("The cell under {name!r} is not a date", name=name)
        remedy = tr("Write it as 2024-01-31, or leave it blank if there is none.")
        reading.problems.add(found[key].unreadable, cause, remedy, columns[key])
        if found[key].placeholders:
            reading.notes.append(
                tr(
                    "{cell!r} under {name!r} stands for no date.",
                    cell=found[key].placeholder,
                    name=name,
                )
            )
        if dates.half_converted(columns[key]):
            raise DataError(
                f"Under {name!r} only the dates with a day up to 12 are real dates, and the rest "
                "are text. The spreadsheet has probably swapped their day and month. Import the "
                "original file into it again as text, or read that file itself."
            )
    if order:
        first.chosen["date_order"] = order
        first.notes.append(tr("Dates are written {order}.", order=dates.ORDER_TITLES[order]))
    return found


def cutoff_source(reading: Reading) -> tuple[Hashable, object]:
    """Return the column of cut-off dates, or else the one date that was given."""
    given = reading.options.get("cutoff")
    if given is None:
        return reading.one("cutoff", reading.with_role("cutoff")), None
    names = [name for name in reading.columns if str(name).lower() == str(given).lower()]
    return (names[0], None) if names else (None, given)


def last_day(cutoff: dates.Dates) -> Array:
    """Return the cut-off, taking a month to mean its last day."""
    if cutoff.month_only:
        return dates.month_start(dates.month_number(cutoff.days) + 1) - 1
    return cutoff.days


def read_service(reading: Reading) -> Records:
    """Read one row a unit, with its dates."""
    returned = reading.one("returned", date_columns(reading, "returned"))
    shipped = start_column(reading, date_columns(reading, "shipped"))
    if shipped is None or returned is None:
        raise DataError(
            "Dated records need a column of ship dates and one of return dates. Name them with "
            f"shipped= and returned=. The columns are {list(reading.columns)[:30]}."
        )
    column, given = cutoff_source(reading)
    names = {"start": shipped, "end": returned} | ({} if column is None else {"cutoff": column})
    found = read_days({key: (reading, name) for key, name in names.items()}, given)
    start, end = found["start"].days, found["end"].days
    reading.choose("shipped", shipped)
    note = tr(
        "In service from column {shipped!r} until column {returned!r}.",
        shipped=shipped,
        returned=returned,
    )
    reading.choose("returned", returned, note)
    if column is not None:
        reading.choose("cutoff", column)
    failed, all_back = failed_returns(reading), not np.isnan(end[~np.isnan(start)]).any()
    if "cutoff" in found:
        cutoff = np.broadcast_to(last_day(found["cutoff"]), start.shape)
    elif str(reading.options.get("truncation")) == AT_CUTOFF:
        raise DataError("truncation='cutoff' needs the data's last day. Give it with cutoff=.")
    elif not all_back:
        raise DataError(
            "Units that have not come back are as old as the data's last day. Give that day with "
            "cutoff=, such as cutoff='2024-12-31'."
        )
    else:
        cutoff = np.full(len(start), np.nanmax(end, initial=0))
    if failed is None and not reading.truncated and all_back:
        reading.cautions.append(
            tr(
                "Every unit has come back. If others are still in service, a fit to the returns "
                "alone is far too gloomy: add them, or pass shipments=. If their number is "
                "unknown, pass truncation='cutoff' with cutoff=."
            )
        )
    caution_duplicates(reading, start, end, ~np.isnan(end) if failed is None else failed)
    service = Service(start, end, cutoff, layout.unit_counts(reading), failed)
    if found["start"].month_only or found["end"].month_only:
        service = in_months(reading, service)
    return aged(reading, service, extra={shipped: dates.as_dates(start)})


def failed_returns(reading: Reading) -> Array | None:
    """Return which rows failed, or None if there is no status, so that every return is one."""
    reading.has_status = True
    name, columns = layout.status_column(reading, needed=False), reading.columns
    unstated = "status" not in reading.options
    if name is None and unstated and reading.stated("failed", "suspended"):
        name = reading.one("status", reading.with_role(*STATUS_ROLES))
        if name is None:
            raise DataError("failed= and suspended= need a status column. Name it with status=.")
    if name is not None:
        return read_status(reading, name)
    for other in reading.with_role(*STATUS_ROLES, "mode", "group", None) * unstated:
        if columns[other].dtype.kind in "fiumM" or dates.holds_dates(columns[other]):
            continue
        values = [value for value in distinct(columns[other])[1][:MOST_LABELS] if label(value)]
        sound = [value for value in values if _NO_FAULT.search(label(value))]
        if sound or (reading.roles[other] in STATUS_ROLES and len(values) > 1):
            reading.question(
                other,
                tr(
                    "Every return was read as a failure, whatever column {other!r} says, such as "
                    "{value!r}. If some are none, pass status={other!r} with failed= and "
                    "suspended= to list its labels. If all are, pass status=False.",
                    other=other,
                    value=(sound or values)[0],
                ),
            )
    return None


def in_months(reading: Reading, service: Service) -> Service:
    """Count whole months, for records that give no day."""
    whole = dates.month_number(service.cutoff + 1) - 1
    if (whole < dates.month_number(service.cutoff)).any():
        text = tr(
            "The dates are months, and the cut-off falls within one. The records were closed at "
            "the end of the month before."
        )
        reading.cautions.append(Footnote(text))
    start, end = dates.month_number(service.start), dates.month_number(service.end)
    return replace(service, start=start, end=end, cutoff=whole, period=DAYS_IN["months"])


def aged(
    reading: Reading, service: Service, extra: dict[Hashable, Array], rows: Array | None = None
) -> Records:
    """Return the lives of units in service. ``rows`` gives the table row of each."""
    problems = reading.problems.spread(rows)
    start, end, cutoff, count = service.start, service.end, service.cutoff, service.count

    def caution(mask: Array, text: str, kind: type[str]) -> None:
        if units := np.nansum(count[mask]):
            where = problems.name(np.flatnonzero(problems.in_table(mask)))
            size = _text.counted(units, "unit")
            text = tr("{what}: {units}, in {rows}.", what=text, units=size, rows=where)
            reading.cautions.append(kind(text))

    failed = ~np.isnan(end) if service.failed is None else service.failed
    refuse = problems.add
    refuse(np.isnan(start), tr("The ship date is missing"), FILL_OR_REMOVE)
    refuse(failed & np.isnan(end), tr("A failure has no return date"), tr("Fill it in."))
    refuse(np.isnan(cutoff) & np.isnan(end), tr("The cut-off date is missing"), tr("Fill it in."))
    refuse(
        np.floor(end) < np.floor(start),
        tr("The return is before the shipment"),
        tr("Check the dates."),
    )
    late, unsent = np.floor(end) > cutoff, np.floor(start) > cutoff
    returned_late = tr("Returned after the cut-off, and so counted as suspensions")
    caution(late & failed & ~unsent, returned_late, Footnote)
    caution(
        unsent, tr("Shipped after the cut-off, and so counted as suspensions at age 0"), Footnote
    )
    failed = failed & ~late
    now = np.maximum(cutoff - start, 0)
    age = np.where(np.isnan(end) | late, now, np.maximum(end - start, 0))
    instant = failed & (age == 0) & (count > 0)

    choice, allowed = reading.word("same_day") or "", _SAME_PERIOD if service.period else _SAME_DAY
    if instant.any() and choice not in allowed:
        cause = tr(
            "A unit came back in the period of its shipment"
            if service.period
            else "A unit came back on the day of its shipment"
        )
        choices = joined("; ", (f"same_day={name!r} " + effect for name, effect in allowed.items()))
        refuse(instant, cause, tr("Choose: {choices}.", choices=choices))
    elif choice == "exclude":
        caution(instant, tr("Left out as dead on arrival"), Limitation)
        reading.excluded, count = problems.in_table(instant), np.where(instant, 0, count)
    elif choice == "first" and service.period:
        age, now = age + ~unsent, now + ~unsent
        reading.notes.append(tr("The period of shipment counts as the first period of service."))
    elif instant.any():
        reading.notes.append(
            tr(
                "For returns on the day of shipment, {choice!r} {effect}.",
                choice=choice,
                effect=allowed[choice],
            )
        )

    lower, upper = age, age
    if service.period:
        convention = reading.word("ages") or "interval"
        reading.notes.append(
            tr(
                "Ages by the {convention!r} convention: {meaning}.",
                convention=convention,
                meaning=_CONVENTIONS[convention],
            )
        )
        if convention == "middle":
            lower = upper = np.maximum(age - 0.5, 0)
            now = np.maximum(now - 0.5, 0)
        elif convention == "interval":
            lower = np.where(failed, np.maximum(age - 1, 0), age)
    else:
        upper = np.where(instant, 0.5 if choice == "half" else 1.0, age)
        lower = upper if choice == "half" else age
        if len(cutoff) and np.nanmin(cutoff, initial=np.inf) == np.nanmax(cutoff, initial=0):
            reading.notes.append(
                tr("The cut-off is {date}.", date=dates.date_text(np.nanmax(cutoff)))
            )
    unit, scale = _unit(reading, service.period)
    extra = extra | {AGE_AT_CUTOFF: np.fmax(now, upper) * scale}
    upper = np.where(failed & (count > 0), upper, np.inf)
    return reading.records(lower * scale, upper * scale, count, rows=rows, unit=unit, extra=extra)


def _unit(reading: Reading, period: float | None) -> tuple[str, float]:
    """Return the unit of the ages, and how many of it make a day or a period."""
    stated = reading.word("time_unit")
    if period is not None and np.isnan(period):
        return stated or "periods", 1.0
    own = "months" if period and period >= DAYS_IN["months"] else "weeks" if period == 7 else "days"
    unit = stated or own
    reading.notes.append(tr("Ages are in {unit}.", unit=_text.unit_name(unit)))
    return unit, (period or 1) / days_in(unit)
