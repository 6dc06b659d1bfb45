"""Name the bathtub regions of a life table, and say which the data do not show.

The table is divided into stretches of constant hazard. Under a constant rate, the failures of an
interval are binomial with probability 1 - exp(-rate * width). Dynamic programming finds the
division with the highest likelihood, less a price for each cut: the likelihood-ratio threshold,
corrected for the number of places tried.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from lifefit._arrays import Array, evenly, quiet, running_total
from lifefit._messages import joined, tr
from lifefit._text import age
from lifefit.nonparametric.counts import Counts

REGIONS = EARLY, USEFUL, WEAR_OUT = "early failures", "useful life", "wear-out"
REGION_TITLES = {EARLY: tr("Early failures"), USEFUL: tr("Useful life"), WEAR_OUT: tr("Wear-out")}
_ABSENT = {
    EARLY: tr("No early failures found: the data show no early fall in the hazard."),
    WEAR_OUT: tr("No wear-out found: the data show no late rise in the hazard."),
}
SIGNIFICANCE = 0.05
# The work grows with the distinct widths and the square of the places, so long tables try fewer.
_MOST_PLACES, _MOST_WORK = 1000, 4e6
# The first and last edge, by number, of each region that was found.
Spans = dict[str, tuple[int, int]]


def bathtub(counts: Counts, unit: str | None) -> tuple[Spans, str, list[str]]:
    """Take the stretch of lowest hazard as useful life, and judge the hazard on each side."""
    watched = int(np.count_nonzero(counts.at_risk))
    edges, at_risk, failures = counts.edges, counts.at_risk[:watched], counts.failures[:watched]
    if watched < 2 or not failures.any():
        lacking = tr(
            "No bathtub region can be found: only one interval has units at risk."
            if failures.any()
            else "No bathtub region can be found: nothing failed."
        )
        return {}, lacking, []
    cuts, rates = constant_stretches(at_risk, failures, np.diff(edges)[:watched])
    floor = int(rates.argmin())
    first, last = int(cuts[floor]), int(cuts[floor + 1])
    spans, cautions = {}, list[str]()

    def during(start: int, end: int) -> str:
        return tr("from {start} to {end}", start=age(edges[start]), end=age(edges[end], unit))

    def found(name: str, span: tuple[int, int]) -> str:
        spans[name] = span
        return tr("{region} {during}.", region=REGION_TITLES[name], during=during(*span))

    def wall(name: str, outward: Array, span: tuple[int, int]) -> str:
        """Judge one side of the bathtub, which must be highest at its outer end."""
        if not outward.size:
            return _ABSENT[name]
        if outward[-1] == outward.max():
            return found(name, span)
        cautions.append(
            tr(
                "The hazard is not a bathtub: it has a peak in the stretch {during}. A weak "
                "subpopulation or a change in use can cause that. Read the hazard plot.",
                during=during(*span),
            )
        )
        return tr(
            "The hazard rises and falls again {during}, unlike early failures."
            if name == EARLY
            else "The hazard rises and falls again {during}, unlike wear-out.",
            during=during(*span),
        )

    narrow = tr(
        "No useful life found: the hazard is at its lowest only {during}.",
        during=during(first, last),
    )
    sentences = [
        wall(EARLY, rates[:floor][::-1], (0, first)),
        found(USEFUL, (first, last)) if last - first > 1 else narrow,
        wall(WEAR_OUT, rates[floor + 1 :], (last, watched)),
    ]
    return spans, joined(" ", sentences), cautions


@quiet
def constant_stretches(at_risk: Array, failures: Array, width: Array) -> tuple[Array, Array]:
    """Return the numbers of the edges that bound the stretches, and the rate of each stretch."""
    _, first, kind = np.unique(np.log(width).round(9), return_index=True, return_inverse=True)
    widths = width[first]
    pieces = min(len(width), _MOST_PLACES, int(np.sqrt(_MOST_WORK / len(widths))))
    places = evenly(len(width) + 1, pieces + 1)
    failed = np.zeros((pieces + 1, len(widths)))
    np.add.at(failed, (np.searchsorted(places, np.arange(len(width)), "right"), kind), failures)
    failed = failed.cumsum(axis=0)
    survived = np.add.reduceat((at_risk - failures) * width, places[:-1])

    price = special.chdtri(1, SIGNIFICANCE / max(pieces - 1, 1)) / 2
    best, rates = np.zeros(pieces + 1), np.zeros(pieces + 1)
    start = np.zeros(pieces + 1, dtype=int)
    for end in range(1, pieces + 1):
        exposure = running_total(survived[:end][::-1])[:0:-1]
        rate, loglik = _constant_rate(failed[end] - failed[:end], widths, exposure)
        total = best[:end] + loglik - price
        start[end] = total.argmax()
        best[end], rates[end] = total[start[end]], rate[start[end]]
    cuts = [pieces]
    while cuts[0]:
        cuts.insert(0, start[cuts[0]])
    return places[cuts], rates[cuts[1:]]


def _constant_rate(failed: Array, widths: Array, exposure: Array) -> tuple[Array, Array]:
    """Maximise failed . log(1 - exp(-rate * widths)) - rate * exposure, for each row."""
    total = failed.sum(axis=1)
    rates, loglik = np.where(total > 0, np.inf, 0.0), np.zeros(len(total))
    mixed = (total > 0) & (exposure > 0)
    failed, exposure = failed[mixed], exposure[mixed]
    # The score is convex and this start is below its root, so Newton's steps rise to it.
    rate = total[mixed] / (exposure + failed @ widths / 2)
    for _ in range(100):
        odds = 1 / np.expm1(rate[:, None] * widths)
        step = ((failed * odds) @ widths - exposure) / ((failed * odds * (1 + odds)) @ widths**2)
        rate += step
        if (step < 1e-9 * rate).all():
            break
    rates[mixed] = rate
    logs = np.log(-np.expm1(-rate[:, None] * widths))
    loglik[mixed] = (failed * logs).sum(axis=1) - rate * exposure
    return rates, loglik
