"""The numbers behind the figures, and curves that go on to other limits. Samples are simulated."""

import pickle

import numpy as np
import pandas as pd
import pytest

import lifefit as lf
from lifefit.plots.numbers import plot_data
from lifefit.plots.style import offscreen_axes
from tests.regression.test_german import steps, units
from tests.support import cautions_allowed

pytestmark = cautions_allowed


def part(ax, name, series=None):
    rows = plot_data(ax).query("part == @name")
    return rows if series is None else rows[rows["series"] == series]


def values(rows, x="y"):
    return rows[[x, "lower", "upper"]].to_numpy()


@pytest.mark.parametrize(
    ("column", "from_celsius"),
    [("temp_c", lambda c: c), ("temp_k", lambda c: c + 273.15), ("temp_f", lambda c: 1.8 * c + 32)],
)
def test_life_goes_on_to_other_temperatures_in_any_unit(column, from_celsius):
    frame = units().assign(**{column: lambda f: from_celsius(10 * f["load"])})
    fit = lf.fit_alt(frame, stress={column: "arrhenius"}, bounds="fisher")
    ax = pickle.loads(pickle.dumps(fit.plot_life_stress(offscreen_axes())))
    ax.set_xlim(-20, 200)
    for end, celsius in ((0, -20), (-1, 200)):
        life = fit.at({column: from_celsius(celsius)}).b_life([10, 50]).to_numpy()
        assert values(part(ax, "line", "B10 with bounds"))[end] == pytest.approx(life[0])
        assert part(ax, "line", "Median")["y"].iloc[end] == pytest.approx(life[1, 0])


def test_a_regressions_line_goes_on_as_far_as_its_formula_is_defined():
    fit = lf.fit_regression(units(), "sqrt(load)", bounds="fisher")
    line = part(fit.plot_life_stress(offscreen_axes(), xlim=(-5, 20)), "line")
    assert values(line)[-1] == pytest.approx(fit.at(load=20).b_life(10).iloc[0])
    assert line["y"].isna().equals(line["x"] < 0)


@pytest.mark.parametrize("stepped", [False, True])
def test_lines_and_the_band_in_use_fill_the_probability_paper(stepped):
    fit = steps() if stepped else lf.fit_alt(units(), stress={"load": "power"}, use={"load": 7.5})
    ax = fit.plot(offscreen_axes(), ylim=(1e-4, 0.9999))
    assert part(ax, "line").groupby("series")["y"].min().to_numpy() == pytest.approx(1e-4)
    ends = part(ax, "line", "Use: load 7.5").iloc[[0, -1]]
    assert values(ends, "x") == pytest.approx(fit.at().b_life([0.01, 99.99]).to_numpy())


def test_every_unit_of_a_counted_row_is_in_the_numbers():
    frame = pd.DataFrame(
        {
            "hours": [100, 150, 200, 260, 30, 50, 80, 90],
            "failed": [True, True, True, False] * 2,
            "count": [2, 3, 4, 5, 6, 1, 2, 7],
            "load": np.repeat([10, 20], 4),
        }
    )
    alt, fit = lf.fit_alt(frame, stress={"load": "power"}), lf.fit_regression(frame, "log(load)")
    for ax, total in [
        (alt.plot_life_stress(offscreen_axes()), 30),
        (fit.plot_life_stress(offscreen_axes()), 30),
        (fit.plot_residuals(offscreen_axes(), against="load"), 30),
        (fit.plot_residuals(offscreen_axes()), 18),
        (alt.plot(offscreen_axes()), 18),
    ]:
        assert part(ax, "points")["count"].sum() == total
