"""``fit_groups`` and ``lifefit batch``: a row for every group, with the numbers of ``fit``."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifefit as lf
from tests.studies.forecasts import fleets
from tests.support import cautions_allowed, command, row

pytestmark = cautions_allowed


def mixed(seed=1):
    """Return groups of every kind of censoring, with from no failures to many, shuffled."""
    random, parts = np.random.default_rng(seed), []
    for number, (units, stop) in enumerate(
        [(4, 0.05), (9, 0.5), (12, 9), (30, 0.6), (60, 1.2)] * 3
    ):
        life = random.weibull(1.7, units) + 0.01
        lower, upper = np.minimum(life, stop), np.where(life <= stop, life, np.inf)
        if number // 5 == 1:
            lower = np.where(life <= stop, np.floor(life * 10) / 10, stop)
            upper = np.where(life <= stop, lower + 0.1, np.inf)
        entry = lower * random.choice([0, 0.3], units) * (number // 5 == 2)
        parts.append(pd.DataFrame({"lower": lower, "upper": upper, "entry": entry, "part": number}))
    return pd.concat(parts, ignore_index=True).sample(frac=1, random_state=0)


@pytest.mark.parametrize("dist", ["weibull", "lognormal", "exponential"])
@pytest.mark.parametrize(
    "options",
    [{}, {"bounds": "fisher", "confidence": 0.8}, {"bounds": "likelihood"}, {"method": "rrx"}],
    ids=str,
)
def test_the_same_numbers_as_fit(dist, options):
    frame = mixed()
    asked = {"time": 0.3, "param_bounds": True, "goodness_of_fit": True}
    table = lf.fit_groups(frame, "part", dist, **asked, **options)
    assert list(table.index) == list(range(15))
    for part, found in table.iterrows():
        if found["fit_status"] == "no_estimate":
            with pytest.raises(lf.NoEstimateError) as refusal:
                lf.fit(frame[frame["part"] == part], dist, **options)
            assert found["message"] == str(refusal.value)
            continue
        fit = lf.fit(frame[frame["part"] == part], dist, **options)
        expected = {"b10": fit.b_life(10), "r0.3": fit.reliability(0.3)}
        expected |= {name: fit.param_bounds().loc[[name]] for name in fit.params.index}
        for name, bounds in expected.items():
            ours = [found[name + end] for end in ("", "_lower", "_upper")]
            assert ours == pytest.approx(row(bounds), rel=1e-6)
        # Minitab's statistic only compares fits to the same data, so a batch has no such column.
        statistics = fit.goodness_of_fit(p_values=False).drop("anderson_darling_adjusted")
        assert list(found[statistics.index]) == pytest.approx(list(statistics), nan_ok=True)


def test_several_distributions_give_the_answers_of_analyze():
    lives = lf.Lognormal(4, 1).rvs(200)
    clear = pd.DataFrame({"lower": lives, "upper": lives, "entry": 0.0, "part": 99})
    frame = pd.concat([mixed(2), clear])
    table = lf.fit_groups(frame, "part", "best", percent=1, time=50).query("fit_status == 'ok'")
    for part, found in table.iterrows():
        result = lf.analyze(frame[frame["part"] == part], simulations=99)
        assert (found["dist"], found["covered"]) == (
            result.recommended.dist,
            " ".join(result.covered),
        )
        assert list(
            found[["b1", "b1_lower", "b1_upper", "r50", "r50_lower", "r50_upper"]]
        ) == pytest.approx(row(result.b_life(1)) + row(result.reliability(50)), rel=1e-4)
        assert ("determine no shape" in found["message"]) == (found["dist"] == "exponential")
    assert table["covered"].nunique() > 1


def test_forecasts_from_several_distributions_cover_each():
    fans = lf.datasets.load("genfan").frame.assign(part="fan")
    weibull, lognormal = (row(lf.forecast(fans, 20_000, dist=d)) for d in ("weibull", "lognormal"))
    expected = [weibull[0], min(weibull[1], lognormal[1]), max(weibull[2], lognormal[2])]
    assert expected != weibull[:3]
    assert row(lf.forecast(fans, 20_000, dist="best"))[:3] == pytest.approx(expected)
    assert row(lf.forecast(fans, 20_000, by="part", dist="best"))[:3] == pytest.approx(expected)
    table = lf.fit_groups(fans, "part", "best", horizon=20_000)
    assert row(table[["returns", "returns_lower", "returns_upper"]]) == pytest.approx(expected)


def test_bad_rows_and_blank_keys_stop_nothing():
    frame = pd.DataFrame(
        {"part": [*"aaabb", None], "site": "x", "time": [1, 2, 4, 3, -1, 5], "status": "F"}
    )
    for by in ("part", ["part", "site"]):
        table = lf.fit_groups(frame, by)
        assert list(table["fit_status"]) == ["ok", "bad_data", "bad_data"]
        assert list(table["n_units"]) == [3, 2, 1]
        assert "negative in row 4" in table["message"].iloc[1]
        assert "blank in row 5" in table["message"].iloc[2]


def test_the_fallback_is_weibayes():
    frame = pd.DataFrame({"part": [*"aabb"], "time": [5, 9, 7, 8], "status": [*"FSSS"]})
    table = lf.fit_groups(frame, "part", fallback=2, side="lower", rank_by="b10_lower")
    assert list(table["fit_status"]) == ["fallback"] * 2
    for part, bound in table["b10_lower"].items():
        assert bound == pytest.approx(
            row(lf.weibayes(frame[frame["part"] == part], 2).b_life(side="lower"))[1]
        )
    assert (list(table.index), list(table["rank"])) == (["a", "b"], [1, 2])


def test_the_pooled_beta_agrees_with_lifelines():
    lifelines = pytest.importorskip("lifelines")
    frame = mixed().query("1 <= part <= 4")
    data = pd.get_dummies(frame["part"], drop_first=True, prefix="p")
    model = lifelines.WeibullAFTFitter().fit(
        data.assign(t=frame["lower"], e=frame["upper"] < np.inf), "t", "e"
    )
    table = lf.fit_groups(frame, "part", fallback="pooled", min_failures=100)
    assert list(table["beta"]) == pytest.approx(
        [np.exp(model.params_["rho_"].item())] * 4, rel=1e-3
    )


def test_flags_find_the_bad_parts_and_few_others():
    random, false, found = np.random.default_rng(3), [], []
    for _ in range(20):
        expected = np.where(np.arange(100) < 5, 30.0, 6.0)
        rows, _ = fleets(np.full(100, 1.5), expected, 1, "monthly", random)
        flagged = lf.fit_groups(rows, "part", fdr=0.1, bounds="fisher")["differs"]
        false.append((flagged[5:] != "").sum() / max((flagged != "").sum(), 1))
        found.append((flagged[:5] == "worse").mean())
    assert np.mean(false) <= 0.1
    assert np.mean(found) > 0.95


def test_failure_rates():
    table = pd.DataFrame({"model": [*"aab"], "unit hours": [4e5, 6e5, 5e5], "failures": [1, 2, 0]})
    rates = lf.failure_rates(table, "model")
    upper = stats.chi2.ppf(0.95, [8, 2]) / (2 * np.array([1e6, 5e5]))
    assert list(rates["fit"]) == pytest.approx([3000, 0])
    assert list(rates["fit_upper"]) == pytest.approx(1e9 * upper)
    assert rates["afr_percent_lower"]["a"] == pytest.approx(stats.chi2.ppf(0.05, 6) / 2e6 * 876_600)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".parquet"])
def test_names_stay_text(tmp_path, suffix):
    content = "part,hours\n" + "".join(f"{p},{t}\n" for p in ("007", "=1+1") for t in (3, 5, 9))
    out = tmp_path / f"out{suffix}"
    assert "2 ok" in " ".join(
        command("batch", "-", "--by", "part", "--out", out, input=content).output.split()
    )
    read = {
        ".csv": lambda: pd.read_csv(out, dtype=str),
        ".xlsx": lambda: pd.read_excel(out, engine="calamine", dtype=object),
        ".parquet": lambda: pd.read_parquet(out),
    }
    assert list(read[suffix]()["part"]) == ["007", "'=1+1" if suffix == ".csv" else "=1+1"]


def test_a_folder_and_rates_on_the_command_line(tmp_path):
    frame, folder = mixed(), tmp_path / "in"
    folder.mkdir()
    frame[:100].to_csv(folder / "a.csv", index=False)
    frame[100:].to_parquet(folder / "b.parquet")
    command("batch", folder, "--by", "part", "--out", tmp_path / "out.csv")
    found, expected = pd.read_csv(tmp_path / "out.csv"), lf.fit_groups(frame, "part")
    assert list(found["part"]) == list(expected.index)
    assert list(found["b10"]) == pytest.approx(list(expected["b10"]), nan_ok=True)
    exposure = "model,failures,drive_years\nA,3,100\n"
    command("batch", "-", "--rates", "--by", "model", "--out", tmp_path / "r.csv", input=exposure)
    assert pd.read_csv(tmp_path / "r.csv")["afr_percent"].item() == pytest.approx(3)


@pytest.mark.parametrize(
    ("flags", "caution"),
    [
        ("--side upper --confidence 0.8 --failures failures --separator comma", ""),
        ("--time drive_years", "Caution: --rates ignores --time.\n"),
        # A flag that is given its default value is named too.
        (
            "--dist weibull --skip-bad-rows",
            "Caution: --rates ignores --dist and --skip-bad-rows.\n",
        ),
    ],
)
def test_rates_name_the_flags_that_they_ignore(tmp_path, flags, caution):
    exposure, out = "model,failures,drive_years\nA,3,100\n", tmp_path / "rates.csv"
    words = ["batch", "-", "--rates", "--by", "model", "--out", out, *flags.split()]
    assert command(*words, input=exposure).stderr == caution
    assert pd.read_csv(out)["afr_percent"].item() == pytest.approx(3)


def test_an_interrupted_batch_spoils_nothing(tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    out = tmp_path / "out.csv"
    out.write_text("earlier")
    monkeypatch.setattr("os.fsync", interrupt)
    command("batch", lf.datasets.path("fleet"), "--by", "part", "--out", out, status=1)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize(
    "columns",
    [["Million hours"], ["Exposure (1000 h)"], ["device_hours_x1000"], ["hours", "qty"]],
    ids=str,
)
def test_an_exposure_that_needs_multiplying_is_refused(columns):
    with pytest.raises(lf.DataError, match=r"Convert|multiply"):
        lf.failure_rates(pd.DataFrame({"failures": [1], **dict.fromkeys(columns, 77)}))


def test_files_are_read_once_and_never_written_over(tmp_path):
    file, out = tmp_path / "a.csv", tmp_path / "out.csv"
    file.write_text("part,dist,hours\na,x,3\na,x,5\n")
    command("batch", file, file, "--by", "part", "--out", out)
    assert pd.read_csv(out)["n_units"].item() == 2
    for arguments in (("batch", "--by", "part"), ("forecast", "--horizon", 1)):
        assert "elsewhere" in command(*arguments, file, "--out", file, status=1).output
    assert "Rename" in command("batch", file, "--by", "dist", "--out", out, status=1).output


def test_options_reach_every_column(tmp_path):
    frame = mixed().query("part < 5")
    frame["part"] = pd.cut(frame["part"], 5)
    table = lf.fit_groups(
        frame, "part", fixed={"beta": 3}, fallback="pooled", horizon=1, side="upper"
    )
    assert (set(table["beta"]), set(table["returns_lower"])) == ({3}, {0})
    lf.write_table(table, tmp_path / "a.parquet")


@pytest.mark.parametrize("bad", [[-1.5], [np.inf], [-1.5, -2.0]])
def test_a_group_s_bad_rows_are_described_as_fit_describes_them(bad):
    rows = pd.DataFrame({"time": [10.0, 20.0, *bad, 30.0, 40.0, 50.0]})
    with pytest.raises(lf.errors.DataError) as refused:
        lf.fit(rows)
    table = lf.fit_groups(rows.assign(part="a"), "part")
    assert table["message"].item() == str(refused.value)
