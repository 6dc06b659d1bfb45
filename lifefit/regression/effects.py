"""What each column does to life: ratios with bounds, tests of the terms, and both in sentences."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._arrays import Array, quiet
from lifefit._messages import joined, tr, tr_in
from lifefit._progress import tracked
from lifefit.errors import NoEstimateError
from lifefit.estimation.estimable import Estimable
from lifefit.estimation.joint import StressLikelihood
from lifefit.inference.chi_squared import NO_TEST, ChiSquaredTest, Spending, nested_test
from lifefit.inference.level import Level
from lifefit.regression.campaign import Campaign
from lifefit.regression.design import Design

TEST_TITLES = {
    "statistic": tr_in("column", "statistic"),
    "df": tr_in("column", "df"),
    "p_value": "p",
}
_MOST_PARTNERS, _MOST_SENTENCES = 12, 8


class Effect(NamedTuple):
    """Life at the values ``to`` against that at ``start``, which differ in the ``place``-th."""

    place: int
    start: Array
    to: Array
    where: str

    def label(self, campaign: Campaign) -> str:
        variable = campaign.variables[self.place]
        sign = " / " if campaign.family.log_time else " - "
        change = joined(
            sign, (variable.text(values[self.place]) for values in (self.to, self.start))
        )
        where = tr(" at {conditions}", conditions=self.where) * bool(self.where)
        return f"{variable.column}: " + change + where


def effect_name(campaign: Campaign) -> str:
    """Say what the size of an effect is, such as "life ratio"."""
    life = campaign.life_name() if campaign.has_shape_terms else tr_in("measure", "life")
    if campaign.family.log_time:
        return tr_in("effect", "{life} ratio", life=life)
    return tr_in("effect", "{life} difference", life=life)


def effect_labels(campaign: Campaign) -> list[str]:
    return [effect.label(campaign) for effect in effects_of(campaign)]


def _ends(campaign: Campaign, place: int) -> Array:
    levels, own = campaign.levels(place), campaign.values[:, place]
    return np.array([own.min(), own.max()]) if levels is None else levels


def effects_of(campaign: Campaign) -> Iterator[Effect]:
    """Yield each level against its reference, and each number's highest against its lowest.

    An effect that interacts with other columns comes once for each of their levels or ends.
    """
    formula = campaign.location.formula
    for place, variable in enumerate(campaign.variables):
        own = [columns for t in formula.terms if variable.column in (columns := formula.columns(t))]
        if not own:
            continue
        names = set().union(*own) - {variable.column}
        partners = [at for at, other in enumerate(campaign.variables) if other.column in names]
        settings = [_ends(campaign, at) for at in partners]
        if np.prod([len(each) for each in settings], dtype=float) > _MOST_PARTNERS:
            settings = [campaign.typical[[at]] for at in partners]
        first, *rest = _ends(campaign, place)
        for value, setting in itertools.product(rest, itertools.product(*settings)):
            start, to = np.tile(campaign.typical, (2, 1))
            start[[place, *partners]], to[[place, *partners]] = (first, *setting), (value, *setting)
            yield Effect(place, start, to, campaign.label(start, partners))


@quiet
def size_of(campaign: Campaign, start: Array, to: Array, level: Level, method: str) -> Array:
    """Return the ratio of two lives with its bounds, or their difference if time is not in logs."""
    pair, design, logs = np.array([start, to]), campaign.location, campaign.family.log_time
    (terms,), (offset,) = np.diff(design.terms(pair), axis=0), np.diff(design.offset(pair))
    return campaign.family.time(campaign.gap(terms, offset * logs, level, method))


def sentences(campaign: Campaign, sizes: Array, level: Level) -> list[str]:
    """Say each effect, first those whose bounds exclude none at all."""
    none = 1.0 if campaign.family.log_time else 0.0
    found = list(zip(effects_of(campaign), sizes, strict=True))
    found.sort(key=lambda pair: bool(pair[1][1] <= none <= pair[1][2]))
    said = [_sentence(campaign, effect, size, level) for effect, size in found[:_MOST_SENTENCES]]
    more = len(found) - len(said)
    return said + [tr("The table has {more} more.", more=more)] * (more > 0)


def _sentence(campaign: Campaign, effect: Effect, size: Array, level: Level) -> str:
    variable, logs = campaign.variables[effect.place], campaign.family.log_time
    to, start = (variable.text(values[effect.place]) for values in (effect.to, effect.start))
    life = tr(" ({name})", name=campaign.life_name()) * campaign.has_shape_terms
    life += tr(" with {column!s} {value}", column=variable.column, value=to)
    estimate, lower, upper = size

    def amount(value: float) -> str:
        if logs:
            return tr("{ratio} times that with {start}", ratio=_text.figure(value, 3), start=start)
        gap = _text.with_unit(_text.figure(value, 3), campaign.data.time_unit)
        return tr("{gap} from that with {start}", gap="+" * bool(value > 0) + gap, start=start)

    # What is said of the life is a predicate, which starts with its verb.
    ending = ""
    if np.isnan(estimate):
        said = tr("cannot be compared with {start}, for want of failures", start=start)
    elif estimate == np.inf or estimate == (0 if logs else -np.inf):
        sure, endless = _text.percent(level.tails[1]), estimate == np.inf
        said = (
            tr("is at least {amount}, at {level} confidence", amount=amount(lower), level=sure)
            if endless
            else tr("is at most {amount}, at {level} confidence", amount=amount(upper), level=sure)
        )
        ending = tr(
            " It has no estimate, as no failure shows life with {value}.",
            value=to if endless else start,
        )
    else:
        ends = _text.between(*(_text.figure(end, 3) for end in (lower, upper)))
        said = tr(
            "is {amount} ({level} bounds {ends})",
            amount=amount(estimate),
            level=_text.percent(level.confidence),
            ends=ends,
        )
        said += tr(", so the data do not show a difference") * bool(lower <= float(logs) <= upper)
    if effect.where:
        return (
            tr(
                "At {conditions}, life{which} {said}.",
                conditions=effect.where,
                which=life,
                said=said,
            )
            + ending
        )
    return tr("Life{which} {said}.", which=life, said=said) + ending


def gain_test(larger: Estimable, smaller: Estimable) -> ChiSquaredTest:
    """Return the likelihood-ratio test of one fit against another that it holds."""
    df = sum(
        sign * (fit.model.terms.shape[1] + len(fit.optimum.shape_span))
        for sign, fit in ((1, larger), (-1, smaller))
    )
    gain = larger.optimum.total_loglik - smaller.optimum.total_loglik
    # A coefficient that runs off to an endless life counts as if it had a failure to use up.
    spare = larger.model.terms.shape[1] - len(larger.kept)
    return nested_test(gain, df, _spending(larger, spare), _spending(smaller, spare))


def _spending(fit: Estimable, spare: int) -> Spending | None:
    """Share the failures and the locations among the shapes: by level, or else evenly."""
    joint, failures = fit.optimum.joint, fit.optimum.sample.n_failures
    assert isinstance(joint, StressLikelihood)
    if not joint.has_slope:
        return None
    shapes, lost = joint.shape_design.shape[1] + 1, fit.model.terms.shape[1] - joint.size
    if (
        shapes > 1
        and len((found := np.unique(joint.shape_design, axis=0, return_inverse=True))[0]) == shapes
    ):
        leverage = (np.linalg.qr(joint.design * np.sqrt(failures)[:, None])[0] ** 2).sum(axis=1)
        own, spent = (np.bincount(found[1].ravel(), each) for each in (failures, leverage))
    else:
        own, spent = np.outer([failures.sum(), joint.size], np.full(shapes, 1 / shapes))
    return Spending(own + spare / shapes, spent + lost / shapes)


def term_tests(campaign: Campaign) -> pd.DataFrame:
    """Test each term, in a model with every other term that does not contain it (type II)."""
    rows, scale = {}, campaign.family.scale
    for design in (campaign.location, campaign.shape):
        prefix = f"log({scale.name}): " if scale and design is campaign.shape else ""
        terms = design.terms(campaign.values)
        for term in tracked(design.formula.terms, "terms"):
            rows[prefix + design.formula.label(term)] = _term_test(campaign, design, terms, term)
    index = pd.Index(list(rows), name="term", dtype=object)
    return pd.DataFrame(list(rows.values()), index, list(ChiSquaredTest._fields))


def _term_test(
    campaign: Campaign, design: Design, terms: Array, term: tuple[int, ...]
) -> ChiSquaredTest:
    larger = np.array([not design.formula.contains(owner, term) for owner in design.owners])
    smaller = larger & [set(owner) != set(term) for owner in design.owners]
    with suppress(NoEstimateError):
        refit = partial(campaign.refitted, shape=design is campaign.shape)
        return gain_test(
            *(campaign.fit if m.all() else refit(terms[:, m]) for m in (larger, smaller))
        )
    return NO_TEST
