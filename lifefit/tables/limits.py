"""The sizes beyond which input is refused. ``docs/api/limits.md`` lists them."""

from __future__ import annotations

from lifefit.errors import DataError

FILE_BYTES = 2 * 10**9
UNPACKED_BYTES = 10**9
ROWS = 200_000_000
COLUMNS = 2_000
SHEET_CELLS = 50_000_000
COUNT = 10**12

SPLIT_IT = "Split it into several CSV or Parquet files, which `lifefit batch` reads together."


def check(size: float, limit: int, what: str, remedy: str = SPLIT_IT) -> None:
    """Refuse a size above its limit. ``what`` has a place for the limit, as in "has {} rows"."""
    if size > limit:
        raise DataError(f"{what.format(f'more than {limit:,}')}, which is the limit. {remedy}")


def check_shape(rows: int, columns: int) -> None:
    check(rows, ROWS, "The table has {} rows")
    check(columns, COLUMNS, "The table has {} columns", "Give each unit a row, not a column.")
