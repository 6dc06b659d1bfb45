"""Every model in a grouped forecast: each group as if it had been fitted and forecast alone."""

import json

import numpy as np
import pandas as pd
import pytest

import lifefit as lf
from lifefit.models.registry import MODELS
from tests.support import cautions_allowed, command

pytestmark = cautions_allowed
WEAR = lf.Weibull(2, 900)


def parts(dist):
    """Two parts that the model suits, of 150 units each, and a third with no failure."""
    random = np.random.default_rng(4)
    life, age = WEAR.isf(random.random(450)), random.uniform(700, 1300, 450).round(-2)
    weak = random.random(450) < 0.4
    if "mixture" in dist:
        life = np.where(weak, life / 12, life + 300)
    elif "limited" in dist:
        life = np.where(weak, life / 4, np.inf)
    elif dist[-1].isdigit():
        life += 300
    life[300:] = np.inf
    rows = {"time": np.minimum(life, age), "failed": life < age, "age_at_cutoff": age}
    return pd.DataFrame(rows | {"part": np.repeat([*"ABC"], 150)})


@pytest.mark.parametrize("dist", MODELS)
def test_each_group_is_its_own_forecast(dist):
    rows = parts(dist)
    table = lf.forecast(rows, [100, 300], by="part", dist=dist)
    assert table["fit_status"].tolist()[::2] == ["ok", "ok", "fallback"]
    alone = lf.forecast(lf.fit(rows.query("part == 'B'"), dist), [100, 300]).table
    pd.testing.assert_frame_equal(table.loc["B"][alone.columns], alone, rtol=1e-5)
    assert table.total["lower"][300] < table["estimate"][:, 300].sum() < table.total["upper"][300]


@pytest.mark.parametrize("dist", ["gumbel", "gamma", "weibull3", "lognormal_limited"])
def test_a_backtest_and_the_command(dist, tmp_path):
    (rows := parts(dist)).to_csv(path := tmp_path / "parts.csv", index=False)
    tested = lf.backtest(rows, 100, by="part", dist=dist, fallback=None)
    assert tested["fit_status"].tolist() == ["ok", "ok", "no_estimate"]
    alone = lf.backtest(rows.query("part == 'A'"), 100, dist=dist).table
    pd.testing.assert_frame_equal(tested.loc["A"][alone.columns], alone, rtol=1e-5)
    output = command("forecast", path, "--horizon", 100, "--by", "part", "--dist", dist, "--json")
    own = lf.forecast(rows.query("part == 'A'"), 100, dist=dist)["estimate"].item()
    assert json.loads(output.stdout)["groups"][0]["estimate"] == pytest.approx(own, rel=1e-5)


def test_groups_that_need_no_limit_are_totalled_in_their_own_family():
    time = lf.Lognormal(7, 0.5).isf((np.arange(200) + 0.5) / 200)
    rows = pd.DataFrame({"time": np.minimum(time, 900), "failed": time < 900})
    rows = pd.concat([rows.assign(part=part) for part in "ABCD"], ignore_index=True)
    # One more late failure leaves no sign of a limit.
    rows.loc[rows.index % 200 == 100, ["time", "failed"]] = 890.0, True
    limited, plain = (
        lf.forecast(rows, 500, by="part", dist=dist) for dist in ("lognormal_limited", "lognormal")
    )
    assert limited["message"].str.contains("plain lognormal").all()
    pd.testing.assert_frame_equal(limited.total, plain.total)
