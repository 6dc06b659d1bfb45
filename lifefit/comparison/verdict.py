"""What a comparison shows about one BX life, in plain sentences."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from lifefit import _text
from lifefit._arrays import Array, quiet
from lifefit._messages import joined, tr, tr_count, tr_in
from lifefit.comparison.pairs import Pair, Terms
from lifefit.diagnostics.other_columns import Finding, named
from lifefit.distributions.location_scale import Family
from lifefit.tables.grouping import key_label

_MOST_CLAIMS = 6


def verdict(pairs: list[Pair], terms: Terms, found: Sequence[Finding]) -> str:
    """Say which group lasts longer at the percentile that was asked, and by which model."""
    if len(pairs) == 1 and np.isnan(pairs[0].tested[0]):
        group, other = _name(pairs[0].group), _name(pairs[0].against)
        return tr("These data cannot compare {group} with {other}.", group=group, other=other)
    life, unlike = _text.b_label(terms.percent), [finding for finding in found if finding.unlike]
    shown = [pair for pair in pairs if pair.differs or len(pairs) == 1]
    # First come the pairs that are alike in every key but the first: like with like.
    shown.sort(key=lambda pair: _conditions(pair.group) != _conditions(pair.against))
    mixed = len({pair.own_shapes for pair in shown}) > 1
    claims = [
        _claim(pair, terms, len(shown) <= 2, bool(unlike))
        + tr(" (own shapes)") * (mixed and pair.own_shapes)
        for pair in shown
    ]
    if len(claims) > _MOST_CLAIMS:
        more = len(claims) - _MOST_CLAIMS + 1
        claims[_MOST_CLAIMS - 1 :] = [tr("{more} more pairs differ", more=more)]
    text = _text.listed(claims) or tr(
        "these data do not show that any two groups differ in {life}", life=life
    )
    # A user's name for a group keeps its case.
    if not terms.held and (
        not claims or text.startswith("group ") or not (unlike or shown[0].differs)
    ):
        text = _text.sentence(text)
    text += tr(", by {model}", model=_model(terms.family, shown or pairs))
    if terms.held:
        text = tr("At equal {columns}, {claims}", columns=terms.held, claims=text)
    if terms.shapes_differ:
        text += tr("; this holds for {life} alone, because the shapes differ", life=life)
    if unlike:
        sentences: list[str] = [
            tr(
                "The groups also differ in {columns}, so these data do not show which lasts "
                "longer under equal conditions.",
                columns=named(unlike),
            ),
            tr("As they were run, {claims}.", claims=text) if claims else text + ".",
        ]
    else:
        ignored = tr("This ignores {columns}, with which life also differs.", columns=named(found))
        sentences = [ignored] * bool(found)
        sentences += [text + ".", *_without_common_shape(terms.family, pairs)]
    return joined(" ", sentences + _crossings(pairs))


def _conditions(key: Hashable) -> tuple[Hashable, ...]:
    return key[1:] if isinstance(key, tuple) else ()


def _name(key: Hashable) -> str:
    """Name a group so that, in a sentence, a number is not read as a quantity."""
    label = key_label(key)
    if isinstance(key, tuple):
        return "(" + label + ")"
    return tr("group {label}", label=label) if label[:1].isdigit() else label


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
    p = _text.figure(pair.p_adjusted, 2)
    grounds = tr(" ({level} bounds {low} to {high}, p = {p})", level=level, low=low, high=high, p=p)
    words = {"better": better, "worse": worse, "life": life}
    if confounded:
        claim = tr("the {life} ratio of {better} to {worse} is {ratio}", ratio=ratio, **words)
    elif not pair.differs:
        claim = tr(
            "these data do not show that {better} and {worse} differ in {life}: the ratio of "
            "{better} to {worse} is {ratio}",
            ratio=ratio,
            **words,
        )
        return claim + grounds
    elif np.isinf(values[0]):
        claim = tr("{better} lasts longer than {worse} at {life}", **words)
    else:
        claim = tr(
            "{better} lasts {ratio} times as long as {worse} at {life}", ratio=ratio, **words
        )
    return claim + grounds * bounded


def _model(family: Family, pairs: list[Pair]) -> str:
    if not family.scale:
        return tr_in("by", "{title} fits", title=family.title)
    own, words = (
        {pair.own_shapes for pair in pairs},
        {"title": family.title, "shape": family.scale.name},
    )
    if len(own) > 1:
        return tr(
            "{title} fits with a common {shape}, or a {shape} each where that changes the ratio",
            **words,
        )
    if own.pop():
        return tr("{title} fits with a {shape} each", **words)
    return tr("{title} fits with a common {shape}", **words)


def _without_common_shape(family: Family, pairs: list[Pair]) -> list[str]:
    """Show how much of a difference rests on the shapes being equal."""
    ratios = [_ratio(pair, True)[2] for pair in pairs if pair.differs and not pair.own_shapes]
    resting = sum(not ratio[1] > 1 for ratio in ratios)
    if not family.scale or not ratios:
        return []
    if len(pairs) > 1:
        rests = tr_count(
            "For {n:,} pair, the difference rests on the shapes being equal.",
            "For {n:,} pairs, the difference rests on the shapes being equal.",
            resting,
        )
        return [rests] * bool(resting)
    if np.isnan(ratios[0][0]):
        return [tr("The difference rests on the shapes being equal.")]
    value, low, high = (_text.figure(value, 3) for value in ratios[0])
    text = tr(
        "With a {shape} each, the ratio is {ratio} ({low} to {high})",
        shape=family.scale.name,
        ratio=value,
        low=low,
        high=high,
    )
    return [text + tr(", so the difference rests on the shapes being equal") * bool(resting) + "."]


def _crossings(pairs: list[Pair]) -> list[str]:
    """Say where the fitted lines cross, first for the pairs that differ."""
    crossing = sorted((pair for pair in pairs if pair.crossing >= 0), key=lambda p: not p.differs)
    sentences: list[str] = []
    for pair in crossing[:2]:
        # The flatter line is the longer-lived beyond the crossing.
        keys = (pair.group, pair.against) if pair.flatter else (pair.against, pair.group)
        late, early = map(_name, keys)
        whose = tr_in("lines", " of {early} and {late}", early=early, late=late) * (len(pairs) > 1)
        at = _text.b_label(float(f"{pair.crossing:.2g}") if pair.crossing < 99 else 99)
        sentences.append(
            tr(
                "The fitted lines{whose} cross at {life}: {early} leads before that, and {late} "
                "after.",
                whose=whose,
                life=at,
                early=early,
                late=late,
            )
        )
    more = len(crossing) - len(sentences)
    rest = tr_count(
        "The lines of {n:,} more pair cross too.", "The lines of {n:,} more pairs cross too.", more
    )
    return sentences + [rest] * (more > 0)
