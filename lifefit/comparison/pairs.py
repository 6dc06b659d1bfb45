"""Set groups against each other, two at a time."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lifefit import _text
from lifefit._arrays import Array
from lifefit._messages import tr, tr_in
from lifefit._progress import tracked
from lifefit.distributions.location_scale import Family
from lifefit.errors import DataError
from lifefit.estimation.optimum import PlainOptimum
from lifefit.inference.chi_squared import chi_squared_test
from lifefit.inference.differences import Triple, corrected
from lifefit.inference.ratios import Pairs
from lifefit.results.tables import named_bounds
from lifefit.tables.grouping import key_label

_MOST_PAIRS = 300
# Pairs are solved together up to so many rows. Each counts for some, as its draws take time too.
_ROWS_AT_ONCE, _LEAST_ROWS = 100_000, 600


class Terms(NamedTuple):
    """The BX life that is compared, how surely, and by which model."""

    percent: float
    confidence: float
    family: Family
    shapes_differ: bool
    bounds: str = "calibrated"
    held: str = ""
    """The columns that are held equal, as a sentence names them."""


class Pair(NamedTuple):
    """A row of ``Comparison.pairs``. ``flatter`` says that the group has the greater scatter."""

    group: Hashable
    against: Hashable
    ratio: Triple
    life_ratio: Triple
    outlasts: Triple
    bounds: str
    p_value: float
    own_shapes: bool
    crossing: float
    flatter: bool
    p_adjusted: float = np.nan
    differs: bool = False

    @property
    def tested(self) -> Triple:
        """The ratio that the p-value is of."""
        return self.life_ratio if self.own_shapes else self.ratio

    def row(self, life: str) -> dict[str, object]:
        rest = "bounds", "p_value", "p_adjusted", "differs", "own_shapes", "crossing"
        return (
            {"group": self.group, "against": self.against, **named_bounds("ratio", self.ratio)}
            | named_bounds(f"{life}_ratio", self.life_ratio)
            | named_bounds("outlasts", self.outlasts)
            | {name: getattr(self, name) for name in rest}
        )

    def shown(self, life: str) -> dict[str, object]:
        """Return the columns of the summary."""
        titles = (
            tr("ratio, common shape"),
            tr("{life} ratio, own shapes", life=life),
            tr("P(outlasts)"),
        )
        cells = zip(
            titles, map(_ratio_text, (self.ratio, self.life_ratio, self.outlasts)), strict=True
        )
        tested = tr_in("shapes", "own") if self.own_shapes else tr_in("shapes", "common")
        return {**dict(cells), "p": self.p_adjusted, tr_in("verb", "tests"): tested}


def _ratio_text(values: Triple) -> str:
    """Write a ratio with its bounds. Unlike a life, an endless one is not "never reached"."""
    estimate, lower, _ = values
    if not (np.isinf(estimate) and lower > 0):
        return _text.with_bounds(*values)
    least = " (" + tr("at least {lower}", lower=_text.figure(lower)) + ")"
    return _text.figure(estimate) + least * bool(np.isfinite(lower))


def chosen_pairs(keys: Sequence[Hashable], reference: Hashable) -> list[tuple[int, int]]:
    """Return the places of the groups in every pair, or in each pair with the ``reference``."""
    if len(keys) < 2:
        raise DataError(f"A comparison needs two or more groups, and there is {len(keys)}.")
    pairs = list(itertools.combinations(range(min(len(keys), _MOST_PAIRS)), 2))
    if reference is not None:
        labels = list(map(key_label, keys))
        if not isinstance(reference, Hashable) or key_label(reference) not in labels:
            raise DataError(f"reference={reference!r} is not one of the groups: {labels[:30]}.")
        first = labels.index(key_label(reference))
        pairs = [(first, other) for other in range(len(keys)) if other != first]
    if len(pairs) > _MOST_PAIRS:
        raise DataError(
            f"{len(keys):,} groups make more than {_MOST_PAIRS} pairs. Name a reference=, or use "
            "fit_groups, which flags the groups that differ from their peers."
        )
    return pairs


def compared_pairs(
    separate: PlainOptimum,
    keys: Sequence[Hashable],
    chosen: Sequence[tuple[int, int]],
    terms: Terms,
    correction: str,
) -> list[Pair]:
    """Compare the chosen pairs, allowing for how many are tested."""
    ratios, places = Pairs(separate, terms.confidence, terms.bounds), np.array(chosen)
    rows = separate.sample.groups.sizes[places].sum(axis=1)
    batch = np.cumsum(np.maximum(rows, _LEAST_ROWS)) // _ROWS_AT_ONCE
    batches = np.split(places, np.flatnonzero(np.diff(batch)) + 1)
    pairs: list[Pair] = []
    for some in tracked(batches, "pairs", size=len):
        pairs += _pairs(separate, ratios, keys, some, terms)
    return judged(pairs, terms, correction)


def judged(pairs: list[Pair], terms: Terms, correction: str) -> list[Pair]:
    """Say which pairs differ, allowing for how many are tested."""
    tested = [at for at, pair in enumerate(pairs) if not np.isnan(pair.p_value)]
    adjusted = corrected(np.array([pairs[at].p_value for at in tested]), correction)
    for at, p in zip(tested, adjusted, strict=True):
        _, low, high = pairs[at].tested
        # The likelihood-ratio test is too eager in small samples, so the bounds must agree.
        differs = bool(p < 1 - terms.confidence and (low > 1 or high < 1))
        pairs[at] = pairs[at]._replace(p_adjusted=p, differs=differs)
    return pairs


def _pairs(
    separate: PlainOptimum, ratios: Pairs, keys: Sequence[Hashable], places: Array, terms: Terms
) -> Iterator[Pair]:
    fraction, (each, one) = terms.percent / 100, ratios.logliks(places)
    commons, methods, top = ratios.common_ratios(places)
    lives, p_values = ratios.life_ratios(places, fraction)
    crossings, outlasts = 100 * ratios.crossings(places, fraction), ratios.outlasts(places)
    for at, (first, second) in enumerate(places):
        ratio, life, chance = (tuple(own[at].tolist()) for own in (commons, lives, outlasts))
        p, crossing = p_values[at], float(crossings[at])
        own = bool(terms.shapes_differ or crossing >= 0 or contradicts(life[0], *ratio[1:]))
        if not own:
            p = chi_squared_test(2 * (top[at] - one[at]), 1).p_value
        elif not terms.shapes_differ:
            # The data chose this test, so it counts only if the groups differ at all.
            p = max(
                p, chi_squared_test(2 * (each[at] - one[at]), separate.estimator.n_free).p_value
            )
        names, flatter = (keys[second], keys[first]), separate.b[second] <= separate.b[first]
        yield Pair(*names, ratio, life, chance, methods[at], p, own, crossing, flatter)


def contradicts(own: float, lower: float, upper: float) -> bool:
    """Tell whether the groups' own ratio fails to bear out the bounds on the common one.

    A small sample seldom rejects equal shapes, so passing that test is not enough. An own ratio
    that goes even further than a clear common one does bear it out.
    """
    return (own < lower and upper >= 1) or (own > upper and lower <= 1)
