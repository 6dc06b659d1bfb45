"""A batch with a threshold gives each group what ``fit`` gives it."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

import lifefit as lf
from lifefit.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::lifefit.errors.LifefitWarning")


def lots(records="exact"):
    """Return lots with no threshold, a late one, a shape below 1, and no failure."""
    random = np.random.default_rng(4)
    lives = {"none": (0, 2.0), "late": (900, 2.5), "also late": (400, 2.0), "steep": (500, 0.6)}
    time = np.concatenate([gamma + 1000 * random.weibull(b, 40) for gamma, b in lives.values()])
    time = np.append(time, [5000.0, 6000.0])
    limit = np.append(random.uniform(1200, 3500, 160), [100.0, 200.0])
    lower, upper = np.minimum(time, limit), np.where(time < limit, time, np.inf)
    rows = pd.DataFrame({"lower": lower, "upper": upper, "entry": 0.0})
    rows["lot"] = [*np.repeat(list(lives), 40), "new", "new"]
    if records == "mixed":
        inspected = (rows["lot"] == "late") & (upper < np.inf)
        rows.loc[inspected, "lower"] = lower[inspected] // 200 * 200
        rows.loc[inspected, "upper"] = lower[inspected] // 200 * 200 + 200
        rows.loc[rows["lot"] == "also late", "entry"] = np.arange(40) % 2 * 450.0
    return rows


@pytest.mark.parametrize(
    ("dist", "records", "options"),
    [
        ("weibull3", "exact", {}),
        ("weibull3", "mixed", {}),
        ("weibull3", "exact", {"fixed": {"gamma": 450}}),
        ("weibull3", "exact", {"fixed": {"beta": 2}}),
        ("exponential2", "mixed", {}),
    ],
)
def test_each_row_is_that_group_s_fit(dist, records, options):
    rows = lots(records)
    table = lf.fit_groups(rows, "lot", dist, time=1000, param_bounds=True, **options)
    assert {"ok", "no_estimate"} == set(table["fit_status"])
    for name, own in rows.groupby("lot"):
        row = table.loc[name]
        if row["fit_status"] == "no_estimate":
            with pytest.raises(lf.errors.NoEstimateError) as refused:
                lf.fit(own.drop(columns="lot"), dist, **options)
            assert row["message"]
            assert str(refused.value).startswith(row["message"])
            continue
        fit = lf.fit(own.drop(columns="lot"), dist, **options)
        expected = {"b10": fit.b_life(10), "r1000": fit.reliability(1000)}
        if "gamma" not in options.get("fixed", ()):
            expected["gamma"] = fit.param_bounds().loc["gamma"]
        for column, values in expected.items():
            found = row[[column, f"{column}_lower", f"{column}_upper"]].to_numpy(float)
            assert found == pytest.approx(np.ravel(values)[:3].astype(float), rel=1e-6)
        assert row["loglik"] == pytest.approx(fit.loglik)
        assert all(caution in row["message"] for caution in fit.warnings)


def test_the_thresholds_are_scipy_s_maxima():
    random = np.random.default_rng(1)
    times = stats.weibull_min.rvs(2.5, [[300], [800]], 1000, (2, 200), random_state=random)
    rows = pd.DataFrame({"time": times.ravel(), "lot": np.repeat(["a", "b"], 200)})
    table = lf.fit_groups(rows, "lot", "weibull3", bounds="likelihood")
    for (_, row), time in zip(table.iterrows(), times, strict=True):
        expected = stats.weibull_min.fit(time, 2.5, loc=0.9 * time.min(), scale=1000)
        assert row[["beta", "gamma", "eta"]].tolist() == pytest.approx(expected, rel=1e-4)


def test_a_fallback_keeps_the_reason_that_a_threshold_has_no_estimate():
    table = lf.fit_groups(lots(), "lot", "weibull3", fallback=2)
    assert table.loc[["steep", "new"], "fit_status"].tolist() == ["fallback"] * 2
    assert "no interior maximum" in table.loc["steep", "message"]
    assert "Too few" not in table.loc["steep", "message"]
    assert "Too few" in table.loc["new", "message"]


def test_the_command_and_the_report_show_the_threshold(tmp_path):
    rows = lots().query("lot != 'none' and lot != 'also late'")
    rows.to_csv(source := tmp_path / "lots.csv", index=False)
    arguments = ["batch", str(source), "--by", "lot", "--dist", "weibull3"]
    done = CliRunner().invoke(main, [*arguments, "--out", str(tmp_path / "out.csv")])
    assert done.exit_code == 0, done.output
    table = lf.fit_groups(rows, "lot", "weibull3")
    written = pd.read_csv(tmp_path / "out.csv", index_col="lot")
    assert written.loc["late", "gamma"] == pytest.approx(table.loc["late", "gamma"])
    lf.report_groups(table, tmp_path / "lots.html", data=rows)
    assert ">gamma<" in (tmp_path / "lots.html").read_text(encoding="utf-8")
