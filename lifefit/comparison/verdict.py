"""What a comparison shows about one BX life, in plain sentences."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from lifefit import _text
from lifefit._arrays import Array, quiet
from lifefit.comparison.pairs import Pair, Terms
from lifefit.diagnostics.other_columns import Finding, named
from lifefit.distributions.location_scale import Family
from lifefit.tables.grouping import key_label

_MOST_CLAIMS = 6


def verdict(pairs: list[Pair], terms: Terms, found: Sequence[Finding]) -> str:
    """Say which group lasts longer at the percentile that was asked, and by which model."""
    if len(pairs) == 1 and np.isnan(pairs[0].tested[0]):
        return f"These data cannot compare {_name(pairs[0].group)} with {_name(pairs[0].against)}."
    life, unlike = _text.b_label(terms.percent), [finding for finding in found if finding.unlike]
    shown = [pair for pair in pairs if pair.differs or len(pairs) == 1]
    # First come the pairs that are alike in every key but the first: like with like.
    shown.sort(key=lambda pair: _conditions(pair.group) != _conditions(pair.against))
    mixed = len({pair.own_shapes for pair in shown}) > 1
    claims = [
        _claim(pair, terms, len(shown) <= 2, bool(unlike))
        + " (own shapes)" * (mixed and pair.own_shapes)
        for pair in shown
    ]
    if len(claims) > _MOST_CLAIMS:
        claims[_MOST_CLAIMS - 1 :] = [f"{len(claims) - _MOST_CLAIMS + 1} more pairs differ"]
    text = _text.listed(claims) or f"These data do not show that any two groups differ in {life}"
    text = _text.sentence(text) if text.startswith("group ") and not terms.held else text
    text += f", by {_model(terms.family, shown or pairs)}"
    if terms.held:
        text = f"At equal {terms.held}, {text.replace('These data', 'these data', 1)}"
    text += f"; this holds for {life} alone, because the shapes differ" * terms.shapes_differ
    if unlike:
        sentences = [
            f"The groups also differ in {named(unlike)}, so these data do not show which lasts "
            "longer under equal conditions.",
            "As they were run, " * bool(claims) + f"{text}.",
        ]
    else:
        sentences = [f"This ignores {named(found)}, with which life also differs."] * bool(found)
        sentences += [f"{text}.", *_without_common_shape(terms.family, pairs)]
    return " ".join(sentences + _crossings(pairs))


def _conditions(key: Hashable) -> tuple[Hashable, ...]:
    return key[1:] if isinstance(key, tuple) else ()


def _name(key: Hashable) -> str:
    """Name a group so that, in a sentence, a number is not read as a quantity."""
    label = key_label(key)
    if isinstance(key, tuple):
        return f"({label})"
    return f"group {label}" if label[:1].isdigit() else label


@quiet
def _ratio(pair: Pair, own_shapes: bool) -> tuple[str, str, Array]:
    """Return the longer-lived group, the other, and a ratio of their lives with its bounds."""
    ratio = np.array(pair.life_ratio if own_shapes else pair.ratio)
    if pair.tested[0] < 1:
        return _name(pair.against), _name(pair.group), 1 / ratio[[0, 2, 1]]
    return _name(pair.group), _name(pair.against), ratio


def _claim(pair: Pair, terms: Terms, bounded: bool, confounded: bool) -> str:
    life, level = _text.b_label(terms.percent), _text.percent(terms.confidence)
    better, worse, values = _ratio(pair, pair.own_shapes)
    ratio, low, high = (_text.figure(value, 3) for value in values)
    grounds = f" ({level} bounds {low} to {high}, p = {_text.figure(pair.p_adjusted, 2)})"
    if confounded:
        return f"the {life} ratio of {better} to {worse} is {ratio}{grounds * bounded}"
    if not pair.differs:
        opening = f"These data do not show that {better} and {worse} differ in {life}"
        return f"{opening}: the ratio of {better} to {worse} is {ratio}{grounds}"
    times = "longer than" if np.isinf(values[0]) else f"{ratio} times as long as"
    return f"{better} lasts {times} {worse} at {life}{grounds * bounded}"


def _model(family: Family, pairs: list[Pair]) -> str:
    if not family.scale:
        return f"{family.title} fits"
    own = {pair.own_shapes for pair in pairs}
    shapes = {True: f"a {family.scale.name} each", False: f"a common {family.scale.name}"}
    both = f"{shapes[False]}, or {shapes[True]} where that changes the ratio"
    return f"{family.title} fits with {both if len(own) > 1 else shapes[own.pop()]}"


def _without_common_shape(family: Family, pairs: list[Pair]) -> list[str]:
    """Show how much of a difference rests on the shapes being equal."""
    ratios = [_ratio(pair, True)[2] for pair in pairs if pair.differs and not pair.own_shapes]
    resting = sum(not ratio[1] > 1 for ratio in ratios)
    rests = "the difference rests on the shapes being equal"
    if not family.scale or not ratios:
        return []
    if len(pairs) > 1:
        return [f"For {_text.counted(resting, 'pair')}, {rests}."] if resting else []
    if np.isnan(ratios[0][0]):
        return [f"{_text.sentence(rests)}."]
    value, low, high = (_text.figure(value, 3) for value in ratios[0])
    ending = f", so {rests}" if resting else ""
    return [f"With a {family.scale.name} each, the ratio is {value} ({low} to {high}){ending}."]


def _crossings(pairs: list[Pair]) -> list[str]:
    """Say where the fitted lines cross, first for the pairs that differ."""
    crossing = sorted((pair for pair in pairs if pair.crossing >= 0), key=lambda p: not p.differs)
    sentences = []
    for pair in crossing[:2]:
        # The flatter line is the longer-lived beyond the crossing.
        keys = (pair.group, pair.against) if pair.flatter else (pair.against, pair.group)
        late, early = map(_name, keys)
        whose = f" of {early} and {late}" * (len(pairs) > 1)
        at = _text.b_label(float(f"{pair.crossing:.2g}") if pair.crossing < 99 else 99)
        sentences.append(
            f"The fitted lines{whose} cross at {at}: {early} leads before that, and {late} after."
        )
    more = len(crossing) - len(sentences)
    return sentences + [f"The lines of {_text.counted(more, 'more pair')} cross too."] * (more > 0)
