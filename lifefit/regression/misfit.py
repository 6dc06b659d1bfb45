"""Where the data contradict a regression, and the call that allows for it."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from lifefit import _text
from lifefit._arrays import Array, evenly, quiet
from lifefit._cautions import Limitation
from lifefit._messages import tr
from lifefit.diagnostics.fit_cautions import AGEING_UNSEEN, NO_SCALE, ageing_unseen
from lifefit.errors import NoEstimateError
from lifefit.estimation.estimable import independent_columns
from lifefit.estimation.joint import StressLikelihood
from lifefit.estimation.stress_existence import rank_of
from lifefit.inference.level import Level
from lifefit.models.design import standardised
from lifefit.regression.campaign import FEWEST_FOR_A_SHAPE, Campaign, well_seen
from lifefit.regression.cautions import other_columns, poor_distribution, rounding, weak_data
from lifefit.regression.effects import gain_test

# The chance that a true model is told to add a term.
_FALSE_ALARMS = 0.04
# So many levels show any departure that matters, and so many failures need no refit to test it.
_MOST_LEVELS, _MANY_FAILURES = 4000, 1000
_MOST_COLUMNS, _REFITTED = 150, 3
_MOST_NAMED = 3


class _Candidate(NamedTuple):
    """Columns that the location, or else the ``shape``, might need."""

    name: str
    columns: Array
    shape: bool
    meaning: str


def regression_cautions(campaign: Campaign) -> list[str]:
    """Return the cautions about the model, whatever the conditions of use."""
    weak = weak_data(len(campaign.optimum.theta), campaign.data.n_failures)
    # The shortest life suffers most from rounding, and the longest from right truncation.
    levels, mu = campaign.values[~campaign.fit.endless], campaign.optimum.mu
    shortest, longest = levels[mu.argmin()], levels[mu.argmax()]
    if not weak and ageing_unseen(campaign.at(shortest).optimum).all():
        weak = [AGEING_UNSEEN]
    if campaign.fit.sample.truncation is not None:
        upper = campaign.at(longest).lives(np.array([0.5]), Level(), "likelihood")[2]
        where = tr("At {conditions}: ", conditions=campaign.label(longest))
        weak += [where + NO_SCALE] * bool(upper == np.inf)
    causes = (
        other_columns(campaign, lambda terms: tr("Add {terms!s} to the formula.", terms=terms))
        + _missing_term(campaign)
        + rounding(campaign, shortest)
    )
    # Any of those bends the residuals too, and is the better explanation.
    causes = causes or poor_distribution(campaign.optimum)
    return [*campaign.cautions, *causes, *_endless(campaign), *weak]


def _endless(campaign: Campaign) -> list[str]:
    if not (endless := campaign.fit.endless).any():
        return []
    names: list[str] = []
    left = endless.copy()
    for variable, own in zip(campaign.variables, campaign.values.T, strict=True):
        whole = np.setdiff1d(own[left], own[~endless])
        if len(whole) <= _MOST_NAMED or variable.keys is not None:
            names += map(variable.label, whole)
            left &= ~np.isin(own, whole)
    names += map(campaign.label, campaign.values[left][: _MOST_NAMED + 1])
    shown = [*names[:_MOST_NAMED], *[tr("other conditions")] * (len(names) > _MOST_NAMED)]
    return [
        Limitation(
            tr(
                "No unit failed with {shown}. Life there has no estimate, only a lower bound, "
                "which takes the shape from the other units.",
                shown=_text.listed(shown, "or"),
            )
        )
    ]


def _candidates(campaign: Campaign, levels: Array) -> Iterator[_Candidate]:
    design, formula = campaign.location, campaign.location.formula
    terms = campaign.fit.model.design[levels]
    mains = {
        t: terms[:, [t == owner for owner in design.owners]] for t in formula.terms if len(t) == 1
    }
    shaped = set().union(*map(campaign.shape.formula.columns, campaign.shape.formula.terms))
    for term, own in mains.items():
        name, columns = formula.label(term), formula.columns(term)
        shapes = own
        if (every := design.levels.get(term[0])) is not None:
            values = campaign.values[:, design.place(formula.atoms[term[0]])]
            seen = well_seen(every, values, campaign.fit.sample, FEWEST_FOR_A_SHAPE)
            shapes = 1.0 * (values[levels, None] == seen[1:])
        # With weak data a few failures that happen to agree look like a tight shape.
        weak = weak_data(len(campaign.optimum.theta) + shapes.shape[1], campaign.data.n_failures)
        if campaign.optimum.joint.has_slope and not (weak or columns <= shaped):
            shaped |= columns
            yield _Candidate(
                name, shapes, True, tr("The scatter of life changes with {name}", name=name)
            )
        if term[0] not in design.levels and "**" not in name:
            # The square of Eyring's term is that of Arrhenius's, which has no offset to square.
            square = re.sub(r"^eyring\(", "arrhenius(", name) + "**2"
            yield _Candidate(
                square, own**2, False, tr("Life is not a straight line in {name}", name=name)
            )
    for (first, left), (second, right) in itertools.combinations(mains.items(), 2):
        if not formula.columns(first) & formula.columns(second):
            products = (left[:, :, None] * right[:, None]).reshape(len(left), -1)
            meaning = tr(
                "The effect of {term!s} depends on {other!s}",
                term=formula.label(first),
                other=formula.label(second),
            )
            yield _Candidate(formula.label(first + second), products, False, meaning)


@quiet
def _scores(campaign: Campaign) -> dict[int, float]:
    """Return the p-value of Rao's score test for each candidate that would add to the model."""
    optimum, joint = campaign.optimum, campaign.optimum.joint
    assert isinstance(joint, StressLikelihood)
    some = evenly(len(joint.design), _MOST_LEVELS)
    parts = [joint.design[some], joint.shape_design[some]]
    found: dict[int, tuple[Array, bool]] = {}
    candidates = list(_candidates(campaign, np.flatnonzero(~campaign.fit.endless)[some]))
    ends = np.cumsum([candidate.columns.shape[1] for candidate in candidates])
    candidates = [own for own, end in zip(candidates, ends, strict=True) if end <= _MOST_COLUMNS]
    for shape, known in enumerate([parts[0], np.hstack([parts[0][:, :1], parts[1]])]):
        own = {at: each.columns for at, each in enumerate(candidates) if each.shape == shape}
        all_new = rank_of(every := np.hstack([known, *own.values()])) == every.shape[1]
        for at, columns in own.items():
            if not all_new:
                new = np.array(independent_columns(np.hstack([known, columns]))) - known.shape[1]
                columns = columns[:, new[new >= 0]]
            found |= {at: (columns, bool(shape))} if columns.size else {}
    # Each coordinate of the larger model is marked with its candidate, or -1 if it is fitted.
    owners = [[-1] * part.shape[1] for part in parts]
    for at, (columns, shape) in found.items():
        owners[shape] += [at] * columns.shape[1]
    parts = [
        np.hstack([part, *(own for own, shape in found.values() if shape == k)])
        for k, part in enumerate(parts)
    ]
    owner = np.array([*owners[0], *owners[1], *[-1] * joint.has_slope])
    theta = np.zeros((len(owner), 1))
    theta[owner < 0, 0] = optimum.theta
    larger = replace(
        joint,
        size=len(owners[0]),
        levels=joint.levels.take(some),
        design=parts[0],
        shape_design=parts[1],
    )
    _, gradient, hessian = (part[..., 0] for part in larger.surface(theta))
    allowed = hessian[:, owner < 0] @ np.linalg.pinv(hessian[np.ix_(owner < 0, owner < 0)])
    gradient = gradient - allowed @ gradient[owner < 0]
    information = allowed @ hessian[owner < 0] - hessian

    def p_value(own: Array) -> float:
        curvature, axes = np.linalg.eigh(information[np.ix_(own, own)])
        return special.chdtrc(own.sum(), ((gradient[own] @ axes) ** 2 / abs(curvature)).sum())

    return {at: p_value(owner == at) for at in found}


def _missing_term(campaign: Campaign) -> list[str]:
    """Try a square of each number, each pair's interaction, and each term in the shape."""
    if not (tests := _scores(campaign)):
        return []
    searched = campaign.data.n_failures * min(1, _MOST_LEVELS / len(campaign.values))
    count, many = len(tests), searched >= _MANY_FAILURES
    likeliest = sorted(tests, key=lambda at: np.fmin(tests[at], 1.0))[:_REFITTED]
    if many and not tests[likeliest[0]] * count < _FALSE_ALARMS:
        return []
    candidates = list(_candidates(campaign, np.arange(1 if many else len(campaign.values))))
    if not many:
        tests = {at: _refitted(campaign, candidates[at]) for at in likeliest}
    best = min(likeliest, key=lambda at: np.fmin(tests[at], 1.0))
    if not tests[best] * count < _FALSE_ALARMS:
        return []
    name, _, shape, meaning = candidates[best]
    old = campaign.shape.formula if shape else campaign.location.formula
    new = f"{old} + {name}".removeprefix("1 + ")
    return [
        tr(
            "{meaning} ({p}), so lives and bounds may be wrong. Look for units that fail in "
            "another way, or use fit_regression with {option!s}={formula!r}.",
            meaning=meaning,
            p=_text.p_phrase(tests[best] * count),
            option="shape" if shape else "formula",
            formula=new,
        )
    ]


def _refitted(campaign: Campaign, candidate: _Candidate) -> float:
    """Return the p-value of the likelihood-ratio test, which holds better in a small sample."""
    model = campaign.fit.model
    assert model.shape_terms is not None
    ones = model.terms[:, :1]
    terms = np.hstack(
        [*([ones, model.shape_terms] if candidate.shape else [model.terms]), candidate.columns]
    )
    terms = terms[:, independent_columns(standardised(terms))]
    with suppress(NoEstimateError):
        return gain_test(campaign.refitted(terms, shape=candidate.shape), campaign.fit).p_value
    return np.nan
