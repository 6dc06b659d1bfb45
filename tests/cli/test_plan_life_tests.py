"""The commands of the simulated plans give what the calls give."""

import json

import pytest

import lifefit as lf
from lifefit import planning
from tests.support import DESIGN_A, cautions_allowed, command

pytestmark = cautions_allowed
OVEN = "--relation arrhenius --temperature-unit C --use 50 --highest 120 --units 60 --duration 183"


def facts(line, *more):
    return json.loads(command("plan", *line.split(), *more, "--simulations", 99, "--json").stdout)


def test_remaining(tmp_path):
    (file := tmp_path / "rig.csv").write_text("hours,state\n700,broke\n300,ok\n" + "1500,ok\n" * 7)
    how = file, "--failed", "broke", "--suspended", "ok"
    found = facts("remaining --life 1100 --beta 2", *how, "--report", tmp_path / "plan.xlsx")
    data = lf.LifeData([700], [300] + [1500] * 7)
    plan = planning.remaining_test(data, 1100, beta=2, simulations=99)
    assert (found["time"], found["units"], found["ceiling"]) == (
        plan.time,
        plan.units,
        plan.ceiling,
    )
    assert [row["plan"] for row in found["table"]] == list(plan.table.index)
    assert (tmp_path / "plan.xlsx").read_bytes().startswith(b"PK")
    text = command(
        "plan", "remaining", *how, "--life", 1100, "--beta", 2, "--simulations", 99
    ).stdout
    assert "--running 'all'" in text


def test_comparison():
    found = facts("comparison --beta 1 --failing 0.02 --ratio 2 --units 4 --duration 10")
    # By hand: 4 units fail with 0.02, and 4 with about 0.01.
    assert found["table"][0]["failures"] == pytest.approx(0.12, abs=0.03)


def test_sudden_death_from_a_saved_fit(tmp_path):
    (fit := lf.fit(DESIGN_A)).save(file := tmp_path / "fit.json")
    found = facts("sudden-death --rigs 4 --groups 6 --required 250 --fit", file)
    plan = planning.sudden_death_test(fit, rigs=4, groups=6, required=250, simulations=99)
    assert (found["units"], found["chance"]) == (24, plan.chance)


def test_accelerated(tmp_path):
    life = "--sigma 0.8 --b-life 2000 --percent 1 --activation-energy 0.7"
    found = facts(f"accelerated {OVEN} {life} --report", tmp_path / "plan.html")
    assert sum(row["units"] for row in found["levels"] if row["plan"] == "optimum") == 60
    assert "whose B1 is 2,000" in (tmp_path / "plan.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("life", ["", "--beta 2", "--sigma 1 --eta 9", "--beta 2 --failing 0.1"])
def test_an_unclear_life_is_refused(life):
    result = command("plan", "comparison", "--ratio", 2, *life.split(), status=1)
    assert "--beta with --eta" in result.stderr
