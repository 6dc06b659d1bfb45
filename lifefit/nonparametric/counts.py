"""The counts of a life table, typed or tallied from life data, and the estimates they give."""

from __future__ import annotations

import numpy as np

from lifefit import _options, _text
from lifefit._arrays import Array, quiet, running_total
from lifefit._messages import tr
from lifefit._text import age
from lifefit.data.arrays import plain_numbers
from lifefit.data.life_data import LifeData, rows_named, sample_of
from lifefit.data.sample import SAME_TIME
from lifefit.empirical.beta_product import BetaProduct
from lifefit.empirical.risk_sets import product_limit
from lifefit.errors import DataError

_MOST_INTERVALS = 10_000
_MOST_UNITS = 2**53


class Counts:
    """What happened in each (edge, next edge]. ``partway`` withdrawals left before its end."""

    def __init__(
        self, edges: Array, n_units: int, failures: Array, withdrawals: Array, partway: Array
    ) -> None:
        self.edges, self.n_units, self.failures = edges, n_units, failures
        self.withdrawals, self.partway = withdrawals, partway
        self.entering = n_units - running_total(failures + withdrawals)[:-1]
        self.at_risk = self.entering - partway / 2
        self.cautions: list[str] = []

    @quiet
    def actuarial(self, tails: Array) -> dict[str, Array]:
        """Return each quantity as the rows estimate, lower and upper; NaN where it is unknown."""
        at_risk, failures, width = self.at_risk, self.failures, np.diff(self.edges)
        survivors, watched = at_risk - failures, at_risk > 0
        fraction = np.where(watched, failures / at_risk, 0.0)
        surviving = np.exp(np.append(0.0, product_limit(at_risk, failures)))
        product = BetaProduct.surviving(at_risk, failures)
        before, after = product[:-1], product[1:]
        one_more = after * BetaProduct.of(survivors, 1.0)
        # The failed fraction as it is bounded below, and above. With no failure the first is 0.
        least = BetaProduct.of(failures, survivors + 1)
        most = BetaProduct.of(failures + 1, survivors)

        def rows(estimate: Array, worst: BetaProduct, best: BetaProduct, known: Array) -> Array:
            ends = np.exp([worst.log_quantile(tails[0]), best.log_quantile(tails[1])])
            return np.where(known, [estimate, *ends], np.nan)

        known, failing = watched | (surviving[:-1] == 0), surviving[:-1] * fraction
        return {
            "reliability": rows(surviving[1:], one_more, after, known),
            "density": rows(failing, before * least, before * most, known) / width,
            "hazard": rows(fraction, least, most, watched) / width,
        }


def typed_counts(
    failures: object, withdrawals: object, given: object, edges: object, width: object, at_end: bool
) -> Counts:
    failed = _whole_numbers("failures", failures)
    gone = 0 * failed if withdrawals is None else _whole_numbers("withdrawals", withdrawals)
    if len(gone) != len(failed):
        raise DataError(
            f"There are {len(failed)} counts of failures but {len(gone)} of withdrawals. Give one "
            "of each for every interval, with 0 for none."
        )
    ends = _edges(edges, width, len(failed))
    if len(ends) != len(failed) + 1:
        raise DataError(
            f"{_text.counted(len(failed), 'count')} of failures need {len(failed) + 1} edges, "
            f"from the start of the first interval, not {len(ends)}. If these are failure times, "
            "pass LifeData(failures=...)."
        )
    through = np.cumsum(failed + gone)
    if given is None:
        raise DataError(
            "Give units, the number of units at the start. If none was still working at the "
            f"end, units={through[-1]:.0f}. If these are failure times and not counts, pass "
            "LifeData(failures=...)."
        )
    units = _options.whole_number("units", given, least=1)
    if units > _MOST_UNITS:
        raise DataError(f"units is above {_MOST_UNITS:,}, and cannot be counted exactly.")
    if through[-1] > units:
        place = int(np.argmax(through > units))
        raise DataError(
            f"By interval {place + 1}, {through[place]:,.0f} units have failed or been withdrawn, "
            f"but units={units}. Give each interval's own counts, not running totals."
        )
    return Counts(ends, units, failed, gone, 0 * gone if at_end else gone)


def tallied_counts(data: LifeData, edges: object, width: object) -> Counts:
    """Count life data into intervals. Units that outlast the last edge are survivors."""
    sample = sample_of(data)
    if sample.truncated[0]:
        raise DataError(
            f"A life table needs every unit watched from new, but entry is late in "
            f"{rows_named(data, sample.start > 0)}. Use kaplan_meier or turnbull."
        )
    # An age within rounding of an edge is on it: 0.3 is the end of the third interval of 0.1.
    seen, working = sample.last_seen * (1 - SAME_TIME), sample.lower * (1 + SAME_TIME)
    needed = 1.0 if width is None else seen.max() / _options.number("width", width, positive=True)
    ends = _edges(edges, width, max(np.ceil(needed), 1))
    if width is not None and (sample.lower[~sample.failed] == sample.last_seen.max()).any():
        # Observation stopped there, and the rest of the last interval was never seen.
        ends[-1] = sample.last_seen.max() or ends[-1]
    if ends[0]:
        raise DataError(f"For life data the edges must start at 0, not {age(ends[0])}.")
    place, size = np.maximum(np.searchsorted(ends, seen) - 1, 0), len(ends) - 1
    if (across := sample.failed & (working < ends[place])).any():
        raise DataError(
            f"A failure's interval spans an edge in {rows_named(data, across)}, so it cannot be "
            "counted on either side. Use inspection ages as the edges, or use turnbull(data)."
        )

    def tally(share: Array) -> Array:
        return np.bincount(place, sample.count * share, size + 1)[:size]

    inside = ~sample.failed & (working < np.append(ends, np.inf)[place + 1])
    partway, failures = tally(inside), tally(sample.failed)
    # A unit suspended at age 0 was at risk for none of the first interval, not half.
    partway[0] += sample.count @ (sample.last_seen == 0)
    counts = Counts(ends, data.n_units, failures, tally(~sample.failed), partway)
    lost = tally(inside * (place + 1 - np.interp(sample.lower, ends, np.arange(size + 1))))
    # Half is wrong enough to matter where it moves the hazard by more than its standard error.
    off = np.abs(lost - partway / 2) * np.sqrt(failures) > counts.at_risk
    if off.any():
        start, end = ends[off.argmax() :][:2]
        counts.cautions.append(
            tr(
                "The suspensions from {start} to {end} lie towards one end of that interval, so "
                "counting them as half biases its hazard, and can show a false region. Put an "
                "edge where they gather, or use kaplan_meier.",
                start=age(start),
                end=age(end, data.time_unit),
            )
        )
    return counts


def _whole_numbers(name: str, values: object) -> Array:
    plain = plain_numbers(name, values)
    try:
        counts = np.atleast_1d(np.asarray(plain, dtype=float))
    except (TypeError, ValueError):
        counts = np.empty(0)
    if counts.ndim != 1 or not counts.size:
        raise DataError(f"{name} must be a list of counts, one for each interval.")
    if (bad := ~np.isfinite(counts) | (counts < 0) | (counts != np.floor(counts))).any():
        place = int(bad.argmax())
        raise DataError(
            f"The count of {name} in interval {place + 1} is {counts[place]:g}. A count is a "
            "whole number of units, 0 or more."
        )
    return counts


def _edges(edges: object, width: object, intervals: float) -> Array:
    """Return the edges as given, or those of that many intervals of one width."""
    if (edges is None) == (width is None):
        raise DataError("Give either width=, for equal intervals from 0, or edges=, but not both.")
    ends = None if edges is None else _options.ages("edges", edges)
    if (intervals if ends is None else len(ends) - 1) > _MOST_INTERVALS:
        raise DataError(
            f"A life table is limited to {_MOST_INTERVALS:,} intervals. Make them wider, or use "
            "kaplan_meier."
        )
    if ends is None:
        return _options.number("width", width, positive=True) * np.arange(intervals + 1)
    if len(ends) < 2:
        raise DataError("edges needs at least two ages. For equal intervals, use width=.")
    if (back := np.flatnonzero(np.diff(ends) <= 0)).size:
        before, after = ends[back[0] : back[0] + 2]
        raise DataError(f"edges must rise, but {age(after)} follows {age(before)}.")
    return ends.copy()
