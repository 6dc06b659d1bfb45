"""Set groups against each other, two at a time."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from lifefit import _text
from lifefit._messages import tr, tr_in
from lifefit.distributions.location_scale import Family
from lifefit.errors import DataError
from lifefit.estimation.optimum import PlainOptimum
from lifefit.inference import differences
from lifefit.inference.differences import Triple
from lifefit.results.tables import named_bounds
from lifefit.tables.grouping import key_label

_MOST_PAIRS = 300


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
    pairs = [_pair(keys[b], keys[a], separate.take(np.array([a, b])), terms) for a, b in chosen]
    return judged(pairs, terms, correction)


def judged(pairs: list[Pair], terms: Terms, correction: str) -> list[Pair]:
    """Say which pairs differ, allowing for how many are tested."""
    from statsmodels.stats.multitest import multipletests

    tested = [at for at, pair in enumerate(pairs) if not np.isnan(pair.p_value)]
    p_values = [pairs[at].p_value for at in tested]
    # One pair needs no correction, and statsmodels' Holm spends most of its time in gc.collect.
    adjusted = multipletests(p_values, method=correction)[1] if len(tested) > 1 else p_values
    for at, p in zip(tested, adjusted, strict=True):
        _, low, high = pairs[at].tested
        # The likelihood-ratio test is too eager in small samples, so the bounds must agree.
        differs = bool(p < 1 - terms.confidence and (low > 1 or high < 1))
        pairs[at] = pairs[at]._replace(p_adjusted=p, differs=differs)
    return pairs


def _pair(group: Hashable, against: Hashable, separate: PlainOptimum, terms: Terms) -> Pair:
    both, fraction = differences.Pair(separate, terms.confidence, terms.bounds), terms.percent / 100
    (ratio, method), (life_ratio, p) = both.common_ratio(), both.life_ratio(fraction)
    crossing, flatter = 100 * both.crossing(fraction), separate.b[1] <= separate.b[0]
    own = bool(terms.shapes_differ or crossing >= 0 or contradicts(life_ratio[0], *ratio[1:]))
    if not own:
        p = differences.equal_life(both.common).p_value
    elif not terms.shapes_differ:
        # The data chose this test, so it counts only if the groups differ at all.
        p = max(p, differences.equal_distribution(separate).p_value)
    outlasts = both.outlasts()
    return Pair(group, against, ratio, life_ratio, outlasts, method, p, own, crossing, flatter)


def contradicts(own: float, lower: float, upper: float) -> bool:
    """Tell whether the groups' own ratio fails to bear out the bounds on the common one.

    A small sample seldom rejects equal shapes, so passing that test is not enough. An own ratio
    that goes even further than a clear common one does bear it out.
    """
    return (own < lower and upper >= 1) or (own > upper and lower <= 1)
