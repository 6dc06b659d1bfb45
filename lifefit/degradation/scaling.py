"""Put readings on the scale that the paths take, and check them against the threshold."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lifefit._arrays import Array
from lifefit._messages import tr, tr_count
from lifefit.degradation.least_squares import UnitFits
from lifefit.degradation.paths import LINEAR, Form, Scaled, at_end
from lifefit.degradation.readings import Readings
from lifefit.errors import DataError, NoEstimateError
from lifefit.tables.problems import first_listed


def named_units(readings: Readings, chosen: Array) -> str:
    """Write ``unit B1``, or ``units 3, 4 and 12 more``."""
    names = [str(name) for name in readings.units[chosen]]
    return tr_count("unit {names}", "units {names}", len(names), names=first_listed(names, 5))


def referred(readings: Readings, relative: str | None) -> Readings:
    """Return the readings as ratios to each unit's own at age 0, or as changes from it."""
    if not relative:
        return readings
    groups, name, new = readings.groups, readings.value_title, readings.time == 0
    own = groups.sum(readings.value * new) / groups.sum(1.0 * new)
    if (
        lacking := (np.isnan(own) | ((own == 0) & (relative == "ratio"))) & (groups.sizes > 0)
    ).any():
        raise DataError(
            f"relative={relative!r} needs a reading at age "
            f"0{', other than 0,' * (relative == 'ratio')} and there is none for "
            f"{named_units(readings, lacking)}. Add it, or give threshold= as a reading."
        )
    value = (np.divide if relative == "ratio" else np.subtract)(readings.value, groups.spread(own))
    # A saved fit's measure has the ending already.
    if name.endswith(ending := _from_new("", relative)):
        name = name.removesuffix(ending)
    return replace(readings, value=value, value_name=_from_new(name, relative))


def _from_new(name: str, relative: str) -> str:
    if relative == "ratio":
        return tr("{measure}, as a ratio to new", measure=name)
    return tr("{measure}, as a change from new", measure=name)


def scaled_of(readings: Readings, threshold: float, relative: str | None) -> Scaled:
    """Turn the measure so that it rises, refusing a threshold that it moves away from."""
    readings = referred(readings, relative)
    value, name = readings.value, readings.value_name
    if not np.ptp(value) or not readings.time.any():
        raise NoEstimateError(
            f"{name!r} never changes, or was read only at age 0, so it shows no degradation. "
            "For units that simply survived, use weibayes."
        )
    plain = Scaled(readings, readings.time.max(), np.ptp(value), threshold)
    line = UnitFits(Form(LINEAR, "ba"), plain)
    if not line.determined.any():
        raise DataError(
            "No unit was read at two ages. If each was measured once, use "
            "degradation.fit_destructive; otherwise name the column of units with unit=."
        )
    first = np.nanmedian(at_end(readings.groups, value, last=False))
    direction = line.trend or np.sign(threshold - first)
    if direction * (threshold - first) <= 0:
        raise DataError(
            f"{name!r} {'rises' if direction > 0 else 'falls'} from about {first:.4g}, so it "
            f"never comes to threshold={threshold:g}. Give the reading at which a unit fails, "
            "with its sign and in the units of the column, or for a change, pass relative=."
        )
    scaled = Scaled(readings, plain.time_scale, direction * plain.value_scale, threshold, relative)
    if (new := (scaled.seen_crossing == 0) & (scaled.first == 0)).any():
        raise DataError(
            f"At age 0, {name!r} is already past threshold={threshold:g} for "
            f"{named_units(readings, new)}. Check those readings, or count such units apart."
        )
    return scaled
