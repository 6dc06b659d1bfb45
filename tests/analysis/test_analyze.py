"""The pipeline, in Python and on the command line."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import lifefit as lf
from tests.support import CASES, DESIGN_A, cautions_allowed, command, row

FANS = lf.datasets.path("genfan")


def test_ranked_by_aicc():
    result = lf.analyze(lf.datasets.load("genfan"))
    maxima = result.table.query("method == 'mle'")
    # R survival 3.5, survreg on genfan: log-likelihoods -135.1772, -134.5496 and -135.1527.
    assert list(maxima["dist"]) == ["exponential", "lognormal", "weibull"]
    assert list(maxima["loglik"]) == pytest.approx([-135.1772, -134.5496, -135.1527], abs=1e-4)
    assert maxima["aicc"].iloc[0] == pytest.approx(2 * 135.1772 + 2 + 4 / 68, abs=1e-3)
    assert (result.best.dist, len(result.table)) == ("exponential", 6)


def test_survives_distributions_with_no_estimate():
    with pytest.warns(lf.LifefitWarning) as caught:
        result = lf.analyze(lf.read(CASES / "lone-last-failure.csv"))
    assert result.best.dist == "exponential"
    assert any("No Weibull fit by MLE" in str(warning.message) for warning in caught)
    assert "no maximum" in result.table.query("dist == 'weibull'")["message"].iloc[0]


@cautions_allowed
def test_aic_stands_in_and_is_labelled():
    result = lf.analyze(lf.LifeData([10, 20, 35]))
    assert result.criterion == "aic"
    assert "by AIC." in result.conclusion


@cautions_allowed
@pytest.mark.parametrize(
    ("beta", "n", "words"),
    [
        (3, 30, "means wear-out"),
        (0.5, 30, "means early"),
        (1, 900, "means random"),
        (1.3, 5, "do not show"),
    ],
)
def test_beta_is_explained_only_as_far_as_its_bounds_go(beta, n, words):
    lives = lf.Weibull(beta, 100).ppf((np.arange(n) + 0.5) / n)
    assert words in lf.analyze(lf.LifeData(lives), "weibull").conclusion


def test_one_sided_bound_is_an_end_of_the_wider_interval():
    fit = lf.fit(DESIGN_A)
    _, lower, upper = row(fit.b_life(10, confidence=0.8))
    assert row(fit.b_life(10, side="lower"))[1:] == pytest.approx([lower, np.inf])
    assert row(fit.b_life(10, side="upper"))[1:] == pytest.approx([0, upper])
    assert row(fit.reliability(300, side="lower"))[2] == 1
    assert row(fit.reliability(0)) == [1, 1, 1]


def test_mistaken_arguments_get_a_hint():
    with pytest.raises(lf.DataError, match=r"confidence=0\.9"):
        lf.fit(DESIGN_A, confidence=90)
    with pytest.raises(lf.DataError, match="Did you mean 'weibull'"):
        lf.fit(DESIGN_A, "weibul")
    assert list(lf.fit(DESIGN_A).b_life([0.1, 10]).index) == ["B0.1", "B10"]


def test_summaries_state_the_method_and_keep_text_as_text():
    fit = lf.fit(lf.LifeData([3, 5, 8, 13], [20], time_unit="<b>"), bounds="fisher")
    for words in ("4 failures, 1 suspension", "Maximum likelihood", "Bernard", "90% two-sided"):
        assert words in " ".join(repr(fit).split())
        assert words in fit._repr_html_()
    assert "<b>" not in fit._repr_html_()


def test_command_writes_tables_and_plots(tmp_path):
    result = command("analyze", FANS, "--out", tmp_path)
    assert "12 failures, 58 suspensions" in result.stdout
    assert (tmp_path / "probability_plot.png").read_bytes().startswith(b"\x89PNG")
    fits = pd.read_csv(tmp_path / "fits.csv").query("dist == 'weibull' and method == 'mle'")
    assert fits["beta"].item() == pytest.approx(1.0584, abs=1e-4)  # Nelson (1982)


def test_command_prints_strict_json():
    document = json.loads(command("analyze", FANS, "--json").stdout, parse_constant=pytest.fail)
    assert (document["best"], document["n_failures"]) == ("exponential", 12)


@pytest.mark.parametrize("name", ["zero-failure.csv", "no-failures.csv", "absent.csv"])
def test_command_reports_bad_input_and_writes_nothing(name, tmp_path):
    result = command("analyze", CASES / name, "--out", tmp_path / "out", status=1)
    assert result.stderr.startswith("Error: ")
    assert not list(tmp_path.iterdir())


def test_a_plain_fit_loads_nothing_heavy_and_prints_nothing():
    script = (
        "import sys, lifefit as lf; lf.fit(lf.LifeData([1, 2, 4], [5])).b_life(10);"
        "print(*{'lifelines', 'statsmodels', 'scipy.stats', 'matplotlib'} & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert (run.stdout.strip(), run.stderr) == ("", "")
