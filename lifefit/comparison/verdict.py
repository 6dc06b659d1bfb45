"""What a comparison shows about one BX life, in plain sentences."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from lifefit import _text
from lifefit._arrays import quiet
from lifefit.diagnostics.column_cautions import named
from lifefit.diagnostics.other_columns import Finding
from lifefit.tables.grouping import key_label

if TYPE_CHECKING:
    from lifefit.comparison.compare import Comparison

_MOST_CLAIMS = 6


def verdict(result: Comparison, found: Sequence[Finding]) -> str:
    """Say which group lasts longer at the percentile that was asked, and by which model."""
    pairs, life = result.pairs.to_dict("records"), result._life.upper()
    shown = pairs if len(pairs) == 1 else [pair for pair in pairs if pair["differs"]]
    # First come the pairs that are alike in every key but the first: like with like.
    shown = sorted(
        shown, key=lambda pair: _conditions(pair["group"]) != _conditions(pair["against"])
    )
    if len(pairs) == 1 and np.isnan(pairs[0][_column(result, pairs[0]["own_shapes"])]):
        first, second = _name(pairs[0]["group"]), _name(pairs[0]["against"])
        return f"These data cannot compare {first} with {second}."
    confounded = any(finding.unlike for finding in found)
    claims = [_claim(result, pair, len(shown) <= 2, confounded) for pair in shown]
    if len({pair["own_shapes"] for pair in shown}) > 1:
        own = zip(claims, (pair["own_shapes"] for pair in shown), strict=True)
        claims = [claim + " (own shapes)" * marked for claim, marked in own]
    if len(claims) > _MOST_CLAIMS:
        claims[_MOST_CLAIMS - 1 :] = [f"{len(claims) - _MOST_CLAIMS + 1} more pairs differ"]
    text = _text.listed(claims) or f"These data do not show that any two groups differ in {life}"
    text = _text.sentence(text) if text.startswith("group ") else text
    text = "As they were run, " * (confounded and bool(claims)) + text
    text += f", by {_model(result, shown or pairs)}"
    if result.shapes_differ:
        text += f"; this holds for {life} alone, because the shapes differ"
    sentences = [*_doubts(found), f"{text}."]
    if not confounded:
        sentences += _without_common_shape(result, pairs)
    return " ".join(sentences + _crossings(result, pairs))


def _conditions(key: Any) -> Any:
    return key[1:] if isinstance(key, tuple) else ()


def _doubts(found: Sequence[Finding]) -> list[str]:
    if unlike := [finding for finding in found if finding.unlike]:
        return [
            f"The groups also differ in {named(unlike)}, so these data do not show which lasts "
            "longer under equal conditions."
        ]
    return [f"This ignores {named(found)}, with which life also differs."] * bool(found)


def _name(key: Any) -> str:
    """Name a group so that, in a sentence, a number is not read as a quantity."""
    label = key_label(key)
    if isinstance(key, tuple):
        return f"({label})"
    return f"group {label}" if label[:1].isdigit() else label


def _column(result: Comparison, own_shapes: bool) -> str:
    return f"{result._life}_ratio" if own_shapes else "ratio"


@quiet
def _ratio(result: Comparison, pair: dict[str, Any], own_shapes: bool) -> tuple[str, str, Any]:
    """Return the longer-lived group, the other, and a ratio of their lives with its bounds."""
    better, worse = _name(pair["group"]), _name(pair["against"])
    ratio = np.array([pair[_column(result, own_shapes) + end] for end in ("", "_lower", "_upper")])
    if pair[_column(result, pair["own_shapes"])] < 1:
        return worse, better, 1 / ratio[[0, 2, 1]]
    return better, worse, ratio


def _claim(result: Comparison, pair: dict[str, Any], bounded: bool, confounded: bool) -> str:
    life, level = result._life.upper(), _text.percent(result._settings.confidence)
    better, worse, values = _ratio(result, pair, pair["own_shapes"])
    ratio, low, high = (_text.figure(value, 3) for value in values)
    grounds = f" ({level} bounds {low} to {high}, p = {_text.figure(pair['p_adjusted'], 2)})"
    if confounded:
        return f"the {life} ratio of {better} to {worse} is {ratio}{grounds * bounded}"
    if not pair["differs"]:
        opening = f"These data do not show that {better} and {worse} differ in {life}"
        return f"{opening}: the ratio of {better} to {worse} is {ratio}{grounds}"
    times = "longer than" if np.isinf(values[0]) else f"{ratio} times as long as"
    return f"{better} lasts {times} {worse} at {life}{grounds * bounded}"


def _model(result: Comparison, pairs: list[dict[str, Any]]) -> str:
    family, own = result._settings.estimator.family, {pair["own_shapes"] for pair in pairs}
    if not family.scale:
        return f"{family.title} fits"
    shapes = {True: f"a {family.scale.name} each", False: f"a common {family.scale.name}"}
    both = f"{shapes[False]}, or {shapes[True]} where that changes the ratio"
    return f"{family.title} fits with {both if len(own) > 1 else shapes[own.pop()]}"


def _without_common_shape(result: Comparison, pairs: list[dict[str, Any]]) -> list[str]:
    """Show how much of a difference rests on the shapes being equal."""
    scale = result._settings.estimator.family.scale
    pooled = [pair for pair in pairs if pair["differs"] and not pair["own_shapes"]]
    ratios = [_ratio(result, pair, True)[2] for pair in pooled]
    resting = sum(not ratio[1] > 1 for ratio in ratios)
    rests = "the difference rests on the shapes being equal"
    if not scale or not pooled:
        return []
    if len(pairs) > 1:
        return [f"For {_text.counted(resting, 'pair')}, {rests}."] if resting else []
    if np.isnan(ratios[0][0]):
        return [f"{_text.sentence(rests)}."]
    value, low, high = (_text.figure(value, 3) for value in ratios[0])
    ending = f", so {rests}" if resting else ""
    return [f"With a {scale.name} each, the ratio is {value} ({low} to {high}){ending}."]


def _crossings(result: Comparison, pairs: list[dict[str, Any]]) -> list[str]:
    """Say where the fitted lines cross, first for the pairs that differ."""
    crossing = [pair for pair in pairs if not np.isnan(pair["crossing"])]
    crossing.sort(key=lambda pair: not pair["differs"])
    sentences = []
    for pair in crossing[:2]:
        # The flatter line, which has the greater scatter, is the longer-lived beyond the crossing.
        keys = sorted(
            (pair["group"], pair["against"]), key=lambda k: result.fits[k]._maximum().b[0]
        )
        late, early = map(_name, keys)
        whose = f" of {early} and {late}" * (len(pairs) > 1)
        at = _text.b_label(float(f"{pair['crossing']:.2g}") if pair["crossing"] < 99 else 99)
        sentences.append(
            f"The fitted lines{whose} cross at {at}: {early} leads before that, and {late} after."
        )
    more = len(crossing) - len(sentences)
    return sentences + [f"The lines of {_text.counted(more, 'more pair')} cross too."] * (more > 0)
