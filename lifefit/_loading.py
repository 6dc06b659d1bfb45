"""Load a saved fit, checking all that the file holds."""

from __future__ import annotations

import json
import os
import re
from dataclasses import replace
from importlib import import_module
from types import NoneType
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd

from lifefit import errors
from lifefit._cautions import most_serious_first
from lifefit._messages import tr
from lifefit._progress import watched
from lifefit.analysis.fit import Fit
from lifefit.analysis.fit_file import CORE, FORMAT, SERIOUSNESS, VERSION, checksum
from lifefit.analysis.settings import checked_settings
from lifefit.data.life_data import LifeData, data_of, records_of
from lifefit.io.recipes import with_recipes
from lifefit.io.sources import content_of
from lifefit.results.life import LifeEstimate
from lifefit.tables.records import Provenance
from lifefit.tables.table import Table

if TYPE_CHECKING:
    from collections.abc import Callable

    from lifefit.degradation.destructive_fit import DestructiveFit
    from lifefit.degradation.readings import Measurements
    from lifefit.degradation.repeated_fit import DegradationFit
    from lifefit.fatigue.fit import FatigueFit
    from lifefit.fatigue.staircase import StaircaseFit
    from lifefit.regression.fit import AcceleratedFit
    from lifefit.regression.regression import RegressionFit

    _Saved = (
        Fit
        | RegressionFit
        | AcceleratedFit
        | FatigueFit
        | StaircaseFit
        | DegradationFit
        | DestructiveFit
    )

_OFFSET = re.compile(r"Z$|[-+]\d\d:?\d\d$")
_MALFORMED = (KeyError, TypeError, ValueError, AttributeError, OverflowError, RecursionError)
_CAUSE_SHOWN = 300
# The module of each call, which is imported only when a file names that call.
_CALLS = {
    "fit_regression": "lifefit.regression.regression",
    "fit_alt": "lifefit.regression.fit",
    "fit_fatigue": "lifefit.fatigue.fit",
    "fit_staircase": "lifefit.fatigue.staircase",
}
_READING = (
    "unit",
    "time",
    "value",
    "status",
    "count",
    "stress",
    "temperature_unit",
    "time_unit",
    "decimal",
    "summaries",
)
_T = TypeVar("_T")
_Document = dict[str, Any]


def _checked(name: str, values: list[_T], *kinds: type, rows: int | None = None) -> list[_T]:
    """Return a list from the file, if it holds only those kinds of value, and that many."""
    if type(values) is not list or not set(map(type, values)) <= set(kinds):
        raise ValueError(f"{name} holds a value of the wrong kind")
    if rows not in (None, len(values)):
        raise ValueError(f"{name} has {len(values):,} values for {rows:,} rows")
    return values


def _unpacked(column: _Document, rows: int) -> pd.Series:
    if column["type"] == "date":
        texts = _checked("a column of dates", column["values"], str, NoneType, rows=rows)
        # Summer time gives one column two offsets, which only UTC can hold.
        offsets = {found and found[0] for found in map(_OFFSET.search, filter(None, texts))}
        return pd.to_datetime(pd.Series(texts), format="ISO8601", utc=len(offsets) > 1)
    values = _checked("a column", column["values"], str, int, float, bool, NoneType, rows=rows)
    if "levels" in column:
        levels = _checked("levels", column["levels"], str, int, float, bool)
        return pd.Series(pd.Categorical.from_codes(pd.Index(levels).get_indexer(values), levels))
    # float() raises on a number too long for pandas 2, so that every version refuses it.
    if any(type(value) is int and abs(float(value)) >= 2**63 for value in values):
        return pd.Series(values, dtype=object)
    if set(map(type, values)) == {int, NoneType}:
        return pd.Series(pd.array(values, "Int64"))
    return pd.Series(values)


@watched
def load_fit(path: str | os.PathLike[str]) -> _Saved:
    """Load a fit from a file that ``save`` wrote. It gives the same bounds and plots as before.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    Result
        Of the class that was saved.

    Raises
    ------
    DataError
        If the file is damaged, or comes from a newer lifefit.

    Examples
    --------
    >>> import lifefit as lf
    >>> lf.fit(lf.datasets.load("genfan")).save("fans.json")
    >>> lf.load_fit("fans.json").b_life(10).round().to_numpy().tolist()
    [[3137.0, 1577.0, 4988.0]]
    """
    name, content = content_of(path)
    damaged = f"{name} is damaged: {{}}. Restore it from a copy, or fit the data again."
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise errors.DataError(damaged.format(f"it is not JSON ({error})")) from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise errors.DataError(f"{name} is not a saved lifefit fit. For data, use `lifefit.read`.")
    if isinstance(version := document.get("version"), int) and version > VERSION:
        raise errors.DataError(
            f"{name} has format version {version}, and this lifefit reads up to {VERSION}. "
            "Upgrade lifefit."
        )
    try:
        if version not in CORE or document.get("sha256") != checksum(document):
            raise errors.DataError("its content does not match its checksum")
        fit, saved = _rebuilt(document), pd.Series(document["parameters"], dtype=float)
        found = fit.params.replace([np.inf, -np.inf], np.nan)
        same = np.allclose(found, saved[list(map(str, found.index))], 1e-6, 0, equal_nan=True)
    except _MALFORMED as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise errors.DataError(damaged.format(cause[:_CAUSE_SHOWN].rstrip("."))) from None
    if not same:
        caution = tr(
            "lifefit {release!s} saved other estimates: {estimates!r}.",
            release=document.get("lifefit"),
            estimates=saved.to_dict(),
        )
        fit.warnings = most_serious_first([caution], fit.warnings)
        errors.warn([caution])
    return fit


def saved_life(path: str) -> LifeEstimate:
    """Load a fit, or the life at the conditions of use that a regression was saved with."""
    if isinstance(fit := load_fit(path), Fit):
        return fit
    from lifefit.fatigue.staircase import StaircaseFit

    if isinstance(fit, StaircaseFit):
        raise errors.DataError(f"{path} holds a strength, and not a life.")
    try:
        return fit.at()
    except errors.DataError:
        raise errors.DataError(
            f"{path} holds no one life. Save it with conditions of use."
        ) from None


def _rebuilt(document: _Document) -> _Saved:
    if document.get("call") in {"degradation.fit", "degradation.fit_destructive"}:
        return _from_readings(document)
    rows, core = len(document["data"]["lower"]), {}
    for name in CORE[document["version"]]:
        kinds = (int, float, NoneType) if name in ("upper", "truncation") else (int, float)
        core[name] = np.array(_checked(name, document["data"][name], *kinds, rows=rows), float)
    if np.isnan(core.get("truncation", 0)).all():
        del core["truncation"]
    if np.isnan(core["lower"]).any():
        raise ValueError("lower has a blank")
    columns = _checked("columns", document["columns"], dict)
    others = {column["name"]: _unpacked(column, rows) for column in columns}
    if others.keys() & core.keys():
        raise ValueError("a column has the name of one in data")
    records = records_of(LifeData.from_frame(pd.DataFrame(core), last_row="unit"))
    records = replace(
        records,
        others=Table.of(pd.DataFrame(others, index=records.problems.labels)).columns,
        time_unit=_checked("time_unit", [document["time_unit"]], str, NoneType)[0],
        provenance=_provenance(document["read"]),
    )
    if document["version"] > 2:
        return _called(document, data_of(records))
    settings = checked_settings(document["dist"], document["options"])
    estimator = replace(settings.estimator, bound_without_failures=bool(document["weibayes"]))
    if document["weibayes"] and not (estimator.model.straight and "beta" in estimator.fixed):
        raise ValueError("a Weibayes fit must be a Weibull with beta fixed")
    return Fit(data_of(records), replace(settings, estimator=estimator))


def _called(document: _Document, data: LifeData) -> _Saved:
    call, options = document["call"], document["options"]
    if call not in _CALLS:
        raise ValueError(f"call is none of {', '.join(_CALLS)}")
    use, profile = (options.get(name) for name in ("use", "profile"))
    # Text in place of a table would be read as the path of a file.
    _checked("use", [use], dict, float, NoneType)
    _checked("profile and spectrum", [profile, options.get("spectrum")], dict, NoneType)
    _checked("profile", list((profile or {}).values()), dict, list)
    with errors.silenced():
        return getattr(import_module(_CALLS[call]), call)(data, **options)


def _from_readings(document: _Document) -> _Saved:
    from lifefit.degradation.destructive_fit import fit_specimens
    from lifefit.degradation.reading import read_readings, read_specimens
    from lifefit.degradation.repeated import fit_readings

    repeated, options = document["call"] == "degradation.fit", dict(document["options"])
    read: Callable[..., Measurements] = read_readings if repeated else read_specimens
    fit: Callable[..., _Saved] = fit_readings if repeated else fit_specimens
    columns = _checked("columns", document["columns"], dict)
    rows = len(columns[0]["values"]) if columns else 0
    table = pd.DataFrame({column["name"]: _unpacked(column, rows) for column in columns})
    with errors.silenced():
        readings = read(table, **{name: options.pop(name) for name in _READING if name in options})
        return fit(
            replace(readings, provenance=_provenance(document["read"])), **{"use": None} | options
        )


def _provenance(read: _Document) -> Provenance:
    notes, texts = (_checked(name, read[name], str) for name in ("notes", "warnings"))
    source = read["source"]
    _checked("source", [source["file"], *source.values()] if source != {} else [], str)
    said = with_recipes(Provenance(tuple(notes), tuple(texts), source), read.get("recipes"))
    lesser = {name: kind for kind, name in SERIOUSNESS.items() if kind is not str}
    ranked = zip(said.cautions, read.get("seriousness", ["serious"] * len(texts)), strict=True)
    cautions = (lesser[rank](text) if rank in lesser else text for text, rank in ranked)
    return replace(said, cautions=tuple(cautions))
