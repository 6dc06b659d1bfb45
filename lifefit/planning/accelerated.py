"""Accelerated life tests: where to test, with how many units, and what that will tell."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from lifefit import _options, _text, errors
from lifefit._arrays import quiet
from lifefit._cautions import Limitation, most_serious_first
from lifefit._messages import tr, tr_in
from lifefit._progress import tracked, watched
from lifefit.analysis.settings import Settings, checked_settings
from lifefit.errors import DataError, NoEstimateError
from lifefit.estimation.life_stress import StressOptimum
from lifefit.estimation.maximise import maximise
from lifefit.models.location_scale import LifeStress
from lifefit.planning import _shared, trials
from lifefit.planning.allocation import Allocation, StressPlan
from lifefit.planning.costed import CostedPlan, Page, shown
from lifefit.plots.chart import Chart, Layer
from lifefit.regression.life import LifeAtStress
from lifefit.regression.stresses import RELATION_TITLES, THERMAL, Relation, Stress, design_of
from lifefit.reports.blocks import Table
from lifefit.results.life import LifeLike

_OFTEN = 0.05
# Calibrated bounds are slow, so one simulated test in this many gets them.
_STRIDE = 5
_PLANS = {str(name): name for name in (tr_in("plan", "compromise"), tr_in("plan", "optimum"))}


@dataclass(frozen=True, repr=False, eq=False)
class AcceleratedTest(CostedPlan):
    """Two plans for an accelerated test. ``accelerated_test`` makes one.

    Attributes
    ----------
    levels : DataFrame
        By plan, "compromise" or "optimum", and stress: the ``units``, the ``acceleration_factor``,
        the share ``failing``, the expected ``failures``, and the chance of ``no_failure``.
    table : DataFrame
        By plan: the mean ``unit_time``; the standard error of the log of the BX life in use, as
        ``large_sample_error`` and ``simulated_error``; the share of tests with ``no_estimate``;
        the median ``bounds_ratio``; and the ``chance`` of meeting the goal.
    conclusion : str
    warnings : tuple of str

    Examples
    --------
    >>> import lifefit as lf
    >>> from lifefit import planning
    >>> plan = planning.accelerated_test(
    ...     lf.Weibull(2, 20_000), relation="power", use=10, highest=30,
    ...     acceleration_factor=25, units=60, duration=1000, simulations=100,
    ... )
    >>> plan.levels.loc["compromise", "units"].tolist()
    [33, 12, 15]
    """

    levels: pd.DataFrame

    def _sheets(self) -> Mapping[str, pd.DataFrame]:
        return {tr("Levels"): self.levels, tr("Table"): self.table}

    def _tables(self) -> list[Table]:
        levels = shown(self.levels, self._page.plans, tr("The stress levels of each plan"))
        return [levels, *super()._tables()]


def _stress(relation: str, unit: str | None) -> Stress:
    name = _options.choice("relation", relation, RELATION_TITLES)
    if (name in THERMAL) != (unit is not None):
        raise DataError(
            "The Arrhenius and Eyring relations need temperature_unit='C', 'K' or 'F', and the "
            f"others take none. The relation is {name!r}."
        )
    unit = None if unit is None else _options.choice("temperature_unit", unit, ("c", "k", "f"))
    return Stress("stress", name, unit)


def _label(stress: Stress, value: float) -> str:
    """Write ``85 °C``, or ``stress 26``, where the word is ours and no column of the user's."""
    return stress.label(value) if stress.unit else tr("stress {level:.8g}", level=value)


@quiet
def _accelerated(
    flat: StressPlan, failing: float | None, energy: float | None, factor: float | None
) -> StressPlan:
    """Give a plan its coefficient, from whichever planning value there is."""
    if sum(value is not None for value in (failing, energy, factor)) != 1:
        raise DataError(
            "Say how stress shortens life with exactly one of failing_at_highest=, "
            "activation_energy= and acceleration_factor=."
        )
    ends = np.array([flat.use, flat.highest])
    if energy is None:
        if failing is not None:
            failing = _options.fraction("failing_at_highest", failing)
            factor = float(flat.life.b_life(100 * failing)) / flat.duration
        factor = _options.number("acceleration_factor", factor, positive=True)
        coefficient = np.log(flat.factor(ends)[1] / factor) / np.diff(flat.stress.term(ends))[0]
    elif flat.stress.unit:
        coefficient = _options.number("activation_energy", energy, positive=True)
    else:
        raise DataError("activation_energy= is for a temperature. Give acceleration_factor=.")
    plan = replace(flat, coefficient=float(coefficient))
    if not 1 + 1e-9 < (factor := plan.factor(ends)[1]) < 1e30:
        raise DataError(
            f"These planning values give an acceleration factor of {_text.figure(factor, 3)} at "
            "the highest stress. It must exceed 1, and be within reason: check the life in use, "
            "and that any activation energy is in eV."
        )
    return plan


@quiet
def _levels(plan: StressPlan, chosen: Allocation) -> pd.DataFrame:
    failing = plan.failing(chosen.levels)
    columns = {"units": chosen.units, "acceleration_factor": plan.factor(chosen.levels)}
    columns |= {"failing": failing, "failures": chosen.units * failing}
    columns["no_failure"] = (1 - failing) ** chosen.units
    return pd.DataFrame(columns, pd.Index(chosen.levels, name="stress"))


@quiet
def _simulated(
    plan: StressPlan, chosen: Allocation, settings: Settings, goal: trials.Goal
) -> dict[str, float]:
    """Fit simulated tests as ``fit_alt`` does."""
    family, size, count = plan.family, settings.simulation.size or 0, len(chosen.levels)
    seed = settings.simulation.seed
    parts = [
        trials.timed_tests(plan.life_at(level), units, plan.duration, size, [seed, at])[0]
        for at, (level, units) in enumerate(zip(chosen.levels, chosen.units, strict=True))
    ]
    sample = trials.side_by_side(parts)
    terms, offset = design_of((plan.stress,), np.append(chosen.levels, plan.use)[:, None])
    model, fits = LifeStress(family.name, family.title, family, terms[:-1], offset[:-1]), []
    for levels in tracked(np.arange(size * count).reshape(size, count), "fits"):
        with suppress(NoEstimateError):
            whole = maximise(model, sample.take(levels))
            assert isinstance(whole, StressOptimum)
            fits.append(whole.at(terms[-1], offset[-1]))
    z, share = family.shape.ppf(np.array(goal.percent / 100)), len(fits) / size
    lives = [fit.mu[0] + z / fit.b[0] for fit in fits]
    row = {"unit_time": count * trials.unit_time(sample).mean(), "large_sample_error": chosen.error}
    row |= {"simulated_error": np.std(lives) if len(fits) > 1 else np.nan, "no_estimate": 1 - share}
    if len(fits) < _STRIDE:
        return row | {"bounds_ratio": np.inf, "chance": 0.0}
    # Taken evenly in the order of their Fisher bounds, a few tests stand for them all.
    quick = replace(settings, bounds="fisher")
    order = np.argsort([goal.score(fit, quick)[0] for fit in fits])
    some = [fits[run[len(run) // 2]] for run in np.array_split(order, len(fits) // _STRIDE)]
    width = replace(goal, required=None)
    judged = [goal, width] if goal.required else [goal]
    found = np.array(
        [[each.score(fit, settings)[0] for each in judged] for fit in tracked(some, "bounds")]
    )
    scores, ratios = found[:, 0], found[:, -1]
    median = np.quantile(ratios, 0.5 / share, method="nearest") if share > 0.5 else np.inf
    return row | {"bounds_ratio": median, "chance": share * goal.met(scores).mean()}


def _doubts(plan: StressPlan, levels: pd.DataFrame, table: pd.DataFrame) -> tuple[str, ...]:
    cautions: list[str] = []
    for name, row in table.iterrows():
        low = levels.loc[name].iloc[0]
        if row["no_estimate"] > _OFTEN:
            cautions += [
                tr(
                    "Under the {plan} plan, {share} of the tests give no estimate, so its "
                    "large-sample error is far too hopeful. Test more units, or for longer.",
                    plan=_PLANS[name],
                    share=_shared.rough(row["no_estimate"]),
                )
            ]
        elif low["no_failure"] > _OFTEN:
            cautions += [
                Limitation(
                    tr(
                        "Under the {plan} plan, the chance of no failure at the lowest level is "
                        "{chance}. Test more units, or raise lowest=.",
                        plan=_PLANS[name],
                        chance=_shared.rough(low["no_failure"]),
                    )
                )
            ]
    if plan.use in levels.index.unique("stress"):
        cautions += [
            Limitation(
                tr(
                    "The lowest level is the stress in use. Where that gives failures enough, a "
                    "test with no acceleration needs no relation: see precision."
                )
            )
        ]
    return most_serious_first(cautions)


def _where(chosen: Allocation, stress: Stress) -> str:
    pairs = zip(chosen.units, [_label(stress, level) for level in chosen.levels], strict=True)
    return _text.listed([tr("{units:,} at {stress}", units=n, stress=at) for n, at in pairs])


def _basis(plan: StressPlan, percent: float) -> str:
    relation = RELATION_TITLES[plan.stress.relation]
    if plan.stress.unit:
        relation += tr(", with an activation energy of {energy:.3g} eV", energy=plan.coefficient)
    return tr(
        "Planning values: {life} at {use}, whose {label} is {b_life}; {relation}.",
        life=_shared.described(plan.life),
        use=_label(plan.stress, plan.use),
        label=_text.b_label(percent),
        b_life=_text.figure(plan.life.b_life(percent)),
        relation=relation,
    )


@watched
def accelerated_test(
    life: LifeLike,
    *,
    relation: Relation,
    use: float,
    highest: float,
    units: int,
    duration: float,
    failing_at_highest: float | None = None,
    activation_energy: float | None = None,
    acceleration_factor: float | None = None,
    temperature_unit: Literal["C", "K", "F"] | None = None,
    lowest: float | None = None,
    middle_share: float = 0.2,
    required: float | None = None,
    bounds_ratio: float | None = None,
    percent: float = 10,
    confidence: float = 0.9,
    simulations: int = 500,
    seed: int = 0,
) -> AcceleratedTest:
    """Choose the stress levels and their units, for the most precise BX life in use.

    The optimum plan has two levels. The compromise has a third halfway between, which can show
    that the relation is wrong. Both minimise the large-sample variance (Meeker and Escobar 1998,
    chapter 20), and are then simulated and fitted as by ``fit_alt``.

    Parameters
    ----------
    life : Distribution or fit
        The planning value in use: Weibull, lognormal or exponential. ``from_reliability`` makes
        one from the share that survives the test, and ``from_b_life`` from a BX life.
    relation : {"arrhenius", "eyring", "power", "exponential"}
    use, highest : float
        The stress in use, and the highest at which the relation holds.
    units : int
        At all levels together.
    duration : float
        When every level stops.
    failing_at_highest, activation_energy, acceleration_factor : float, optional
        One of: the share that fails by the end at the highest stress; the activation energy in
        eV; and the life in use over that at the highest stress.
    temperature_unit : {"C", "K", "F"}, optional
        Needed for Arrhenius and Eyring.
    lowest : float, optional
        The lowest level of both plans, if that is settled.
    middle_share : float
        The compromise's share of units at its middle level.
    required, bounds_ratio : float, optional
        The goal whose chance is given: a BX life to demonstrate, or the most that its upper bound
        may be over its lower. With neither, it is to get both bounds.
    percent : float
        10 for B10.
    confidence : float
        One-sided for ``required``, and otherwise two-sided.
    simulations, seed : int

    Returns
    -------
    AcceleratedTest

    Examples
    --------
    >>> import lifefit as lf
    >>> life = lf.Weibull.from_reliability(0.999, time=183, beta=1.667)
    >>> plan = lf.planning.accelerated_test(
    ...     life, relation="arrhenius", temperature_unit="C", use=50, highest=120,
    ...     failing_at_highest=0.9, units=300, duration=183, simulations=100,
    ... )
    >>> plan.levels.loc["optimum", "units"].to_dict()
    {95.0: 211, 120.0: 89}
    """
    truth, family = trials.planning_life(life, ("weibull", "lognormal", "exponential"))
    stress, goal = (
        _stress(relation, temperature_unit),
        trials.Goal.of(percent, required, bounds_ratio),
    )
    use, highest = _options.number("use", use), _options.number("highest", highest)
    if isinstance(life, LifeAtStress) and use not in life.conditions.values():
        raise DataError(
            f"The planning life is that at {life.conditions}, and not at the {use:g} given for "
            "use. Give the life at the stress in use."
        )
    lowest = None if lowest is None else _options.number("lowest", lowest)
    wrong, reason = stress.impossible(np.array(use))
    if wrong:
        raise DataError(f"use= {reason}: {use:g}. Check it, and the relation.")
    if not use <= (use if lowest is None else lowest) < highest:
        raise DataError("highest= must be above use=, and any lowest= must lie between them.")
    units = _shared.how_many("units", units, least=4)
    duration = _options.number("duration", duration, positive=True)
    middle = max(round(units * _options.fraction("middle_share", middle_share)), 1)
    if units - middle < 2:
        raise DataError("middle_share= leaves no units for the other two levels. Lower it.")
    size = _options.whole_number("simulations", simulations)
    options = {"confidence": confidence, "simulations": size, "seed": seed}
    settings = checked_settings(family.name, options)
    flat = StressPlan(truth, family, stress, use, highest, 0.0, duration)
    plan = _accelerated(flat, failing_at_highest, activation_energy, acceleration_factor)
    if (expected := units * plan.failing(np.array(highest))) < 1:
        raise DataError(
            f"Even with every unit at the highest stress, only {expected:.2g} failures are "
            "expected. Give a longer duration=, more units=, or a higher highest=."
        )

    plans, layers = {}, []
    for look, (name, held) in enumerate({"compromise": middle, "optimum": 0}.items()):
        plans[name], lows, error = plan.best(units, held, goal.percent, lowest)
        chosen, near = plans[name], error <= max(3 * error.min(), plans[name].error)
        title = tr("Compromise, 3 levels") if held else tr("Optimum, 2 levels")
        layers += [Layer("line", lows[near], error[near], title, look)]
        layers += [Layer("points", chosen.levels[:1], [chosen.error], look=look)]
    levels = pd.concat({name: _levels(plan, one) for name, one in plans.items()}, names=["plan"])
    rows = [_simulated(plan, one, settings, goal) for one in plans.values()]
    table = pd.DataFrame(rows, pd.Index(list(plans), name="plan"))

    label, (first, second) = _text.b_label(goal.percent), rows
    answer = tr(
        "Test {units:,} units for {duration}: {levels}. In use, at {use}, the chance of {goal} is "
        "{chance}. ",
        units=units,
        duration=_shared.number(duration),
        levels=_where(plans["compromise"], stress),
        use=_label(stress, use),
        goal=goal.phrase(settings.confidence),
        chance=_shared.rough(first["chance"]),
    )
    answer += _shared.typical(first["bounds_ratio"])
    answer += tr(
        " The two-level optimum is {levels}, with a chance of {chance}, but it cannot show that "
        "the relation is wrong.",
        levels=_where(plans["optimum"], stress),
        chance=_shared.rough(second["chance"]),
    )
    basis = _basis(plan, goal.percent)
    note = basis + tr(
        " The errors are standard errors of the log of {label} in use. {size:,} simulated tests "
        "of each plan (seed {seed}) are fitted as by fit_alt, and one in {stride}, spread evenly "
        "from the best to the worst, gets its calibrated bounds. Chances have a standard error of "
        "up to about {error:.1g}. Try other planning values too.",
        label=label,
        size=size,
        seed=seed,
        stride=_STRIDE,
        error=0.6 / size**0.5,
    )
    axis = tr("Lowest level") + (f" ({stress.label(0)[2:]})" if stress.unit else "")
    texts = (
        tr("Accelerated test"),
        axis,
        tr("Large-sample standard error of log {label}", label=label),
        basis,
    )
    given: dict[str, object] = {"relation": relation, "use": use, "highest": highest}
    given |= {"lowest": lowest, "middle_share": middle_share}
    given |= {"temperature_unit": temperature_unit, "units": units, "duration": duration}
    given |= {"acceleration_factor": float(plan.factor(np.array(highest)))}
    origin = None, given | vars(goal) | options
    page = Page(Chart(*texts, ylim=(0, None)), layers, [note], origin, list(_PLANS.values()))
    result = AcceleratedTest(answer, table, _doubts(plan, levels, table), page, levels)
    errors.warn(result.warnings)
    return result
