"""Write a fit as a JSON file. ``docs/saved-fits.md`` describes the format."""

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
from lifefit.data.life_data import records_of
from lifefit.errors import DataError
from lifefit.io.writing import write_all
from lifefit.models.own import OwnModel
from lifefit.tables.records import LIFE_COLUMNS, Provenance

FORMAT, VERSION = "lifefit-fit", 2
SERIOUSNESS = {str: "serious", Limitation: "limitation", Footnote: "footnote"}
# Only right truncation needs version 2, which a release that would overlook it refuses.
CORE = {1: LIFE_COLUMNS[:4], 2: LIFE_COLUMNS}


def save_model(model: FittedModel, path: str | os.PathLike[str]) -> None:
    if isinstance(model.estimator.model, OwnModel):
        raise DataError(
            "A fit of your own function cannot be saved, because a saved file holds no code. Keep "
            "its .params, or pickle it."
        )
    records, frame = records_of(model.data), model.data.frame
    version = 1 if records.truncation is None else 2
    document = {
        "format": FORMAT,
        "version": version,
        "lifefit": __version__,
        "dist": model.estimator.name,
        "options": model.settings.options(),
        "weibayes": model.estimator.bound_without_failures,
        "parameters": {name: _cell(value) for name, value in model.parameters.items()},
        "time_unit": records.time_unit,
        "read": _told(records.provenance),
        "data": {name: list(map(_cell, frame[name].tolist())) for name in CORE[version]},
        "columns": [_packed(name, frame[name]) for name in frame.columns[len(CORE[version]) :]],
    }
    document["sha256"] = checksum(json.loads(json.dumps(document)))
    lines = ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in document.items())
    write_all({Path(path): f"{{\n{lines}\n}}\n".encode()})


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


def _packed(name: object, column: pd.Series) -> dict[str, object]:
    kind = "date" if column.dtype.kind == "M" else "value"
    return {"name": _cell(name), "type": kind, "values": list(map(_cell, column.tolist()))}


def _told(provenance: Provenance) -> Mapping[str, object]:
    read = {"notes": provenance.notes, "warnings": provenance.cautions, "source": provenance.source}
    if all(map(is_serious, provenance.cautions)):
        return read
    ranks = [SERIOUSNESS.get(type(caution), "serious") for caution in provenance.cautions]
    return read | {"seriousness": ranks}
