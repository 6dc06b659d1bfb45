"""A fit as a JSON file. ``docs/saved-fits.md`` describes the format."""

from __future__ import annotations

import hashlib
import json
import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lifefit import errors
from lifefit._cautions import most_serious_first
from lifefit._version import __version__
from lifefit.analysis.fit import Fit
from lifefit.analysis.settings import checked_settings
from lifefit.data.life_data import LifeData
from lifefit.io.atomic import write_all
from lifefit.io.sources import content_of
from lifefit.tables.records import Account
from lifefit.tables.table import Table

FORMAT, VERSION = "lifefit-fit", 1
_CORE = ("lower", "upper", "count", "entry")


def save_fit(fit: Fit, path: str | os.PathLike[str]) -> None:
    """Write the data, the options and the estimates."""
    records, frame = fit.data._records, fit.data.frame
    account = records.account
    document = {
        "format": FORMAT,
        "version": VERSION,
        "lifefit": __version__,
        "dist": fit.dist,
        "options": fit._settings.options(),
        "weibayes": fit._settings.model.bound_without_failures,
        "parameters": {name: _cell(value) for name, value in fit.params.items()},
        "time_unit": records.time_unit,
        "read": {"notes": account.notes, "warnings": account.cautions, "source": account.source},
        "data": {name: list(map(_cell, frame[name].tolist())) for name in _CORE},
        "columns": [_packed(name, frame[name]) for name in frame.columns[len(_CORE) :]],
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


def _unpacked(column: dict[str, Any]) -> pd.Series:
    values = pd.Series(column["values"])
    return pd.to_datetime(values, format="ISO8601") if column["type"] == "date" else values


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
    if version != VERSION or document.get("sha256") != _checksum(document):
        raise errors.DataError(damaged.format("its content does not match its checksum"))
    try:
        fit, saved = _rebuilt(document), pd.Series(document["parameters"], dtype=float)
        same = np.allclose(fit.params, saved[fit.params.index], 1e-6, 0, equal_nan=True)
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise errors.DataError(damaged.format(f"{type(error).__name__}, {error}")) from None
    if not same:
        caution = f"lifefit {document.get('lifefit')} saved other estimates: {saved.to_dict()}."
        fit.warnings = most_serious_first([caution], fit.warnings)
        errors.warn([caution])
    return fit


def _rebuilt(document: dict[str, Any]) -> Fit:
    core = {name: np.array(document["data"][name], dtype=float) for name in _CORE}
    others = {column["name"]: _unpacked(column) for column in document["columns"]}
    records = LifeData.from_frame(pd.DataFrame(core), last_row="unit")._records
    read = document["read"]
    records = replace(
        records,
        others=Table.of(pd.DataFrame(others, index=records.problems.labels)).columns,
        time_unit=document["time_unit"],
        account=Account(tuple(read["notes"]), tuple(read["warnings"]), dict(read["source"])),
    )
    settings = checked_settings(document["dist"], document["options"])
    model = replace(settings.model, bound_without_failures=bool(document["weibayes"]))
    return Fit(LifeData._of(records), replace(settings, model=model))
