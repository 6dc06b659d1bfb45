"""Test the assumptions of an accelerated test, and say where its data contradict them."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from lifefit import _text
from lifefit._arrays import Array
from lifefit._cautions import is_serious
from lifefit._messages import tr
from lifefit.diagnostics.fit_cautions import AGEING_UNSEEN, POOR_FIT_BELOW, ageing_unseen
from lifefit.errors import NoEstimateError
from lifefit.inference.chi_squared import (
    NO_TEST,
    ChiSquaredTest,
    Spending,
    nested_test,
    relation_test,
    shape_test,
)
from lifefit.inference.level import Level
from lifefit.regression.cautions import (
    odd_temperatures,
    other_columns,
    poor_distribution,
    rounding,
    weak_data,
)
from lifefit.regression.experiment import Experiment
from lifefit.regression.stresses import Stress, design_of

_MOST_EV = 5.0
_ALIKE = tr(
    "These profiles barely tell the effect of stress from the shape, so the estimates mean "
    "little, and even the bounds may be too narrow. Fix one of the two with fixed=, or add units "
    "under a faster or a slower profile."
)


def assumption_tests(test: Experiment) -> tuple[ChiSquaredTest, ChiSquaredTest]:
    """Return the tests of a common shape and of the relation."""
    return shape_test(test.optimum), _bend_test(test) if test.schedule else relation_test(
        test.optimum
    )


def _bend_test(test: Experiment) -> ChiSquaredTest:
    """Steps have no life of their own, so free any given coefficient, or else add the squares."""
    middle = design_of(test.stresses, test.failing)[0].mean(axis=0)
    bent = [False, *(len(np.unique(own)) > 2 for own in test.failing.T)]
    freed = [True, *(len(np.unique(own)) > 1 for own in test.failing.T)]

    def wider(values: Array) -> tuple[Array, Array]:
        (terms, offset), every = test.relations(values), design_of(test.stresses, values)[0]
        given = ~np.array(test.relations.free)
        more = every[:, given & freed] if given.any() else (every - middle)[:, bent] ** 2
        return np.hstack([terms, more]), offset

    optimum, failures = test.optimum, test.sample.n_failures.sum()
    with suppress(NoEstimateError):
        larger = test.fitted(wider)
        sizes = larger.joint.size, optimum.joint.size
        models = (Spending(failures, size) if optimum.joint.has_slope else None for size in sizes)
        return nested_test(larger.total_loglik - optimum.total_loglik, sizes[0] - sizes[1], *models)
    return NO_TEST._replace(df=0)


def model_cautions(
    test: Experiment, confidence: float, shape: ChiSquaredTest, relation: ChiSquaredTest
) -> list[str]:
    """Return the cautions about the model, whatever the conditions of use."""
    cautions = weak_data(len(test.optimum.theta), test.data.n_failures)
    line = test.line(test.failing[0])
    if not cautions and ageing_unseen(line).all():
        cautions.append(AGEING_UNSEEN)
    if test.schedule and line.variances[2] > line.b**2:
        cautions.append(_ALIKE)
    if shape.p_value < POOR_FIT_BELOW:
        cautions.append(
            tr(
                "The levels do not share one shape (p = {p_value}), so lives and bounds may be "
                "wrong. Look at plot() for a level that fails in another way.",
                p_value=_text.figure(shape.p_value, 2),
            )
        )
    if relation.p_value < POOR_FIT_BELOW:
        given = tr(" with its given coefficient") * bool(test.relations.given)
        cautions.append(
            tr(
                "The data reject the life-stress relation{given} (p = {p_value}), so lives and "
                "bounds may be wrong. Look at plot_life_stress() for a level off the line, or try "
                "another relation.",
                given=given,
                p_value=_text.figure(relation.p_value, 2),
            )
        )
    shortest = test.failing[test.mu(test.failing).argmin()]
    cautions = other_columns(test, _add_by_regression) + rounding(test, shortest) + cautions
    if not any(map(is_serious, cautions)) and (test.schedule or test.sample.groups.count == 1):
        cautions += poor_distribution(test.optimum)
    slopes = test.parameter_bounds(Level(confidence), "fisher")[1:]
    for stress, values, slope in zip(test.stresses, test.values.T, slopes, strict=False):
        given_slope = stress.column in test.relations.given
        cautions += (
            _odd_given(stress, slope[0]) if given_slope else _direction(stress, values, slope)
        )
        cautions += odd_temperatures(stress, values)
    return cautions


def _add_by_regression(terms: str) -> str:
    return tr(
        "Fit each of its values apart, or use fit_regression with {terms!s} in the formula.",
        terms=terms,
    )


def _odd_given(stress: Stress, value: float) -> list[str]:
    if value < 0 if stress.unit else value > 0:
        return [
            tr(
                "The given {value:g} says that raising {column!r} lengthens life, the opposite of "
                "acceleration. If it shortens life, give {typed!s}: the coefficient of an inverse "
                "power is minus its exponent.",
                value=value,
                column=stress.column,
                typed=f"{-value:g}",
            )
        ]
    return [
        tr(
            "The given {value:g} for {column!r} is taken in eV, and few are above 2. If it is in "
            "kJ/mol, divide it by {per_mole}; if it is Ea / k in kelvin, by {kelvin:,}.",
            per_mole=96.485,
            kelvin=11604.5,
            value=value,
            column=stress.column,
        )
    ] * bool(stress.unit and value > _MOST_EV)


def _direction(stress: Stress, values: Array, slope: Array) -> list[str]:
    ends = np.array([values.min(), values.max()])
    gain, *limits = slope * np.diff(stress.term(ends)) + np.diff(stress.offset(ends))
    if gain > 0:
        return [
            tr(
                "The fit says that raising {column!r} lengthens life, the opposite of "
                "acceleration. Check the column, and whether all levels fail in the same way.",
                column=stress.column,
            )
        ]
    if max(limits) > 0:
        return [
            tr(
                "The data do not show that raising {column!r} shortens life, so they say little "
                "about life at other values of it.",
                column=stress.column,
            )
        ]
    return []
