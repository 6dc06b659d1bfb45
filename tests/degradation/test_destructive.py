"""Destructive readings, against least squares, exact tolerance limits and SciPy's densities."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import lifefit as lf
from lifefit import degradation
from tests.degradation.sheets import HEAT, PULLS
from tests.support import cautions_allowed, row

pytestmark = cautions_allowed
WEEKS = np.repeat([0.0, 4, 9, 16], 4)
NOISE = np.random.default_rng(0).normal(size=16)
AXES = {"value": "log", "time": "sqrt"}


def test_a_line_is_least_squares_with_exact_tolerance_limits():
    newtons = 90 * np.exp(-0.1 * WEEKS**0.5 + 0.05 * NOISE)
    fit = degradation.fit_destructive(
        {"weeks": WEEKS, "newtons": newtons}, threshold=50, transform=AXES
    )
    x, line = WEEKS**0.5, stats.linregress(WEEKS**0.5, np.log(newtons))
    sigma = np.std(np.log(newtons) - line.intercept - line.slope * x)
    assert fit.params.tolist() == pytest.approx([line.intercept, line.slope, sigma], rel=1e-4)
    life = ((np.log(50) - line.intercept - sigma * stats.norm.ppf(0.1)) / line.slope) ** 2
    assert fit.b_life().iloc[0, 0] == pytest.approx(life, rel=1e-5)
    assert fit.reliability(life).iloc[0, 0] == pytest.approx(0.9, rel=1e-4)
    reach = np.sqrt(1 / 16 + (5 - x.mean()) ** 2 / (16 * x.var()))
    factors = reach * stats.nct.ppf([0.95, 0.05], 14, stats.norm.ppf(0.9) / reach)
    limits = np.exp(line.intercept + 5 * line.slope - factors * sigma * (16 / 14) ** 0.5)
    assert row(fit.value(25, 10))[1:] == pytest.approx(limits, rel=0.003)


@pytest.mark.parametrize(("dist", "law"), [("normal", stats.norm), ("gumbel", stats.gumbel_l)])
def test_a_rising_measure_censored_on_both_sides(dist, law):
    gap = 1 + 0.2 * WEEKS + 0.3 * NOISE
    cells = np.where(gap < 1, "<1", np.where(gap > 4, ">4", gap.astype(str)))
    fit = degradation.fit_destructive(
        {"weeks": WEEKS, "gap": cells}, threshold=6, dist=dist, transform={"time": "linear"}
    )

    def fall(p):
        own = law(p[0] + p[1] * WEEKS, p[2])
        return -np.where(
            gap < 1, own.logcdf(1), np.where(gap > 4, own.logsf(4), own.logpdf(gap))
        ).sum()

    best = optimize.minimize(
        fall, [1, 0.2, 0.3], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-10}
    )
    assert [*fit.params, fit.loglik] == pytest.approx([*best.x, -best.fun], rel=1e-4)
    start, slope, sigma = best.x
    assert fit.distribution.b_life(10) == pytest.approx(
        (6 - start - sigma * law.isf(0.1)) / slope, rel=1e-4
    )


def test_the_axes_are_chosen_and_wrong_ones_are_noticed():
    weeks = np.repeat([0.0, 1, 4, 9, 25], 12)
    sheet = pd.DataFrame(
        {
            "weeks": weeks,
            "newtons": 90 * np.exp(np.random.default_rng(1).normal(-0.25 * weeks**0.5, 0.06)),
        }
    )
    assert degradation.fit_destructive(sheet, threshold=20).transform == AXES
    wrong = degradation.fit_destructive(sheet, threshold=20, transform={"time": "linear"})
    assert f"transform={AXES!r}" in wrong.warnings[0]


def test_unaged_units_need_no_temperature_and_the_fit_is_saved(tmp_path):
    fit = degradation.fit_destructive(
        PULLS, threshold=40, stress=HEAT, transform=AXES, use={"temp_c": 45}
    )
    assert "3 unaged and 1 censored" in " ".join(str(fit).split())
    # Life goes as the square of the slope's factor.
    ratio = fit.distribution.median() / fit.at(temp_c=70).distribution.median()
    assert np.log(ratio) == pytest.approx(
        2 * fit.params["temp_c"] * 11604.518 * (1 / 318.15 - 1 / 343.15)
    )
    fit.save(tmp_path / "fit.json")
    assert str(lf.load_fit(tmp_path / "fit.json")) == str(fit)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"threshold": 140}, "never comes to"),
        ({"transform": {"time": "log"}}, "no place for the unaged"),
        ({"transform": "log"}, "Write transform as"),
        ({"transform": AXES, "threshold": -1}, "above 0"),
        ({"dist": "weibull", "transform": {"value": "sqrt"}}, "means a log axis"),
    ],
)
def test_refusals_name_the_remedy(options, words):
    with pytest.raises(lf.DataError, match=words):
        degradation.fit_destructive(PULLS, **{"threshold": 40, "stress": HEAT, **options})
