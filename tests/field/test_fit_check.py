"""Forecasts and batches check their fit. The truth is that of the simulation."""

import numpy as np
import pandas as pd
import pytest

import lifefit as lf
from tests.studies.forecasts import advice, batches_cautioned, cautioned, fleet, lives, parts
from tests.support import cautions_allowed, command, row

pytestmark = cautions_allowed
NEEDS = {"bathtub": "weibull_mixture", "2% defective": "weibull_limited", "lognormal": "lognormal"}


@pytest.mark.parametrize("records", ["exact", "monthly", "late entry"])
@pytest.mark.parametrize("life", NEEDS)
def test_the_model_that_is_named_gives_the_answer(life, records):
    rows, truth = fleet(life, 2000, records, np.random.default_rng(1))
    result = lf.forecast(rows, 12)
    assert abs(row(result)[0] / truth - 1) > 0.15
    assert advice(result.warnings[:1]) == {"dist": NEEDS[life]}
    better = lf.forecast(rows, 12, dist=NEEDS[life])
    if life == "bathtub":
        # A mixture can only approximate modes that compete, so the promise is its interval.
        assert row(result)[2] < row(better)[1] < truth < row(better)[2]
    else:
        assert row(better)[0] == pytest.approx(truth, rel=0.15)
    quoted = result.warnings[0].split("forecasts ")[1].split()[0].replace(",", "")
    assert float(quoted) == pytest.approx(row(better)[0], rel=0.05)
    assert advice(better.warnings) is None


@pytest.mark.parametrize("options", [{}, {"method": "rrx"}, {"dist": "exponential"}], ids=str)
def test_a_fit_is_checked_before_lesser_cautions(options):
    rows, _ = fleet("2% defective", 400, "exact", np.random.default_rng(2))
    with pytest.warns(lf.LifefitWarning) as issued:
        cautions = lf.forecast(lf.fit(rows, **options), 60).warnings
    assert "dist='weibull_limited'" in cautions[0]
    assert "Far extrapolation" in cautions[-1]
    assert cautions[0] in [str(warning.message) for warning in issued]


@pytest.fixture(scope="module")
def one_bad_part():
    random = np.random.default_rng(3)
    bad, truth = fleet("2% defective", 500, "monthly", random)
    rows, rest = parts("Weibull, beta 1.5", 6, 100, random)
    return pd.concat([rows, bad.assign(part=99)], ignore_index=True), truth, rest


def test_the_group_is_named_and_its_model_works_by_group(one_bad_part):
    rows, truth, rest = one_bad_part
    result = lf.forecast(rows, 12, by="part")
    assert "1 group: 99. It needs dist='weibull_limited'" in result.warnings[0]
    assert list(result["message"] != "") == [False] * 6 + [True]
    better = lf.forecast(rows, 12, by="part", dist="weibull_limited")
    assert row(better.loc[99])[0] == pytest.approx(truth, rel=0.15)
    assert row(better.total)[0] == pytest.approx(truth + rest, rel=0.15)
    alone = lf.forecast(rows.query("part == 99"), 12, dist="weibull_limited")
    assert row(better.loc[99])[:3] == pytest.approx(row(alone)[:3])


def test_the_batch_its_command_and_its_report(one_bad_part, tmp_path):
    rows, truth, _ = one_bad_part
    with pytest.warns(lf.LifefitWarning, match="does not fit 1 group: 99"):
        table = lf.fit_groups(rows, "part", horizon=12)
    quoted = table["message"][99].split("dist='weibull_limited', which forecasts ")[1].split()[0]
    assert float(quoted) == pytest.approx(truth, rel=0.15)
    rows.to_csv(tmp_path / "a.csv", index=False)
    flags = "--by", "part", "--out", tmp_path / "out.csv", "--report", tmp_path / "r.html"
    printed = " ".join(command("batch", tmp_path / "a.csv", *flags).output.split())
    assert "--dist 'weibull_limited'" in printed
    assert "Groups that do not fit" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert table.attrs["misfits"] == ["99"]


def test_a_cell_that_a_message_quotes_makes_no_misfit(tmp_path):
    rows = pd.DataFrame({"part": [*"AAAABB"], "time": [3, 5, 8, 9, 4, "does not fit"]})
    table = lf.fit_groups(rows, "part")
    assert "does not fit" in table["message"]["B"]
    lf.report_groups(table, tmp_path / "r.html")
    assert "Groups that do not fit" not in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_more_bad_groups_than_are_examined():
    rows, _ = parts("2% defective", 14, 600, np.random.default_rng(4))
    assert lf.fit_groups(rows, "part")["message"].str.contains("dist='weibull_limited'").all()


def test_a_fault_that_sparse_parts_share():
    rows, truth = parts("bathtub", 200, 5, np.random.default_rng(5))
    caution = next(w for w in lf.forecast(rows, 12, by="part").warnings if "all the groups" in w)
    assert "without by=" in caution
    assert row(lf.forecast(rows, 12, **advice([caution])))[0] == pytest.approx(truth, rel=0.25)


def test_clean_fleets_are_left_in_peace():
    assert cautioned("Weibull, beta 1.5", 300, 60)[0] <= 5
    assert batches_cautioned("Weibull, beta 0.7", 50, 30, 20) <= 5


@pytest.mark.parametrize("size", [8, 60])
def test_many_clean_groups_of_unlike_shapes_raise_no_alarm(size):
    rows = lives(size * 5000, group=size)
    rows["time"] **= np.where(rows["part"] % 2, 0.5, 2.0)
    table = lf.fit_groups(rows, "part", bounds="fisher")
    assert table.attrs["warnings"] == ()
    assert not table["message"].str.contains("fit").any()


def test_a_mixture_that_is_named_always_has_a_forecast(monkeypatch):
    rows, truth = fleet("bathtub", 400, "exact", np.random.default_rng(1))
    settle = lf.Fit.__init__

    def only_on_classes(fit, data, settings):
        if len(data.frame) == len(rows):
            raise lf.NoEstimateError("No maximum.")
        settle(fit, data, settings)

    monkeypatch.setattr(lf.Fit, "__init__", only_on_classes)
    result = lf.forecast(rows, 12, dist="weibull_mixture")
    assert row(result)[1] < truth < row(result)[2]
    assert "Like ages were pooled" in " ".join(result.warnings)


def test_a_mixture_is_found_at_the_end_of_a_long_ridge():
    random = np.random.default_rng([2026, 3000])
    for records in ("exact", "monthly", "late entry", "exact", "monthly"):
        rows, truth = fleet("bathtub", 3000, records, random)
    _, lower, upper = row(lf.forecast(rows, 12, dist="weibull_mixture"))[:3]
    assert lower < truth < upper


def test_unlike_weibull_groups_call_for_the_weibull_and_not_the_mixture_that_they_make():
    random = np.random.default_rng(3)
    time = np.repeat([100.0, 3000.0], 100)[:, None] * random.weibull(3, (200, 15))
    rows = pd.DataFrame({"time": time.ravel(), "part": np.arange(200).repeat(15)})
    (caution,) = lf.fit_groups(rows, "part", "lognormal", bounds="fisher").attrs["warnings"]
    assert caution.endswith("the lognormal distribution does not fit. Pass dist='weibull'.")


def test_groups_that_are_named_for_the_lognormal_do_not_turn_the_rest_against_the_weibull():
    random = np.random.default_rng(3)
    time = random.weibull(random.lognormal(0.4, 0.3, (200, 1)), (200, 150))
    rows = pd.DataFrame({"time": time.ravel(), "part": np.arange(200).repeat(150)})
    named, shared = lf.fit_groups(rows, "part", "lognormal", bounds="fisher").attrs["warnings"]
    assert "Most need dist='weibull'" in named
    assert shared.endswith("Pass dist='weibull'.")
