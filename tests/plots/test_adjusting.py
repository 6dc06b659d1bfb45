"""The options that all plots share, and limits that change after drawing."""

import pickle
import threading

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from scipy import stats

import lifefit as lf
from lifefit.plots import style
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Chart, Layer
from lifefit.plots.numbers import plot_data
from tests.plots import gallery
from tests.plots.gallery import A, B
from tests.plots.test_every_plot import contrast
from tests.plots.test_figures import crossings, faults, parts, pixels, words
from tests.support import cautions_allowed, row

pytestmark = cautions_allowed


def colours(ax, gid="points"):
    return [to_hex(line.get_color()) for line in parts(ax, gid)]


def test_colours_go_to_the_groups_in_turn():
    three = gallery.groups("ABC")
    assert colours(three.plot(color=["red", None, (0, 0, 1)])) == ["#ff0000", "#e69f00", "#0000ff"]
    assert colours(three.plot(color=(0, 1, 0))) == ["#00ff00", "#e69f00", "#117733"]


def test_a_second_fit_leaves_the_first_its_colour_and_limits():
    ax = lf.fit(A).plot(color="red", xlim=(100, 9000), ylim=(0.001, 0.99), table=False)
    lf.fit(B).plot(ax, color="blue")
    assert colours(ax) == ["#ff0000", "#0000ff"]
    assert (ax.get_xlim(), ax.get_ylim()) == ((100, 9000), (0.001, 0.99))
    assert "Failures" not in words(ax)
    assert len(parts(ax, "line")) == 6
    assert set(plot_data(ax)["series"]) == {"Fit 1", "Fit 2"}


def test_without_the_table_a_caution_and_the_users_note_stay():
    plain = lf.fit(A).plot(table=False)
    assert not any("Maximum" in text or "beta" in text for text in words(plain))
    assert "Rig 2" in words(lf.fit(A).plot(table=False, note="Rig 2"))
    assert "Caution: Two modes." in words(lf.fit(A).plot(table=False, caution="Two modes."))


def test_an_ordinary_legend_can_stand_in_for_the_key():
    legend = gallery.designs().plot(table=False).legend()
    assert [text.get_text() for text in legend.get_texts()] == ["Design A", "Design B"]


def test_two_kaplan_meier_curves_are_told_apart():
    ax = lf.kaplan_meier(B).plot(lf.kaplan_meier(A).plot(label="Old"), label="New")
    assert {"Old", "New"} <= set(words(ax))
    assert len(set(colours(ax, "line"))) == 2
    twice = lf.kaplan_meier(A).plot(lf.kaplan_meier(A).plot())
    one, other = plot_data(twice)["series"].unique()
    assert other == f"{one} (2)"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"color": "rouge"}, "'rouge' is not a colour"),
        ({"color": []}, "is not a colour"),
        ({"color": ["red", 7]}, "is not a colour"),
        ({"color": pd.DataFrame()}, "is not a colour"),
        ({"color": np.array(3)}, "is not a colour"),
        ({"xlim": 5000}, "must be a pair"),
        ({"xlim": "ab"}, "must be a pair"),
        ({"xlim": (1, np.inf)}, "Each end of xlim must be a finite number"),
        ({"xlim": (5, 5)}, "must differ"),
        ({"xlim": (0, 5000)}, "logarithmic"),
        ({"xlim": (1e6, None)}, "Give both ends"),
        ({"ylim": (1, 99)}, r"\(0.01, 0.99\) for 1% to 99%"),
        ({"table": "no"}, "table must be True or False"),
        ({"band": "no"}, "band must be True or False"),
        ({"sudden_death": pd.DataFrame()}, "True or False"),
        ({"words": "German"}, "language='de'"),
        ({"language": pd.DataFrame()}, "language must be a name"),
        ({"ax": Figure()}, "add_subplot"),
        ({"ax": Figure().subplots(2)}, r"axes\[0\]"),
        ({"ax": "hazard"}, "kind=.hazard."),
        ({"ax": "red"}, "Other options go by name"),
        ({"ax": "out.jpg"}, "must end in one of .png, .svg, .pdf"),
    ],
)
def test_odd_values_are_explained_and_leave_no_figure(options, message):
    with pytest.raises(lf.DataError, match=message):
        lf.fit(A).plot(**options)
    assert pyplot.get_fignums() == []


@pytest.mark.parametrize(
    ("method", "name", "advice"),
    [
        ("plot", "c", "mean 'color'"),
        ("plot", "ci_show", "mean 'band'"),
        ("plot", "CI", "mean 'confidence'"),
        ("plot", "percents", "mean 'percent'"),
        ("plot", "show_plot", "Nothing is shown"),
        ("plot", "figsize", "new_axes"),
        ("plot", "legend", "table=False"),
        ("plot_curve", "untill", "mean 'until'"),
        ("plot_curve", "ci_show", "Only probability plots"),
        ("plot_contours", "level", "mean 'confidence'"),
        ("plot_qq", "zzz", "This plot takes ax, title"),
    ],
)
def test_unknown_options_suggest_the_right_one(method, name, advice):
    ax = pyplot.subplots()[1]
    with pytest.raises(TypeError, match=advice):
        getattr(lf.fit(A), method)(ax, **{name: 1})
    assert not ax.lines


@pytest.mark.parametrize(
    ("ending", "start"), [("PNG", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_a_name_in_place_of_axes_saves(ending, start, tmp_path):
    path = tmp_path / f"out.{ending}"
    lf.fit(A).plot(ax=str(path))
    assert path.read_bytes().startswith(start)
    assert pyplot.get_fignums() == []


def test_candidates_and_groups_save_by_any_of_their_names(tmp_path):
    gallery.analysis().plot_candidates(ax=tmp_path / "a.svg")
    lf.plot_groups(table=gallery.parts(), ax=tmp_path / "b.svg")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.svg", "b.svg"]


def test_a_plot_that_fails_leaves_the_old_file(tmp_path):
    (path := tmp_path / "out.png").write_text("old")
    with pytest.raises(lf.DataError):
        lf.fit(A).plot(path, xlim=(-1, 5))
    assert [(each, each.read_text()) for each in tmp_path.iterdir()] == [(path, "old")]


def test_options_stay_in_their_own_call_and_thread():
    found = []

    def other(x):
        thread = threading.Thread(target=lambda: found.append(style.look(0)[0]))
        thread.start()
        thread.join()
        return x

    @adjustable
    def plot(subject, ax=None, **labels):
        return Chart("", "", "").draw(ax, [Layer("line", other([0, 1]), [0, 1])], **labels)

    assert colours(plot(None, color="red"), "line") == ["#ff0000"]
    assert found == [style.look(0)[0]] == ["#004488"]


@pytest.mark.parametrize("how", ["option", "method", "pickled"])
@pytest.mark.parametrize(
    "options", [{}, {"dist": "lognormal"}, {"dist": "gamma"}, {"side": "lower"}]
)
def test_band_fills_wider_limits_with_the_true_bounds(how, options):
    fit, side = lf.fit(A, options.get("dist", "weibull")), options.get("side")
    limits = {"xlim": (1, 1e5), "ylim": (1e-4, 0.999)}
    ax = fit.plot(side=side, **limits if how == "option" else {})
    if how != "option":
        ax = pickle.loads(pickle.dumps(ax)) if how == "pickled" else ax
        ax.set(**limits)
    line = np.vstack([stretch.get_xydata() for stretch in parts(ax, "line")])
    assert [line[:, 1].min(), line[:, 1].max()] == pytest.approx(limits["ylim"])
    for end in limits["ylim"]:
        life, lower, upper = row(fit.b_life(100 * end, side=side))
        expected = [lower, life if side else upper]
        assert crossings(parts(ax, "band")[0], end) == pytest.approx(expected, rel=1e-5)
    assert faults(ax.figure) == []


def test_the_old_limits_bring_back_the_old_figure():
    for plot in (lf.fit(A).plot, lf.fit(A).plot_curve):
        ax = plot(pyplot.subplots()[1])
        before, limits = pixels(ax.figure).copy(), {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
        ax.set(xlim=(600, 9000), ylim=(0.001, 0.999))
        ax.set(**limits)
        assert np.array_equal(pixels(ax.figure), before)


def test_marks_suit_the_view():
    ax = gallery.fitted().plot()
    assert ("B10" in words(ax), "63.2%" in words(ax)) == (True, False)
    ax.set_ylim(0.2, 0.9)
    assert ("B10" in words(ax), "63.2%" in words(ax)) == (False, True)
    ax.set_xlim(2000, 1e5)
    assert parts(ax, "bounds")[0].get_xdata()[0] == 2000
    ax.set(ylim=(0.11, 0.14))
    assert {"12", "13"} <= set(words(ax))


@pytest.mark.parametrize("dist", ["weibull", "exponential", "normal", "exponential2"])
def test_any_limits_that_matplotlib_takes_can_be_drawn(dist):
    ax = lf.fit(A, dist).plot()
    for change in (lambda: ax.set_ylim(0, 1), ax.invert_xaxis, ax.autoscale):
        change()
        ax.figure.canvas.draw()


def test_shared_axes_follow_each_other():
    left, right = pyplot.subplots(1, 2, sharey=True, figsize=(11, 5))[1]
    lf.fit(A).plot(left)
    lf.fit(B).plot(right)
    right.set_ylim(0.001, 0.99)
    for ax in (left, right):
        assert plot_data(ax).query("part == 'line'")["y"].agg(["min", "max"]).tolist() == [
            0.001,
            0.99,
        ]


@pytest.mark.parametrize("kind", ["reliability", "cdf", "density", "hazard"])
def test_a_curve_goes_on_to_a_later_age(kind):
    fit = lf.fit(A)
    ax = fit.plot_curve(kind=kind)
    ax.set_xlim(0, 4000)
    # SciPy's Weibull.
    life = stats.weibull_min(fit.params["beta"], scale=fit.params["eta"])
    values = (
        100 * life.sf(4000),
        100 * life.cdf(4000),
        life.pdf(4000),
        life.pdf(4000) / life.sf(4000),
    )
    expected = dict(zip(["reliability", "cdf", "density", "hazard"], values, strict=True))[kind]
    assert parts(ax, "line")[-1].get_xydata()[-1] == pytest.approx([4000, expected])
    corners = parts(ax, "band")[0].get_paths()[0].vertices
    longer = plot_data(fit.plot_curve(kind=kind, until=4000)).iloc[-1]
    assert np.unique(corners[corners[:, 0] == 4000, 1]) == pytest.approx(
        np.unique([longer["lower"], longer["upper"]])
    )


def test_xlim_makes_room_for_the_longer_curve_unless_ylim_is_given():
    fit = gallery.fitted()
    assert fit.plot_curve(xlim=(0, 6e4)).get_ylim()[0] < 100 * row(fit.reliability(6e4))[1]
    assert fit.plot_curve(xlim=(0, 6e4), ylim=(50, None)).get_ylim()[0] == 50


def test_the_observed_steps_go_on_beyond_until():
    ax = lf.fit(A).plot_curve(until=500)
    ax.set_xlim(0, 2000)
    assert parts(ax, "line")[0].get_xdata().max() == 1500


def test_a_curve_that_does_not_pickle_leaves_a_figure_that_does():
    ax = Chart("", "", "").draw(None, [Layer("line", [1, 2], [2, 4], at=lambda x: 2 * x)])
    copy = pickle.loads(pickle.dumps(ax))
    for each, end in ((ax, 10), (copy, 2)):
        each.set_xlim(0, 10)
        assert each.lines[0].get_xydata()[-1].tolist() == [end, 2 * end]


def counts(ax):
    ax.figure.canvas.draw()
    shown = (text for text in ax.texts if text.get_gid() == "count" and text.get_visible())
    return {text.xy[0]: text.get_text() for text in shown}


def test_coincident_points_show_their_number():
    data = lf.LifeData([100, 300, 300, 300, 700], [500] + [900] * 1200)
    assert counts(lf.fit(data).plot()) == {900: "1,200"}
    assert counts(lf.fit(data, ties="highest").plot(language="de")) == {300: "3", 900: "1.200"}
    layer = Layer("points", [1, 2, 2, 3, 2], [1, 5, 5, 2, 4], count=[1, 1, 2, 6, 1])
    assert counts(Chart("", "", "").draw(None, [layer])) == {2: "3", 3: "6"}


def test_counts_that_have_no_room_wait_for_a_closer_view():
    x = 1 + np.arange(9) / 1000
    ax = Chart("", "", "", xlim=(0, 2)).draw(None, [Layer("points", x, 0 * x, count=[20] * 9)])
    assert 0 < len(counts(ax)) < 9
    assert faults(ax.figure) == []
    ax.set_xlim(0.999, 1.009)
    assert len(counts(ax)) == 9


def ticks(ax):
    ax.figure.canvas.draw()
    return [text.get_text() for text in ax.get_xticklabels()]


def test_ticks_of_many_cycles_are_powers_of_ten():
    fit = lf.fit([2e5, 9e5, 3e6, 2e7])
    assert {"10⁵", "10⁶", "10⁷"} <= set(ticks(fit.plot()))
    assert ticks(fit.plot_curve(xlim=(0, 2e7), language="de"))[::3] == ["0", "1,5\u00d710⁷"]
    assert ticks(fit.plot_curve(xlim=(1e7, 1e7 + 200)))[0] == "10,000,000"


def test_dark_axes_on_a_white_figure():
    ax = pyplot.subplots(subplot_kw={"facecolor": "#202030"})[1]
    gallery.groups("ABCDEFGH").plot(ax, requirement=100)
    assert min(contrast(line.get_color(), "#202030") for line in ax.lines) >= 3
    assert contrast(ax.xaxis.label.get_color(), "white") >= 4.5


def test_a_reports_figure_is_light_in_any_style():
    with pyplot.style.context("dark_background"):
        ax = lf.fit(A).plot(style.offscreen_axes())
    assert (to_hex(ax.get_facecolor()), colours(ax)) == ("#ffffff", ["#004488"])
