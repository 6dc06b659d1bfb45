"""``LifeData``: validated once, and immutable."""

from __future__ import annotations

import textwrap
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NoReturn, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _text
from lifefit._arrays import Array
from lifefit._cautions import most_serious_first
from lifefit._messages import joined, tr
from lifefit._progress import watched
from lifefit.data.arrays import NO_UNITS, table_of_columns, table_of_lists
from lifefit.data.groups import Groups
from lifefit.data.sample import Sample
from lifefit.data.subsets import checked_mask, column_is, matching
from lifefit.errors import DataError, warn
from lifefit.tables.frames import as_pandas
from lifefit.tables.grouping import grouping, key_columns, key_label
from lifefit.tables.interpret import interpret
from lifefit.tables.options import ColumnOptions, Rounding, checked_options
from lifefit.tables.problems import name_rows
from lifefit.tables.records import SUDDEN_DEATH, Provenance, Records, numbers_in, with_checksum
from lifefit.tables.table import Table, is_arrow_text


class LifeData:
    """Failure times, suspensions and intervals: validated once, and immutable.

    Print it to see what was read. ``read`` and ``from_frame`` make one from a table.

    Parameters
    ----------
    failures, suspensions : list of float, optional
        The ages at which units failed, and at which others were last seen working. Durations
        become hours, or ``time_unit``.
    time_unit : str, optional
        For tables and axes.
    truncation : float or list of float, optional
        As in ``from_frame``: one age for every failure, or one for each.
    rounded_to, rounding : optional
        As in ``from_frame``, for failure ages that are not exact.
    **columns : array_like
        Instead, columns of equal length: ``time`` and ``status``, or ``lower`` and ``upper``;
        ``count``; ``entry``; and any others to keep.

    Examples
    --------
    >>> import lifefit as lf
    >>> data = lf.LifeData([120, 340, 560], [600, 600], time_unit="h")
    >>> data.n_failures, data.n_suspensions
    (3, 2)
    >>> lf.LifeData(time=[120, 600], status=["F", "S"], count=[1, 9]).n_units
    10
    """

    _records: Records

    def __init__(
        self,
        failures: ArrayLike | None = None,
        suspensions: ArrayLike | None = None,
        *,
        time_unit: str | None = None,
        truncation: ArrayLike | None = None,
        rounded_to: float | str | None = None,
        rounding: Rounding | None = None,
        **columns: ArrayLike,
    ) -> None:
        if columns and (failures is not None or suspensions is not None):
            raise DataError(
                f"{next(iter(columns))}= cannot go with failures and suspensions. Give every row "
                "in columns: LifeData(time=..., status=..., count=...)."
            )
        given = {"time_unit": time_unit, "rounded_to": rounded_to, "rounding": rounding}
        options = checked_options(given | {"last_row": "unit"})
        if truncation is not None and not columns and (failures is None or suspensions is not None):
            raise DataError(
                "truncation= is for failures whose survivors are unknown. Give the failures alone, "
                "or every row in columns: LifeData(time=..., status=..., truncation=...)."
            )
        if truncation is not None:
            table = table_of_columns({**(columns or {"time": failures}), "truncation": truncation})
            records = _truncated(table, options, could_be_entry=bool(columns))
        elif columns:
            records = interpret(table_of_columns(columns), options)
        else:
            records = interpret(table := table_of_lists(failures, suspensions), options)
            records = records if table.labels.names != [None] else records.with_provenance(notes=())
        self._hold(records)
        warn(self.warnings)

    @classmethod
    @watched
    def from_frame(cls, frame: object, **options: Unpack[ColumnOptions]) -> LifeData:
        """Find life data in a DataFrame, by the usual names of its columns.

        Parameters
        ----------
        frame : table
            A pandas, Polars, Arrow or DuckDB table, or a structured array.
        time, status, count : str, optional
            The columns of ages, of failed or suspended, and of the number of units in each row.
            ``status=False`` or ``count=False`` says that there is none.
        failed, suspended : label or list of labels, optional
            The values of the status column that mean each. In a column of causes, ``suspended``
            alone makes every other value a failure.
        lower, upper : str, optional
            The columns of the last age seen working, and of the first age seen failed.
        entry : str, optional
            The column of the age at which observation began.
        truncation : str or float, optional
            For failures whose survivors are unknown: the greatest age at which each could have
            been seen. A column, with a blank where there is no such age; one age for all; or
            "cutoff", for dated returns.
        failures, suspensions : str, optional
            Separate columns of times or, beside ``time``, of counts.
        stack : True or list of str, optional
            Columns of times, one for each group, which a new column ``group`` then names. True
            takes all that hold times.
        sudden_death : bool, int, str or list of str, optional
            The units ran in groups, each stopped at its first failure. With a row for each group,
            give their size, or True if ``count`` has it. With a row for each unit, name the column
            or columns that tell the groups apart; a survivor's age may then be blank.
        time_unit : str, optional
            The label of the times. For dates, the unit that they are turned into.
        decimal : {".", ","}, optional
        shipped, returned : str, optional
            The columns of the dates on which service began and ended.
        cutoff : date or str, optional
            The last day that the records cover, or a column of such days.
        shipments : DataFrame, optional
            Ship dates and quantities, where ``frame`` lists only the returns.
        date_order : {"dmy", "mdy", "ymd"}, optional
        same_day : {"interval", "half", "first", "exclude"}, optional
            A return on the day of shipment failed within a day, or at half a day, or is left out.
            For monthly data, "first" counts the month of shipment as the first in service.
        ages : {"interval", "end", "middle"}, default "interval"
            The age convention of a Nevada chart, and of other monthly data.
        cumulative : bool, optional
            Whether the cells of a Nevada chart are running totals.
        rounded_to : float or "inspections", optional
            Read each failure age as an interval: one step of this size, or, for failures that
            were found at inspections, the time since the failure age before.
        rounding : {"up", "nearest", "down"}, default "up"
            How the ages were rounded to that step.
        independent : bool
            Read rows that share a serial number or a system, or that repeat, as separate lives.
        last_row : {"total", "unit"}, optional
            What a last row is that equals the sum of those above.
        skip_bad_rows : bool
            Leave out rows that have a fault, and list them in ``skipped``.

        Returns
        -------
        LifeData

        Examples
        --------
        >>> import lifefit as lf
        >>> import pandas as pd
        >>> rows = pd.DataFrame({"km": [900, 1500, 2000], "state": ["broken", "broken", "ok"]})
        >>> lf.LifeData.from_frame(rows, time="km", status="state", suspended="ok").n_failures
        2
        """
        named = checked_options(options)
        if (found := as_pandas(frame)) is None:
            raise DataError(
                f"Expected a pandas, Polars, Arrow or DuckDB table, not {type(frame).__name__}. "
                "For lists use LifeData(...), and for a file `lifefit.read`."
            )
        if (shipments := as_pandas(named.get("shipments"))) is not None:
            named["shipments"] = shipments
        return data_in(Table.of(found, named), named)

    def split(self, by: Hashable | Sequence[Hashable]) -> dict[Hashable, LifeData]:
        """Return the data of each group that has units, by its key, with the cautions of all.

        Parameters
        ----------
        by : str or list of str
            The columns that name each row's group.

        Examples
        --------
        >>> import lifefit as lf
        >>> parts = lf.datasets.load("imotor").split("temp_c")
        >>> {int(degrees): data.n_failures for degrees, data in parts.items()}
        {150: 0, 170: 7, 190: 5, 220: 5}
        """
        records = self._records
        groups, counted = grouping(records.others, by), records.count > 0
        if (blank := np.flatnonzero(groups.missing[groups.codes] & counted)).size:
            where = name_rows(records.problems.record_labels, blank)
            raise DataError(f"The group is blank in {where}. Fill it in, or remove those rows.")
        rows = np.flatnonzero(counted)
        members = pd.Series(rows).groupby(groups.codes[rows]).indices
        keys, names = groups.keys.tolist(), ", ".join(map(str, groups.keys.names))
        parts = {keys[code]: rows[at] for code, at in members.items()}
        return {
            key: self._subset(at, column_is(names, key_label(key))) for key, at in parts.items()
        }

    def filter(self, where: object = None, /, **values: object) -> LifeData:
        """Return the rows that meet every condition, with their other columns and cautions.

        Parameters
        ----------
        where : dict, array of bool, or function, optional
            Values by column, for names that cannot be keywords; True or False for each row of
            ``frame``; or a function that gives those from ``frame``.
        **values
            For a column, the value to keep or a list of them. None is a blank.

        Returns
        -------
        LifeData

        Raises
        ------
        DataError
            If a column or a value is not in the data, or no unit is left.

        Examples
        --------
        >>> import lifefit as lf
        >>> motors = lf.datasets.load("imotor")
        >>> motors.filter(temp_c=[170, 190]).n_units
        20
        >>> motors.filter(lambda rows: rows["temp_c"] > 200).n_failures
        5
        """
        records = self._records
        mask, phrases = matching(records, values)
        if isinstance(where, Mapping):
            chosen, first = matching(records, where)
            mask, phrases = mask & chosen, first + phrases
        elif where is not None:
            mask &= checked_mask(where, self.frame, records.problems.record_labels)
            phrases.append(tr("chosen by a function" if callable(where) else "chosen by a mask"))
        if not phrases:
            raise DataError("Say which rows to keep, as in filter(design='A').")
        condition = joined("; ", phrases)
        if not records.count[mask].any():
            raise DataError(f"No unit is left by this filter: {condition}. Widen it.")
        return self._subset(np.flatnonzero(mask), condition)

    def _subset(self, rows: Array, condition: str) -> LifeData:
        part, whole = self._records.take(rows), self._records.provenance
        note = tr(
            "A subset, {n:,} of {units}: {condition}.",
            n=int(part.count.sum()),
            units=_text.counted(self.n_units, "unit"),
            condition=condition,
        )
        notes = (*whole.notes, note)
        return data_of(replace(part, provenance=replace(whole, notes=notes)))

    def _hold(self, records: Records) -> None:
        records.problems.raise_any()
        if not records.count.any():
            raise DataError(NO_UNITS)
        self.__dict__["_records"] = records

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("LifeData is immutable. Change a copy of .frame, and use from_frame.")

    @cached_property
    def _sample(self) -> Sample:
        return sample_from(self._records, truncation=True)

    @property
    def frame(self) -> pd.DataFrame:
        """A copy of the rows: ``lower``, ``upper``, ``count``, ``entry``, then other columns.

        Right-truncated data have ``truncation`` after ``entry``, infinite where a row has none.
        """
        records = self._records
        count = records.count.astype(np.int64)
        entry = 0.0 if records.entry is None else records.entry
        columns = {"lower": records.lower, "upper": records.upper, "count": count, "entry": entry}
        if records.truncation is not None:
            columns["truncation"] = records.truncation
        others = {
            name: cells.to_numpy(object, na_value=None) if is_arrow_text(cells) else cells
            for name, cells in records.others.items()
        }
        return pd.DataFrame(columns | others, copy=True)

    @property
    def time_unit(self) -> str | None:
        """The unit of time, if known."""
        return self._records.time_unit

    @property
    def n_units(self) -> int:
        """The number of units."""
        return int(self._sample.n_units[0])

    @property
    def n_failures(self) -> int:
        """The number of failures, at a known time or within an interval."""
        return int(self._sample.n_failures[0])

    @property
    def n_suspensions(self) -> int:
        """The number of units that were still working when last seen."""
        return self.n_units - self.n_failures

    @property
    def warnings(self) -> tuple[str, ...]:
        """Cautions about how the data were read, the most serious first."""
        return most_serious_first(self._records.provenance.cautions)

    @property
    def skipped(self) -> pd.DataFrame:
        """The rows that were left out on request, by row number, each with its ``problem``."""
        skipped = self._records.provenance.skipped
        return pd.DataFrame(columns=["problem"]) if skipped is None else skipped.copy()

    def __repr__(self) -> str:
        unit = f"; times in {self.time_unit}" if self.time_unit else ""
        lines = self._records.provenance.lines()
        lines += [f"Caution: {caution}" for caution in self.warnings]
        wrapped = [textwrap.fill(line, 96, break_on_hyphens=False) for line in lines]
        units = _text.counted(self.n_units, "unit")
        return "\n".join([f"LifeData of {units}: {counts_phrase(self)}{unit}", *wrapped])


def data_in(table: Table, options: dict[str, object], keys: object = ()) -> LifeData:
    """Find the life data in a table of cells. The columns in ``keys`` take no role."""
    data = data_of(interpret(table, options, key_columns(table.columns, keys)))
    warn(data.warnings)
    return data


def data_of(records: Records) -> LifeData:
    """Make life data of records, unless some are faulty. Their cautions are not issued."""
    data = LifeData.__new__(LifeData)
    data._hold(records)
    return data


def _truncated(table: Table, options: dict[str, object], *, could_be_entry: bool) -> Records:
    """Read a table whose last column was given as ``truncation``."""
    records = interpret(table, options | {"truncation": list(table.columns)[-1]})
    if could_be_entry and records.entry is None and (records.observed_until < records.upper).all():
        # Here as in a table's header, the word has always been another name for entry.
        records = interpret(table, options)
        caution = tr("truncation is below every age, so it was read as late entry. Call it entry.")
        return records.with_provenance(cautions=(*records.provenance.cautions, caution))
    return records


def sample_of(data: LifeData, *, truncation: bool = False) -> Sample:
    """Return the rows as the engine takes them. Pass ``truncation`` only if it is allowed for."""
    if not truncation:
        refuse_truncation(data._records)
    return data._sample


def sample_from(
    records: Records,
    rows: Array | slice = slice(None),
    groups: Groups | None = None,
    *,
    truncation: bool = False,
) -> Sample:
    """Build the sample of some rows, which lie in the order of their ``groups``."""
    lower, upper, count = records.lower[rows], records.upper[rows], records.count[rows]
    entry, until = (None if a is None else a[rows] for a in (records.entry, records.truncation))
    # Whatever turns truncated failures into suspensions, as for one mode, has not allowed for it.
    if not truncation or (until is not None and (upper > until)[count > 0].any()):
        refuse_truncation(records)
    sudden_death = any(note.startswith(SUDDEN_DEATH) for note in records.provenance.notes)
    return Sample.of(lower, upper, count, entry, groups, until, sudden_death)


def refuse_truncation(records: Records, what: str = "This calculation") -> None:
    """Raise a ``DataError`` if the rows are right-truncated."""
    if records.truncation is not None:
        raise DataError(
            f"{what} does not allow for right truncation; fit, analyze, fit_groups and "
            "fit_regression do. For the others, list the survivors too and leave out truncation=."
        )


def records_of(data: LifeData) -> Records:
    """Return the rows with their other columns and their places in the user's table."""
    return data._records


def provenance_of(data: LifeData) -> Provenance:
    return with_checksum(data._records.provenance, numbers_in(data._records))


def rows_named(data: LifeData, mask: Array) -> str:
    """Name the rows of the user's table that a mask over its sample picks."""
    records = data._records
    return name_rows(records.problems.record_labels, np.flatnonzero(records.count > 0)[mask])


def counts_phrase(data: LifeData) -> str:
    """Write ``12 failures, 58 suspensions``."""
    failures = _text.counted(data.n_failures, "failure")
    return failures + ", " + _text.counted(data.n_suspensions, "suspension")
