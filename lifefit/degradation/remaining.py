"""The remaining life of single units."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd

from lifefit import _options
from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.data.arrays import table_of_columns
from lifefit.degradation.model import ReadingsModel
from lifefit.degradation.paths import Scaled, at_end
from lifefit.degradation.reading import read_readings
from lifefit.degradation.readings import Readings
from lifefit.degradation.scaling import named_units, referred
from lifefit.errors import DataError, warn
from lifefit.inference.induced import InducedOptimum
from lifefit.inference.level import Level
from lifefit.results.tables import sided_table
from lifefit.tables.frames import as_pandas
from lifefit.tables.headers import standard_unit
from lifefit.tables.problems import first_listed


def new_units(source: object, scaled: Scaled) -> Readings:
    """Read other units' readings, under the names of the fitted ones where the sheet has those."""
    options = (fitted := scaled.readings).options()
    frame = (
        pd.DataFrame(table_of_columns(source).columns)
        if isinstance(source, Mapping)
        else as_pandas(source)
    )
    named = {}
    if frame is not None and options["value"] in (frame := frame.rename(columns=str)):
        unit = str(fitted.units.name)
        lone = unit not in frame and len(frame.columns) <= 2 + len(fitted.stresses)
        source = frame.assign(**{unit: "new"}) if lone else frame
        named = {"value": options["value"]} | ({"unit": unit} if lone or unit in frame else {})
        named |= {"time": options["time"]} if options["time"] in frame else {}
    named |= {name: options[name] for name in ("stress", "temperature_unit")}
    found = read_readings(source, **named)  # type: ignore[arg-type]
    if len({standard_unit(unit) for unit in (found.time_unit, fitted.time_unit) if unit}) > 1:
        raise DataError(
            f"These readings are in {found.time_unit}, and the fit is in {fitted.time_unit}. "
            "Convert them."
        )
    new = scaled.with_readings(found := referred(found, scaled.relative))
    first, (low, high) = at_end(found.groups, new.y, last=False), (scaled.y.min(), scaled.y.max())
    if (
        odd := (first < low - 0.5) | ((new.first == 0) & (first >= min(scaled.threshold, high)))
    ).any():
        raise DataError(
            f"The first reading of {named_units(found, odd)} is unlike any new unit's in the fit, "
            "which start near "
            f"{np.nanmedian(at_end(fitted.groups, fitted.value, last=False)):.4g}. Give the same "
            "measure, in the same units."
        )
    warn(found.provenance.cautions)
    return found


def _chosen(readings: Readings, wanted: object) -> Readings:
    if wanted is None:
        return readings
    known = {str(name): at for at, name in enumerate(readings.units)}
    if unknown := [repr(name) for name in _options.names("unit", wanted) if str(name) not in known]:
        raise DataError(
            f"There is no unit {first_listed(unknown, 5)}. Choose from "
            f"{first_listed(list(known), 10)}, or pass another unit's table as readings=."
        )
    units = np.array([known[str(name)] for name in _options.names("unit", wanted)])
    rows, groups = readings.groups.rows_of(units)
    each = {name: getattr(readings, name)[units] for name in ("units", "failed_at", "conditions")}
    return replace(
        readings, time=readings.time[rows], value=readings.value[rows], groups=groups, **each
    )


def remaining_table(
    optima: Sequence[InducedOptimum], scaled: Scaled, unit: object, level: Level
) -> pd.DataFrame:
    """Return the first model's median, and an interval that takes in those of the rest."""
    scaled = scaled.with_readings(readings := _chosen(scaled.readings, unit))
    levels = np.array([0.5, *level.tails]).clip(1e-6, 1 - 1e-6)
    found: Array = np.array(
        [cast(ReadingsModel, o.model).remaining(scaled, o.theta, o.draws, levels) for o in optima]
    )
    columns = np.array([found[0, 0], np.fmin.reduce(found[:, 1]), np.fmax.reduce(found[:, 2])])
    done = ~np.isnan(readings.failed_at) | (
        at_end(scaled.groups, scaled.y, last=True) >= scaled.threshold
    )
    if (unknown := np.isnan(columns[0]) & ~done).any():
        warn(
            [
                tr(
                    "There are too few readings for a path of {named_units}. method='mixed' needs "
                    "only one.",
                    named_units=named_units(readings, unknown),
                )
            ]
        )
    columns = np.where(done, 0.0, np.where(unknown, np.nan, columns * scaled.time_scale))
    return sided_table(columns, readings.units, level, "prediction")
