"""Tests of whether failures are coming faster or more slowly."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import special

from lifefit import _options, _text, errors
from lifefit._arrays import quiet
from lifefit._cautions import most_serious_first
from lifefit._messages import tr, tr_in
from lifefit._progress import watched
from lifefit.io.inputs import Data
from lifefit.repairable.event_tables import as_history
from lifefit.repairable.history import History, Recurrences, recurrences_of
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Table
from lifefit.results.result import Origin, Result

_LEAST_GAPS, _FEW_EVENTS = 4, 4
NO_TREND = "no trend shown"
_MEANINGS = {
    "improving": tr("Improving: failures are coming more slowly"),
    "wearing out": tr("Wearing out: failures are coming faster"),
    NO_TREND: tr("No trend shown: the data fit a constant rate, though they do not prove one"),
}
_WORDS = {
    str(word): word
    for word in (
        *(tr_in("trend", "improving"), tr_in("trend", "wearing out")),
        *(tr_in("trend", "no trend shown"), tr_in("trend", "not applicable")),
        *(tr_in("trend", "statistic"), tr_in("trend", "verdict")),
    )
}


@dataclass(frozen=True, eq=False, repr=False)
class Trend(Result):
    """The result of ``trend``.

    Attributes
    ----------
    verdict : {"improving", "wearing out", "no trend shown"}
        The verdict of the Laplace test.
    conclusion : str
        The same in plain sentences, with any test that disagrees.
    table : DataFrame
        A row for each test: statistic, two-sided p_value and verdict.

    Examples
    --------
    >>> from lifefit import repairable
    >>> history = repairable.History([82, 116, 142, 165, 184, 201, 218, 233, 247], end=260)
    >>> repairable.trend(history).table["p_value"].round(3).to_dict()
    {'Laplace': 0.063, 'MIL-HDBK-189': 0.04, 'Lewis-Robinson': 0.017}
    """

    verdict: str
    conclusion: str
    table: pd.DataFrame = field()
    warnings: tuple[str, ...] = field()
    _data: Recurrences

    def _blocks(self) -> list[Block]:
        title = tr("Trend tests")
        table = Table(self.table, {"p_value": "p"}, list(_WORDS.values()), title)
        basis = Paragraph(self._data.phrase() + tr(". The p-values are two-sided."))
        return [
            Heading(title),
            Paragraph(self.conclusion),
            table,
            basis,
            *map(Caution, self.warnings),
        ]

    def _origin(self) -> Origin:
        return self._data.provenance, {}


def _variation(data: Recurrences) -> float:
    """Return the coefficient of variation of the times between events."""
    # Short records hold only short gaps, whose spread is not that of all gaps.
    if data.n_events < _LEAST_GAPS * data.n_systems:
        return np.nan
    first = np.r_[True, np.diff(data.code) > 0]
    gaps = data.time - np.where(first, data.entry[data.code], np.roll(data.time, 1))
    size, mean = data.n_events, gaps.sum() / data.n_events
    squares = ((gaps - mean) ** 2).sum() + (size - len(gaps)) * mean**2
    found = np.sqrt(squares / (size - 1)) / mean
    return found if found > 1e-9 else np.nan


@watched
@quiet
def trend(history: History | Data, *, significance: float = 0.1) -> Trend:
    """Run the Laplace, MIL-HDBK-189 and Lewis-Robinson tests for a trend.

    The first two test against a Poisson process with a constant rate, which may differ between
    systems. Lewis-Robinson tests against any renewal process.

    Parameters
    ----------
    history : History or DataFrame
    significance : float
        The two-sided level at which a trend counts as shown.

    Examples
    --------
    >>> from lifefit import repairable
    >>> history = repairable.History([4, 12, 26, 44, 68, 96, 130, 168, 212], end=400)
    >>> repairable.trend(history).verdict
    'improving'
    """
    data = recurrences_of(as_history(history))
    level = _options.fraction("significance", significance)
    if level > 0.5:
        raise errors.DataError(f"significance is the risk of a false alarm: try {1 - level:g}.")
    age, span, count = data.random_events()
    if not count.size:
        raise errors.NoEstimateError("A trend needs an event before the end of observation.")
    laplace = count @ (age - span / 2) / np.sqrt(count @ span**2 / 12)
    robinson, freedom = laplace / _variation(data), 2 * count.sum()
    chi2 = 2 * count @ np.log(span / age) if age.all() else np.nan
    tests = {
        "Laplace": (laplace, special.ndtr(-laplace), special.ndtr(laplace)),
        "MIL-HDBK-189": (chi2, special.chdtr(freedom, chi2), special.chdtrc(freedom, chi2)),
        "Lewis-Robinson": (robinson, special.ndtr(-robinson), special.ndtr(robinson)),
    }
    rows = {}
    for name, (statistic, up, down) in tests.items():
        p_value, found = 2 * min(up, down), "wearing out" if up < down else "improving"
        found = found if p_value < level else NO_TREND
        rows[name] = statistic, p_value, "not applicable" if np.isnan(p_value) else found
    table = pd.DataFrame.from_dict(rows, "index", columns=["statistic", "p_value", "verdict"])
    _, p_value, verdict = rows["Laplace"]
    conclusion = tr(
        "{meaning} (Laplace test at the {level} level, p = {p}).",
        meaning=_MEANINGS[verdict],
        level=_text.percent(level),
        p=_text.figure(p_value, 2),
    )
    for name, (*_, other) in rows.items():
        if other not in (verdict, "not applicable"):
            conclusion += tr(
                " The {test} test disagrees ({verdict}), so the evidence is mixed.",
                test=name,
                verdict=_WORDS[other],
            )
    cautions = []
    if count.sum() < _FEW_EVENTS:
        cautions.append(
            tr("With so few events the Laplace p-value is rough, and a trend can hide.")
        )
    errors.warn(cautions)
    warnings = most_serious_first(data.provenance.cautions, cautions)
    return Trend(verdict, conclusion, table, warnings, data)
