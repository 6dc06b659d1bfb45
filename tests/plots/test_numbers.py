"""The numbers behind a figure are those of the tables."""

import numpy as np
import pytest
from matplotlib import pyplot

import lifefit as lf
from lifefit.plots.chart import Chart, Layer
from lifefit.plots.numbers import plot_data
from tests.plots import gallery
from tests.plots.gallery import A
from tests.plots.test_figures import parts
from tests.support import cautions_allowed

pytestmark = cautions_allowed


def part(ax, name):
    return plot_data(ax).query("part == @name")


def test_probability_plot():
    fit = lf.fit(A)
    ax = fit.plot(percent=[1, 10], requirement=300, label="Old", ylim=(1e-3, 0.99))
    points, ranks = part(ax, "points"), lf.median_ranks(A)
    assert points[["x", "y"]].to_numpy() == pytest.approx(ranks[["time", "probability"]].to_numpy())
    assert part(ax, "suspensions")[["x", "count"]].to_numpy().tolist() == [[500, 1], [1500, 2]]
    assert part(ax, "BX")["y"].tolist() == [0.01, 0.1]
    for rows in (part(ax, "BX"), part(ax, "line")):
        lives = fit.b_life(100 * rows["y"]).to_numpy()
        assert rows[["x", "lower", "upper"]].to_numpy() == pytest.approx(lives, rel=1e-6)
        assert set(rows["series"] + rows["bounds_on"]) == {"Oldx"}
    assert part(ax, "requirement")[["x", "y"]].to_numpy().tolist() == [[300, 0.01]]


def test_an_open_side_is_infinite():
    assert np.isinf(part(lf.fit(A).plot(side="lower"), "line")["upper"]).all()


def test_points_that_are_not_drawn_are_given():
    data = gallery.simulated(20_000, 1.8, 1000, 1500)
    fit = lf.fit(data)
    for ax in (fit.plot(), fit.plot_pp()):
        assert len(parts(ax, "points")[0].get_xdata()) < data.n_failures == len(part(ax, "points"))
    assert part(fit.plot(), "suspensions")["count"].sum() == data.n_suspensions


def test_a_point_of_inspected_data_stands_for_no_number_of_units():
    assert part(gallery.fitted("cracks").plot(), "points")["count"].isna().all()


def test_reliability_curve():
    fit = lf.fit(A)
    line = plot_data(fit.plot_curve(xlim=(0, 3000))).query("series == 'Weibull'")
    expected = 100 * fit.reliability(line["x"]).to_numpy()
    assert line[["y", "lower", "upper"]].to_numpy() == pytest.approx(expected)
    assert line["x"].iloc[[0, -1]].tolist() == [0, 3000]


def test_bars_have_their_edges_and_hold_the_fraction_failed():
    bars = part(lf.fit([1, 2, 2, 3, 4, 6]).plot_histogram(), "bars")
    assert ((bars["upper"] - bars["lower"]) * bars["y"]).sum() == pytest.approx(1)


def test_forest_rows_are_named_in_full():
    table = gallery.named_parts()
    rows = plot_data(lf.plot_groups(table)).set_index("category").loc[table.index]
    expected = table[["b10", "b10_lower", "b10_upper"]].to_numpy(float)
    assert rows[["x", "lower", "upper"]].to_numpy() == pytest.approx(expected, nan_ok=True)


def test_shading_under_a_density_is_not_given_as_bounds():
    loads = lf.systems.stress_strength(strength=lf.Normal(500, 40), load=lf.Normal(400, 30))
    numbers = plot_data(loads.plot())
    assert (set(numbers["part"]), numbers["upper"].notna().any()) == ({"line", "area"}, False)


def test_panels_are_named():
    axes = gallery.analysis().plot_candidates()
    assert plot_data(axes)["panel"].unique().tolist() == [ax.get_title("left") for ax in axes]


def test_a_clipped_or_thinned_line_gives_its_whole():
    whole = Layer("line", [1, 2], [1, 2], lower=[0, 1], upper=[2, np.inf])
    clipped = Layer("line", [1, 2], [1, 2], lower=[0, 1], upper=[2, 3], whole=whole)
    thinned = Layer("line", [1, 9], [1, 3], whole=Layer("line", [1, 4, 9], at=np.sqrt))
    numbers = plot_data(Chart("", "", "").draw(None, [clipped, thinned]))
    assert (numbers["upper"][1], numbers["y"][2:].tolist()) == (np.inf, [1, 2, 3])


@pytest.mark.parametrize("odd", [None, "out.png", [], [1], lf.fit(A)])
def test_anything_else_is_explained(odd):
    with pytest.raises(lf.DataError, match=r"plot_data\(fit.plot\(\)\)"):
        plot_data(odd)


def test_cleared_axes_have_no_numbers():
    ax = lf.fit(A).plot(pyplot.subplots()[1])
    ax.clear()
    with pytest.raises(lf.DataError, match="has not drawn on"):
        plot_data(ax)
