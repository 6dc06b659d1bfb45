"""Claims that end with the warranty. The right values are those that the data were made from."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifefit as lf
from tests.studies.forecasts import fleet, parts, warranty_read
from tests.support import CASES, cautions_allowed, command, row

pytestmark = cautions_allowed
# 36 months of 2,000 units with beta 1.5, whose next 12 months bring 542 claims.
CHART = CASES / "warranty-ended.csv"
RIGHT = pytest.approx(542, rel=0.05)


def text(result):
    return " ".join(repr(result).split())


@pytest.mark.parametrize("source", [lambda data: data, lf.fit], ids=["data", "fit"])
def test_the_chart(source):
    result = lf.forecast(source(lf.read(CHART)), 12, warranty=12)
    assert result["estimate"].item() == RIGHT
    assert "taken to end there" in text(result)
    assert any("fitted again" in w for w in result.warnings) == (source is lf.fit)


def test_the_chart_by_group_and_on_the_command_line(tmp_path):
    pd.read_csv(CHART).assign(model="X").to_csv(file := tmp_path / "a.csv", index=False)
    found = lf.fit_groups(lf.read(file), "model", warranty=12).loc["X"]
    assert found["beta"] == pytest.approx(1.5, abs=0.05)
    assert "up to the warranty" in found["message"]
    for by in ([], ["--by", "model"]):
        printed = command("forecast", file, "--horizon", 12, "--warranty", 12, "--json", *by)
        assert json.loads(printed.output)["total"][0]["estimate"] == RIGHT
    flags = "--by", "model", "--horizon", 12, "--warranty", 12, "--report", tmp_path / "r.html"
    printed = command("batch", file, *flags, "--out", tmp_path / "out.csv").output
    assert pd.read_csv(tmp_path / "out.csv")["returns"].item() == RIGHT
    assert "taken to end there" in " ".join(printed.split())


def test_a_backtest():
    result = lf.backtest(lf.read(CHART), 6, warranty=12)
    assert result["estimate"].item() == pytest.approx(result["actual"].item(), rel=0.05)


def test_without_the_option_the_result_names_it():
    assert "warranty=12," in lf.forecast(lf.read(CHART), 12).warnings[0]
    assert "--warranty 12" in " ".join(command("forecast", CHART, "--horizon", 12).output.split())


def test_sparse_parts_show_together_where_their_claims_end():
    rows, truth = parts("claims end at 12", 150, 3, np.random.default_rng(1))
    assert "warranty=12" in " ".join(lf.fit_groups(rows, "part").attrs["warnings"])
    total = lf.forecast(rows, 12, by="part", warranty=12).total
    assert total["lower"].item() < truth < total["upper"].item()


@pytest.mark.parametrize(("reported", "ended"), [(0, True), (0.1, True), (1, False)])
def test_the_fit_is_scipys_of_the_ages_that_are_recorded(reported, ended):
    rows, _ = fleet("claims end at 12", 300, "exact", np.random.default_rng(2), reported)
    limit, ages = 12 if ended else np.inf, rows["lower"].repeat(rows["count"])
    failed = (rows["upper"].repeat(rows["count"]) < np.inf) & (ages <= limit)
    sample = stats.CensoredData.right_censored(np.minimum(ages, limit), ~failed)
    beta = stats.weibull_min.fit(sample, 1.5, floc=0, scale=170)[0]
    table = lf.fit_groups(rows.assign(part=1), "part", warranty=12)
    assert table["beta"].item() == pytest.approx(beta, rel=1e-3)
    assert (table["n_failures"].item(), table["n_units"].item()) == (failed.sum(), len(ages))
    assert ("taken to end" if ended else "taken to go on") in table.attrs["notes"][-1]


@pytest.mark.parametrize("reported", [0, 0.1, 1])
def test_exact_monthly_and_late_entry_records(reported):
    assert abs(warranty_read(300, reported, 18)[1]) < 5


def test_one_group_whose_claims_end_among_others_that_go_on(tmp_path):
    random = np.random.default_rng(3)
    sizes = {"kept": (5000, 1), "ended": (100, 0)}
    made = {n: fleet("claims end at 12", r, "monthly", random, s) for n, (r, s) in sizes.items()}
    rows = pd.concat([frame.assign(part=name) for name, (frame, _) in made.items()])
    table = lf.forecast(rows, 12, by="part", warranty=12).droplevel(1)
    assert list(table["message"].str.contains("warranty")[list(sizes)]) == [False, True]
    assert table["lower"]["ended"] < made["ended"][1] < table["upper"]["ended"]
    assert "except in 1 group" in text(lf.forecast(rows, 12, by="part", warranty=12))
    # A report draws each group as it was fitted, whatever has become of the messages.
    fits = lf.fit_groups(rows, "part", warranty=12)
    assert fits.attrs["claims_end"] is False
    lf.report_groups(fits.loc[["ended"]].assign(message=""), tmp_path / "r.html", data=rows)
    drawn = (tmp_path / "r.html").read_text(encoding="utf-8")
    lf.report_groups(fits.loc[["ended"]], tmp_path / "r.html", data=rows)
    pages = drawn, (tmp_path / "r.html").read_text(encoding="utf-8")
    without, figures = (list(map(len, re.findall("<figure>.*", page))) for page in pages)
    assert len(figures) == 2
    assert without == figures


def test_modes_are_fitted_again():
    random = np.random.default_rng(4)
    rows, truth = fleet("claims end at 12", 3000, "exact", random)
    rows["mode"] = np.where(rows["upper"] < np.inf, random.choice([*"ab"], len(rows)), None)
    modes = lf.fit_modes(rows)
    assert row(lf.forecast(modes, 12, warranty=12))[0] == pytest.approx(truth, rel=0.05)
    half = lf.forecast(modes.without("a"), 12, warranty=12)
    assert row(half)[0] == pytest.approx(truth / 2, rel=0.08)
    assert "warranty=12" in lf.forecast(modes, 12).warnings[0]


def test_a_warranty_that_ends_between_inspections_hides_no_failure():
    # A Weibull of beta 1 and eta 100, inspected at 10 and 20: 952 and 861 of 10,000 fail.
    rows = pd.DataFrame({"lower": [0, 10, 20], "upper": [10, 20, np.inf], "part": 1})
    table = lf.fit_groups(rows.assign(count=[952, 861, 8187]), "part", warranty=12)
    assert list(table.loc[1, ["beta", "eta"]]) == pytest.approx([1, 100], rel=0.01)
