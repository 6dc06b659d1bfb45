"""Notice that the returns just before the cut-off are too few, which makes a forecast run low.

Units in that time are set against units of the same ages earlier, as in a log-rank test. So the
check needs no model, and a model that does not fit is not taken for missing returns.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from lifefit import _text
from lifefit._arrays import Array, quiet
from lifefit._messages import tr, tr_in
from lifefit.estimation.estimator import Estimator
from lifefit.tables.records import AGE_AT_CUTOFF, Records
from lifefit.tables.roles import DAYS_IN

# Three tests at this level leave a sound fleet a chance under 2% of a caution.
_LEVEL = 0.005
# With thousands of returns, a long weekend is significant and does not matter.
_LEAST_GAP, _FAR_SHORT = 0.05, 0.75
_MOST_BANDS, _FEWEST_IN_BAND, _SLACK = 8, 5, 1e-6
_WARRANTY = tr(
    "`lifefit.warranty.read` models reporting lag, dealer delay, seasons and design changes."
)
_ONE: dict[str, str] = {
    unit + "s": unit
    for unit in (
        *(tr_in("the last", "hour"), tr_in("the last", "day"), tr_in("the last", "week")),
        *(tr_in("the last", "month"), tr_in("the last", "quarter"), tr_in("the last", "year")),
        tr_in("the last", "period"),
    )
}


@dataclass(frozen=True, eq=False)
class _Lives:
    """Rows watched from ``start`` to ``end``, which are aged ``now`` at the cut-off."""

    start: Array
    end: Array
    now: Array
    count: Array
    failed: Array

    def latest(self, span: float) -> tuple[float, float, float]:
        """Return the returns in the last span, those to expect, and the chance of so few."""
        ages, count = self.end[self.failed], self.count[self.failed]
        bands = int(np.clip(count.sum() // _FEWEST_IN_BAND, 1, _MOST_BANDS))
        inner = np.quantile(ages, np.arange(bands) / bands, weights=count, method="inverted_cdf")
        edges = np.unique(inner[1:][inner[1:] < ages.max()])
        then = np.clip(self.now - span, self.start, self.end)
        whole, earlier = (
            np.diff([self.count @ np.clip(edge, self.start, end) for edge in (0, *edges, np.inf)])
            for end in (self.end, then)
        )
        recent = (self.now - self.end)[self.failed] < span * (1 - _SLACK)
        band = np.searchsorted(edges, ages)
        failures, came = (np.bincount(band, n, len(whole)) for n in (count, count * recent))
        known = earlier > 0
        failures, came, share = failures[known], came[known].sum(), (1 - earlier / whole)[known]
        before = np.bincount(band, count * ~recent, len(whole))[known]
        # Given each band's failures, those in the span vary no more than one binomial does.
        mean = failures @ share / failures.sum()
        chance = special.betaincc(came + 1, failures.sum() - came, mean)
        return came, float(before @ (share / (1 - share))), chance


@quiet
def missing_returns(records: Records, warranty: float, models: Iterable[Estimator]) -> list[str]:
    """Caution if the returns of dated records stop before the cut-off, or thin out towards it."""
    if AGE_AT_CUTOFF not in records.others:
        return []
    now = pd.to_numeric(pd.Series(records.others[AGE_AT_CUTOFF]), "coerce").to_numpy(float)
    sound = np.isfinite(now) & ~records.problems.of_records() & (records.count > 0)
    failed = sound & (records.upper < np.inf) & (records.upper <= warranty)
    if not failed.any():
        return []
    if not all(estimator.model.straight for estimator in models):
        # Such a life may level off, so nothing is expected beyond the oldest failure.
        warranty = records.upper[failed].max()
    end = np.minimum(np.where(failed, records.upper, records.lower), warranty)
    start = np.minimum(0.0 if records.entry is None else records.entry, end)
    lives = _Lives(*(values[sound] for values in (start, end, now, records.count, failed)))
    unit, gap = records.time_unit, (now - end)[failed].min()
    _, expected, chance = lives.latest(gap)
    if chance < _LEVEL and expected > _LEAST_GAP * records.count[failed].sum():
        stopped = tr(
            "No return came in the last {span} before the cut-off, where the earlier ones imply "
            "about {expected}. If the records end sooner than the cut-off, the forecast is far "
            "too low: pass as cutoff= the last day for which they are complete.",
            span=_span(gap, unit),
            expected=_text.figure(expected, 2),
        )
        return [stopped + " " + _WARRANTY]
    period = float(np.median((records.upper - records.lower)[failed]))
    month = DAYS_IN["months"] / DAYS_IN.get(unit or "", np.inf)
    month = period * max(round(month / period), 1) if period else month
    for span in (month, 2 * month):
        came, expected, chance = lives.latest(span)
        if chance < _LEVEL and came < _FAR_SHORT * expected:
            thinned = tr(
                "Only {returns} came in the last {span} before the cut-off, where the earlier "
                "ones imply about {expected}. If claims reach the books late, the forecast is too "
                "low: pass as cutoff= the last day for which they are complete.",
                returns=_text.counted(came, "return"),
                span=_span(span, unit),
                expected=_text.figure(expected, 2),
            )
            return [thinned + " " + _WARRANTY]
    return []


def _span(time: float, unit: str | None) -> str:
    whole = round(time) if time > 10 else float(f"{time:.2g}")
    if unit and whole == 1:
        return _ONE.get(unit) or tr_in("the last", "{unit}", unit=unit.removesuffix("s"))
    return _text.age(whole, unit)
