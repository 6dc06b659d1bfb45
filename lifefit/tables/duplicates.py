"""Notice returns that are listed twice, and so count twice.

Two units may well be shipped on one day and come back on another. So without a claim number, alike
rows are doubted only if they are far more than rows that are alike but for the next return date.
"""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd
from scipy import special

from lifefit import _text
from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.tables.dates import holds_dates
from lifefit.tables.grouping import hashable
from lifefit.tables.headers import header
from lifefit.tables.problems import name_rows
from lifefit.tables.roles import Reading

_CLAIM = {"claim", "rma", "ticket", "case", "return", "complaint", "repair", "warranty"}
_NUMBER = {"id", "no", "nr", "num", "number", "ref", "reference"}
# Pairs of rows are not independent, so chance is allowed twice its share, at a strict level.
_LEVEL, _ALLOWED = 0.001, 2.0
_FEWEST_DOUBLED = 10


def caution_duplicates(reading: Reading, start: Array, end: Array, failed: Array) -> None:
    """Caution about rows of returns that repeat in every column. The dates are in days."""
    rows = np.flatnonzero(failed & ~np.isnan(end))
    if reading.options.get("independent") or len(rows) < 2:
        return
    cells = {name: hashable(column[rows]) for name, column in reading.columns.items()}
    codes = {name: pd.factorize(column)[0] for name, column in cells.items()}
    whole = _joined(*codes.values())
    sizes, again = np.bincount(whole), pd.Index(whole).duplicated()
    serials = [codes[name] for name in reading.with_role("system") if name in codes]
    # A serial number that repeats is a repair history, which has a check of its own.
    if not again.any() or any((serial[again] >= 0).all() for serial in serials):
        return
    numbers = [
        code
        for name, code in codes.items()
        if _names_a_claim(reading, name) and 2 * (code.max() + 1) > len(sizes)
    ]
    numbered = again & np.any([code >= 0 for code in numbers], axis=0)
    doubled = len(sizes) >= _FEWEST_DOUBLED and not (sizes % 2).any()
    if numbered.any():
        again, why = numbered, tr("the claim's number included")
    elif doubled or _beyond_chance(list(codes.values()), start[rows], end[rows]):
        why = tr("far more often than chance explains")
    else:
        return
    reading.cautions.append(
        tr(
            "Returns repeat an earlier row in every column, {why}: {repeats} of {returns:,}, in "
            "{rows}. Each was counted, so duplicates make lives too short and forecasts too high. "
            "Remove them, or pass independent=True if each is a unit of its own. "
            "`lifefit.warranty.read` accounts for duplicate claims.",
            why=why,
            repeats=_text.counted(again.sum(), "row"),
            returns=len(rows),
            rows=name_rows(reading.table.labels, rows[again]),
        )
    )


def _names_a_claim(reading: Reading, name: Hashable) -> bool:
    words = set(header(name).words)
    named = bool(words & _CLAIM) and words <= _CLAIM | _NUMBER
    return named and name not in reading.used and not holds_dates(reading.columns[name])


def _joined(*codes: Array) -> Array:
    """Number the distinct rows of some columns of codes, in which -1 is a blank."""
    joined = np.zeros(len(codes[0]), dtype=np.int64)
    for code in codes:
        joined = pd.factorize(joined * (code.max() + 2) + code + 1)[0]
    return joined


def _pairs(kind: Array, day: Array) -> tuple[float, float]:
    """Count the pairs of rows of one kind on one return date, and on neighbouring ones."""
    keys, sizes = np.unique(kind * (day.max() + 2) + day, return_counts=True)
    return float(sizes @ (sizes - 1) / 2), float((sizes[1:] * sizes[:-1]) @ (np.diff(keys) == 1))


def _beyond_chance(columns: list[Array], start: Array, end: Array) -> bool:
    day, lot = np.unique(end, return_inverse=True)[1], pd.factorize(start)[0]
    dated = _joined(lot, day)
    # A column that follows from the dates, such as an age, can never agree between two days.
    free = [code for code in columns if _joined(dated, code).max() > dated.max()]
    (same, near), (all_same, all_near) = _pairs(_joined(lot, *free), day), _pairs(0 * day, day)
    share = _ALLOWED * all_same / (_ALLOWED * all_same + all_near)
    return bool(special.betainc(same, near + 1, share) < _LEVEL)
