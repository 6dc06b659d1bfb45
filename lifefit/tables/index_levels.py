"""Which levels of a DataFrame's index are data, and which only name the rows."""

from __future__ import annotations

from collections.abc import Hashable

import pandas as pd

from lifefit._messages import tr
from lifefit.tables.grouping import hashable, key_columns
from lifefit.tables.headers import VAGUE_COUNTS, header
from lifefit.tables.options import Options

_AGES = {"time", "lower", "upper", "shipped", "returned", "cutoff"}
_NO_COLUMN = ("time_unit", "failed", "suspended")
_SAMPLED = 1000


def index_columns(
    frame: pd.DataFrame, options: Options, keys: object
) -> tuple[dict[Hashable, pd.Index], list[str]]:
    """Return the levels to read as columns, and cautions about those that could be but are not.

    A column always comes before a level, so an index never makes a frame ambiguous.
    """
    index = frame.index
    if isinstance(index, pd.RangeIndex) and index.name is None:
        return {}, []
    stated = [v for option, v in options.items() if isinstance(v, str) and option not in _NO_COLUMN]
    columns = dict.fromkeys(frame.columns)
    taken = {*(header(name).option for name in columns), *options}
    if "time" in taken or {"lower", "upper"} <= taken:
        taken |= _AGES
    elif {"shipped", "returned"} <= taken:
        taken.add("time")
    levels, cautions = dict[Hashable, pd.Index](), []
    for at, name in enumerate(index.names):
        if name is not None and key_columns(columns, [name]):
            continue
        level, role, option = index.get_level_values(at), header(name).role, header(name).option
        if (cells := hashable(level)) is not level:
            level = pd.Index(cells, cells.dtype, tupleize_cols=False)
        if name is None:
            if "status" in taken or not _has_few_values(level):
                continue
            if level.dtype.kind not in "biuf":
                levels[f"(index) #{at + 1}" if at else "(index)"] = level
            elif _are_flags(level):
                cautions.append(unused_index(None, tr("a status")))
        elif key_columns({name: None}, stated) or key_columns({name: None}, keys):
            levels[name] = level
        elif option is None:
            if level.is_unique or role == "id":
                continue
            if role == "system":
                cautions.append(unused_index(name, tr("the system of a repair history")))
            elif role or "time" in taken or _has_few_values(level) or level.dtype.kind == "O":
                levels[name] = level
        elif option in options or (option == "time" and level.dtype.kind == "M"):
            continue  # Timestamps only label the rows.
        elif header(name).text in VAGUE_COUNTS and level.is_unique:
            continue  # It numbers the rows.
        elif header(name).text in ("state", "c") and level.dtype.kind not in "biuf":
            levels[f"({name})"] = level  # It may hold Texas, so only its values can tell.
        elif option not in taken:
            levels[name] = level
        elif level.dtype.kind != "M" and not _repeats_a_column(level, frame):
            cautions.append(unused_index(name, tr("the {option} column", option=option)))
    return levels, cautions


def unused_index(name: Hashable, could_be: str) -> str:
    index = tr("The index") + ("" if name is None else f" {name!r}")
    return tr(
        "{index} was not used, and could be {could_be}. If it is, make it a column with "
        ".reset_index(), and name that in LifeData.from_frame.",
        index=index,
        could_be=could_be,
    )


def _has_few_values(level: pd.Index) -> bool:
    few = level[:: len(level) // _SAMPLED + 1]
    return 1 < few.nunique() <= min(3, len(few) - 1)


def _are_flags(level: pd.Index) -> bool:
    """Tell 0 and 1 from the row numbers that ``concat`` leaves, in which a 1 follows a 0."""
    if level.hasnans or not level.isin([0, 1, False, True]).all():
        return False
    ones = level.to_numpy(bool)
    return level.dtype.kind != "i" or bool(ones[0] or (ones[1:] & ones[:-1]).any())


def _repeats_a_column(level: pd.Index, frame: pd.DataFrame) -> bool:
    cells = pd.Series(level)
    return any(cells.equals(column.set_axis(cells.index)) for _, column in frame.items())
