"""Groups that borrow strength from each other, against the lives that they were drawn from."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import special, stats

import lifefit as lf
from lifefit.cli import main
from lifefit.field.peers import LOG_BETAS, ShapeProfiles
from lifefit.field.pooling import weibull_draws
from tests.studies.pooling import pooling_gain, sparse_parts

pytestmark = pytest.mark.filterwarnings("ignore::lifefit.LifefitWarning")


def _profiles(betas, hazards, units):
    """Tabulate by hand groups watched to age 12, failing at the quantiles of their Weibulls."""
    grid, r = np.exp(LOG_BETAS)[:, None], np.floor(units * -np.expm1(-hazards))
    terms = np.zeros((2, len(grid), len(r)))
    for at, (beta, hazard, n) in enumerate(zip(betas, hazards, units, strict=True)):
        ages = 12 * (-np.log1p(-(np.arange(r[at]) + 0.5) / n) / hazard) ** (1 / beta)
        terms[0, :, at] = (np.log(grid) + grid * np.log(ages)).sum(axis=1)
        weights = np.append(np.ones(len(ages)), n - r[at])
        terms[1, :, at] = special.logsumexp(grid * np.log(np.append(ages, 12)), 1, weights)
    return ShapeProfiles(r, *terms)


def test_draws_from_profiles_serve_groups_of_any_size():
    betas = np.array([0.6, 4.0, 1.5, 1.5, *[1.5] * 20])
    hazards = np.array([0.3, 0.05, *[0.01] * 22])
    units = np.array([772_000, 400_000, 0, 50, *[1000] * 20])
    profiles = _profiles(betas, hazards, units)
    assert profiles.failures[0] > 200_000
    u, v, log_age = weibull_draws(profiles, 400)
    assert u.shape == v.shape == (400, 24)
    at_12 = v + np.exp(u) * (np.log(12) - log_age)
    error = 1 / np.sqrt(profiles.failures[:2])
    assert (np.abs(u[:, :2].mean(axis=0) - np.log(betas[:2])) < error).all()
    assert u[:, :2].std(axis=0) == pytest.approx(error, rel=0.3)
    assert at_12[:, :2].std(axis=0) == pytest.approx(error, rel=0.3)
    assert np.exp(np.median(at_12, axis=0)) == pytest.approx(hazards, rel=0.25)


@pytest.fixture(scope="module")
def parts():
    """Thirty sparse parts, one with a bad row, one not yet in service, and one far steeper."""
    rows = sparse_parts("all 1.8", "staggered", np.random.default_rng(5), 30)[0]
    steep = stats.weibull_min.ppf((np.arange(8) + 0.5) / 40, 60, scale=20)
    extra = [(-1, np.inf, 5, 30), (0, np.inf, 500, 31), (steep[-1], np.inf, 32, 32)]
    extra += [(age, age, 1, 32) for age in steep]
    return pd.concat([rows, pd.DataFrame(extra, columns=rows.columns)], ignore_index=True)


def test_pooling_cuts_the_error_and_its_intervals_hold():
    found = pooling_gain("all 1.8", "staggered", runs=2, compared=2, seed=7)
    assert min(found["rmse"][0], found["mae"][0]) >= 20
    assert found["parts"].max() <= 8


def test_every_group_with_running_time_gets_an_answer(parts, tmp_path):
    asked = {"percent": [1, 10], "time": 24, "param_bounds": True, "horizon": 12}
    table = lf.fit_groups(parts, "part", pooling="partial", **asked)
    assert list(table["fit_status"]) == ["pooled"] * 30 + ["bad_data", "no_estimate", "ok"]
    pooled = table[:30]
    assert set(pooled["bounds"]) == {"credible"}
    assert pooled["message"].str.contains("No failure").equals(pooled["n_failures"] == 0)
    assert (pooled["n_failures"] == 0).any()
    for name in ("beta", "eta", "b1", "b10", "r24", "returns"):
        assert pooled[name].between(pooled[f"{name}_lower"], pooled[f"{name}_upper"]).all()
    life = stats.weibull_min(pooled["beta"], scale=pooled["eta"])
    assert pooled["b10"].to_numpy() == pytest.approx(life.ppf(0.1))
    assert 1 - pooled["r24"].to_numpy() == pytest.approx(life.cdf(24))

    own = lf.fit_groups(parts[parts["part"] == 32], "part", **asked).drop(columns="message")
    pd.testing.assert_frame_equal(table[own.columns][-1:], own)
    assert table.loc[32, "message"].startswith("Not pooled")

    lf.report_groups(pooled[pooled["n_failures"] == 0], tmp_path / "parts.html", data=parts)
    assert "Partial pooling; 90% two-sided credible" in (tmp_path / "parts.html").read_text("utf8")


@pytest.mark.parametrize(("dist", "side"), [("weibull", "lower"), ("lognormal", "upper")])
def test_a_group_with_many_failures_keeps_nearly_its_own_answer(dist, side):
    random = np.random.default_rng(3)
    ages = random.weibull(np.repeat([0.8, 1.5, 3], 400)) * np.repeat([50, 100, 80], 400)
    rows = pd.DataFrame({"time": ages.clip(max=90), "failed": ages < 90})
    rows["part"] = np.repeat([*"abc"], 400)
    asked = {"time": 40, "param_bounds": True, "side": side}
    own = lf.fit_groups(rows, "part", dist, **asked).select_dtypes(float)
    own = own.drop(columns=["loglik", "aic", "aicc", "bic"])
    pooled = lf.fit_groups(rows, "part", dist, pooling="partial", **asked)
    pd.testing.assert_frame_equal(pooled[own.columns], own, rtol=0.1)


def test_the_parts_add_up_to_the_total(parts):
    result = lf.forecast(parts, [1, 6, 12], by="part", pooling="partial", future_shipments={0: 50})
    sums = result.groupby("horizon")[["estimate", "period"]].sum()
    pd.testing.assert_frame_equal(sums, result.total[["estimate", "period"]])
    assert sums["period"].cumsum().to_numpy() == pytest.approx(sums["estimate"])
    assert (result.query("fit_status == 'pooled'")["estimate"] > 0).all()
    assert any("leaves out 2 groups" in text for text in result.warnings)


def test_parts_that_only_the_claims_name_share_the_units():
    ages = stats.expon.ppf((np.arange(300) + 0.5) / 700, scale=10)
    claims = pd.DataFrame({"time": ages, "failed": 1, "count": 1, "part": [*"abc"] * 100})
    running = pd.DataFrame({"time": [ages[-1]], "failed": 0, "count": 400})
    result = lf.forecast(pd.concat([claims, running]), 10, by="part", pooling="partial")
    assert result["estimate"].to_numpy() == pytest.approx(400 * stats.expon.cdf(1) / 3, rel=0.1)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"method": "rrx"}, "rank regression"),
        ({"dist": "weibull_mixture"}, "one family"),
        ({"dist": "best"}, "one family"),
        ({"dist": "exponential"}, "one family"),
        ({"fixed": {"beta": 2}}, "no fixed="),
        ({"fallback": 2}, "no beta as fallback="),
        ({"bounds": "fisher"}, "credible"),
        ({"goodness_of_fit": True}, "own fit"),
        ({"pooling": "full"}, "partial"),
    ],
)
def test_options_that_contradict_pooling_are_refused(parts, options, reason):
    with pytest.raises(lf.DataError, match=reason):
        lf.fit_groups(parts, "part", **{"pooling": "partial"} | options)


def test_data_that_cannot_be_pooled_are_refused(parts):
    sound = parts[parts["part"] < 30]
    with pytest.raises(lf.DataError, match="needs 3 sound groups"):
        lf.fit_groups(parts[parts["part"] < 2], "part", pooling="partial")
    with pytest.raises(lf.NoEstimateError, match="none to borrow"):
        lf.fit_groups(sound[np.isinf(sound["upper"])], "part", pooling="partial")
    with pytest.raises(lf.DataError, match="by="):
        lf.forecast(sound, 12, pooling="partial")
    failures = sound[np.isfinite(sound["upper"])]
    with pytest.raises(lf.DataError, match="Partial pooling"):
        lf.fit_groups(failures, "part", pooling="partial", columns={"truncation": 24})


def test_a_cluster_is_refused(parts, tmp_path):
    parts.to_csv(file := tmp_path / "parts.csv", index=False)
    flags = ["--by", "part", "--pooling", "partial", "--workers", "1"]
    ran = CliRunner().invoke(main, ["batch", str(file), *flags, "--out", str(tmp_path / "out.csv")])
    assert "one process" in " ".join(ran.output.split())
    frame = pytest.importorskip("dask.dataframe").from_pandas(parts, npartitions=2)
    with pytest.raises(lf.DataError, match="one process"):
        lf.fit_groups(frame, "part", pooling="partial")
