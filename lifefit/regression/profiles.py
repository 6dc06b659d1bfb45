"""Read tables of stress against age: the profiles of a test, or a mission."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from lifefit import _text
from lifefit._arrays import Array
from lifefit._cautions import Footnote
from lifefit._messages import joined, tr
from lifefit.data.arrays import table_of_columns
from lifefit.data.life_data import LifeData, records_of
from lifefit.data.sample import SAME_TIME, Sample
from lifefit.errors import DataError
from lifefit.io.inputs import is_file
from lifefit.io.reading import read_table
from lifefit.models.exposure import Profile
from lifefit.regression.stresses import (
    NO_NUMBER,
    NUMBER_ALONE,
    Stress,
    levels_of,
    plain_numbers,
    read_stresses,
)
from lifefit.tables.grouping import find_column, grouping, key_columns, key_label
from lifefit.tables.headers import UNIT_OF, header, plain, standard_unit
from lifefit.tables.problems import Problems
from lifefit.tables.records import Records
from lifefit.tables.table import blanks

_WORDS = {
    "start": ("start", "from", "begin"),
    "end": ("end", "to", "until"),
    "duration": ("duration",),
    "share": ("share", "fraction", "percent"),
}
_LABELS = ("step", "phase", "segment", "note", "comment", "remark", "description")
_EXAMPLE = "start and end (or duration, or a mission's share) and each stress"


def is_table(given: object) -> bool:
    """Tell a table, or the path of one, from one value of each condition."""
    if isinstance(given, Mapping):
        return any(np.ndim(value) for value in given.values())
    return is_file(given) or hasattr(given, "columns")


class Steps:
    """A table's columns of ages and of stresses. Any ``other`` column can only name a group."""

    def __init__(self, given: object, stresses: Sequence[Hashable], option: str) -> None:
        if not is_table(given):
            raise DataError(f"{option} must be a table of {_EXAMPLE}, not {type(given).__name__}.")
        try:
            table = table_of_columns(given) if isinstance(given, Mapping) else read_table(given, {})
        except DataError as error:
            if "sheet=" not in str(error):
                raise
            raise DataError(
                f"The workbook given as {option} has several sheets. Save the steps as a file of "
                "their own, or in Python pass their sheet from pandas.read_excel."
            ) from None
        empty = np.all([blanks(cells) for cells in table.columns.values()], axis=0)
        self.table = table = table.take(np.flatnonzero(~empty))
        self._option, self._problems = option, Problems(table.labels)
        self.ends: dict[Hashable, tuple[Hashable, Hashable]] = {}
        for stress in stresses:
            first, last = (self._named(stress, side) for side in ("start", "end"))
            if first := key_columns(table.columns, [stress]) or first:
                self.ends[stress] = first[0], (last or first)[0]
        rest = [name for name in table.columns if not any(name in e for e in self.ends.values())]
        roles = {role: [n for n in rest if _has_role(n, words)] for role, words in _WORDS.items()}
        self.times = {role: names[0] for role, names in roles.items() if names}
        self.other = [name for name in rest if name not in self.times.values()]
        if not (len(table) and self.ends and self.times.keys() - {"start"}):
            raise DataError(
                f"{option} needs the columns {_EXAMPLE}, and has "
                f"{_text.listed([repr(name) for name in table.columns]) or 'none'}."
            )

    def _named(self, stress: Hashable, side: str) -> list[Hashable]:
        """Find a column that is the stress's name with one more word, such as "Load end (kN)"."""

        def words(name: object) -> list[str]:
            return sorted(re.findall(r"[^\W_]+", plain(name)))

        return [name for name in self.table.columns if words(name) == words(f"{stress} {side}")]

    def refuse_other(self, allowed: Hashable = None) -> None:
        """Refuse a column that has no use, as it may be a stress or a ramp under another name."""
        for name in self.other:
            if name != allowed and header(name).text.removesuffix("s") not in _LABELS:
                raise DataError(
                    f"The column {name!r} of {self._option} is no age, stress or group. The end of "
                    f"a ramp goes under '{next(iter(self.ends))}_end'. Rename it, or leave it out."
                )

    def _numbers(self, name: Hashable, blank: Array | float = np.nan) -> Array:
        cells = self.table.columns[name]
        if name == self.times.get("share"):
            cells = np.array([c.strip(" %") if isinstance(c, str) else c for c in cells], object)
        endless = blank is np.inf and [str(cell).strip().lower() == "inf" for cell in cells]
        empty = blanks(cells) | endless
        try:
            values, doubts = plain_numbers(cells, name)
        except DataError as error:  # Its remedy is an option that only the lives have.
            doubts = [str(error)]
        if doubts:
            raise DataError(
                f"{name!r} of {self._option} has points that may be decimal marks or may separate "
                "thousands. Write the numbers with no separator and no trailing zeros."
            )
        values = np.where(empty, blank, values)
        self._refuse(np.isnan(values), f"{name!r} {NO_NUMBER}", NUMBER_ALONE)
        return values

    def _refuse(
        self, wrong: Array, cause: str, remedy: str, rows: Array | slice = slice(None)
    ) -> None:
        mask = np.zeros(len(self.table), dtype=bool)
        mask[rows] = wrong
        self._problems.add(mask, f"In {self._option}, {cause}", remedy)
        self._problems.raise_any()

    def profile(
        self, stresses: Sequence[Stress], unit: str | None, rows: Array | slice = slice(None)
    ) -> Profile:
        """Return the profile in some rows. Shares of the time come as if they were durations."""
        first, last = [], []
        for stress in stresses:
            first.append(self._numbers(self.ends[stress.column][0]))
            last.append(self._numbers(self.ends[stress.column][1], first[-1]))
            for values in (first[-1], last[-1]):
                # Under a power law, no load is a rest.
                wrong, reason = stress.impossible(values)
                wrong &= bool(stress.unit) | (values < 0)
                self._refuse(wrong, f"{stress.column!r} {reason}", "Check the values and the unit.")
        profile = Profile(self._knots(unit, rows), np.array(first).T[rows], np.array(last).T[rows])
        endless = np.isinf(profile.knots[1:]) & (profile.first != profile.last).any(axis=1)
        self._refuse(endless, "a ramp has no end", "Give the age at which it ends.", rows)
        return profile

    def _knots(self, unit: str | None, rows: Array | slice) -> Array:
        for role, name in self.times.items():
            own = header(name).unit if role != "share" else None
            if own and unit and standard_unit(own) != standard_unit(unit):
                raise DataError(
                    f"{name!r} of {self._option} is in {own}, and the lives are in {unit}. "
                    "Convert it."
                )
        if "end" in self.times:
            ends = self._numbers(self.times["end"], np.inf)[rows]
        else:
            ends = self._numbers(self.times.get("duration") or self.times["share"])[rows].cumsum()
        knots = np.append(0.0, ends)
        remedy = "List the steps in order from age 0, with a row for any pause."
        self._refuse(~(knots[1:] > knots[:-1]), "a step takes no time", remedy, rows)
        if "start" in self.times:
            starts = self._numbers(self.times["start"])[rows]
            apart = ~np.isclose(starts, knots[:-1], rtol=1e-9, atol=0)
            self._refuse(apart, "a step does not start where the one before ends", remedy, rows)
        return knots


def _has_role(name: Hashable, words: Sequence[str]) -> bool:
    rest = [w for w in header(name).words if w not in UNIT_OF and w not in ("time", "age", "step")]
    return len(rest) == 1 and rest[0] in words


def as_columns(profile: Profile, stresses: Sequence[Stress]) -> dict[Hashable, list[float]]:
    """Return a table that gives this profile again."""
    table: dict[Hashable, Array] = {"start": profile.knots[:-1], "end": profile.knots[1:]}
    for stress, first, last in zip(stresses, profile.first.T, profile.last.T, strict=True):
        table[stress.column] = first
        if (first != last).any():
            table[f"{stress.column}_end"] = last
    return {name: values.tolist() for name, values in table.items()}


class Schedule(NamedTuple):
    """The profile and the name of each group of a sample, and the arguments that give them."""

    sample: Sample
    level: Array
    profiles: tuple[Profile, ...]
    labels: Sequence[str]
    options: dict[str, object]
    cautions: list[str]


def tables_of(profile: object, stresses: Sequence[Hashable]) -> dict[Hashable, Steps]:
    """Read one table, which gets the key None, or a dict with a table for each group.

    What it returns may be given again, by a caller that had to know the columns first.
    """
    if isinstance(profile, dict) and isinstance(next(iter(profile.values()), None), Steps):
        return profile
    if isinstance(profile, Mapping) and profile and all(map(is_table, profile.values())):
        return {key: Steps(own, stresses, f"profile[{key!r}]") for key, own in profile.items()}
    return {} if profile is None else {None: Steps(profile, stresses, "profile")}


def keys_of(
    stresses: Iterable[Hashable], tables: dict[Hashable, Steps], by: Hashable
) -> list[Hashable]:
    """Return the columns that the data may need besides their lives."""
    return [*stresses, *([n for own in tables.values() for n in own.other] if by is None else [by])]


def _matched(key: object) -> str:
    """Spell a group's name so that 1, 1.0 and "1" agree."""
    with suppress(ValueError):
        return f"{float(key_label(key)):.15g}"
    return key_label(key).strip()


def schedule_of(
    data: LifeData, stresses: Sequence[Stress], tables: dict[Hashable, Steps], by: Hashable
) -> Schedule:
    """Give each unit its profile. A stress that no profile has is the unit's own, and constant."""
    records = records_of(data)
    varied = [s for s in stresses if any(s.column in own.ends for own in tables.values())]
    by, profiles = _by_group(data, varied, tables, by)
    codes, keys = np.zeros(len(records.count)), [None]
    if by is not None:
        found = grouping(records.others, [by])
        codes, keys = found.codes.astype(float), found.keys.tolist()
    constant = [stress for stress in stresses if stress not in varied]
    columns, cautions = read_stresses(data, constant)
    values, sample, level = levels_of(data, [codes, *columns])
    order, whole, labels = np.argsort([stresses.index(s) for s in (*varied, *constant)]), [], []
    for code, *held in values:
        if (own := profiles.get(_matched(key := keys[int(code)]))) is None:
            raise DataError(f"No profile is given for {by!r} {key_label(key)}. Add one.")
        ends = (
            np.c_[each, np.tile(held, (len(each), 1))][:, order] for each in (own.first, own.last)
        )
        whole.append(Profile(own.knots, *ends))
        named = [f"{by} " + key_label(key)] * (by is not None)
        named += map(Stress.label, constant, held)
        labels.append(joined(", ", named) or tr("All units"))
    _check_ages(records, level, whole, [s.relation == "power" for s in stresses])
    cautions += [
        Footnote(
            tr(
                "{column!r} is taken from the profile, and not from the data's column.",
                column=stress.column,
            )
        )
        for stress in varied
        if stress.column in records.others
    ]
    saved = {key: as_columns(own, varied) for key, own in profiles.items()}
    options = {"profile": saved if by is not None else saved[_matched(None)], "by": by}
    return Schedule(sample, level, tuple(whole), labels, options, cautions)


def _check_ages(
    records: Records, level: Array, profiles: list[Profile], powers: list[bool]
) -> None:
    """Refuse ages after the end of a unit's profile, and failures while it rested."""
    problems, failed = Problems(records.problems.record_labels), records.upper < np.inf
    age = np.where(failed, records.upper, records.lower)
    late, idle = np.zeros((2, len(level)), dtype=bool)
    for group, own in enumerate(profiles):
        late |= (level == group) & (age > own.knots[-1] * (1 + SAME_TIME))
        rests = ((own.first == 0) & (own.last == 0))[:, powers].any(axis=1)
        for start, end in zip(own.knots[:-1][rests], own.knots[1:][rests], strict=True):
            inside = (records.lower >= start) & (age > start) & (age <= end)
            idle |= (level == group) & failed & inside
    remedy = "Extend it, and check that both are in one unit of time."
    problems.add(late, "The age is beyond the end of the profile", remedy)
    remedy = "Nothing wears then. If it was only found then, give the ages that it lies between."
    problems.add(idle, "The failure is inside a rest of the profile", remedy)
    problems.raise_any()


def _by_group(
    data: LifeData, varied: list[Stress], tables: dict[Hashable, Steps], by: Hashable
) -> tuple[Hashable, dict[str, Profile]]:
    """Return the data's column of groups, if there is one, and each group's profile."""
    others, profiles = records_of(data).others, {}
    if by is None and None not in tables:
        raise DataError("With a profile for each group, name the column of groups with by=.")
    for key, steps in tables.items():
        if missing := [stress.column for stress in varied if stress.column not in steps.ends]:
            raise DataError(f"profile[{key!r}] has no column {missing[0]!r}. Add it.")
        if key is not None:
            steps.refuse_other()
            profiles[_matched(key)] = steps.profile(varied, data.time_unit)
            continue
        # A column of the step at which each unit failed names no group.
        shared = [n for n in key_columns(steps.other, others) if header(n).text != "step"]
        name = shared[0] if by is None and shared else by
        steps.refuse_other(own := name and find_column(steps.other, name, "by"))
        if name is None:
            return None, {_matched(None): steps.profile(varied, data.time_unit)}
        found, by = grouping(steps.table.columns, [own]), name
        for code, group in enumerate(found.keys):
            profiles[_matched(group)] = steps.profile(varied, data.time_unit, found.codes == code)
    return find_column(others, by, "by"), profiles
