"""What every public result offers, and every estimate of a life, checked on one of each."""

import functools
import inspect
import io
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.axes import Axes

import lifefit as lf
from lifefit import bayes, degradation, planning, repairable, systems
from lifefit.repairable.repairs import Steps
from tests.degradation.sheets import HEAT, PULLS, lines
from tests.golden import surface
from tests.studies.fatigue import Design, Staircase, basquin
from tests.support import DESIGN_A, DESIGN_B, cautions_allowed

pytestmark = cautions_allowed

load = lf.datasets.load
CAUSES = lf.LifeData.from_frame(
    pd.DataFrame({"time": [310, 420, 505, 640, 700, 810, 930, 1020], "cause": [*"abababab"]})
)


def motors():
    return lf.fit_alt(load("imotor"), stress={"temp_c": "arrhenius"}, use={"temp_c": 130})


def engines():
    return repairable.read(lf.datasets.path("valveSeat"))


@functools.cache
def book():
    claims, sales = map(lf.datasets.path, ("warranty/claims", "warranty/sales"))
    claims = pd.read_csv(claims).query("part in ('horn', 'display')")
    return lf.warranty.read(claims, sales, cutoff="2025-06-30", by="part", warranty_months=36)


MAKERS = {
    "fit": lambda: lf.fit(DESIGN_A),
    "rank regression": lambda: lf.fit(DESIGN_A, "lognormal", method="rrx"),
    "general fit": lambda: lf.fit(DESIGN_A, "gamma"),
    "threshold fit": lambda: lf.fit(DESIGN_A, "exponential2"),
    "analysis": lambda: lf.analyze(DESIGN_A),
    "requirement": lambda: lf.fit(DESIGN_A).check_requirement(200),
    "comparison": lambda: lf.compare({"A": DESIGN_A, "B": DESIGN_B}),
    "modes": lambda: lf.fit_modes(CAUSES, mode="cause"),
    "accelerated fit": motors,
    "life at a stress": lambda: motors().at(),
    "regression": lambda: lf.fit_regression(load("capacitor"), "log(voltage) + C(temp_c)"),
    "wear": lambda: degradation.fit(lines(), threshold=10, path="linear"),
    "destructive": lambda: degradation.fit_destructive(
        PULLS, threshold=40, stress=HEAT, use={"temp_c": 55}
    ),
    "fatigue": lambda: lf.fit_fatigue(
        Design(basquin).draw(np.random.default_rng(0)), stress="mpa", model="basquin", use=300
    ),
    "staircase": lambda: lf.fit_staircase(
        Staircase(1, 40).draw(np.random.default_rng(0)), stress="mpa"
    ),
    "Kaplan-Meier": lambda: lf.kaplan_meier(CAUSES),
    "life table": lambda: lf.life_table(DESIGN_A, width=500),
    "description": lambda: lf.describe(CAUSES),
    "forecast": lambda: lf.forecast(lf.fit(DESIGN_B), [100, 500]),
    "warranty book": book,
    "warranty forecast": lambda: book().forecast([3, 12]),
    "reserve": lambda: book().reserve(),
    "changes": lambda: book().changes(),
    "isochrones": lambda: book().isochrones(part="display"),
    "gamma posterior": lambda: bayes.GammaExponential(shape=2, rate=3000).update(DESIGN_A),
    "Weibull posterior": lambda: bayes.fit_weibull(DESIGN_A, beta=(1.5, 3)),
    "beta posterior": lambda: bayes.BetaBinomial(9, 1).update(trials=20, failures=1),
    "system": lambda: systems.series(lf.fit(DESIGN_A), lf.Exponential(1e-4)),
    "parts count": lambda: systems.parts_count({"part": ["diode"], "count": [5], "rate": [4e-5]}),
    "interference": lambda: systems.stress_strength(
        strength=lf.fit(DESIGN_A), load=lf.Normal(300, 30)
    ),
    "Markov model": lambda: systems.MarkovModel(
        {("up", "down"): 0.001, ("down", "up"): 0.1}, down="down"
    ),
    "Markov chain": lambda: systems.MarkovChain(
        [[0.9, 0.1], [0.7, 0.3]], states=["up", "down"], down="down"
    ),
    "queue": lambda: systems.repair_queue(failure_rate=0.01, units=40, repair_rate=0.2, crews=3),
    "demonstration": lambda: planning.demonstration_test(
        reliability=0.9, life=500, duration=1000, beta=2
    ),
    "MTBF test": lambda: planning.mtbf_test(mtbf=1000, failures=2, duration=500),
    "spares": lambda: planning.spares(lf.fit(DESIGN_A), units=20, time=300),
    "failure count": lambda: planning.binomial_failures(0.9, units=10),
    "precision": lambda: planning.precision(lf.Weibull(2, 1000), units=[10], simulations=200),
    "remaining test": lambda: planning.remaining_test(DESIGN_B, life=800, simulations=99),
    "comparison test": lambda: planning.comparison_test(lf.Exponential(1e-3), ratio=3),
    "sudden death": lambda: planning.sudden_death_test(lf.Weibull(2, 1000), rigs=4, groups=6),
    "accelerated test": lambda: planning.accelerated_test(
        lf.Weibull(2, 1e4),
        relation="power",
        use=10,
        highest=30,
        acceleration_factor=27,
        units=60,
        duration=600,
        simulations=99,
    ),
    "anova": lambda: planning.anova({"A": [41, 45, 39, 47], "B": [52, 49, 55, 50, 54]}),
    "history": engines,
    "mean cumulative": lambda: repairable.mcf(engines()),
    "occurrence rate": lambda: repairable.rocof(engines(), [0, 400, 761]),
    "running rate": lambda: repairable.running_rocof(engines()),
    "trend": lambda: repairable.trend(engines()),
    "process": lambda: repairable.fit(engines()),
    "availability": lambda: repairable.availability(mtbf=lf.fit(DESIGN_A), mttr=48),
    "log": lambda: repairable.read_log("uptime (h),downtime (h)\n410,6\n220,3\n655,11\n150,\n"),
    "replacement": lambda: repairable.replacement_age(
        lf.fit(DESIGN_A), planned_cost=1, failure_cost=5
    ),
}
LIVES = [
    *("fit", "rank regression", "general fit", "threshold fit", "analysis", "modes"),
    *("life at a stress", "Kaplan-Meier", "gamma posterior", "Weibull posterior", "system"),
    *("wear", "destructive", "fatigue", "staircase"),
]
# These are a few numbers, or data as read.
NOTHING_TO_SEE = {"requirement", "parts count", "queue", "trend", "availability", "log", "history"}
VALUES = (lf.Distribution, lf.LifeData, systems.Part, repairable.PowerLaw, Steps, lf.Report)
# These draw with the same code as "fit".
REPEATED = {"rank regression", "general fit", "threshold fit"}


@functools.cache
def made(name):
    return MAKERS[name]()


def plots_of(result):
    """Return the plot methods that need no argument."""
    names = [name for name in surface.methods(type(result), True) if name.startswith("plot")]
    return [getattr(result, name) for name in names if _needs_nothing(getattr(result, name))]


def _needs_nothing(method):
    given = inspect.signature(method).parameters.values()
    return all(p.default is not p.empty or p.kind is p.VAR_KEYWORD for p in given)


def png(figure):
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=30)
    return content.getvalue()


def test_every_public_class_is_a_value_or_a_result_that_is_checked_here():
    results = {c for c in surface.classes() if not issubclass(c, (*VALUES, Exception))}
    assert results - {type(made(name)) for name in MAKERS} == {lf.Result, lf.LifeEstimate}
    assert [name for name in MAKERS if isinstance(made(name), lf.LifeEstimate)] == sorted(
        LIVES, key=list(MAKERS).index
    )


@pytest.mark.parametrize("name", MAKERS)
def test_result(name, tmp_path):
    result = made(name)
    assert isinstance(result, lf.Result)
    summary = result.summary()
    assert str(result) == repr(result) == summary
    assert summary._repr_html_() == result._repr_html_()
    assert isinstance(result.table, pd.DataFrame)
    assert not result.table.empty
    assert isinstance(result.warnings, tuple)
    for caution in result.warnings:
        assert "".join(caution.split()) in "".join(summary.split())
    assert hasattr(result, "plot") or name in NOTHING_TO_SEE

    result.report(tmp_path / "report.html", title="Bracket <B>")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Bracket &lt;B&gt;" in page
    assert ("<img" in page) == hasattr(result, "plot")

    copy = pickle.loads(pickle.dumps(result))
    assert (type(copy), copy.summary(), copy.warnings) == (type(result), summary, result.warnings)
    pd.testing.assert_frame_equal(copy.table, result.table)


@pytest.mark.parametrize("name", ["fit", "modes", "accelerated fit", "trend", "MTBF test"])
@pytest.mark.parametrize(("ending", "start"), [(".pdf", b"%PDF"), (".xlsx", b"PK")])
def test_other_formats_take_the_same_blocks(name, ending, start, tmp_path):
    made(name).report(path := tmp_path / f"report{ending}")
    assert path.read_bytes().startswith(start)


@pytest.mark.parametrize("name", [name for name in MAKERS if name not in REPEATED])
def test_figures_pickle(name):
    for plot in plots_of(made(name)):
        ax = np.ravel(plot())[0]
        assert isinstance(ax, Axes)
        png(ax.figure)
        copy = pickle.loads(pickle.dumps(ax.figure))
        assert [line.get_xydata().tobytes() for line in copy.axes[0].lines] == [
            line.get_xydata().tobytes() for line in ax.figure.axes[0].lines
        ]
        assert png(copy).startswith(b"\x89PNG")
        pyplot.close("all")


@pytest.mark.parametrize("name", LIVES)
def test_life_estimate(name):
    life = made(name)
    b20, b50 = life.b_life([20, 50])["estimate"]
    answers = {
        "b_life": lambda of, **level: of.b_life([20, 50], **level),
        "reliability": lambda of, **level: of.reliability([b20, b50], **level),
        "hazard": lambda of, **level: of.hazard([b20, b50], **level),
        "mttf": lambda of, **level: of.mttf(**level),
    }
    for question, answer in answers.items():
        table = answer(life, confidence=0.8)
        estimate, lower, upper = table[["estimate", "lower", "upper"]].to_numpy().T
        assert ((lower >= 0) & (lower < estimate) & (estimate < upper)).all(), question
        assert (table.attrs["confidence"], table.attrs["side"]) == (0.8, "two-sided")
        sided = answer(life, confidence=0.9, side="lower")
        assert sided["lower"].to_numpy() == pytest.approx(lower, rel=1e-3), question
        assert (sided["upper"] == (1 if question == "reliability" else np.inf)).all(), question
        copy = pickle.loads(pickle.dumps(life))
        pd.testing.assert_frame_equal(answer(copy, confidence=0.8), table)
    steps = 0.13 if isinstance(life, lf.StepEstimate) else 0.005
    assert list(life.reliability([b20, b50])["estimate"]) == pytest.approx([0.8, 0.5], abs=steps)
    assert life.check_requirement(b50 / 50, 50).verdict == "demonstrated"
    assert life.check_requirement(b50 * 1.01, 50).verdict == "not demonstrated"


@pytest.mark.parametrize("side", ["two-sided", "lower"])
@pytest.mark.parametrize("name", ["fit", "analysis", "Kaplan-Meier"])
def test_a_long_title_hides_no_bound_at_a_terminal(name, side, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    with pd.option_context("display.max_columns", 0):  # pandas' setting at a terminal
        lines = repr(made(name).b_life([10, 30], side=side)).splitlines()
    assert lines[0].split()[-3:] == ["estimate", "lower", "upper"]
