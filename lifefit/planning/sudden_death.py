"""Sudden-death tests: groups of units, each stopped at its first failure."""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lifefit import _options, _text, errors
from lifefit._arrays import Array, evenly, quiet
from lifefit._cautions import Limitation
from lifefit._messages import tr
from lifefit._progress import tracked, watched
from lifefit.analysis.settings import Settings, checked_settings
from lifefit.distributions.base import Distribution
from lifefit.errors import DataError
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.optimum import Optimum
from lifefit.estimation.plain import estimate
from lifefit.inference.bounds import is_power_law, objection
from lifefit.planning import _shared, trials
from lifefit.planning.costed import CostedPlan, Page, target_line
from lifefit.plots.chart import Chart, Layer
from lifefit.results.life import LifeLike

_MOST_GROUPS, _MOST_RIGS, _MOST_SIZES = 500, 10_000, 3


@dataclass(frozen=True, repr=False, eq=False)
class SuddenDeathTest(CostedPlan):
    """A sudden-death plan. ``sudden_death_test`` makes one.

    Attributes
    ----------
    groups, group_size, units : int
    duration, unit_time : float
        The mean time from start to end, and the mean running time of all units together.
    chance : float
        The chance of meeting the goal.
    table : DataFrame
        Those figures by group size, with the median ``bounds_ratio``. Groups of 1 are the usual
        test, in which every unit runs until it fails.
    conclusion : str
    warnings : tuple of str

    Examples
    --------
    >>> import lifefit as lf
    >>> from lifefit import planning
    >>> plan = planning.sudden_death_test(lf.Weibull(1.5, 1000), rigs=4, groups=5, simulations=200)
    >>> plan.groups, plan.group_size, plan.table["units"].to_dict()
    (5, 4, {1: 5, 4: 20})
    """

    groups: int
    group_size: int
    units: int
    duration: float
    unit_time: float
    chance: float


class _Rigs:
    """Tests in groups of one size. A new group starts as soon as one has stopped."""

    def __init__(
        self, life: Distribution, rigs: int, size: int, settings: Settings, goal: trials.Goal
    ) -> None:
        self._life, self._at_once, self._size = life, rigs // size, size
        self._settings, self._goal = settings, goal
        self.tried: dict[int, dict[str, float]] = {}

    def _fits(self, groups: int) -> tuple[Optimum, Array]:
        simulation = self._settings.simulation
        gaps = np.random.default_rng(simulation.seed).standard_exponential(
            (groups, simulation.size or 0)
        )
        sample, ends = trials.stopped_tests(self._life, self._size, gaps.T.reshape(-1, 1))
        fits = estimate(self._settings.estimator, trials.pooled(sample, groups))
        return fits, ends.reshape(-1, groups)

    @quiet
    def outcome(self, groups: int) -> dict[str, float]:
        if groups not in self.tried:
            fits, lengths = self._fits(groups)
            free = np.zeros((len(lengths), min(self._at_once, groups)))
            for length in lengths.T:
                free[np.arange(len(free)), free.argmin(axis=1)] += length
            judge = self._settings
            if self._goal.required and not objection(judge.estimator, "exact"):
                judge = replace(judge, bounds="exact")  # As check_requirement does.
            self.tried[groups] = {
                "groups": groups,
                "units": groups * self._size,
                "duration": free.max(axis=1).mean(),
                "unit_time": trials.unit_time(fits.sample).mean(),
                "chance": self._goal.met(self._goal.score(fits, judge)).mean(),
            }
        return self.tried[groups]

    def fewest(self, target: float, start: int) -> int | None:
        counts = _shared.round_counts(self._settings.estimator.n_free, _MOST_GROUPS)
        found = _shared.least_of(counts, lambda n: self.outcome(int(n))["chance"] >= target, start)
        return None if found is None else int(found)

    @quiet
    def row(self, groups: int) -> dict[str, float]:
        fits = self._fits(groups)[0]
        ends = trials.bounds_of(fits, self._settings, self._goal.percent, one_sided=False)
        return self.outcome(groups) | {"bounds_ratio": np.median(trials.ratio_of(*ends))}

    def layer(self, look: int) -> Layer:
        tried = pd.DataFrame(self.tried.values()).sort_values("groups")
        name = (
            tr("Groups of {size:,}", size=self._size)
            if self._size > 1
            else tr("Each unit to failure")
        )
        return Layer("joined", tried["duration"], tried["chance"], name, look)


def _group_sizes(rigs: int, given: int | None) -> list[int]:
    if rigs > _MOST_RIGS:
        raise DataError(f"rigs= is limited to {_MOST_RIGS:,}, and is {rigs:,}.")
    if given is None:
        sizes = np.array([size for size in range(2, rigs + 1) if rigs % size == 0])
        return sizes[evenly(len(sizes), _MOST_SIZES)].tolist()
    if (size := _shared.how_many("group_size", given, least=2)) > rigs:
        raise DataError(
            f"A group of {size:,} does not fit on {rigs:,} rigs. rigs= counts the units that can "
            "run at once, so count every position of a machine that holds several."
        )
    return [size]


@watched
def sudden_death_test(
    life: LifeLike,
    *,
    rigs: int,
    required: float | None = None,
    bounds_ratio: float | None = None,
    chance: float = 0.8,
    groups: int | None = None,
    group_size: int | None = None,
    percent: float = 10,
    confidence: float = 0.9,
    simulations: int | None = None,
    seed: int = 0,
) -> SuddenDeathTest:
    """Plan a test in groups of units, each of which stops at its first failure.

    It finds the fewest groups that meet a goal, and the group size that finishes soonest. Each
    simulated test is judged by ``fit``, with its default bounds.

    Parameters
    ----------
    life : Distribution or fit
        The planning value, which is taken as the truth.
    rigs : int
        The number of units that can run at once.
    required, bounds_ratio : float, optional
        The goal: a BX life to demonstrate, or the most that its upper bound may be over its lower.
    chance : float
        The chance of meeting the goal to aim for.
    groups : int, optional
        The number of groups, if that is settled. ``group_size`` is then by default ``rigs``.
    group_size : int, optional
        By default, up to three sizes that divide ``rigs`` are tried.
    percent : float
        10 for B10.
    confidence : float
        One-sided for ``required``, and otherwise two-sided.
    simulations : int, optional
        By default 1,000, or 250 for a lognormal or loglogistic, whose bounds are slower.
    seed : int

    Returns
    -------
    SuddenDeathTest

    Examples
    --------
    >>> import lifefit as lf
    >>> plan = lf.planning.sudden_death_test(lf.Weibull(1.5, 1000), rigs=4, groups=5, required=100)
    >>> plan.units, round(plan.duration, -2)
    (20, 1800.0)
    """
    truth, family = trials.planning_life(life, trials.LOG_FAMILIES)
    goal, target = (
        trials.Goal.of(percent, required, bounds_ratio),
        _options.fraction("chance", chance),
    )
    options = {"confidence": confidence, "seed": seed}
    default = 1000 if is_power_law(Estimator.of(family)) else 250
    simulations = _options.whole_number(
        "simulations", default if simulations is None else simulations
    )
    options["simulations"] = simulations
    settings, rigs = checked_settings(family.name, options), _shared.how_many("rigs", rigs, least=2)
    label, b_life = _text.b_label(goal.percent), float(truth.b_life(goal.percent))
    if groups is not None:
        groups = _shared.how_many("groups", groups, least=settings.estimator.n_free)
        group_size = rigs if group_size is None else group_size
    elif not (required or bounds_ratio):
        raise DataError("Give a goal, as required= or bounds_ratio=, or the number of groups=.")
    elif required and required >= b_life:
        raise DataError(
            f"The planning value's {label} is only {_text.figure(b_life)}, so no test should "
            f"demonstrate {_shared.number(required)}. Lower required=, or check the life."
        )
    if (groups or _MOST_GROUPS) * simulations > trials.MOST_ROWS // 5:
        raise DataError("That is too much to simulate. Lower simulations=, or give fewer groups=.")
    sizes = [1, *_group_sizes(rigs, group_size)]
    tests = {size: _Rigs(truth, rigs, size, settings, goal) for size in sizes}
    rows, start = {}, 16
    for size, test in tracked(tests.items(), "group sizes"):
        if count := groups or test.fewest(target, start):
            rows[size], start = test.row(count), count
            test.outcome(max(count // 2, settings.estimator.n_free))
    if not set(rows) - {1}:
        raise DataError(
            f"{_MOST_GROUPS} groups do not reach a chance of {_text.percent(target)}. Ask for "
            "less, or lower chance=."
        )
    table = pd.DataFrame(rows.values(), pd.Index(list(rows), name="group_size"))
    size = int(table["duration"].drop(1, errors="ignore").idxmin())
    best, figure = rows[size], functools.partial(_text.figure, digits=3)
    count, units = int(best["groups"]), int(best["units"])
    answer = tr(
        "Test {groups} of {size:,} units, {at_once:,} at a time, and stop each at its first "
        "failure. That takes {units:,} units and a time of about {duration}. The chance of {goal} "
        "is {chance}. ",
        groups=_text.counted(count, "group"),
        size=size,
        at_once=min(rigs // size, count),
        units=units,
        duration=figure(best["duration"]),
        goal=goal.phrase(settings.confidence),
        chance=_shared.rough(best["chance"]),
    )
    answer += _shared.typical(best["bounds_ratio"])
    if usual := rows.get(1):
        answer += tr(
            " Running {units} to failure on the same rigs takes about {duration}, with a chance "
            "of {chance}.",
            units=_text.counted(usual["units"], "unit"),
            duration=figure(usual["duration"]),
            chance=_shared.rough(usual["chance"]),
        )
    cautions = []
    # The last of the first failures falls about here.
    seen = 100 * (1 - (count + 1) ** (-1 / size))
    if family.scale and goal.percent > seen:
        cautions += [
            Limitation(
                tr(
                    "This test sees only about the first {seen:.2g}% of the life distribution, so "
                    "{label} rests on the {title} holding beyond that. Use smaller groups.",
                    seen=seen,
                    label=label,
                    title=family.title,
                )
            )
        ]
    note = tr(
        "{size:,} simulated tests of each plan (seed {seed}) from {life}, whose {label} is "
        "{b_life}. Each is judged as fit(data, {dist!r}) would. Chances have a standard error of "
        "up to {error:.2g}. Times are means, with none allowed for changing units.",
        size=simulations,
        seed=seed,
        life=_shared.described(truth),
        label=label,
        b_life=_text.figure(b_life),
        dist=family.name,
        error=0.5 / simulations**0.5,
    )
    layers = [test.layer(look) for look, test in enumerate(tests.values())]
    layers += [target_line(target)] * (groups is None)
    chosen = tr("{groups:,} groups of {size:,}", groups=count, size=size)
    layers += [Layer("mark", best["duration"], name=chosen, look=sizes.index(size))]
    success = tr(
        "Success is {goal}, on {rigs:,} rigs.", goal=goal.phrase(settings.confidence), rigs=rigs
    )
    texts = tr("Sudden-death test"), tr("Mean duration"), tr("Chance of success"), success
    given = {"rigs": rigs, "chance": target, "groups": groups, "group_size": group_size}
    origin = None, given | vars(goal) | options
    page = Page(Chart(*texts, xlim=(0, None), ylim=(0, 1.02)), layers, [note], origin)
    costs = (float(best[name]) for name in ("duration", "unit_time", "chance"))
    errors.warn(cautions)
    return SuddenDeathTest(answer, table, tuple(cautions), page, count, size, units, *costs)
