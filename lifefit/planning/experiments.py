"""Run sheets for designed experiments, and the checks on the responses that come back."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lifefit import _options
from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit._progress import watched
from lifefit.data.arrays import plain_numbers
from lifefit.data.life_data import LifeData, provenance_of, sample_of
from lifefit.errors import DataError
from lifefit.io.inputs import Data, as_life_data, is_file
from lifefit.io.reading import read_table
from lifefit.tables.frames import as_pandas
from lifefit.tables.grouping import find_column, grouping, key_columns, key_label
from lifefit.tables.headers import STATUS_ROLES, header
from lifefit.tables.index_levels import index_columns
from lifefit.tables.numbers import tidied
from lifefit.tables.problems import name_rows
from lifefit.tables.records import Provenance
from lifefit.tables.status_words import resemblance

_MOST_RUNS = 1_000_000
_CENSORING_ROLES = (*STATUS_ROLES, "failures", "suspensions", "lower", "upper", "entry", "count")
_CENSORED = (
    "ANOVA would treat them as failures at known times. Use lf.compare(data, by=...), which allows "
    "for censoring."
)


@watched
def run_sheet(
    treatments: Iterable[object] | Mapping[str, Iterable[object]],
    *,
    replicates: int | list[int],
    seed: int = 0,
) -> pd.DataFrame:
    """Lay out a completely randomised experiment.

    Parameters
    ----------
    treatments : list, or dict of lists
        The treatments, or the levels of each factor, which are run in every combination.
    replicates : int or list of int
        The runs of every treatment, or of each in turn.
    seed : int
        The same seed gives the same order. Use a new one for each experiment.

    Returns
    -------
    DataFrame
        A row for each ``run``, in order, with the ``treatment`` or factors and the ``replicate``.

    Examples
    --------
    >>> from lifefit import planning
    >>> sheet = planning.run_sheet({"grease": ["A", "B"], "load": [10, 20]}, replicates=3)
    >>> list(sheet.columns), len(sheet)
    (['run', 'grease', 'load', 'replicate'], 12)
    """
    given = treatments if isinstance(treatments, Mapping) else {"treatment": treatments}
    if any(isinstance(levels, set | frozenset) for levels in given.values()):
        raise DataError("A set has no order, so the sheet could not be made again. Pass a list.")
    factors = {name: _options.names(str(name), levels) for name, levels in given.items()}
    for name, levels in factors.items():
        if name in ("run", "replicate"):
            raise DataError(f"The sheet has a column {name!r} of its own. Rename that factor.")
        if len(set(map(str, levels))) < len(levels):
            raise DataError(f"{name!r} lists a level twice. To repeat runs, use replicates=.")
    size = math.prod(map(len, factors.values()))
    if size < 2:
        raise DataError("An experiment needs two or more treatments. Pass a list of them.")
    listed = _options.names("replicates", replicates)
    repeats = [_options.whole_number("replicates", number, least=1) for number in listed]
    if len(repeats) not in (1, size):
        raise DataError(f"replicates needs one number, or {size}: one for each treatment.")
    if sum(repeats) * size // len(repeats) > _MOST_RUNS:
        raise DataError(f"A sheet is limited to {_MOST_RUNS:,} runs. Use fewer.")
    random = np.random.default_rng(_options.whole_number("seed", seed))
    order = random.permutation(np.repeat(np.arange(size), repeats))
    combinations = pd.DataFrame(itertools.product(*factors.values()), columns=list(factors))
    sheet = combinations.iloc[order].reset_index(drop=True)
    sheet.insert(0, "run", np.arange(1, len(order) + 1))
    return sheet.assign(replicate=pd.Series(order).groupby(order).cumcount() + 1)


@dataclass(frozen=True, eq=False)
class Responses:
    """Complete responses, each with its row label, its treatment's number and its run."""

    values: Array
    rows: pd.Index
    codes: Array
    treatments: list[str]
    name: str
    runs: Array | None = None
    provenance: Provenance | None = None
    from_lists: bool = False

    def name_row(self, at: int) -> str:
        """Write ``row 7``, or ``row 2 of A`` where each treatment came as a list."""
        if not self.from_lists:
            return name_rows(self.rows, np.array([at]))
        number = int((self.codes[: at + 1] == self.codes[at]).sum())
        return tr(
            "row {number} of {treatment}", number=number, treatment=self.treatments[self.codes[at]]
        )


def responses_of(data: Data, response: Hashable, by: object, status: bool) -> Responses:
    """Check the responses. None is dropped, and none that is censored gets through."""
    if isinstance(data, Mapping):
        if response is not None or by is not None:
            raise DataError("A dict holds a list for each treatment: leave out response= and by=.")
        return _of_lists(data)
    provenance = None
    if is_file(data) and response is None:
        data = as_life_data(data, by)
    elif is_file(data):
        table = read_table(data, {})
        cells = {name: tidied(column, table.separator) for name, column in table.columns.items()}
        data, provenance = pd.DataFrame(cells, table.labels), Provenance(source=table.source)
    if isinstance(data, LifeData):
        if response is not None:
            raise DataError("The response in life data is the time, so leave out response=.")
        found = _of_lists({key_label(key): part for key, part in data.split(by).items()})
        return replace(found, provenance=provenance_of(data))
    if (frame := as_pandas(data)) is None:
        raise DataError(
            f"Expected a table, a path, LifeData or a dict of lists, not {type(data).__name__}."
        )
    by = "treatment" if by is None else by
    levels = index_columns(frame, {"time": response}, by)[0]
    frame = frame.copy(deep=False)
    for name, level in levels.items():
        frame[name] = level
    if not frame.columns.is_unique:
        raise DataError("Two columns have the same name. Rename one.")
    columns = dict(frame.items())
    response = find_column(columns, response, "response")
    groups, keys = grouping(columns, by), key_columns(columns, by)
    if (blank := np.flatnonzero(groups.missing[groups.codes])).size:
        raise DataError(f"The treatment is blank in {name_rows(frame.index, blank)}. Fill it in.")
    values = _numbers(frame[response], str(response))
    if status:
        _refuse_censoring(frame, response, keys)
    named = [frame[name] for name in key_columns(columns, "run") if name not in (response, *keys)]
    orders = [run for run in named if run.dtype.kind in "iuf" and run.nunique() == len(frame)]
    runs = _numbers(orders[0], str(orders[0].name)) if orders else None
    treatments = list(map(key_label, groups.keys))
    return Responses(values, frame.index, groups.codes, treatments, str(response), runs, provenance)


def _of_lists(data: Mapping[Hashable, object]) -> Responses:
    parts, rows = [], []
    for name, given in data.items():
        values = _exact_times(given) if isinstance(given, LifeData) else given
        if isinstance(values, pd.DataFrame | Mapping | str):
            raise DataError(f"Treatment {name!r} must be a list of numbers, or LifeData.")
        values = plain_numbers(f"Treatment {name!r}", values)
        cells = pd.Series(list(values) if np.iterable(values) else [values], dtype=object)
        if cells.empty:
            raise DataError(f"Treatment {name!r} has no response. Leave it out.")
        parts.append(_numbers(cells.set_axis(cells.index + 1), str(name)))
        rows += [f"{number} of {name!s}" for number in cells.index + 1]
    codes = np.repeat(np.arange(len(parts)), list(map(len, parts)))
    responses, names = np.concatenate([[], *parts]), list(map(str, data))
    return Responses(responses, pd.Index(rows), codes, names, tr("Response"), from_lists=True)


def _exact_times(data: LifeData) -> Array:
    sample = sample_of(data)
    if not sample.exact.all() or sample.entry is not None:
        raise DataError(f"Some units are suspended, inspected or entered late. {_CENSORED}")
    if data.n_units > _MOST_RUNS:
        raise DataError(f"ANOVA is limited to {_MOST_RUNS:,} units. Use lf.compare.")
    return np.repeat(sample.lower, sample.count.astype(np.int64))


def _numbers(cells: pd.Series, name: str) -> Array:
    if cells.dtype.kind in "bmM":
        raise DataError(f"{name!r} must hold measured numbers, not {cells.dtype}.")
    values = pd.to_numeric(cells.astype(object), errors="coerce").to_numpy(float, na_value=np.nan)
    if (bad := np.flatnonzero(~np.isfinite(values))).size:
        where = name_rows(cells.index, bad, cells)
        if any(re.search(r"[<>≤≥]|\d\s*[+*sS]$|^inf", str(cell)) for cell in cells.iloc[bad]):
            raise DataError(f"{name!r} has censored responses, in {where}. {_CENSORED}")
        raise DataError(
            f"{name!r} has no number in {where}. Fill it in, or remove runs that were lost. If "
            "those units outlasted the test, use lf.compare."
        )
    return values


def _refuse_censoring(data: pd.DataFrame, response: Hashable, keys: list[Hashable]) -> None:
    for name in (n for n in data.columns if n not in (response, "run", "replicate", *keys)):
        role = header(name).role
        if role not in _CENSORING_ROLES and resemblance(data[name]) not in ("words", "flags"):
            continue
        trial = pd.DataFrame({"time": 1.0, name: data[name].array})
        try:
            lives = LifeData.from_frame(trial, time="time", status=name)
        except DataError:
            lives = None
        if lives is None or role in ("count", "lower", "upper", "entry"):
            raise DataError(
                f"Column {name!r} may mark censored or repeated responses. If so, pass the table "
                "to lf.compare. If each row is one complete measurement, pass status=False."
            )
        if lives.n_suspensions:
            where = name_rows(data.index, np.flatnonzero(np.isinf(lives.frame["upper"])))
            raise DataError(
                f"Column {name!r} marks suspensions, in {where}. {_CENSORED} If that column is "
                "not the status of these responses, pass status=False."
            )
