"""Columns that explain the lives, or differ between groups, are named with a call that works."""

import re

import numpy as np
import pandas as pd
import pytest

import lifefit as lf
from lifefit.diagnostics.other_columns import findings
from lifefit.inference import covariates
from tests.studies.cautions import column_alarms
from tests.support import CASES, cautions_allowed, command

pytestmark = cautions_allowed
CONFOUNDED = lf.read(CASES / "confounded.csv")
LIVES = lf.Weibull(2, 1000).ppf((np.arange(40) + 0.5) / 40)


def named(result):
    return [text for text in result.warnings if re.search("differs? (with|in)", text)]


def two_loads(name="load", values=(5, 8), ratio=3):
    return pd.DataFrame({"hours": np.append(LIVES, LIVES / ratio), name: np.repeat(values, 40)})


def test_a_confounded_comparison_gives_no_winner():
    result = lf.compare(CONFOUNDED, by="design")
    assert "'load_kN'" in result.warnings[0]
    assert "compare(data, by=['design', 'load_kN'])" in result.warnings[0]
    assert "A lasts" not in result.verdict
    assert result.verdict.startswith("The groups also differ in 'load_kN'")
    # It was simulated with B lasting 1.5 times as long at equal load.
    pairs = lf.compare(CONFOUNDED, by=["design", "load_kN"]).pairs
    alike = pairs[[group[1] == against[1] for group, against in pairs.to_numpy()[:, :2]]]
    assert (alike["ratio"] > 1).all()
    assert alike["ratio"].prod() ** 0.5 == pytest.approx(1.5, 0.05)


def test_groups_given_apart_are_checked_but_not_for_their_own_names():
    (caution,) = named(lf.compare(CONFOUNDED.split("design")))
    assert "'load_kN'" in caution
    assert "'design'" not in caution


def test_a_load_that_is_one_with_the_design():
    frame = pd.DataFrame({"hours": [5, 7, 9, 11, 6, 8, 10, 12], "design": [*"AAAABBBB"]})
    assert "'temp'" in lf.compare(frame.assign(temp=[25] * 4 + [85] * 4), by="design").warnings[0]


def test_a_balanced_column_is_named_and_leaves_the_verdict():
    frame = pd.concat([two_loads().assign(design="A"), (two_loads() * [2, 1]).assign(design="B")])
    result = lf.compare(frame, by="design")
    assert "Within the groups, life differs with 'load'" in result.warnings[0]
    assert "B lasts 2.00 times as long as A" in result.verdict


@pytest.mark.parametrize(
    "data",
    [
        CONFOUNDED,
        *map(lf.datasets.load, ["imotor", "ifluid", "capacitor", "fleet"]),
        two_loads("Lieferant (neu)", ("Müller", "O'Neil")),
        two_loads("batch", pd.to_datetime(["2024-01-01", "2024-02-01"])),
        two_loads("x", (-1.5, 0)),
        two_loads("Last", ("5,50", "8,00")),
        lf.LifeData.from_frame(two_loads(7, (True, False)), status=False),
        pd.DataFrame(
            {
                "hours": LIVES[np.arange(40) * 7 % 40] / np.linspace(1, 3, 40) ** 3,
                "rpm": np.linspace(1, 3, 40),
            }
        ),
    ],
)
def test_the_calls_that_an_analysis_names_work(data):
    result = lf.analyze(data, simulations=99)
    assert result.warnings[0].startswith("Life differs with")
    assert result.conclusion.startswith("This answer may be wrong, because life differs with")
    assert "means" not in result.conclusion
    calls = re.findall(r"\w+\(data, .*?\)(?= or|\.$)", result.warnings[0])
    assert calls
    for call in calls:
        assert eval(f"lf.{call}", {"lf": lf, "data": data}) is not None


@pytest.mark.parametrize(
    "column",
    [
        {"unit": np.arange(1, 41)},
        {"position": np.arange(101, 141)},
        {"serial": [f"S{n}" for n in range(40)]},
        {"odo": LIVES * 47.3},
        {"remark": ["crack"] * 15 + ["leak"] * 15 + [None] * 10},
        {"seen": ["cracked"] * 30 + ["fine"] * 10},
        {"paid": [120.0, 80.5, 99.0] * 10 + [0] * 10},
        {"found": pd.Timestamp("2024-01-01") + pd.to_timedelta(LIVES, "h")},
        {"lists": [[n] for n in range(40)]},
        {"empty": np.nan, "same": 3},
    ],
)
def test_labels_and_outcomes_explain_nothing(column):
    frame = pd.DataFrame(
        {"hours": np.minimum(LIVES, LIVES[29] + 1), "status": [*"F" * 30, *"S" * 10]}
    )
    data = lf.LifeData.from_frame(frame.assign(**column), time="hours", status="status")
    assert named(lf.analyze(data, simulations=99)) == []


def test_batches_of_unlike_age_are_not_said_to_differ():
    lives, ages = np.tile(LIVES, 3), np.repeat([400, 900, 3000], 40)
    frame = pd.DataFrame({"time": np.minimum(lives, ages), "failed": lives <= ages, "batch": ages})
    assert named(lf.analyze(frame, simulations=99)) == []


def test_the_deviance_is_coxs():
    from scipy import stats
    from statsmodels.duration.hazard_regression import PHReg

    frame = two_loads(ratio=1.4).assign(failed=np.arange(80) % 4 > 0, entry=np.arange(80) % 7 * 9.5)
    high = (frame["load"] == 8).to_numpy(int)
    model = PHReg(frame["hours"], high[:, None] * 1.0, frame["failed"], entry=frame["entry"])
    deviance = 2 * (model.fit().llf - model.loglike(np.zeros(1)))
    exposure = covariates.Exposure.of([lf.LifeData.from_frame(frame)._sample])
    p = covariates.effect(exposure, high, ordered=False)
    # Williams's correction takes off under 1% here.
    assert stats.chi2.isf(p, 1) == pytest.approx(deviance, 0.015)


@pytest.mark.parametrize(
    ("watching", "units", "columns"), [("complete", 20, 1), ("half fail", 60, 3)]
)
def test_noise_is_seldom_named(watching, units, columns):
    assert column_alarms(watching, units, columns, 1, 300).max() <= 5


def test_the_commands_name_commands():
    printed = " ".join(command("analyze", CASES / "confounded.csv").stdout.split())
    assert "`lifefit compare FILE --by 'load_kN'`" in printed


def texts(ax):
    found = ax.figure.findobj(lambda artist: hasattr(artist, "get_text"))
    return " ".join(" ".join(artist.get_text() for artist in found).split())


def test_designs_that_share_no_load_are_not_offered_a_cure():
    frame = two_loads().assign(design=np.repeat(["A", "B"], 40))
    (caution,) = named(lf.compare(frame, by="design"))
    assert "no analysis of these data can tell" in caution
    assert "like with like" not in caution


@pytest.mark.parametrize(("values", "unit"), [((80, 120), "C"), ((353, 393), "K")])
def test_a_temperature_gets_arrhenius_whatever_its_name(values, unit):
    caution = lf.analyze(two_loads("Oven temp", values), simulations=99).warnings[0]
    assert f"stress={{'Oven temp': 'arrhenius'}}, temperature_unit={unit!r}" in caution


def test_a_mode_of_operation_is_a_condition_and_one_of_failure_is_not():
    frame = two_loads("mode", ("eco", "boost")).assign(failed=np.arange(80) % 5 > 0)
    assert "'mode'" in lf.analyze(frame, simulations=99).warnings[0]
    assert named(lf.analyze(frame.assign(failed=True), simulations=99)) == []


def test_like_with_like_comes_first_in_a_verdict():
    frame = pd.concat([two_loads().assign(design="A"), (two_loads() * [2, 1]).assign(design="B")])
    verdict = lf.compare(frame, by=["design", "load"]).verdict
    assert verdict.startswith("(B, 5) lasts 2.00 times as long as (A, 5) at B10, (B, 8) lasts 2.00")


def test_the_plots_carry_the_caution():
    assert "Caution: The groups also differ in 'load_kN'" in texts(
        lf.compare(CONFOUNDED, "design").plot()
    )
    assert "Caution: Life differs with 'load_kN'" in texts(lf.analyze(CONFOUNDED).plot())


def test_whole_number_readings_are_no_running_number():
    temperature = np.append(np.arange(10) * 7 % 10 + 60, np.arange(10) * 3 % 10 + 68)
    frame = pd.DataFrame({"hours": np.tile(LIVES[2::4], 2) * np.exp((60 - temperature) / 8)})
    frame = frame.assign(oven=temperature, design=np.repeat(["A", "B"], 10))
    assert lf.compare(frame, by="design").verdict.startswith("The groups also differ in 'oven'")


def test_numbers_that_restart_in_each_group_are_a_running_number():
    frame = pd.DataFrame({"hours": np.tile(LIVES, 2), "position": np.tile(np.arange(1, 41), 2)})
    assert named(lf.analyze(frame, simulations=99)) == []


def test_a_stress_that_all_but_fixes_the_life_is_named():
    stress = np.geomspace(200, 600, 15).round()
    frame = pd.DataFrame({"cycles": 1e7 * (200 / stress) ** 8, "stress_MPa": stress})
    assert "'stress_MPa'" in lf.analyze(frame, simulations=99).warnings[0]


def test_a_running_total_may_be_an_age():
    frame = pd.DataFrame({"hours": LIVES, "starts": LIVES * (2 + np.arange(40) * 7 % 10 / 5)})
    assert "If 'starts' only adds up" in lf.analyze(frame, simulations=99).warnings[0]


def test_counted_rows_can_be_confounded():
    frame = pd.DataFrame({"design": [*"AAAAAABBBBBB"], "load": [10, 10, 10, 20, 20, 20] * 2})
    frame = frame.assign(lower=[0, 200, 400] * 4, upper=[200, 400, np.inf] * 4)
    frame["count"] = [32, 91, 777, 27, 47, 26, 5, 5, 90, 138, 295, 467]
    assert lf.compare(frame, by="design").verdict.startswith("The groups also differ in 'load'")


def test_a_condition_is_named_though_one_group_never_failed():
    frame = pd.DataFrame(
        {"hours": np.append([700] * 10, LIVES[:10]), "status": [*"S" * 10, *"F" * 10]}
    )
    frame = frame.assign(design=np.repeat(["A", "B"], 10), lube=np.repeat(["oil", "dry"], 10))
    assert "'lube'" in lf.compare(frame, by="design").warnings[0]


def test_cells_that_are_no_text_are_still_levels():
    data = lf.LifeData.from_frame(two_loads("lot", (b"\xff", b"\xfe")), status=False)
    assert "'lot'" in lf.analyze(data, simulations=99).warnings[0]


@pytest.mark.parametrize("name", ["genfan", "turbine", "cracks"])
def test_noise_beside_counted_rows_is_seldom_named(name):
    frame, random = lf.datasets.load(name).frame, np.random.default_rng(0)
    size = len(frame)
    tables = (
        frame.assign(rig=random.choice([*"abc"], size), x=random.random(size)) for _ in range(100)
    )
    assert sum(bool(findings([lf.LifeData.from_frame(table)])) for table in tables) <= 5


def test_batches_with_a_row_of_survivors_each_are_told_apart():
    frame = pd.DataFrame({"time": [*LIVES[:30], 1400, 1500], "status": [*"F" * 30, *"SS"]})
    frame = frame.assign(count=[1] * 30 + [100, 2000], batch=[*"ab"] * 16)
    assert "'batch'" in lf.analyze(frame, simulations=99).warnings[0]


def test_cells_of_two_stresses_with_a_row_of_survivors_each():
    cells = [(35, 85, 900, 3), (35, 45, 800, 3), (60, 85, 60, 12), (60, 45, 70, 12)]
    rows = [(age, "F", 1, v, t) for v, t, _, r in cells for age in LIVES[1 : 36 : 36 // r]]
    rows += [(1600 + units, "S", units, v, t) for v, t, units, _ in cells]
    frame = pd.DataFrame(rows, columns=["time", "status", "count", "volts", "temp_c"])
    assert "'volts'" in lf.analyze(frame, simulations=99).warnings[0]
