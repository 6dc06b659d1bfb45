"""Rows that are not units: blanks, totals, repeated headers and footnotes."""

from __future__ import annotations

import re
from collections.abc import Hashable
from functools import partial

import numpy as np
import pandas as pd

from lifefit._arrays import Array
from lifefit._messages import tr, tr_in
from lifefit.errors import DataError
from lifefit.tables.headers import UNIT_OF, plain, standard_unit
from lifefit.tables.numbers import is_nothing, written
from lifefit.tables.problems import quoted, row_label
from lifefit.tables.roles import Reading
from lifefit.tables.table import Table, blanks, distinct, each, is_arrow_text

TOTAL = re.compile(r"^\W*(grand |sub-? ?)?(totals?|sum|summe|gesamt\w*|somme)\b|\btotal\W*$")
_STATISTIC = re.compile(
    r"\W*(average|avg|mean|median|count|min|max|minimum|maximum|mittelwert|moyenne|mttf|mtbf|n"
    r"|mittel|media|promedio|durchschnitt|sigma|streuung|standardabweichung|平均值?|标准差"
    r"|st(an)?d(ard)?\W*dev\w*|sd|b[\d.]+ life|eta|beta)(\W+(life|time|hours|cycles|value|ttf))?\W*"
)
_TARGET = re.compile(
    r"\W*(target|goal|spec(ification)?|require(ment|d)|limit|nominal|expected|soll(wert)?|ziel\w*"
    r"|objectif|objetivo|meta)(\W+(life|time|hours|cycles|value|b[\d.]+))?\W*"
)
_FOOTNOTE = re.compile(
    r"#|\*+ ?\w|//|\(?\d+ (rows?|records?)\b"
    r"|(notes?|source|generated|exported|printed|prepared|created|end of|page|confidential)\b"
)
_DIGIT = re.compile(r"\d")
_SUM = tr("the sum")
_MOST_EXAMINED, _TAIL, _SHORT_RUN = 20_000, 8, 1000
KINDS = {
    "total": tr_in("rows", "totals"),
    "header": tr("repeated header"),
    "footnote": tr("footnote"),
}
KINDS |= {"summary": tr("a target, or a statistic of the rows above")}


class PossibleTotalError(DataError):
    """The last row is the sum of those above it, and only the user knows whether it is a unit."""


def find_stray_rows(reading: Reading, faulty: Array) -> dict[str, Array]:
    """Return the rows of each kind that is no unit. Only rows that give some sign are examined."""
    table, size = reading.table, len(reading.table)
    empty = suspects = faulty.nonzero()[0]
    if not suspects.size and "last_row" not in reading.options and _plainly_units(reading):
        return {}
    for cells in table.columns.values():
        empty = empty[blanks(cells[empty])] if empty.size else empty
    filled = np.setdiff1d(np.arange(max(0, size - len(empty) - _TAIL), size), empty)[-_TAIL:]
    suspects = np.setdiff1d(suspects, empty)[-_MOST_EXAMINED:]
    if not reading.has_status:
        suspects = np.union1d(suspects, np.union1d(_labelled(table), filled))
    found: dict[str, list[int]] = {kind: [] for kind in KINDS}
    at_end, gaps, doubted = True, set(empty[-_MOST_EXAMINED:].tolist()), set(suspects.tolist())
    examined = np.union1d(_worded(table, suspects), filled) if suspects.size else suspects
    for row in examined[::-1].tolist():
        at_end = at_end and row in filled
        kind = _kind(reading, row, faulty[row], at_end, gaps) if row in doubted else None
        at_end = at_end and kind is not None
        if kind:
            found[kind].insert(0, row)
    ages = reading.summed.get(reading.chosen.get("time"), np.zeros(0))
    timed = ages.size and filled.size and "last_row" not in reading.options
    if timed and not reading.has_status:
        known = {row for rows in found.values() for row in rows}
        found["summary"] += [r for r in _from_the_mean(reading, ages, filled) if r not in known]
    if timed and table.from_file and not found["total"] and not found["summary"]:
        found["summary"] = _bare_statistics(reading, ages, filled, gaps, faulty)
    if not found["total"] and not found["summary"]:
        last = [row for row in filled if row not in found["footnote"]][-1:]
        found["total"] = [row for row in last if _is_bare_total(reading, row, faulty[row])]
    return {"blank": empty} | {kind: np.array(rows, dtype=int) for kind, rows in found.items()}


def _plainly_units(reading: Reading) -> bool:
    """Tell at a glance that sound rows hold no total: each has a status, or none has a label."""
    if reading.has_status:
        return True
    if any(cells.dtype.kind not in "fiub" for cells in reading.columns.values()):
        return False
    return any(0 < 1.001 * v[-1] < v[-3:-1].sum() for v in reading.summed.values())


def _labelled(table: Table) -> Array:
    rows = [np.zeros(0, dtype=int)]
    for cells in table.columns.values():
        if is_arrow_text(cells):
            words = "(?i)total|sum|gesamt|somme"
            rows.append(np.flatnonzero(pd.Series(cells).str.contains(words).fillna(False)))
        elif cells.dtype.kind == "O":
            hits = each(lambda v: isinstance(v, str) and bool(TOTAL.search(v.lower())), cells)
            rows.append(np.flatnonzero(hits))
    return np.concatenate(rows)[-_MOST_EXAMINED:]


def _worded(table: Table, rows: Array) -> Array:
    """Return the rows with a text by which one above the foot can be no unit."""

    def tells(header: str, cell: object) -> bool:
        text = plain(cell).strip() if isinstance(cell, str) else None
        return text is not None and (
            text == header or text[:1] in "#-=_`" or bool(TOTAL.search(text))
        )

    found = np.zeros(len(rows), dtype=bool)
    for name, cells in table.columns.items():
        if cells.dtype.kind not in "fiub":
            found |= each(partial(tells, plain(name)), cells[rows]).astype(bool)
    return rows[found]


def _kind(reading: Reading, row: int, faulty: bool, at_end: bool, gaps: set[int]) -> str | None:
    cells = reading.table.row(row)
    texts = {n: plain(c).strip() for n, c in cells.items() if isinstance(c, str) and not written(c)}
    if not texts:
        return None
    if len(texts) == len(cells) and all(t == plain(n) for n, t in texts.items()):
        return "header"
    name, first = next(iter(texts.items()))
    if reading.roles.get(name) != "mode" or faulty:
        if TOTAL.search(first) and (
            faulty or _sums_a_run(reading, row) or (at_end and TOTAL.fullmatch(first.rstrip(":")))
        ):
            return "total"
        if at_end and _STATISTIC.fullmatch(first) and (faulty or _stands_alone(reading, name, row)):
            return "total"
        if at_end and _TARGET.fullmatch(first) and (faulty or _ends_ids(reading, name, row, gaps)):
            return "summary"
    if faulty and len(cells) == 1 and re.fullmatch(r"[-=_`]{3,}", first):
        return "footnote"
    # The text stands at the foot of a column that otherwise numbers the units.
    top = reading.columns[name][: min(row, 3)].tolist() if at_end else []
    numbers_end = name not in reading.used and len(top) > 1 and all(map(written, top))
    if numbers_end and (row - 1 in gaps or re.fullmatch(r"b[\d.]+", first)):
        return "total"
    if at_end and not faulty and "last_row" not in reading.options:
        above = [str(cell) for cell in reading.columns[name][: min(row, 200)].tolist()]
        numbered = 2 < len(set(above)) == len(above) and all(map(_DIGIT.search, above))
        if numbered and not (is_nothing(first) or _DIGIT.search(first) or name in reading.used):
            _doubt_label(reading, name, row)
    set_apart = len(cells) == 1 and " " in first and row - 1 in gaps
    worded = set_apart or (_FOOTNOTE.match(first) and " " in first[:-1])
    if not (worded and faulty and not numbers_end and (first.startswith("#") or at_end)):
        return None
    numbers = (values[row] for name, values in reading.summed.items() if name in cells)
    return "footnote" if all(map(np.isnan, numbers)) else None


def _stands_alone(reading: Reading, name: Hashable, row: int) -> bool:
    """Tell a statistic's label from a group that is called Max, and from minutes."""
    codes, values = distinct(reading.columns[name])
    if len(values) > 2 and all(standard_unit(str(value)) in UNIT_OF for value in values[:-1]):
        return False
    return len(str(reading.columns[name][row])) > 1 and (codes == codes[row]).sum() == 1


def _ends_ids(reading: Reading, name: Hashable, row: int, gaps: set[int]) -> bool:
    """Tell a label such as Target below numbered units, or apart, from a customer of that name."""
    above = reading.columns[name][: min(row, 5)].tolist()
    numbered = all(is_nothing(cell) or _DIGIT.search(str(cell)) for cell in above)
    if not (numbered or row - 1 in gaps) and "last_row" not in reading.options:
        _doubt_label(reading, name, row)
    return numbered or row - 1 in gaps


def _doubt_label(reading: Reading, name: Hashable, row: int) -> None:
    reading.cautions.append(
        tr(
            "{cell} under {name!r}, in row {row}, was read as a unit. If it is none, remove the "
            "row; if it is one, pass last_row='unit'.",
            cell=quoted(reading.columns[name][row]),
            name=name,
            row=row_label(reading.table.labels[row]),
        )
    )


def _sums_a_run(reading: Reading, row: int) -> bool:
    for values in reading.summed.values():
        # Look no further up than the sum takes, as a sheet may have thousands of subtotals.
        for reach in (_SHORT_RUN, row):
            run = np.cumsum(np.nan_to_num(values[:row][::-1][:reach])) - values[row]
            if (np.abs(run) <= 0.51).any():
                return True
            if not (run <= 0).all():
                break
    return False


def _from_the_mean(reading: Reading, ages: Array, tail: Array) -> list[int]:
    """Return the last rows from a labelled mean on, whatever the others are called."""
    sums, counts = np.nansum(ages[: tail[0]]), np.isfinite(ages[: tail[0]]).sum()
    for row in tail[np.isfinite(ages[tail])].tolist():
        is_mean = counts >= 3 and _rounds_to(sums / counts, ages[row])
        sums, counts = sums + ages[row], counts + 1
        if not is_mean:
            continue
        for name, cell in reading.table.row(row).items():
            if isinstance(cell, str) and cell.isalpha() and _stands_alone(reading, name, row):
                if _STATISTIC.fullmatch(plain(cell)):
                    return tail[tail >= row].tolist()
                _doubt_label(reading, name, row)
                return []
    return []


def _bare_statistics(
    reading: Reading, ages: Array, tail: Array, gaps: set[int], faulty: Array
) -> list[int]:
    """Return unlabelled rows at the foot, such as a mean, that a blank row sets apart."""
    first = next((row for row in tail[:-4:-1].tolist() if row - 1 in gaps), None)
    foot = tail[-1:] if first is None else tail[tail >= first]
    above = ages[: foot[0]][~np.isnan(ages[: foot[0]])]
    if len(above) < 3 or (reading.has_status and not faulty[foot].all()):
        return []
    statistics = {tr("the mean"): above.mean(), tr("the standard deviation"): above.std(ddof=1)}
    if first is not None:
        statistics |= {tr("the median"): np.median(above), tr("the spread"): above.std()}
        statistics[_SUM] = above.sum()
    matches = [[name for name, v in statistics.items() if _rounds_to(v, ages[r])] for r in foot]
    if first is not None and all(matches) and matches != [[_SUM]]:
        return foot.tolist()
    # An age can equal the rounded mean by chance, but hardly with more digits than the rest.
    finer = ages[foot[-1]] % 1 and _decimals(ages[foot[-1]]) > max(map(_decimals, above[-20:]))
    if any(matches) and (finer or first is not None) and matches != [[_SUM]]:
        row, names = next(pair for pair in zip(foot, matches, strict=True) if pair[1])
        reading.cautions.append(
            tr(
                "The age in row {row} is {statistic} of those above it, and was read as a unit. "
                "If it is none, remove it; if it is one, pass last_row='unit'.",
                row=row_label(reading.table.labels[row]),
                statistic=names[0],
            )
        )
    return []


def _decimals(value: float) -> int:
    return len(f"{value:.10f}".rstrip("0").partition(".")[2])


def _rounds_to(statistic: float, written_as: float) -> bool:
    near = abs(statistic - written_as) <= 0.5001 * 10.0 ** -_decimals(written_as)
    return bool(near and abs(statistic - written_as) < 0.005 * statistic)


def _is_bare_total(reading: Reading, row: int, faulty: bool) -> bool:
    """Tell whether the last row, though it has no label, adds up the rows above."""
    stated = reading.word("last_row")
    if stated or (reading.has_status and not faulty):
        return stated == "total"
    cells = reading.table.row(row)
    sums = [
        name
        for name, values in reading.summed.items()
        if values[row] > 0
        and np.count_nonzero(values[:row] > 0) > 1
        and np.isclose(np.nansum(values[:row]), values[row], rtol=1e-9, atol=0)
    ]
    if not sums or any(not written(cell) for cell in cells.values()):
        return False
    if faulty or set(sums) != set(cells):
        return faulty
    doubt = tr(
        "The number under {name!r} in row {row} is the sum of those above it. If that row is a "
        "total, pass last_row='total'; if it is a unit, last_row='unit'.",
        name=sums[0],
        row=row_label(reading.table.labels[row]),
    )
    # Among a few round numbers such a sum is often chance.
    if row > 3 or reading.table.from_file:
        raise PossibleTotalError(doubt)
    reading.cautions.append(doubt)
    return False
