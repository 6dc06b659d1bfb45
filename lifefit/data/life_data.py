"""``LifeData``: validated once, and immutable."""

from __future__ import annotations

import textwrap
from collections.abc import Collection
from functools import cached_property
from typing import Any, NoReturn, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _text
from lifefit._cautions import most_serious_first
from lifefit.data.sample import Sample
from lifefit.errors import DataError, warn
from lifefit.tables.grouping import grouping, key_columns
from lifefit.tables.interpret import interpret
from lifefit.tables.options import ColumnOptions, checked_options
from lifefit.tables.problems import name_rows
from lifefit.tables.records import Records
from lifefit.tables.table import Table, is_arrow_text

NO_UNITS = "The data hold no units. Give at least one failure or suspension."


class LifeData:
    """Failure times, suspensions and intervals: validated once, and immutable.

    Print it to see what was read. ``read`` and ``from_frame`` make one from a table.

    Parameters
    ----------
    failures, suspensions : list of float, optional
        The ages at which units failed, and at which others were last seen working.
    time_unit : str, optional
        For tables and axes.
    rounded_to, rounding : optional
        As in ``from_frame``, for failure ages that are not exact.
    **columns : array_like
        Instead, columns of equal length: ``time`` and ``status``, or ``lower`` and ``upper``;
        ``count``; ``entry``; and any others to keep.
    """

    _records: Records

    def __init__(
        self,
        failures: ArrayLike | None = None,
        suspensions: ArrayLike | None = None,
        *,
        time_unit: str | None = None,
        rounded_to: float | str | None = None,
        rounding: str | None = None,
        **columns: ArrayLike,
    ) -> None:
        if columns and (failures is not None or suspensions is not None):
            raise DataError(
                f"{next(iter(columns))}= cannot go with failures and suspensions. Give every row "
                "in columns: LifeData(time=..., status=..., count=...)."
            )
        table = _of_columns(columns) if columns else _of_lists(failures, suspensions)
        given = {"time_unit": time_unit, "rounded_to": rounded_to, "rounding": rounding}
        options = checked_options(given | {"last_row": "unit"})
        records = interpret(table, options)
        self._hold(records if columns else records.told(notes=()))
        warn(self.warnings)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, **options: Unpack[ColumnOptions]) -> LifeData:
        """Find life data in a DataFrame, by the usual names of its columns.

        Parameters
        ----------
        frame : DataFrame
        time, status, count : str, optional
            The columns of ages, of failed or suspended, and of the number of units in each row.
            ``status=False`` or ``count=False`` says that there is none.
        failed, suspended : label or list of labels, optional
            The values of the status column that mean each.
        lower, upper : str, optional
            The columns of the last age seen working, and of the first age seen failed.
        entry : str, optional
            The column of the age at which observation began.
        failures, suspensions : str, optional
            Separate columns of times or, beside ``time``, of counts.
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
        rounded_to : float or "inspections", optional
            Read each failure age as an interval: one step of this size, or, for failures that
            were found at inspections, the time since the failure age before.
        rounding : {"up", "nearest", "down"}, default "up"
            How the ages were rounded to that step.
        independent : bool
            Read rows that share a serial number or a system as separate lives.
        last_row : {"total", "unit"}, optional
            What a last row is that equals the sum of those above.
        skip_bad_rows : bool
            Leave out rows that have a fault, and list them in ``skipped``.

        Returns
        -------
        LifeData
        """
        if not isinstance(frame, pd.DataFrame):
            raise DataError(f"Expected a DataFrame, not {type(frame).__name__}.")
        return cls._from_table(Table.of(frame), checked_options(options))

    @classmethod
    def _from_table(
        cls, table: Table, options: dict[str, Any], keys: Collection[Any] = ()
    ) -> LifeData:
        data = cls._of(interpret(table, options, key_columns(table.columns, keys)))
        warn(data.warnings)
        return data

    @classmethod
    def _of(cls, records: Records) -> LifeData:
        data = cls.__new__(cls)
        data._hold(records)
        return data

    def split(self, by: Any) -> dict[Any, LifeData]:
        """Return the data of each group that has units, by its key.

        Parameters
        ----------
        by : str or list of str
            The columns that name each row's group.
        """
        records = self._records
        groups, counted = grouping(records.others, by), records.count > 0
        if (blank := np.flatnonzero(groups.missing[groups.codes] & counted)).size:
            where = name_rows(records.problems.record_labels, blank)
            raise DataError(f"The group is blank in {where}. Fill it in, or remove those rows.")
        rows = np.flatnonzero(counted)
        members = pd.Series(rows).groupby(groups.codes[rows]).indices
        keys = groups.keys.tolist()
        return {keys[code]: self._of(records.take(rows[at])) for code, at in members.items()}

    def _hold(self, records: Records) -> None:
        records.problems.raise_any()
        if not records.count.any():
            raise DataError(NO_UNITS)
        self.__dict__["_records"] = records

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError("LifeData is immutable. Change a copy of .frame, and use from_frame.")

    @cached_property
    def _sample(self) -> Sample:
        records = self._records
        return Sample.of(records.lower, records.upper, records.count, records.entry)

    @property
    def frame(self) -> pd.DataFrame:
        """A copy of the rows: ``lower``, ``upper``, ``count``, ``entry``, then other columns."""
        records = self._records
        columns = {
            "lower": records.lower,
            "upper": records.upper,
            "count": records.count.astype(np.int64),
            "entry": 0.0 if records.entry is None else records.entry,
        }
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

    def _counts(self) -> str:
        failures = _text.counted(self.n_failures, "failure")
        return f"{failures}, {_text.counted(self.n_suspensions, 'suspension')}"

    @property
    def warnings(self) -> tuple[str, ...]:
        """Cautions about how the data were read, the most serious first."""
        return most_serious_first(self._records.account.cautions)

    @property
    def skipped(self) -> pd.DataFrame:
        """The rows that were left out on request, by row number, each with its ``problem``."""
        skipped = self._records.account.skipped
        return pd.DataFrame(columns=["problem"]) if skipped is None else skipped.copy()

    def __repr__(self) -> str:
        unit = f"; times in {self.time_unit}" if self.time_unit else ""
        lines = [
            self._records.account.describe(),
            *(f"Caution: {caution}" for caution in self.warnings),
        ]
        wrapped = [textwrap.fill(line, 96, break_on_hyphens=False) for line in lines if line]
        units = _text.counted(self.n_units, "unit")
        return "\n".join([f"LifeData of {units}: {self._counts()}{unit}", *wrapped])


def _of_lists(failures: ArrayLike | None, suspensions: ArrayLike | None) -> Table:
    lists = []
    for name, given in (("failures", failures), ("suspensions", suspensions)):
        values: Any = [] if given is None else given
        try:
            lists.append(np.atleast_1d(np.asarray(values)))
        except ValueError:
            lists.append(np.empty((0, 0)))
        if lists[-1].ndim != 1:
            raise DataError(f"{name} must be a flat list of times.")
    filled = [times for times in lists if times.size]
    if not filled:
        raise DataError(NO_UNITS)
    numeric = all(times.dtype.kind in "fiu" for times in filled)
    time = np.concatenate([times if numeric else times.astype(object) for times in filled])
    status = pd.Categorical.from_codes(np.repeat([0, 1], list(map(len, lists))), ["F", "S"])
    return Table({"time": time, "status": status}, pd.RangeIndex(len(time)))


def _of_columns(columns: dict[str, Any]) -> Table:
    indexes = [column.index for column in columns.values() if isinstance(column, pd.Series)]
    for index in indexes[1:]:
        if not index.equals(indexes[0]):
            rows = [str(x) for x, y in zip(indexes[0], index, strict=False) if x != y][:20]
            raise DataError(
                f"The Series' indexes disagree, in rows {', '.join(rows) or 'at the end'}. Put "
                "them in one DataFrame, which aligns them."
            )
    try:
        return Table.of(pd.DataFrame(columns))
    except ValueError as error:
        raise DataError(f"The columns must be lists of equal length: {error}.") from None


def as_life_data(data: LifeData | pd.DataFrame, keys: Any = ()) -> LifeData:
    """Accept ``LifeData``, or a DataFrame whose columns, other than ``keys``, can be found."""
    if isinstance(data, LifeData):
        return data
    if isinstance(data, pd.DataFrame):
        return LifeData._from_table(Table.of(data), {}, keys)
    raise DataError(
        f"Expected LifeData or a DataFrame, not {type(data).__name__}. For a list of times use "
        "LifeData(failures=...), and for a file use read(path)."
    )
