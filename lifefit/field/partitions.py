"""Records as plain frames, which can be joined across files and shuffled between machines."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from lifefit import _options
from lifefit.tables.grouping import find_column
from lifefit.tables.problems import Problem, Problems, name_rows
from lifefit.tables.records import AGE_AT_CUTOFF, Records

# The leading underscores keep these apart from users' keys.
_NUMBERS = ("_lower", "_upper", "_count", "_entry", "_until", "_now")
FAULT = "_fault"
TEXT = pd.StringDtype("pyarrow")
_MOST_NAMED = 1000
# What starts so is no fault, but the label of a row.
_ROW = "@"


def empty_frame(keys: pd.DataFrame) -> pd.DataFrame:
    """Return a frame with no rows, those keys, and the columns that ``as_frame`` adds."""
    return keys.iloc[:0].assign(**dict.fromkeys(_NUMBERS, 0.0), **{FAULT: pd.array([], TEXT)})


def as_frame(records: Records, by: Any) -> pd.DataFrame:
    """Return the keys and the lives, with each bad row's message."""
    names = [find_column(records.others, name, "by") for name in _options.names("by", by)]
    entry = 0.0 if records.entry is None else records.entry
    now = records.others.get(AGE_AT_CUTOFF, np.nan)
    numbers = records.lower, records.upper, records.count, entry, records.observed_until, now
    keys = zip(_options.names("by", by), (records.others[name] for name in names), strict=True)
    frame = pd.DataFrame(dict(keys) | dict(zip(_NUMBERS, numbers, strict=True)), copy=False)
    problems, texts = records.problems, [""]
    codes = np.zeros(len(problems.labels), dtype=int)
    for problem in problems.found:
        named = problem.rows[:_MOST_NAMED]
        codes[problem.rows] = len(texts)
        codes[named] = len(texts) + 1 + np.arange(len(named))
        texts.append(f"{problem.cause}. {problem.remedy}")
        texts += [problems.describe(problem, row) for row in named[:, None]]
    codes = codes if problems.origin is None else codes[problems.origin]
    # Only the shuffle finds a blank group, and by then its rows have lost their numbers.
    keyless = np.any([pd.isna(records.others[name]) for name in names], axis=0)
    keyless = np.flatnonzero(keyless & (codes == 0))[:_MOST_NAMED]
    codes[keyless] = len(texts) + np.arange(len(keyless))
    texts += [f"{_ROW}{label}" for label in problems.record_labels[keyless]]
    frame[FAULT] = pd.array(texts, TEXT).take(codes)
    return frame


def as_records(frame: pd.DataFrame, by: list[Any], time_unit: str | None = None) -> Records:
    """Invert ``as_frame``."""
    lower, upper, count, entry, until, now = (frame[name].to_numpy(float) for name in _NUMBERS)
    others = {name: frame[name].array for name in by} | {AGE_AT_CUTOFF: now}
    problems = _Described(pd.RangeIndex(len(frame)))
    problems.texts = frame[FAULT]
    told = np.flatnonzero((frame[FAULT] != "").to_numpy(bool))
    if (bad := told[~frame[FAULT].iloc[told].str.startswith(_ROW).to_numpy(bool)]).size:
        problems.found.append(
            Problem(bad, "Some rows are bad", "Read that group alone.", frame[FAULT].array)
        )
    return Records(lower, upper, count, entry, others, time_unit, problems, truncation=until)


class _Described(Problems):
    """Faults that were put into words where their rows still had their numbers."""

    texts: pd.Series

    def describe(self, problem: Problem, rows: Any = None) -> str:
        texts = sorted(set(problem.cells[problem.rows if rows is None else rows]))
        return " ".join(texts[:3]) + f" And {len(texts) - 3:,} more." * (len(texts) > 3)

    def name(self, rows: Any) -> str:
        if (texts := self.texts.iloc[rows]).str.startswith(_ROW).all():
            return name_rows(pd.Index(sorted(texts.str[1:])), np.arange(len(rows)))
        return f"{len(rows):,} of the rows"
