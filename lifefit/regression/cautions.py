"""How far a fit to several conditions can be trusted, in plain words."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from lifefit import _text
from lifefit._arrays import Array, evenly, quiet
from lifefit._cautions import Limitation
from lifefit._messages import numeral, tr, tr_in
from lifefit.data.life_data import data_of, records_of
from lifefit.data.sample import Sample
from lifefit.diagnostics.coarse_ages import coarse_ages
from lifefit.diagnostics.other_columns import findings, formula_of, with_grounds
from lifefit.distributions.location_scale import FAMILIES, Family
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.life_stress import StressOptimum
from lifefit.estimation.optimum import PlainOptimum
from lifefit.estimation.plain import estimate
from lifefit.inference.model_tests import p_values
from lifefit.inference.simulation import Simulation
from lifefit.regression.stresses import Stress
from lifefit.regression.study import Study, exposure

_HOTTEST_USUAL_CELSIUS = 290
_COLDEST_USUAL_KELVIN = 200.0
_FAILURES_A_PARAMETER = 3
# With fewer failures for each coefficient, the fit itself shapes the residuals.
_FAILURES_A_RESIDUAL = 5
# A gain in log-likelihood that makes another distribution twenty times as likely.
_CLEARLY_BETTER = 3.0
_MOST_COMPARED, _MOST_SIMULATED = 4000, 200
# Simulated samples, and the p-value to fall below. A few show that most fits are far from poor.
_ROUNDS = ((39, 0.15), (399, 0.02))
_WHICH_LEVELS = {
    "had failures": tr_in("levels that", "had failures"),
    "were tested": tr_in("levels that", "were tested"),
}


def weak_data(parameters: int, failures: int) -> list[str]:
    caution = Limitation(
        tr(
            "The data are weak: {parameters} parameters rest on {failures}. Read the bounds, not "
            "the estimates.",
            parameters=parameters,
            failures=_text.counted(failures, "failure"),
        )
    )
    return [caution] * (failures < _FAILURES_A_PARAMETER * parameters)


def residuals_of(optimum: PlainOptimum, rows: Array | slice = slice(None)) -> tuple[Family, Sample]:
    """Return the family in log time that has the fit's shape, and the rows as its standard life."""
    family, index = optimum.estimator.family, optimum.sample.groups.index[rows]
    alike = (f for f in FAMILIES.values() if f.shape is family.shape and f.log_time and f.scale)
    residuals = optimum.sample.rows(rows).aged(lambda time: exposure(optimum, time, index))
    return family if family.log_time else next(alike), residuals


@quiet
def poor_distribution(optimum: StressOptimum) -> list[str]:
    """Judge the distribution by the residuals of all the levels together."""
    if optimum.sample.n_failures.sum() < _FAILURES_A_RESIDUAL * optimum.joint.size:
        return []
    rows = len(optimum.sample.lower)
    order = np.random.default_rng(0).choice(rows, min(rows, _MOST_COMPARED), replace=False)
    family, (own, residuals) = optimum.estimator.family, residuals_of(optimum, order)
    rivals = [f for f in FAMILIES.values() if f.scale and f.log_time and family.log_time]
    families = {f.name: f for f in (own, *rivals)}
    logliks = {n: estimate(Estimator.of(f), residuals).loglik.item() for n, f in families.items()}
    best = max(logliks, key=lambda name: np.fmax(logliks[name], -np.inf))
    if logliks[best] - logliks[own.name] > _CLEARLY_BETTER:
        return [
            tr(
                "The {better} fits the residuals clearly better than the {title}, so early and "
                "late lives and their bounds may be wrong. Try dist={name!r}.",
                better=FAMILIES[best].title,
                title=family.title,
                name=best,
            )
        ]
    fit = estimate(Estimator.of(own), residuals.rows(slice(_MOST_SIMULATED)).merged)
    for size, below in _ROUNDS:
        if not (p := p_values(fit, Simulation(0, size))["p_value"]) < below:
            return []
    return [
        tr(
            "The residuals reject the {title} ({p}), so early and late lives and their bounds may "
            "be wrong. Look at the plots for units that fail in another way, or try another dist=.",
            title=family.title,
            p=_text.p_phrase(p),
        )
    ]


@quiet
def other_columns(test: Study, remedy: Callable[[str], str]) -> list[str]:
    """Test the table's other columns against the ages as the model would have them, all alike.

    ``remedy`` makes a sentence of the terms that are missing.
    """
    records = records_of(test.data)
    if records.others.keys() <= set(test.columns):
        return []
    rows = np.flatnonzero(test.group >= 0)
    records = records.take(rows := rows[evenly(len(rows), _MOST_COMPARED)])
    ages = {name: getattr(records, name) for name in ("lower", "upper", "entry", "truncation")}
    ages = {name: test.exposure(t, test.group[rows]) for name, t in ages.items() if t is not None}
    if not (found := findings([data_of(replace(records, **ages))], test.columns)):
        return []
    return [
        tr(
            "Life also differs with {columns}, which the model leaves out, so the effects may be "
            "wrong and the lives describe a mix. {remedy}",
            columns=with_grounds(found),
            remedy=remedy(formula_of(found)),
        )
    ]


def rounding(test: Study, values: Array) -> list[str]:
    """Say what reading rounded ages as intervals does to the life at those conditions."""
    setting = test.at(values)

    def life(_: Estimator, sample: Sample) -> PlainOptimum:
        return (setting if sample is test.sample else test.on(sample).at(values)).optimum

    found = coarse_ages(records_of(test.data), test.sample, test.optimum.plain, 0.9, life)
    where = tr("Those figures are for {conditions}.", conditions=setting.label)
    return [caution + " " + where for caution in found]


def odd_temperatures(stress: Stress, values: Array) -> list[str]:
    if stress.unit == "c" and values.min() > _HOTTEST_USUAL_CELSIUS:
        return [
            tr(
                "{column!r} is read in Celsius, from {values:g} °C up. If kelvin was meant, "
                "every answer is wrong.",
                column=stress.column,
                values=values.min(),
            )
        ]
    if stress.unit != "k" or values.min() >= _COLDEST_USUAL_KELVIN:
        return []
    return [
        tr(
            "{column!r} is read in kelvin, and {kelvin:g} K is {celsius:.0f} °C. If Celsius "
            "was meant, every answer is wrong.",
            column=stress.column,
            kelvin=values.min(),
            celsius=values.min() - 273.15,
        )
    ]


@quiet
def beyond_the_failures(
    seen: Array,
    value: float,
    label: Callable[[float], str],
    scale: Callable[[Array], Array],
    that: Literal["had failures", "were tested"] = "had failures",
) -> tuple[list[str], list[str]]:
    """Return a note if a value lies beyond those that gave failures, or a caution if far beyond."""
    if seen.min() <= value <= seen.max():
        return [], []
    terms, term = scale(seen), scale(np.array(value))
    beyond = max(term - terms.max(), terms.min() - term) / np.ptp(terms)
    words = {"level": label(value), "that": _WHICH_LEVELS[that]}
    where = tr("{level} is not the one level that {that}, {only}", only=label(seen.min()), **words)
    if np.ptp(seen):
        span = _text.between(numeral(f"{seen.min():.8g}"), numeral(f"{seen.max():.8g}"))
        where = tr("{level} lies outside the levels that {that}, {span}", span=span, **words)
    ending = tr("The bounds assume that the relation and the way of failing hold that far.")
    if 1 < beyond < np.inf:
        far = tr(
            "Far extrapolation: {where}, by {times:.1f} times their span.",
            where=where,
            times=beyond,
        )
        return [], [far + " " + ending]
    return [tr("Extrapolation: {where}.", where=where) + " " + ending], []
