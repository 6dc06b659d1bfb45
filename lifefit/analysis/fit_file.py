"""Write a fit as a JSON file. ``docs/api/saved-fits.md`` describes the format."""

from __future__ import annotations

import hashlib
import json
import math
import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from lifefit._cautions import Footnote, Limitation, is_serious
from lifefit._version import __version__
from lifefit.analysis.fitted_model import FittedModel
from lifefit.data.life_data import LifeData, records_of
from lifefit.errors import DataError, warn
from lifefit.io.recipes import recipes_of
from lifefit.io.writing import write_all
from lifefit.models.own import OwnModel
from lifefit.tables.records import LIFE_COLUMNS, Provenance

FORMAT, VERSION = "lifefit-fit", 4
SERIOUSNESS = {str: "serious", Limitation: "limitation", Footnote: "footnote"}
# A file has the lowest version that holds it, so that a release which would misread it refuses it.
CORE = {1: LIFE_COLUMNS[:4], 2: LIFE_COLUMNS, 3: LIFE_COLUMNS, 4: LIFE_COLUMNS}
_SINCE_3 = ("fit_regression", "fit_alt")
_MEANT = dict.fromkeys([".docx", ".pptx", ".xlsx", ".html"], "For a report, use .report(path).")
_MEANT |= dict.fromkeys([".png", ".svg"], "For a figure, use .plot(path).")
_MEANT[".pdf"] = "For a report, use .report(path), and for a figure .plot(path)."


def save_model(model: FittedModel, path: str | os.PathLike[str]) -> None:
    if isinstance(model.estimator.model, OwnModel):
        raise DataError(
            "A fit of your own function cannot be saved, because a saved file holds no code. Keep "
            "its .params, or pickle it."
        )
    document = {
        "dist": model.estimator.name,
        "options": model.settings.options(),
        "weibayes": model.estimator.bound_without_failures,
        "parameters": {name: _cell(value) for name, value in model.parameters.items()},
    }
    _write(1 if records_of(model.data).truncation is None else 2, document, model.data, path)


def save_call(
    call: str,
    data: LifeData,
    options: Mapping[str, object],
    params: pd.Series,
    path: str | os.PathLike[str],
) -> None:
    """Write a fit that another function than ``fit`` made, given its arguments."""
    _write(3 if call in _SINCE_3 else 4, _called(call, options, params), data, path)


def save_readings(
    call: str,
    table: pd.DataFrame,
    provenance: Provenance,
    options: Mapping[str, object],
    params: pd.Series,
    path: str | os.PathLike[str],
) -> None:
    """Write a fit to a table of readings, which holds no lives."""
    columns = [_packed(name, column, levels=False) for name, column in table.items()]
    _sealed(
        4, _called(call, options, params) | {"read": _told(provenance), "columns": columns}, path
    )


def _called(call: str, options: Mapping[str, object], params: pd.Series) -> dict[str, object]:
    return {"call": call, "options": _plain(options), "parameters": _plain(params.to_dict())}


def _write(
    version: int, model: Mapping[str, object], data: LifeData, path: str | os.PathLike[str]
) -> None:
    records, frame = records_of(data), data.frame
    lives = frame.assign(truncation=records.observed_until)
    others = frame.columns[4 + (records.truncation is not None) :]
    content = {
        **model,
        "time_unit": records.time_unit,
        "read": _told(records.provenance),
        "data": {name: list(map(_cell, lives[name].tolist())) for name in CORE[version]},
        "columns": [_packed(name, frame[name], levels=version > 2) for name in others],
    }
    _sealed(version, content, path)


def _sealed(version: int, content: Mapping[str, object], path: str | os.PathLike[str]) -> None:
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"path must be the name of a file, such as 'fit.json', not {path!r}.")
    document = {"format": FORMAT, "version": version, "lifefit": __version__, **content}
    document["sha256"] = checksum(json.loads(json.dumps(document)))
    lines = ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in document.items())
    write_all({Path(path): f"{{\n{lines}\n}}\n".encode()})
    if remedy := _MEANT.get(Path(path).suffix.lower()):
        warn([f"{Path(path).name!r} holds JSON, which save writes for load_fit to read. {remedy}"])


def checksum(document: Mapping[str, object]) -> str:
    """Return the SHA-256 of all the other content."""
    content = {key: value for key, value in document.items() if key != "sha256"}
    text = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def _cell(value: object) -> object:
    value = value.item() if isinstance(value, np.number | np.bool_) else value
    if pd.isna(value) is True or (isinstance(value, float) and math.isinf(value)):
        return None
    return value if isinstance(value, str | int | float) else str(value)


def _plain(value: object) -> object:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    return list(map(_plain, value)) if isinstance(value, list) else _cell(value)


def _packed(name: object, column: pd.Series, *, levels: bool) -> dict[str, object]:
    kind = "date" if column.dtype.kind == "M" else "value"
    packed = {"name": _cell(name), "type": kind, "values": list(map(_cell, column.tolist()))}
    if levels and column.dtype.kind == "m":
        # Durations are saved as text, which sorts in another order.
        column = column.astype("category")
    if levels and isinstance(column.dtype, pd.CategoricalDtype):
        return packed | {"levels": list(map(_cell, column.cat.categories.tolist()))}
    return packed


def _told(provenance: Provenance) -> Mapping[str, object]:
    read = {"notes": provenance.notes, "warnings": provenance.cautions, "source": provenance.source}
    read["recipes"] = recipes_of(provenance)
    if all(map(is_serious, provenance.cautions)):
        return read
    ranks = [SERIOUSNESS.get(type(caution), "serious") for caution in provenance.cautions]
    return read | {"seriousness": ranks}
