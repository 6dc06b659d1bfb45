"""How much more testing will demonstrate a requirement, and how likely that is."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from lifefit import _options, _text, errors
from lifefit._arrays import Array
from lifefit._cautions import Limitation, most_serious_first
from lifefit.analysis.fit import Fit
from lifefit.analysis.parametric import model_of
from lifefit.analysis.settings import checked_settings
from lifefit.analysis.weibayes import weibayes_settings
from lifefit.data.life_data import LifeData, counts_phrase, provenance_of, sample_of
from lifefit.data.sample import Sample
from lifefit.diagnostics.other_columns import findings, pooling_caution
from lifefit.errors import DataError, NoEstimateError
from lifefit.estimation.stopping import LOGGED_LATE
from lifefit.io.inputs import Data, as_life_data
from lifefit.planning import _shared, trials
from lifefit.planning.continuation import Continuation
from lifefit.planning.costed import CostedPlan, Page, target_line
from lifefit.plots.chart import Chart, Kind, Layer
from lifefit.results.requirement import Requirement

Running = Literal["oldest", "all", "none"]
_Row = dict[str, float]
_MOST_UNITS, _LONGEST, _USUAL_ROWS = 1000, 32, 400_000
# The default target is this share of the ceiling: the usual power, were the design good enough.
_SHARE = 0.8
# A route that falls short is shown where it gives this share of the most that it can.
_NEARLY = 0.95
# Up to this many more failures, a known shape's plans are tried one by one.
_JAGGED = 15
_FEW_FAILURES = 3


@dataclass(frozen=True, repr=False, eq=False)
class RemainingTest(CostedPlan):
    """What is left to do of a test. ``remaining_test`` makes one.

    Attributes
    ----------
    verdict : {"demonstrated", "not demonstrated", "contradicted"}
        Of the test so far.
    time : float or None
        How much longer each survivor must run to reach the target. None if no time does.
    units : int or None
        How many new units reach it instead. None if no number up to 1,000 does.
    target : float
        The chance of a demonstration that was aimed at.
    ceiling : float
        The chance that the true life meets the requirement, which endless testing tends to.
    table : DataFrame
        A row for each plan: its new ``units``, the ``duration`` that each unit runs from now, the
        mean added ``unit_time`` and ``failures``, and the ``chance`` of a demonstration.
    conclusion : str
    warnings : tuple of str
    """

    verdict: str
    time: float | None
    units: int | None
    target: float
    ceiling: float


@dataclass(frozen=True)
class _Route:
    """More time, or more units: the ``steps`` that can be taken, and the plan for each."""

    name: str
    future: Continuation
    steps: Array
    fine_steps: Array
    start: float
    plan: Callable[[float], tuple[float, int]]

    def _chance(self, step: float) -> float:
        return self.future.outcome(*self.plan(step))["chance"]

    def tried(self) -> pd.DataFrame:
        table = pd.DataFrame(self.future.tried.values())
        return table[(table["units"] > 0) == (self.name == "more units")].sort_values("unit_time")

    def rows(self, target: float) -> dict[str, _Row]:
        """Return the least plan that reaches the target or else the best, and the least of all."""
        unfailed = _shared.least_of(
            self.fine_steps, lambda step: self.future.passes_unfailed(*self.plan(step)), self.start
        )

        def reaching(chance: float) -> float | None:
            def enough(step: float) -> bool:
                return self._chance(step) >= chance

            steps = np.union1d(self.steps, [unfailed] if unfailed else [])
            if unfailed and self.future.counts_failures:
                # The chance jumps where one more failure is allowed, and falls in between.
                for step in steps[steps >= unfailed].tolist():
                    if enough(step):
                        return step
                    if self.future.outcome(*self.plan(step))["failures"] > _JAGGED:
                        break
            start = unfailed if unfailed and enough(unfailed) else self.start
            return _shared.least_of(steps, enough, start)

        # Chances are stated in whole percents, so a plan that rounds to the target reaches it.
        found = {self.name: reaching(max(target - 0.005, target / 2))}
        if found[self.name] is None and (best := self.tried()["chance"].max()) >= 0.01:
            found[f"{self.name}, at best"] = reaching(_NEARLY * best)
        found[f"{self.name}, if none fails"] = unfailed
        return {name: self.future.outcome(*self.plan(at)) for name, at in found.items() if at}

    def layer(self, look: int) -> Layer:
        """Return the chance against the cost, from a small step to beyond the plans."""
        column = "units" if self.name == "more units" else "duration"
        step, last = self.start, self.tried()[column].max() if self.future.tried else 0
        while step <= np.fmax(last, min(8 * self.start, self.steps[-1])):
            self._chance(self.steps[self.steps.searchsorted(step)])
            step *= 2
        tried = self.tried()
        kind: Kind = "joined" if len(tried) <= 30 else "line"
        return Layer(kind, tried["unit_time"], tried["chance"], _text.sentence(self.name), look)


def _fitted(data: LifeData, dist: str, beta: float | None, confidence: float) -> Fit:
    options: dict[str, object] = {"confidence": confidence}
    if beta is None:
        settings = checked_settings(dist, options)
    elif dist == "weibull":
        settings = weibayes_settings(options | {"fixed": {"beta": beta}})
    else:
        raise DataError(f"beta= is the Weibull's shape. Leave it out, or leave out dist={dist!r}.")
    try:
        return Fit(data, settings)
    except NoEstimateError as error:
        if beta is not None:
            raise
        raise NoEstimateError(
            f"With {counts_phrase(data)}, the test so far gives no {settings.estimator.title} fit "
            "to go on from. Use a Weibull, and give its shape from experience: beta=1 for a "
            "constant failure rate, or more for wear."
        ) from error


def _still_running(sample: Sample, running: Running | float) -> tuple[Array, list[str]]:
    """Return which rows can run on, and a caution if that is a guess."""
    if not isinstance(running, str):
        return ~sample.failed & (sample.lower >= _options.number("running", running)), []
    word = _options.choice("running", running, ("oldest", "all", "none"))
    if word != "oldest":
        return ~sample.failed & (word == "all"), []
    oldest = sample.lower.max()
    going = ~sample.failed & (sample.lower * LOGGED_LATE >= oldest)
    left = sample.count[~sample.failed & ~going].sum()
    caution = Limitation(
        f"The plan takes {_text.counted(left, 'unit')} suspended before age {_text.age(oldest)} as "
        "withdrawn. If every survivor can run on, pass running='all', or give the least age of "
        "those that can."
    )
    return going, [caution] if left else []


def _doubts(fit: Fit, sample: Sample, *, blind: bool) -> list[str]:
    cautions: list[str] = []
    if not fit.data.n_failures:
        text = (
            "With no failure the data bound life only from below. The chances count half a "
            "failure, and so are too low for a design that is far better than the test has yet "
            "shown. The plans for no failure do not depend on that."
        )
        cautions += [text if blind else Limitation(text)]
    elif fit.data.n_failures < _FEW_FAILURES and model_of(fit).estimator.fixed_slope is None:
        cautions += [Limitation("So few failures make the chances rough. If you can, give beta=.")]
    if sample.inspected[0]:
        cautions += [Limitation("The plan times further failures exactly. Inspections tell less.")]
    return cautions


def _action(row: _Row, survivors: int, unit: str | None, *, blind: bool = False) -> str:
    length = _text.age(row["duration"], unit)
    odds = "" if blind else f" (chance {_shared.rough(row['chance'])})"
    if row["units"]:
        each = " each" * bool(row["units"] > 1)
        return f"test {_text.counted(row['units'], 'new unit')} for {length}{each}{odds}"
    return f"run the {_text.counted(survivors, 'survivor')} for another {length}{odds}"


def _advice(rows: dict[str, _Row], survivors: int, target: float, unit: str | None) -> list[str]:
    """Say what to do by each route, first for the routes that reach the target."""
    aim = _shared.rough(target)
    short = {
        "more time": f"More time alone does not reach {aim}" if survivors else "No unit can run on",
        "more units": f"Up to {_MOST_UNITS:,} new units do not reach {aim}",
    }
    plans = [_action(rows[name], survivors, unit) for name in short if name in rows]
    sentences = [f"To demonstrate it, {', or '.join(plans)}."] if plans else []
    for name in (name for name in short if name not in rows):
        best = rows.get(f"{name}, at best")
        sentences += [
            short[name] + (f": at best, {_action(best, survivors, unit)}." if best else ".")
        ]
    return sentences


def _notes(fit: Fit, now: Requirement, size: int, seed: int) -> list[str]:
    call = f"weibayes(data, {fit.beta:g})" if fit.fixed else f"fit(data, {fit.dist!r})"
    risk = _text.percent(round(1 - now.confidence, 10))
    return [
        f"So far: {counts_phrase(fit.data)}. {now.conclusion}",
        "Judge the test once, at the planned end. Every look is another chance for a design that "
        f"falls just short to pass: this one and the last can about double the risk of {risk}, and "
        "more looks raise it further.",
        f"{size:,} simulated futures (seed {seed}), each with its own draw of the parameters; "
        f"chances have a standard error of up to {0.5 / size**0.5:.2g}. Each is judged as "
        f"{call}.check_requirement would, taking the {model_of(fit).title} as known. analyze also "
        "allows for the choice of model, and may need more. While new units run, the survivors "
        "stay stopped. Unit time and failures are means, from now on.",
    ]


def remaining_test(
    data: Data,
    life: float,
    percent: float = 10,
    confidence: float = 0.9,
    *,
    chance: float | None = None,
    dist: str = "weibull",
    beta: float | None = None,
    running: Running | float = "oldest",
    duration: float | None = None,
    simulations: int | None = None,
    seed: int = 0,
) -> RemainingTest:
    """Find how much longer, or how many more units, will demonstrate a requirement.

    The chances allow for the uncertainty of the fit so far. The plan is for the verdict of
    ``fit(...).check_requirement``, or with a known beta that of ``weibayes``.

    Parameters
    ----------
    data : LifeData, path or table
        The test so far.
    life, percent, confidence : float
        The requirement, as in ``check_requirement``.
    chance : float, optional
        The chance of a demonstration to aim for. By default, 0.8 times the chance that the true
        life meets the requirement.
    dist : {"weibull", "lognormal", "loglogistic", "exponential"}
    beta : float, optional
        The known Weibull shape, for few failures or none.
    running : {"oldest", "all", "none"} or float
        The survivors that can run on, or the least age of those. By default, those within 2% of
        the greatest age in the data: the others were withdrawn.
    duration : float, optional
        The time on test of each new unit. By default the greatest age so far, or ``life`` if that
        is more.
    simulations : int, optional
        By default 2,000, and fewer for a test of over 200 units.
    seed : int

    Returns
    -------
    RemainingTest

    Examples
    --------
    >>> import lifefit as lf
    >>> data = lf.LifeData([2300, 2750], [3000] * 18)
    >>> plan = lf.planning.remaining_test(data, life=2500, beta=3, simulations=500)
    >>> plan.verdict, round(plan.ceiling, 1)
    ('not demonstrated', 0.8)
    """
    data, life = as_life_data(data), _options.number("life", life, positive=True)
    goal, sample = trials.Goal.of(percent, life, None), sample_of(data)
    asked = None if chance is None else _options.fraction("chance", chance)
    reach = max(float(sample.lower.max()), life)
    length = _shared.positive("duration", duration) or reach
    usual = int(np.clip(_USUAL_ROWS // sample.n_units[0], 200, 2000))
    size = _options.whole_number("simulations", usual if simulations is None else simulations)
    options = {"confidence": confidence, "simulations": size, "seed": seed}
    fit = _fitted(data, _options.choice("dist", dist, trials.LOG_FAMILIES), beta, confidence)
    now, (going, withdrawn) = fit.check_requirement(life, percent), _still_running(sample, running)
    future = Continuation(model_of(fit), going, goal, checked_settings(dist, options).simulation)
    counts = _shared.round_counts(1, _MOST_UNITS), np.arange(1, _MOST_UNITS + 1)
    routes = [_Route("more units", future, *counts, 1, lambda units: (length, int(units)))]
    if future.survivors:
        times, fine = (_shared.round_numbers(reach / 1000, reach * _LONGEST, n) for n in (2, 3))
        routes.insert(0, _Route("more time", future, times, fine, reach / 16, lambda t: (t, 0)))

    label, unit, ceiling = _text.b_label(goal.percent), data.time_unit, future.ceiling
    wanted = f"{label} of at least {_text.age(life, unit)} at {_text.percent(now.confidence)}"
    truly = f"the chance that the true {label} meets it is {_shared.rough(ceiling)}"
    possible = asked is None or asked < ceiling
    target = asked if asked and possible else max(round(_SHARE * ceiling, 2), 0.01)
    cautions, time, units = [*pooling_caution(findings([data])), *now.warnings], None, None
    passed = now.verdict == "demonstrated"
    rows = {"stop now": {"units": 0, "duration": 0.0, "unit_time": 0.0, "failures": 0.0}}
    rows["stop now"]["chance"] = float(passed)
    if passed:
        answer, time, units = [f"Stop: {wanted} confidence is already demonstrated."], 0.0, 0
    elif now.verdict == "contradicted":
        answer = [f"Stop: {wanted} confidence is contradicted, and {truly}. Improve the design."]
    else:
        plans = {name: row for route in routes for name, row in route.rows(target).items()}
        rows, answer = plans or rows, [f"{wanted} confidence is not yet demonstrated."]
        # A low ceiling with no failure says that the test is young, not that the design is poor.
        blind = not data.n_failures and ceiling < 0.5
        answer += [] if blind else _advice(plans, future.survivors, target, unit)
        unfailed = (row for name, row in plans.items() if name.endswith("if none fails"))
        if least := [_action(row, future.survivors, unit, blind=blind) for row in unfailed]:
            answer += [f"The least that passes if none fails is to {', or '.join(least)}."]
        endless = f"Endless testing would not make it certain: {truly}."
        answer += ["The test is too young to say how likely success is." if blind else endless]
        cautions += withdrawn + _doubts(fit, sample, blind=blind)
        if possible:
            time = float(rows["more time"]["duration"]) if "more time" in rows else None
            units = int(rows["more units"]["units"]) if "more units" in rows else None
        else:
            cautions += [
                f"A chance of {_text.percent(asked or 0)} is out of reach, because the true life "
                f"may fall short of the requirement: the ceiling is {_shared.rough(ceiling)}. The "
                f"plans below aim at {_shared.rough(target)} instead."
            ]

    layers = [route.layer(look) for look, route in enumerate(routes)]
    layers += [target_line(target)] * (now.verdict == "not demonstrated")
    layers += [Layer("level", y=ceiling, name=f"Ceiling: {_shared.rough(ceiling)}", look=2)]
    note = f"{wanted} confidence. New units run for {_text.age(length, unit)} each."
    texts = _text.time_label(unit, "Added time of all units"), "Chance of a demonstration", note
    chart = Chart("Remaining test", *texts, log_x=True, ylim=(0, 1.02))
    given = {"life": life, "percent": percent, "chance": asked, "dist": dist, "beta": beta}
    origin = provenance_of(data), given | {"running": running, "duration": length} | options
    page = Page(chart, layers, _notes(fit, now, size, seed), origin)
    table = pd.DataFrame(rows.values(), pd.Index(list(rows), name="plan"))
    shown = " ".join(answer), table, most_serious_first(cautions), page
    result = RemainingTest(*shown, now.verdict, time, units, asked or target, ceiling)
    errors.warn(result.warnings, data.warnings)
    return result
