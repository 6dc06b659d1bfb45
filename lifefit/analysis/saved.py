"""A fit as a JSON file. ``docs/saved-fits.md`` describes the format."""

from __future__ import annotations

import hashlib
import json
import math
import os
import re
from dataclasses import replace
from pathlib import Path
from types import NoneType
from typing import Any

import numpy as np
import pandas as pd

from lifefit import errors
from lifefit._cautions import Footnote, Limitation, is_serious, most_serious_first
from lifefit._version import __version__
from lifefit.analysis.fit import Fit
from lifefit.analysis.settings import checked_settings
from lifefit.data.life_data import LifeData, data_of, records_of
from lifefit.io.sources import content_of
from lifefit.io.writing import write_all
from lifefit.tables.records import LIFE_COLUMNS, Provenance
from lifefit.tables.table import Table

FORMAT, VERSION = "lifefit-fit", 2
_SERIOUSNESS = {str: "serious", Limitation: "limitation", Footnote: "footnote"}
_OFFSET = re.compile(r"Z$|[-+]\d\d:?\d\d$")
_MALFORMED = (KeyError, TypeError, ValueError, AttributeError, OverflowError, RecursionError)
_CAUSE_SHOWN = 300
# Only right truncation needs version 2, which a release that would overlook it refuses.
_CORE = {1: LIFE_COLUMNS[:4], 2: LIFE_COLUMNS}


def save_fit(fit: Fit, path: str | os.PathLike[str]) -> None:
    """Write the data, the options and the estimates."""
    records, frame = records_of(fit.data), fit.data.frame
    version = 1 if records.truncation is None else 2
    document = {
        "format": FORMAT,
        "version": version,
        "lifefit": __version__,
        "dist": fit.dist,
        "options": fit._settings.options(),
        "weibayes": fit._settings.estimator.bound_without_failures,
        "parameters": {name: _cell(value) for name, value in fit.params.items()},
        "time_unit": records.time_unit,
        "read": _told(records.provenance),
        "data": {name: list(map(_cell, frame[name].tolist())) for name in _CORE[version]},
        "columns": [_packed(name, frame[name]) for name in frame.columns[len(_CORE[version]) :]],
    }
    document["sha256"] = _checksum(json.loads(json.dumps(document)))
    lines = ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in document.items())
    write_all({Path(path): f"{{\n{lines}\n}}\n".encode()})


def _checksum(document: dict[str, Any]) -> str:
    content = {key: value for key, value in document.items() if key != "sha256"}
    text = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def _cell(value: Any) -> Any:
    value = value.item() if isinstance(value, np.number | np.bool_) else value
    if pd.isna(value) is True or (isinstance(value, float) and math.isinf(value)):
        return None
    return value if isinstance(value, str | int | float) else str(value)


def _packed(name: Any, column: pd.Series) -> dict[str, Any]:
    kind = "date" if column.dtype.kind == "M" else "value"
    return {"name": _cell(name), "type": kind, "values": list(map(_cell, column.tolist()))}


def _told(provenance: Provenance) -> dict[str, Any]:
    read = {"notes": provenance.notes, "warnings": provenance.cautions, "source": provenance.source}
    if all(map(is_serious, provenance.cautions)):
        return read
    return read | {
        "seriousness": [_SERIOUSNESS.get(type(c), "serious") for c in provenance.cautions]
    }


def _checked(name: str, values: Any, *kinds: type, rows: int | None = None) -> list[Any]:
    """Return a list from the file, if it holds only those kinds of value, and that many."""
    if type(values) is not list or not set(map(type, values)) <= set(kinds):
        raise ValueError(f"{name} holds a value of the wrong kind")
    if rows not in (None, len(values)):
        raise ValueError(f"{name} has {len(values):,} values for {rows:,} rows")
    return values


def _unpacked(column: dict[str, Any], rows: int) -> pd.Series:
    if column["type"] == "date":
        texts = _checked("a column of dates", column["values"], str, NoneType, rows=rows)
        # Summer time gives one column two offsets, which only UTC can hold.
        offsets = {found and found[0] for found in map(_OFFSET.search, filter(None, texts))}
        return pd.to_datetime(pd.Series(texts), format="ISO8601", utc=len(offsets) > 1)
    values = _checked("a column", column["values"], str, int, float, bool, NoneType, rows=rows)
    # float() raises on a number too long for pandas 2, so that every version refuses it.
    if any(type(value) is int and abs(float(value)) >= 2**63 for value in values):
        return pd.Series(values, dtype=object)
    if set(map(type, values)) == {int, NoneType}:
        return pd.Series(pd.array(values, "Int64"))
    return pd.Series(values)


def load_fit(path: str | os.PathLike[str]) -> Fit:
    """Load a fit that ``Fit.save`` wrote, with the same bounds and plot.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    Fit

    Raises
    ------
    DataError
        If the file is damaged, or comes from a newer lifefit.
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
        if version not in _CORE or document.get("sha256") != _checksum(document):
            raise errors.DataError("its content does not match its checksum")
        fit, saved = _rebuilt(document), pd.Series(document["parameters"], dtype=float)
        same = np.allclose(fit.params, saved[fit.params.index], 1e-6, 0, equal_nan=True)
    except _MALFORMED as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise errors.DataError(damaged.format(cause[:_CAUSE_SHOWN].rstrip("."))) from None
    if not same:
        caution = f"lifefit {document.get('lifefit')} saved other estimates: {saved.to_dict()}."
        fit.warnings = most_serious_first([caution], fit.warnings)
        errors.warn([caution])
    return fit


def _rebuilt(document: dict[str, Any]) -> Fit:
    rows, core = len(document["data"]["lower"]), {}
    for name in _CORE[document["version"]]:
        kinds = (int, float, NoneType) if name in ("upper", "truncation") else (int, float)
        core[name] = np.array(_checked(name, document["data"][name], *kinds, rows=rows), float)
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
        provenance=_account(document["read"]),
    )
    settings = checked_settings(document["dist"], document["options"])
    if document["weibayes"] and (
        settings.estimator.variant or "beta" not in settings.estimator.fixed
    ):
        raise ValueError("a Weibayes fit must be a Weibull with beta fixed")
    estimator = replace(settings.estimator, bound_without_failures=bool(document["weibayes"]))
    return Fit(data_of(records), replace(settings, estimator=estimator))


def _account(read: dict[str, Any]) -> Provenance:
    notes, texts = (_checked(name, read[name], str) for name in ("notes", "warnings"))
    source = read["source"]
    _checked("source", [source["file"], *source.values()] if source != {} else [], str)
    kinds = {name: kind for kind, name in _SERIOUSNESS.items()}
    ranks = read.get("seriousness", ["serious"] * len(texts))
    cautions = (kinds.get(rank, str)(text) for text, rank in zip(texts, ranks, strict=True))
    return Provenance(notes=tuple(notes), cautions=tuple(cautions), source=source)
