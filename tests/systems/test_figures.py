"""Curves go on to the limits that the user gives, against their closed forms."""

import numpy as np
import pytest
from scipy import stats

import lifefit as lf
from lifefit.plots.numbers import plot_data
from lifefit.systems import MarkovChain, MarkovModel, series, stress_strength

PAIR = series(lf.Exponential(0.1), copies=2)


@pytest.mark.parametrize(
    ("plot", "expected"),
    [
        (PAIR.plot, lambda x: np.exp(-0.2 * x)),
        (PAIR.plot_hazard, lambda x: 0.2 + 0 * x),
        (MarkovModel({("a", "b"): 0.2}).plot, lambda x: np.exp(-0.2 * x)),
        (MarkovChain({("a", "b"): 0.05}).plot, lambda x: 0.95 ** np.floor(x)),
        (stress_strength(strength=lf.Normal(50, 8), load=30).plot, stats.norm(50, 8).pdf),
    ],
)
def test_a_curve_fills_wider_limits(plot, expected):
    lines = plot_data(plot(xlim=(0, 200))).query("part == 'line'")
    line = lines[lines["series"] == lines["series"].iloc[0]]
    assert line["x"].max() == 200
    assert line["y"].to_numpy() == pytest.approx(expected(line["x"].to_numpy()))
