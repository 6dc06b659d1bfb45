"""What the columns of a sheet of readings could be: its times, its units and its measure."""

from __future__ import annotations

import numbers
import re
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from lifefit._arrays import Array
from lifefit.tables import hints
from lifefit.tables.dates import holds_dates
from lifefit.tables.headers import UNIT_OF, header, names_a_temperature, plain
from lifefit.tables.numbers import holds_durations, holds_numbers, mostly, written
from lifefit.tables.profiles import Profile, likely_role
from lifefit.tables.status_words import resemblance
from lifefit.tables.table import Cells, sample

Columns = Mapping[Hashable, Cells]
_AGE = re.compile(r"(?P<before>\D*?)(?P<number>\d(?:[\d.,' ]*\d)?(?:[eE][-+]?\d+)?)(?P<after>\D*)")
_AT = {"t", "time", "age", "at", "after", "nach", "bei"}
_UNAGED = re.compile(r"initial|baseline|before|unaged|(as )?new|as received|start|neu|anfang")
_SUMMARY = re.compile(
    r"\b(mean|average|avg|median|st(an)?d(ard)? ?dev\w*|limits?|threshold|criterion|[ul][sc]l"
    r"|mittelwert|mittel|durchschnitt|grenzwert|grenze|moyenne|promedio|standardabweichung)\b"
)
# With a number these may name a unit, as "Spec 3" does.
_BARE_SUMMARY = re.compile(
    r"\b(min|max|minimum|maximum|sd|std|sigma|variance|range|count|sum|summe|total|spec"
    r"|specification|target|nominal|requirement|tolerance|media|soll(wert)?)\b"
)
_UNNAMED = re.compile(r"column \d+|Unnamed: \d+")
_MEASURED = re.compile(r"[-+]?[\d.,]+ ?\D{1,4}")
_MOSTLY_ONCE = 0.2


class AgeHeader(NamedTuple):
    """A header such as ``Wear at 250 h``: the measure, the number as written, and its unit.

    It is ``explicit`` if it says that the number is an age.
    """

    stem: str
    number: object
    unit: str
    explicit: bool


def age_header(name: object) -> AgeHeader | None:
    """Read a header that holds one number, which may be an age."""
    if isinstance(name, numbers.Real):
        return AgeHeader("", name, "", False)
    text = re.sub(r" #\d+$", "", " ".join(str(name)[:100].split()))
    if _UNNAMED.fullmatch(text) or not (match := _AGE.fullmatch(text)):
        return None
    before, after = (re.findall(r"[^\W_]+|%", match[side]) for side in ("before", "after"))
    if not written(match["number"]) or (not before and match["before"].strip(" '([@")):
        return None
    unit = ""
    if after and plain(after[0]) in UNIT_OF:
        unit = after.pop(0)
    elif before and len(before[-1]) > 1 and plain(before[-1]) in UNIT_OF:
        unit = before.pop()
    stem = [word for word in (*before, *after) if plain(word) not in _AT]
    explicit = bool(unit) or len(stem) < len(before) + len(after)
    return AgeHeader(" ".join(stem), match["number"], unit, explicit)


def age_columns(names: Iterable[Hashable]) -> dict[str, dict[Hashable, AgeHeader]]:
    """Return the columns that are headed by ages, for each measure that has several."""
    names, found = list(names), dict[str, dict[Hashable, AgeHeader]]()
    for name in names:
        if age := age_header(name):
            found.setdefault(age.stem, {})[name] = age
    for stem, ages in list(found.items()):
        from_zero = any(str(age.number) == "0" for age in ages.values())
        # U1 and U2 are units, and wear_0 and wear_250 are readings.
        if len(ages) < 2 or (stem and not from_zero and not any(a.explicit for a in ages.values())):
            del found[stem]
        elif not from_zero and len(unaged := list(filter(names_the_start, names))) == 1:
            found[stem] = {unaged[0]: AgeHeader(stem, 0, "", False)} | ages
    return found


def names_the_start(name: Hashable) -> bool:
    return bool(_UNAGED.fullmatch(header(name).text))


def summaries(names: Sequence[object], *, sure: bool = False) -> Array:
    """Tell which names are those of a mean, a limit or the like, and of no unit."""

    def word(name: object) -> str:
        text = plain(name).replace("_", " ").replace(".", " ") if isinstance(name, str) else ""
        bare = not sure and not re.search(r"\d", text)
        found = _SUMMARY.search(text) or (_BARE_SUMMARY.search(text) if bare else None)
        return found[0] if found else ""

    words = list(map(word, names))
    # A word that most names share is that of the product, such as a limit switch.
    shared = {w for w, times in Counter(words).items() if times > max(1, len(words) / 2)}
    return np.array([bool(w) and w not in shared for w in words], dtype=bool)


def names_a_condition(name: Hashable) -> bool:
    """Tell whether a name is that of something set for a test, such as a temperature or a load."""
    named = names_a_temperature(name) or hints.named(name, hints.CONDITION)
    return named and not hints.named(name, hints.DEGRADING, hints.FAILURE)


def names_a_failure_age(name: Hashable) -> bool:
    timed = header(name).role in ("time", "failed", "returned")
    return timed and bool(re.search(r"fail|ausf|\bttf\b|falh|falla|panne", header(name).text))


def time_columns(columns: Columns) -> list[Hashable]:
    """Return the likeliest columns for the time of a reading: ages, or failing those, dates."""
    names = [name for name in columns if not (age_header(name) and name != "column 1")]
    aged = [n for n in names if holds_numbers(columns[n]) or holds_durations(columns[n])]
    timed = [name for name in aged if header(name).role in ("time", "exposure")]
    loose = re.compile(r"hours$|\b(day|week|month|year|cycle|elapsed|age?ing|woche|tag|zyklus)\b")
    return (
        [name for name in timed if not names_a_failure_age(name)]
        or [n for n in aged if hints.named(n, loose) and not names_a_condition(n)]
        or [name for name in aged if holds_durations(columns[name])]
        or [n for n in names if are_dates(n, columns[n]) and not names_a_failure_age(n)]
    )


def are_dates(name: Hashable, cells: Cells) -> bool:
    """Tell whether a column holds dates. Under a name that says so, they may be serial numbers."""
    if holds_durations(cells):
        return False
    if holds_dates(cells):
        return True
    named = {"date", "datum", "fecha"} & set(header(name).words)
    from_zero = any((n := written(cell)) and n.point == 0 for cell in cells[:1])
    return bool(named) and not from_zero and holds_dates(cells, serials=True)


def unit_headers(columns: Columns) -> list[Hashable]:
    """Return the columns whose names number or letter the units, as ``B1`` and ``Pump A`` do."""
    found = [
        name
        for name, cells in columns.items()
        if re.search(r"\d|(^|[ _-])[A-Z]$", re.sub(r"\(.*\)|\[.*\]", "", str(name)).strip())
        and not (names_a_condition(name) or _UNNAMED.fullmatch(str(name)))
        and (any(map(written, some := sample(cells))) or not some or holds_failures(some))
    ]
    return found if len(found) > 1 else []


def holds_failures(cells: Iterable[object]) -> bool:
    return any(isinstance(cell, str) and hints.FAILING.search(plain(cell)) for cell in cells)


def joint_codes(*codes: Array) -> Array:
    """Number the distinct rows of some columns, in the order in which they first appear."""
    joint = np.zeros(len(codes[0]), dtype=np.int64)
    for column in codes:
        own, values = pd.factorize(column, use_na_sentinel=False)
        joint = pd.factorize(joint * len(values) + own)[0]
    return joint


def unit_columns(profiles: Sequence[Profile], time: Array) -> list[Profile]:
    """Return the likeliest columns to name the unit of each reading, in a long sheet."""
    settings = [c for c in profiles if _is_a_setting(c)]
    labels = [
        column
        for column in profiles
        if 0 < len(column.values) < np.count_nonzero(~column.blank) or column.blank.any()
        if column.values and not column.dated and not names_a_condition(column.name)
        if (column.whole or not column.numbers.size) and not column.named(hints.REMARK)
        if not column.named(hints.REPLICATE, hints.DEGRADING, hints.OUTCOME)
        if column.role in ("id", "system") or resemblance(column.cells) != "words"
    ]

    def repeats(column: Profile, others: Iterable[Profile] = ()) -> float:
        rows = ~column.blank
        keys = [column.codes, time, *(other.codes for other in others if other is not column)]
        return float(pd.Index(joint_codes(*keys)[rows]).duplicated().mean())

    named = [c for c in labels if c.role in ("id", "system")]
    found = [column for column in named if len(column.values) > 1 or not repeats(column)]
    if not found:
        found = [c for c in labels if len(c.values) > 1 and repeats(c, settings) < _MOSTLY_ONCE]
        found = [column for column in found if column not in settings] or [
            column for column in found if not repeats(column)
        ]
        found = [column for column in found if not column.numbers.size] or found
    if len(found) > 1:
        found = [column for column in found if repeats(column) < _MOSTLY_ONCE] or found
    # A serial number beside a unit's number says the same twice.
    alike = len({joint_codes(column.codes).tobytes() for column in found}) == 1
    return found[:1] if alike else found


def _is_a_setting(column: Profile) -> bool:
    named = names_a_condition(column.name) or column.named(hints.POPULATION)
    return named and 2 * len(column.values) <= len(column.codes)


def value_columns(profiles: Sequence[Profile]) -> list[Profile]:
    """Return the likeliest columns for the measure."""
    found = [c for c in profiles if len(c.values) > 1 and c.cells.dtype.kind != "m"]
    # Failing numbers, take cells such as 1.5%, so that the error is about those.
    found = [c for c in found if c.filled.size or holds_numbers(c.cells)] or [
        c for c in found if not c.dated and mostly(lambda v: _MEASURED.fullmatch(str(v)), c.cells)
    ]
    found = [c for c in found if c.role not in ("id", "system") and not names_a_failure_age(c.name)]
    found = [c for c in found if not (c.whole and c.named(hints.REPLICATE) and len(c.values) < 6)]
    found = [c for c in found if not (c.running and _UNNAMED.fullmatch(str(c.name)))]
    found = [c for c in found if not (c.whole and c.role == "count")]
    found = [c for c in found if not (c.whole and c.named(hints.POPULATION))]
    # A voltage or a temperature may be what degrades, and then it takes many values.
    return [c for c in found if not (_is_a_setting(c) and are_levels(c))]


def are_levels(column: Profile) -> bool:
    """Tell whether a column has the few values of something that was set."""
    return len(column.values) <= min(12, len(column.codes) / 2)


def names_a_group(name: Hashable) -> bool:
    return likely_role(name) == "group" or names_a_condition(name)


def names_rows(column: Profile) -> bool:
    """Tell whether a column labels the rows, so that "Mean" in it is no level of a condition."""
    return column.role in ("id", "system") or 2 * len(column.values) > len(column.codes) > 0


def follows_units(
    unit: Profile,
    profiles: Sequence[Profile],
    time: Array,
    value: Array,
    keys: Iterable[Array] = (),
) -> bool:
    """Tell units that were read again from specimens that are numbered 1, 2, 3 at every age."""
    settings = [column.codes for column in profiles if column is not unit and _is_a_setting(column)]
    level = joint_codes(np.zeros(len(time)), *keys, *settings)
    rows = pd.DataFrame({"unit": joint_codes(unit.codes, level), "time": time, "value": value})
    rows = rows.assign(cell=joint_codes(level, time))[~unit.blank & np.isfinite(value)]
    if not len(rows) or (rows.groupby("unit")["time"].nunique() > 1).mean() < 0.5:
        return False
    size = rows.groupby("cell").size().max()
    lettered = all(len(str(name).strip()) == 1 for name in unit.values)
    counted = lettered or (unit.whole and unit.filled.max() <= size)
    if not counted and not unit.named(hints.POPULATION):
        return True
    # A unit that is read again stays above or below the others.
    rows["rank"] = rows.groupby("cell")["value"].rank()
    rows["rank"] -= rows.groupby("cell")["rank"].transform("mean")
    rows = rows.sort_values("time", kind="stable")
    pairs = pd.concat([rows["rank"], rows.groupby("unit")["rank"].shift()], axis=1).dropna()
    now, before = pairs.to_numpy().T
    agreement = now @ before / max(np.sqrt((now @ now) * (before @ before)), 1e-300)
    return bool(agreement > max(0.5, 3 / np.sqrt(max(len(now), 1))))
