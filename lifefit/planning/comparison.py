"""The units and time that tell two designs apart."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from lifefit import _options, _text, errors
from lifefit._arrays import Array
from lifefit._cautions import Limitation
from lifefit._messages import tr
from lifefit._progress import watched
from lifefit.analysis.settings import checked_settings
from lifefit.comparison.pairs import Terms
from lifefit.errors import DataError
from lifefit.planning import _shared, trials
from lifefit.planning.costed import CostedPlan, Page, target_line
from lifefit.planning.power import Power
from lifefit.plots.chart import Chart, Layer
from lifefit.results.life import LifeLike

_MOST_UNITS, _MOST_CHECKS = 100_000, 4
# A correction serves other plans that are this near, in the chance's normal score and log failures.
_NEAR_SCORE, _NEAR_SIZE = 0.2, 0.5


@dataclass(frozen=True, repr=False, eq=False)
class ComparisonTest(CostedPlan):
    """A plan to tell two designs apart. ``comparison_test`` makes one.

    Attributes
    ----------
    units : int
        Of each design.
    duration : float
        When the test stops. If every unit runs to failure, the mean time of the last.
    unit_time : float
        The mean running time of the units of both designs together.
    chance, standard_error : float
        The chance that ``compare`` finds the longer-lived design so, and its simulation error.
    table : DataFrame
        One row of those figures, with the mean ``failures`` of both designs together.
    conclusion : str
    warnings : tuple of str

    Examples
    --------
    >>> import lifefit as lf
    >>> from lifefit import planning
    >>> life = lf.Exponential(rate=0.001)
    >>> plan = planning.comparison_test(life, ratio=3, units=10, duration=2000)
    >>> plan.units, round(plan.chance, 1), round(plan.unit_time, -3)
    (10, 0.6, 23000.0)
    """

    units: int
    duration: float
    unit_time: float
    chance: float
    standard_error: float


def _score(chance: float) -> float:
    return float(special.ndtri(np.clip(chance, 1e-3, 1 - 1e-3)))


def _solved(
    steps: Array,
    start: float,
    target: float,
    outcome: Callable[[float], dict[str, float]],
    checked: Callable[[float], tuple[float, float]],
) -> tuple[float, float, float]:
    """Return the least step that reaches the target, the correction, and the standard error.

    If none does, it is the last. The correction is added to the normal score of the rough chance.
    """

    def rough(step: float) -> float:
        return _score(outcome(step)["chance"])

    def least(shift: float, start: float) -> float:
        found = _shared.least_of(steps, lambda x: rough(x) + shift >= _score(target), start)
        return found or float(steps[-1])

    step, seen = least(0.0, start), {}
    while True:
        chance, error = checked(step)
        seen[step] = _score(chance) - rough(step), error
        found = least(seen[step][0], step)
        growth = np.log1p(outcome(found)["failures"]) - np.log1p(outcome(step)["failures"])
        if abs(rough(found) - rough(step)) < _NEAR_SCORE and abs(growth) < _NEAR_SIZE:
            return found, *seen[step]
        if found in seen or len(seen) == _MOST_CHECKS:
            enough = [x for x in seen if rough(x) + seen[x][0] >= _score(target)]
            step = min(enough, default=max(seen))
            return step, *seen[step]
        step = found


@watched
def comparison_test(
    life: LifeLike,
    *,
    ratio: float,
    units: int | None = None,
    duration: float | None = None,
    chance: float = 0.8,
    percent: float = 10,
    confidence: float = 0.9,
    simulations: int = 100,
    seed: int = 0,
) -> ComparisonTest:
    """Find the units, or the time, with which ``compare`` will tell two designs apart.

    Give ``duration`` for the units, ``units`` for the duration, or both for the chance. With
    neither, it finds the units for a test in which all fail. All units start together.

    Parameters
    ----------
    life : Distribution or fit
        The planning value for the first design, which is taken as the truth.
    ratio : float
        The second design's life over the first's. Their shapes are the same.
    units : int, optional
        Of each design.
    duration : float, optional
    chance : float
        The power to aim for.
    percent, confidence : float
        As they will be given to ``compare``.
    simulations : int
        The number of simulated tests that ``compare`` itself analyses. Up to 20 times as many get
        a quick approximation of its verdict, and the first set corrects that approximation.
    seed : int

    Returns
    -------
    ComparisonTest

    Examples
    --------
    >>> import lifefit as lf
    >>> plan = lf.planning.comparison_test(lf.Weibull(2, 1000), ratio=2, units=12, duration=1500)
    >>> round(plan.chance, 1)
    0.7
    """
    first, family = trials.planning_life(life, trials.LOG_FAMILIES)
    ratio, target = (
        _options.number("ratio", ratio, positive=True),
        _options.fraction("chance", chance),
    )
    if ratio == 1 or not 1e-6 <= ratio <= 1e6:
        raise DataError("ratio= must be a ratio of lives other than 1, such as 1.5 for 50% longer.")
    if not 0.01 <= target <= 0.99:
        raise DataError("A simulation cannot judge so extreme a chance. Give 0.01 to 0.99.")
    size = _options.whole_number("simulations", simulations)
    confidence = _options.fraction("confidence", confidence)
    options = {"confidence": confidence, "simulations": size, "seed": seed}
    settings, percent = (
        checked_settings(family.name, options),
        trials.Goal.of(percent, None, None).percent,
    )
    shape = {family.scale.name: getattr(first, family.scale.name)} if family.scale else {}
    second = family.distribution.from_median(ratio * first.median(), **shape)
    lives = (first, second) if ratio > 1 else (second, first)
    terms = Terms(percent, settings.confidence, family, shapes_differ=False)
    power = Power(lives, terms, size, settings.simulation.seed)
    stop = _shared.positive("duration", duration) or np.inf
    count = 0 if units is None else _shared.how_many("units", units, least=2)
    by_time = bool(count) and duration is None

    def plan(step: float) -> tuple[int, float]:
        return (count, step) if by_time else (int(step), stop)

    outcome = functools.cache(lambda step: power.rough(*plan(step)))
    if by_time:
        steps = _shared.round_numbers(lives[0].b_life(10 / count), lives[1].isf(0.01 / count))
        start = lives[0].median()
    else:
        # The failures that a known shape would need (Schoenfeld 1981), as a first guess.
        z = family.shape.ppf(np.array([0.25, 0.75]))
        gap = np.log(ratio) * np.ptp(z) / np.ptp(np.log(first.b_life([25, 75])))
        failures = (2 * (_score(0.5 + confidence / 2) + _score(target)) / gap) ** 2
        failing = max(sum(life.cdf(stop) if duration else 1.0 for life in lives), 1e-300)
        start = count or float(failures / failing)
        steps = np.array([count]) if count else _shared.round_counts(2, _MOST_UNITS)
        if not count and (start > _MOST_UNITS or failures > 5000):
            raise DataError(
                f"That needs some {_text.figure(start, 2)} units of each design or more, too many "
                "to simulate. Give a longer duration=, or a ratio= further from 1."
            )
    step, shift, error = _solved(steps, start, target, outcome, lambda x: power.checked(*plan(x)))

    def corrected(step: float) -> float:
        return float(special.ndtr(_score(outcome(step)["chance"]) + shift))

    count, reached = plan(step)[0], corrected(step)
    row = {"units": count, **outcome(step), "chance": reached, "standard_error": error}
    solved, length = len(steps) > 1, _text.figure(row["duration"], 3)
    cautions = []
    if solved and reached < target - 1e-9:
        remedy = tr("Test more units.") if by_time else tr("Test for longer.")
        cautions += [
            tr("No plan was found with a chance of {target}. ", target=_text.percent(target))
            + remedy
        ]
    if row["failures"] < 10:
        cautions += [
            Limitation(
                tr(
                    "The test will have only about {failures:.2g} failures, too few to check that "
                    "the designs share a shape.",
                    failures=row["failures"],
                )
            )
        ] * bool(family.scale)
    ends = plan(step)[1]
    if ends < np.inf:
        answer = tr(
            "Test {units:,} units of each design for {duration}.",
            units=count,
            duration=_shared.number(ends),
        )
    else:
        answer = tr(
            "Test {units:,} units of each design until all fail, at about {duration}.",
            units=count,
            duration=length,
        )
    answer += tr(
        " If one lasts {ratio:.4g} times as long as the other, the chance of showing that it "
        "lasts longer, at {confidence} confidence, is {chance}. That takes {units:,} units, and a "
        "running time of about {time} in all.",
        ratio=max(ratio, 1 / ratio),
        confidence=_text.percent(confidence),
        chance=_shared.rough(reached),
        units=2 * count,
        time=_text.figure(row["unit_time"], 3),
    )
    note = tr(
        "Simulated (seed {seed}) from {first} and {second}. Success is the verdict of compare on "
        "{label}, which gives each design its own shape where the data suggest it, and so needs "
        "more units than a formula for a common shape. An approximation of that verdict is "
        "corrected by compare itself on {size:,} tests. Unit time and failures are means, for "
        "both designs together.",
        seed=seed,
        first=_shared.described(first),
        second=_shared.described(second),
        label=_text.b_label(percent),
        size=size,
    )
    near = [step * factor for factor in (0.25, 0.5, 1, 1.5)]
    near = near if by_time else [max(round(units), 2) for units in near]
    # The chance can be nearly flat, and a far smaller test then nearly as good.
    half = tr("half the time") if by_time else tr("{units:,} of each", units=near[1])
    if near[1] < step and 0.01 < (lesser := corrected(near[1])) < 0.99:
        answer += tr(
            " With {less}, the chance is roughly {chance}.", less=half, chance=_shared.rough(lesser)
        )
    layers = [Layer("dashed", near, list(map(corrected, near)), tr("Other plans, roughly"))]
    bars = np.clip(reached + 2 * error * np.array([[-1], [1]]), 0, 1)
    layers += [
        Layer("points", [step], [reached], tr("This plan, with two standard errors"), 1, *bars)
    ]
    layers += [target_line(target)] * solved
    texts = (
        tr("Duration") if by_time else tr("Units of each design"),
        tr("Chance of telling them apart"),
        answer,
    )
    chart = Chart(tr("Comparison test"), *texts, xlim=(0, None), ylim=(0, 1.02))
    given = {"ratio": ratio, "units": units, "duration": duration, "chance": target}
    names = [tr("ratio {ratio:g}", ratio=ratio)]
    page = Page(chart, layers, [note], (None, given | {"percent": percent} | options), names)
    table = pd.DataFrame([row], pd.Index(list(map(str, names)), name="plan"))
    costs = float(row["duration"]), float(row["unit_time"]), reached, error
    errors.warn(cautions)
    return ComparisonTest(answer, table, tuple(cautions), page, count, *costs)
