"""What a sheet of fatigue tests writes in its own way: N for the cycles, and RO for a run-out."""

from __future__ import annotations

import re
from collections.abc import Hashable

import numpy as np

from lifefit._arrays import Array
from lifefit.tables import hints
from lifefit.tables.headers import STATUS_ROLES, header, plain, standard_unit
from lifefit.tables.profiles import Profile
from lifefit.tables.roles import Reading
from lifefit.tables.status_words import ALL_WORDS, label
from lifefit.tables.table import distinct

_CYCLES = re.compile(r"n ?f|(last|schwing)spiel(e|zahl)( n)?|bruch\w*spielzahl|n (bruch|fail\w*)")
_RUNOUT = re.compile(r"run ?outs?|r[./]?o|dl|durchl(a|ae)ufer")
_LOAD = re.compile(r"\b(load|force|torque|kraft|spannung)\b")
_AGE_ROLES = ("time", "exposure", "lower", "upper", "start", "end", "shipped", "returned")
_FEWEST_CYCLES, _MOST_LABELS = 1000, 8


def names_a_fatigue_load(name: Hashable, time_unit: str | None = None) -> bool:
    """Tell whether a column could be the S of an S-N curve, beside lives in that unit."""
    text = f"{header(name).text} {plain(header(name).aside)}"
    if re.search(r"volt|\bk?v\b|therm|temp|pressure|ratio|\bmean|residual|yield|level \d", text):
        return False
    if hints.named(name, hints.CYCLIC):
        return True
    unit = standard_unit(time_unit or "cycles")
    # Under a steady stress, as in creep, life is counted by the clock.
    counted = "cycle" in unit or not re.search("[a-z]", unit)
    named = header(name).text == "s" or hints.STRESS.search(text)
    return bool(counted and named and not hints.named(name, hints.DEGRADING))


def names_a_load(name: Hashable) -> bool:
    """Tell whether a name is that of a load, which may be steady or cyclic."""
    return bool(_LOAD.search(header(name).text))


def steps_up_and_down(level: Array, failed: Array, age: Array) -> bool:
    """Tell whether the level goes one down after each failure, and one up after each run-out."""
    # With no status, the run-outs are those that reached the limit.
    broke = age < age.max() if failed.all() else failed
    steps = np.diff(level)
    kept = steps == np.where(broke[:-1], -1, 1)
    # An S-N table in order of stress also steps down, but does not turn. One step in six may slip.
    turns = np.count_nonzero(np.diff(steps[kept]))
    return bool(len(steps) >= 5 and turns >= 2 and 6 * kept.sum() >= 5 * len(steps))


def settle_fatigue_sheet(reading: Reading) -> None:
    """Find the cycles and the run-outs, where a column of stresses shows what they are."""
    times = [reading.named["time"]] if "time" in reading.named else reading.with_role(*_AGE_ROLES)
    if len(times) > 1 or reading.stated("lower", "upper", "failures", "stack", "shipped"):
        return
    unit = header(times[0]).unit if times else None
    loads = [name for name in reading.columns if names_a_fatigue_load(name, unit)]
    if not times and not loads:
        # A load is as often steady, but beside N or Nf it is that of a fatigue test.
        loads = [name for name in reading.columns if names_a_load(name)]
    if not loads:
        return
    if not times:
        found = [name for name in reading.roles if _holds_cycles(reading, name)]
        if len(found) != 1:
            return
        reading.give_role(found[0], "time")
        reading.column_unit = "cycles"
    if not reading.stated("failed", "suspended") and reading.options.get("status") is not False:
        _settle_runouts(reading, loads)


def _holds_cycles(reading: Reading, name: Hashable) -> bool:
    if header(name).text != "n":
        return bool(_CYCLES.fullmatch(header(name).text))
    # N counts units as often, but not by the thousand in each row.
    values = reading.profiles([name])[0].filled
    return bool(values.size and np.median(values) >= _FEWEST_CYCLES)


def _settle_runouts(reading: Reading, loads: list[Hashable]) -> None:
    """Read a column that marks the run-outs, and has a word for a failure or a blank elsewhere."""
    named = [reading.named["status"]] if "status" in reading.named else []
    for name in named or reading.with_role(*STATUS_ROLES) or reading.with_role(None, "mode"):
        cells = reading.columns[name]
        if cells.dtype.kind in "fiubmM" or len(values := distinct(cells)[1]) > _MOST_LABELS:
            continue
        labels = set(map(label, values)) - {""}
        ticks = {"x"} if _RUNOUT.fullmatch(header(name).text) else set()
        runouts = {text for text in labels if _RUNOUT.fullmatch(text) or text in ticks}
        failures = labels - runouts
        if not runouts or not all(map(ALL_WORDS.get, failures)):
            continue
        # A row with no stress may be a mean, which a blank must not turn into a failure.
        stresses = (Profile(load, reading.columns[load]) for load in loads)
        if not failures and not any(len(column.filled) == len(cells) for column in stresses):
            continue
        stated = {"status": name, "failed": sorted(failures) or [""], "suspended": sorted(runouts)}
        reading.options = reading.options | stated
        reading.named["status"] = name
        reading.roles.pop(name, None)
        return
