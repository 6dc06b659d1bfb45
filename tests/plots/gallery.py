"""Every figure, awkward cases included. Data are made up, except those that ship with lifefit."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.figure import Figure

import lifefit as lf
from lifefit import bayes, degradation, planning, repairable, systems
from tests.degradation.sheets import HEAT, PULLS, heated, lines, with_failures
from tests.studies import fatigue
from tests.support import CASES

A = lf.LifeData([412, 608, 755, 790, 930, 1105, 1290], [500, 1500, 1500], time_unit="h")
B = lf.LifeData([820, 1150, 1410, 1675, 1980], [640] + [2000] * 6, time_unit="h")
SUDDEN = lf.read("hours\n123\n217\n341\n488\n500+\n", sudden_death=8)
ODD_NAMES = ["$5 seal_v2 <new> at $7", "_spare", r"a\b^2 & 50%"]
LONG = "Hydraulic pump with the reinforced shaft seal, second supplier, built after the line moved"
GERMAN = {
    "title": "Lüfter",
    "xlabel": "Zeit (h)",
    "ylabel": "Ausfall (%)",
    "note": "Maximum-Likelihood; 90 % Vertrauensbereich.",
    "words": {"Failures": "Ausfälle", "Suspensions": "Zensiert", "Requirement": "Forderung"},
}


def simulated(
    units: int, beta: float, eta: float, end: float, seed: int = 0, start: float = 0
) -> lf.LifeData:
    """Return Weibull lives, each watched to an age of up to ``end``."""
    random = np.random.default_rng(seed)
    life, age = start + eta * random.weibull(beta, units), end * random.uniform(0.3, 1, units)
    return lf.LifeData(life[life <= age], age[life > age], time_unit="h")


def case(name: str) -> lf.LifeData:
    return lf.read(CASES / f"{name}.csv")


def groups(names: Any) -> lf.Comparison:
    lives = [
        simulated(14, 1.6 + 0.5 * (n % 3), 500 * 1.5**n, 1200 * 1.5**n, n)
        for n in range(len(names))
    ]
    return lf.compare(dict(zip(names, lives, strict=True)))


@cache
def fitted(name: str = "genfan", dist: str = "weibull") -> lf.Fit:
    return lf.fit(lf.datasets.load(name) if name in lf.datasets.names() else case(name), dist)


@cache
def worn() -> degradation.DegradationFit:
    return degradation.fit(with_failures(heated(), {1: 550}), threshold=10, stress=HEAT)


@cache
def pulled() -> degradation.DestructiveFit:
    return degradation.fit_destructive(PULLS, threshold=40, stress=HEAT, use={"temp_c": 40})


@cache
def cycled() -> lf.FatigueFit:
    design = fatigue.Design(fatigue.random_limit, size=30, levels=(380, 330, 290, 265, 250, 240))
    return lf.fit_fatigue(design.draw(np.random.default_rng(0)), stress="mpa", model="random-limit")


@cache
def designs() -> lf.Comparison:
    return lf.compare({"Design A": A, "Design B": B})


@cache
def analysis() -> lf.Analysis:
    return lf.analyze(A)


@cache
def motors() -> lf.AcceleratedFit:
    data = lf.datasets.load("imotor")
    return lf.fit_alt(data, "lognormal", stress={"temp_c": "arrhenius"}, use={"temp_c": 130})


@cache
def capacitors() -> lf.RegressionFit:
    return lf.fit_regression(lf.datasets.load("capacitor"), "log(voltage) + C(temp_c)")


@cache
def parts() -> Any:
    return lf.fit_groups(lf.datasets.load("fleet"), by="part", fallback="pooled")


@cache
def engines() -> repairable.History:
    return repairable.read(lf.datasets.path("valveSeat"))


def million() -> lf.Fit:
    return lf.fit(simulated(1_000_000, 1.8, 1000, 1500))


def late_entry() -> lf.LifeData:
    random = np.random.default_rng(1)
    life, entry = 1000 * random.weibull(2.5, 60), random.uniform(300, 800, 60)
    life, entry = life[life > entry], entry[life > entry]
    status = np.where(life < 1300, "F", "S")
    return lf.LifeData(time=np.minimum(life, 1300), status=status, entry=entry, time_unit="h")


def two_populations() -> lf.LifeData:
    random = np.random.default_rng(2)
    return lf.LifeData(np.r_[30 * random.weibull(1.2, 15), 1000 * random.weibull(4, 45)])


def modes() -> lf.Modes:
    mode = ["Surge", "Surge", "Surge", "Wear", "Wear", "Surge", "Wear", "Wear", None, None]
    times = [30, 45, 80, 110, 150, 170, 190, 200, 210, 220]
    return lf.fit_modes(lf.LifeData(time=times, status=[*"FFFFFFFFSS"], mode=mode))


def named_parts() -> Any:
    table = parts().head(8)
    return table.set_axis([*ODD_NAMES, LONG, *table.index[4:]])


def bathtub() -> lf.LifeTable:
    failures = [78, 21, 19, 17, 16, 14, 13, 12, 11, 10, 9, 8, 7, 16, 19, 16, 10, 3, 1]
    return lf.life_table(failures, width=100, units=300, time_unit="h")


def plant() -> Any:
    return systems.series(
        systems.parallel(systems.Part("pump", lf.fit(A)), copies=2),
        systems.k_out_of_n(2, systems.Part("sensor", lf.Exponential(1e-4)), copies=3),
        systems.Part(ODD_NAMES[0], 0.999),
    )


def growth() -> Any:
    ages = [4, 12, 26, 44, 68, 96, 130, 168, 212, 260]
    return repairable.fit(repairable.History(ages, end="last event"))


def strengths() -> Any:
    return planning.anova({"A": [41, 45, 39, 47], "B": [52, 49, 55, 50, 54], "C": [44, 42, 48]})


def grid(rows: int, columns: int, **options: Any) -> Any:
    """Fill plain subplots, which have no layout engine unless one is asked for."""
    fit, axes = fitted(), np.ravel(pyplot.subplots(rows, columns, **options)[1])
    plots = fit.plot, fit.plot_curve, designs().plot, fit.plot_pp
    for plot, ax in zip(plots, axes, strict=False):
        plot(ax)
    return axes[0]


def overlaid(plot: Callable[..., Any]) -> Any:
    """Draw two results on one Axes, by two calls."""
    return plot(B, plot(A, None))


def tightened() -> Any:
    ax = grid(1, 2, figsize=(10, 5))
    ax.figure.tight_layout()
    return ax


def dark(plot: Callable[[], Any]) -> Any:
    with pyplot.style.context("dark_background"):
        return plot()


def tied_cycles() -> lf.Fit:
    data = lf.LifeData([2e5, 9e5, 9e5, 9e5, 3e6, 6e6], [5e6] * 2 + [1e7] * 5, time_unit="cycles")
    return lf.fit(data, ties="highest")


# Each returns Axes, or a list of them.
FIGURES: dict[str, Callable[[], Any]] = {
    "paper-designs": lambda: designs().plot(),
    "paper-page": lambda: fitted().plot(lf.new_axes("page"), requirement=2000, percent=[10, 1]),
    "paper-column": lambda: fitted().plot(lf.new_axes("column"), requirement=2000, **GERMAN),
    "paper-slide": lambda: designs().plot(lf.new_axes("slide"), requirement=500),
    "paper-column-groups": lambda: designs().plot(lf.new_axes("column")),
    "paper-sudden-death": lambda: lf.fit(SUDDEN).plot(requirement=100),
    "paper-sudden-death-column": lambda: lf.fit(SUDDEN, "lognormal").plot(lf.new_axes("column")),
    "paper-six-groups": lambda: groups([f"Supplier {x}" for x in "ABCDEF"]).plot(),
    "paper-two-failures": lambda: lf.fit(lf.LifeData([120, 340])).plot(),
    "paper-no-failures": lambda: lf.weibayes(lf.LifeData([], [500, 600, 700, 900]), beta=2).plot(),
    "paper-nearly-all-suspended": lambda: lf.fit(simulated(20_000, 1.5, 70_000, 1000)).plot(),
    "paper-two-in-thousands": lambda: fitted("two-in-thousands").plot(),
    "paper-intervals": lambda: fitted("cracks").plot(),
    "paper-late-entry": lambda: lf.fit(late_entry()).plot(),
    "paper-narrow": lambda: fitted("narrow-plot").plot(),
    "paper-huge-scale": lambda: fitted("huge-scale").plot(),
    "paper-twelve-decades": lambda: lf.fit(lf.LifeData(np.logspace(-3, 9, 25))).plot(),
    "paper-tenth-of-a-decade": lambda: lf.fit(simulated(30, 25, 1000, 1e4)).plot(),
    "paper-long-names": lambda: groups([LONG, LONG.upper(), "Old"]).plot(title=LONG),
    "paper-odd-names": lambda: groups(ODD_NAMES).plot(title=ODD_NAMES[0]),
    "paper-one-sided": lambda: lf.fit(A).plot(side="lower", confidence=0.95, requirement=200),
    "paper-upper-bound": lambda: lf.fit(A).plot(side="upper", percent=[1, 5, 10, 50]),
    "paper-many-units": lambda: lf.fit(simulated(50_000, 1.8, 1000, 1500)).plot(),
    "paper-mixture": lambda: lf.fit(two_populations(), "weibull_mixture").plot(),
    "paper-methods": lambda: analysis().plot_methods(dist="weibull"),
    "paper-modes": lambda: modes().plot(),
    "paper-candidates": lambda: analysis().plot_candidates(),
    "paper-accelerated": lambda: motors().plot(),
    "paper-overlaid": lambda: overlaid(lambda data, ax: lf.fit(data).plot(ax)),
    "paper-rivals": lambda: lf.fit(A, "lognormal").plot(lf.fit(A).plot()),
    "paper-twelve-groups": lambda: groups([f"Lot {n}" for n in range(1, 13)]).plot(),
    "paper-column-names": lambda: groups([LONG, *ODD_NAMES[:1]]).plot(lf.new_axes("column")),
    "paper-column-two-failures": lambda: lf.fit(lf.LifeData([120, 340])).plot(
        lf.new_axes("column")
    ),
    "paper-long-labels": lambda: fitted().plot(xlabel=f"{LONG}. {LONG}", ylabel=LONG),
    "paper-parts-per-million": lambda: fitted().plot(percent=[1e-4, 99.9]),
    "paper-normal": lambda: lf.fit(A, "normal").plot(),
    "paper-threshold": lambda: lf.fit(simulated(60, 2, 1000, 1e4, start=800), "weibull3").plot(),
    "adjusted-dark": lambda: dark(lambda: designs().plot(requirement=500)),
    "adjusted-german": lambda: designs().plot(language="de", requirement=500),
    "adjusted-german-column": lambda: lf.fit(SUDDEN).plot(lf.new_axes("column"), language="de"),
    "adjusted-scripts": lambda: groups(["风扇", "ポンプ", "베어링", "مضخة"]).plot(title="寿命"),
    "adjusted-limits": lambda: lf.fit(A).plot(xlim=(10, 1e4), ylim=(1e-4, 0.9999), color="teal"),
    "adjusted-no-table": lambda: fitted().plot_curve(xlim=(0, 6e4), table=False),
    "adjusted-tied-cycles": lambda: tied_cycles().plot(),
    "grid-plain": lambda: grid(2, 2, figsize=(11, 9)),
    "grid-plain-single": lambda: grid(1, 1),
    "grid-plain-small": lambda: grid(2, 2),
    "grid-tight": tightened,
    "grid-constrained": lambda: grid(2, 2, figsize=(9, 8), layout="constrained"),
    "fit-reliability": lambda: fitted().plot_curve(),
    "fit-cdf": lambda: fitted("cracks").plot_curve(kind="cdf"),
    "fit-density": lambda: lf.fit(simulated(200, 2.5, 1000, 3000)).plot_curve(kind="density"),
    "fit-hazard": lambda: fitted().plot_curve(kind="hazard"),
    "fit-reliability-narrow": lambda: fitted("narrow-plot").plot_curve(lf.new_axes("column")),
    "fit-hazard-column": lambda: fitted().plot_curve(lf.new_axes("column"), kind="hazard"),
    "fit-hazard-huge-scale": lambda: fitted("huge-scale").plot_curve(kind="hazard"),
    "fit-histogram": lambda: lf.fit(simulated(200, 1.8, 1000, 3000)).plot_histogram(),
    "fit-pp": lambda: fitted().plot_pp(),
    "fit-qq": lambda: lf.fit(A).plot_qq(lf.new_axes("slide")),
    "fit-contour": lambda: fitted().plot_contours(),
    "fit-contours": lambda: designs().plot_contours(),
    "regression-paper": lambda: capacitors().plot(by="voltage"),
    "regression-effects": lambda: capacitors().plot_effects(),
    "regression-life": lambda: capacitors().plot_life_stress(),
    "regression-residuals": lambda: capacitors().plot_residuals(),
    "accelerated-life-stress": lambda: motors().plot_life_stress(),
    "field-forest": lambda: lf.plot_groups(parts()),
    "field-forest-names": lambda: lf.plot_groups(named_parts(), lf.new_axes("column")),
    "field-forest-plain": lambda: lf.plot_groups(named_parts(), pyplot.subplots()[1]),
    "field-forecast": lambda: lf.forecast(lf.datasets.load("fleet"), horizon=[90, 180, 365]).plot(),
    "plain-kaplan-meier": lambda: lf.kaplan_meier(fitted().data).plot(),
    "plain-overlaid": lambda: overlaid(lambda data, ax: lf.kaplan_meier(data).plot(ax)),
    "plain-nelson-aalen": lambda: lf.nelson_aalen(A).plot(),
    "plain-turnbull": lambda: lf.turnbull(lf.datasets.load("turbine")).plot(),
    "plain-bathtub": lambda: bathtub().plot(),
    "plain-life-table": lambda: bathtub().plot(kind="reliability"),
    "plain-describe": lambda: lf.describe(simulated(60, 4, 900, 1e5)).plot(),
    "systems-reliability": lambda: plant().plot(),
    "systems-hazard": lambda: plant().plot_hazard(),
    "systems-diagram": lambda: plant().plot_diagram(time=500),
    "systems-interference": lambda: systems.stress_strength(
        strength=lf.Normal(500, 40), load=lf.Normal(400, 30)
    ).plot(),
    "systems-markov": lambda: systems.birth_death(
        births=[0.02, 0.01], deaths=[0.1, 0.1], down=2
    ).plot(),
    "systems-queue": lambda: systems.repair_queue(arrival_rate=2, repair_rate=3).plot(),
    "repairable-history": lambda: engines().plot(),
    "repairable-mcf": lambda: repairable.mcf(engines()).plot(),
    "repairable-rocof": lambda: repairable.rocof(engines(), [0, 200, 400, 600, 761]).plot(),
    "repairable-growth": lambda: growth().plot(),
    "repairable-duane": lambda: growth().plot_duane(),
    "repairable-replacement": lambda: repairable.replacement_age(
        lf.Weibull(beta=2.5, eta=1000), planned_cost=1, failure_cost=5
    ).plot(),
    "repairable-log": lambda: repairable.read_log(
        "uptime (h),downtime (h)\n410,6\n220,3\n655,11\n380,4\n150,\n"
    ).plot(),
    "planning-demonstration": lambda: planning.demonstration_test(reliability=0.9).plot(),
    "planning-mtbf": lambda: planning.mtbf_test(mtbf=1000, failures=2).plot(),
    "planning-precision": lambda: planning.precision(
        lf.Weibull(beta=2, eta=1000), units=[10, 20, 40], duration=600, required=200
    ).plot(),
    "planning-spares": lambda: planning.spares(rate=1e-5, units=600, time=200).plot(),
    "planning-counts": lambda: planning.poisson_failures(0.004, exposure=1000).plot(),
    "planning-anova": lambda: strengths().plot(),
    "planning-residuals": lambda: strengths().plot_residuals(),
    "wear-paths": lambda: worn().plot(),
    "wear-residuals": lambda: worn().plot_residuals(),
    "wear-life": lambda: degradation.fit(lines(), threshold=10).plot_life(),
    "wear-process": lambda: degradation.fit(
        lines(80), threshold=10, method="wiener", path="linear"
    ).plot(),
    "destructive-paths": lambda: pulled().plot(),
    "destructive-residuals": lambda: pulled().plot_residuals(),
    "fatigue-curve": lambda: cycled().plot(),
    "fatigue-column": lambda: cycled().plot(lf.new_axes("column"), log_stress=False),
    "fatigue-residuals": lambda: cycled().plot_residuals(),
    "fatigue-staircase": lambda: lf.fit_staircase(
        fatigue.Staircase(1).draw(np.random.default_rng(0)), stress="mpa"
    ).plot(),
    "bayes-rate": lambda: bayes.GammaExponential(2, 2000).update(failures=3, exposure=5000).plot(),
    "bayes-trials": lambda: bayes.BetaBinomial(19, 2).update(trials=20, failures=1).plot(),
    "bayes-weibull": lambda: bayes.fit_weibull(A, beta=(1.5, 3)).plot(),
}


def draw(name: str) -> Figure:
    with warnings.catch_warnings():
        # Most awkward cases rightly come with a caution.
        warnings.simplefilter("ignore", lf.LifefitWarning)
        return np.ravel(np.array(FIGURES[name](), dtype=object))[0].figure
