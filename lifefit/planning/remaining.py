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
from lifefit._messages import joined, tr
from lifefit._progress import tracked, watched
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
from lifefit.planning import _shared, advice, trials
from lifefit.planning.advice import (
    MORE_TIME,
    MORE_UNITS,
    MOST_UNITS,
    Row,
    at_best,
    unless_one_fails,
)
from lifefit.planning.continuation import Continuation
from lifefit.planning.costed import CostedPlan, Page, target_line
from lifefit.plots.chart import Chart, Kind, Layer

Running = Literal["oldest", "all", "none"]
_LONGEST, _USUAL_ROWS = 32, 400_000
# The default target is this share of the ceiling: the usual power, were the design good enough.
_SHARE = 0.8
# A route that falls short is shown where it gives this share of the most that it can.
_NEARLY = 0.95
# Up to this many more failures, a known shape's plans are tried one by one.
_JAGGED = 15
_FEW_FAILURES = 3
_STOP = tr("stop now")


@dataclass(frozen=True, repr=False, eq=False)
class RemainingTest(CostedPlan):
    """What is left to do of a test. ``remaining_test`` makes one.

    Attributes
    ----------
    verdict : {"demonstrated", "not demonstrated", "contradicted"}
        The verdict on the test so far.
    time : float or None
        How much longer each survivor must run to reach the target. None if no time does.
    units : int or None
        How many new units reach it instead. None if no number up to 1,000 does.
    target : float
        The chance of a demonstration that was aimed at.
    ceiling : float
        The chance that the true life meets the requirement: the limit of ever more testing.
    table : DataFrame
        A row for each plan: its new ``units``, the ``duration`` that each unit runs from now, the
        mean added ``unit_time`` and ``failures``, and the ``chance`` of a demonstration.
    conclusion : str
    warnings : tuple of str

    Examples
    --------
    >>> import lifefit as lf
    >>> from lifefit import planning
    >>> data = lf.LifeData([2300, 2750], [3000] * 18)
    >>> plan = planning.remaining_test(data, life=1500, beta=3, simulations=200)
    >>> plan.verdict, plan.time, plan.units
    ('demonstrated', 0.0, 0)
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
        return table[(table["units"] > 0) == (self.name == MORE_UNITS)].sort_values("unit_time")

    def rows(self, target: float) -> dict[str, Row]:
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
            found[at_best(self.name)] = reaching(_NEARLY * best)
        found[unless_one_fails(self.name)] = unfailed
        return {name: self.future.outcome(*self.plan(at)) for name, at in found.items() if at}

    def layer(self, look: int) -> Layer:
        """Return the chance against the cost, from a small step to beyond the plans."""
        column = "units" if self.name == MORE_UNITS else "duration"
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
        tr(
            "The plan takes {units} suspended before age {age} as withdrawn. If every survivor "
            "can run on, pass running='all', or give the least age of those that can.",
            units=_text.counted(left, "unit"),
            age=_text.age(oldest),
        )
    )
    return going, [caution] if left else []


def _doubts(fit: Fit, sample: Sample, *, blind: bool) -> list[str]:
    cautions: list[str] = []
    if not fit.data.n_failures:
        text = tr(
            "With no failure the data bound life only from below. The chances count half a "
            "failure, and so are too low for a design that is far better than the test has yet "
            "shown. The plans for no failure do not depend on that."
        )
        cautions += [text if blind else Limitation(text)]
    elif fit.data.n_failures < _FEW_FAILURES and model_of(fit).estimator.fixed_slope is None:
        cautions += [
            Limitation(tr("So few failures make the chances rough. If you can, give beta=."))
        ]
    if sample.inspected[0]:
        cautions += [
            Limitation(tr("The plan times further failures exactly. Inspections tell less."))
        ]
    return cautions


@watched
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
    counts = _shared.round_counts(1, MOST_UNITS), np.arange(1, MOST_UNITS + 1)
    routes = [_Route(MORE_UNITS, future, *counts, 1, lambda units: (length, int(units)))]
    if future.survivors:
        times, fine = (_shared.round_numbers(reach / 1000, reach * _LONGEST, n) for n in (2, 3))
        routes.insert(0, _Route(MORE_TIME, future, times, fine, reach / 16, lambda t: (t, 0)))

    label, unit, ceiling = _text.b_label(goal.percent), data.time_unit, future.ceiling
    wanted = tr(
        "{label} of at least {life} at {level} confidence",
        label=label,
        life=_text.age(life, unit),
        level=_text.percent(now.confidence),
    )
    truly = tr(
        "the chance that the true {label} meets it is {chance}",
        label=label,
        chance=_shared.rough(ceiling),
    )
    possible = asked is None or asked < ceiling
    target = asked if asked and possible else max(round(_SHARE * ceiling, 2), 0.01)
    cautions, time, units = [*pooling_caution(findings([data])), *now.warnings], None, None
    passed = now.verdict == "demonstrated"
    answer: list[str]
    rows: dict[str, Row] = {_STOP: {"units": 0, "duration": 0.0, "unit_time": 0.0, "failures": 0.0}}
    rows[_STOP]["chance"] = float(passed)
    if passed:
        answer, time, units = [tr("Stop: {wanted} is already demonstrated.", wanted=wanted)], 0.0, 0
    elif now.verdict == "contradicted":
        answer = [
            tr(
                "Stop: {wanted} is contradicted, and {truly}. Improve the design.",
                wanted=wanted,
                truly=truly,
            )
        ]
    else:
        searched = [route.rows(target) for route in tracked(routes, "searches")]
        plans = {name: row for found in searched for name, row in found.items()}
        rows, answer = plans or rows, [tr("{wanted} is not yet demonstrated.", wanted=wanted)]
        # A low ceiling with no failure says that the test is young, not that the design is poor.
        blind = not data.n_failures and ceiling < 0.5
        answer += [] if blind else advice.to_reach(target, plans, future.survivors, unit)
        answer += advice.if_none_fails(plans, future.survivors, unit, blind=blind)
        endless = tr("Endless testing would not make it certain: {truly}.", truly=truly)
        answer += [tr("The test is too young to say how likely success is.") if blind else endless]
        cautions += withdrawn + _doubts(fit, sample, blind=blind)
        if possible:
            time = float(rows[MORE_TIME]["duration"]) if MORE_TIME in rows else None
            units = int(rows[MORE_UNITS]["units"]) if MORE_UNITS in rows else None
        else:
            cautions += [
                tr(
                    "A chance of {asked} is out of reach, because the true life may fall short of "
                    "the requirement: the ceiling is {ceiling}. The plans below aim at {target} "
                    "instead.",
                    asked=_text.percent(asked or 0),
                    ceiling=_shared.rough(ceiling),
                    target=_shared.rough(target),
                )
            ]

    layers = [route.layer(look) for look, route in enumerate(routes)]
    layers += [target_line(target)] * (now.verdict == "not demonstrated")
    layers += [
        Layer(
            "level", y=ceiling, name=tr("Ceiling: {chance}", chance=_shared.rough(ceiling)), look=2
        )
    ]
    note = tr(
        "{wanted}. New units run for {time} each.", wanted=wanted, time=_text.age(length, unit)
    )
    texts = (
        _text.time_label(unit, tr("Added time of all units")),
        tr("Chance of a demonstration"),
        note,
    )
    chart = Chart(tr("Remaining test"), *texts, log_x=True, ylim=(0, 1.02))
    given = {"life": life, "percent": percent, "chance": asked, "dist": dist, "beta": beta}
    origin = provenance_of(data), given | {"running": running, "duration": length} | options
    page = Page(chart, layers, advice.notes(fit, now, size, seed), origin, list(rows))
    table = pd.DataFrame(rows.values(), pd.Index(list(map(str, rows)), name="plan"))
    shown = joined(" ", answer), table, most_serious_first(cautions), page
    result = RemainingTest(*shown, now.verdict, time, units, asked or target, ceiling)
    errors.warn(result.warnings, data.warnings)
    return result
