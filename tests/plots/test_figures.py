"""The gallery's figures, measured as they are drawn."""

import io
import itertools
import pickle
from unittest import mock

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_rgb
from matplotlib.text import Text

import lifefit as lf
from lifefit.plots import style
from tests.plots import gallery
from tests.plots.gallery import A, B
from tests.support import ROOT, SIX, cautions_allowed, row

pytestmark = cautions_allowed


def drawn_texts(figure):
    """Return each text that is really drawn, which leaves out ticks beyond the limits."""
    found, draw = {}, Text.draw

    def record(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            found[id(text)] = text.get_text(), Text.get_window_extent(text, renderer).frozen()

    with mock.patch.object(Text, "draw", record):
        figure.canvas.draw()
    return list(found.values())


def words(ax):
    return [text for text, _ in drawn_texts(ax.figure)]


def parts(ax, gid):
    return [artist for artist in (*ax.lines, *ax.collections) if artist.get_gid() == gid]


def faults(figure):
    # Half a pixel allows for rounding.
    texts = [(text, box.padded(-0.5)) for text, box in drawn_texts(figure)]
    found = [
        f"overlap: {a!r} and {b!r}"
        for (a, one), (b, other) in itertools.combinations(texts, 2)
        if one.overlaps(other)
    ]
    found += [
        f"clipped: {text!r}"
        for text, box in texts
        if not all(figure.bbox.contains(*corner) for corner in box.corners())
    ]
    for ax in figure.axes:
        if ax.axison:
            # The number of coincident run-outs stands beside them.
            counts = {text.get_text() for text in ax.texts if text.get_gid() == "count"}
            over = [text for text, box in texts if box.overlaps(ax.bbox) and text not in counts]
            found += [f"over the data: {text!r}" for text in over]
        for gid in ("points", "mark", "requirement", "suspensions"):
            for line in set(parts(ax, gid)) & set(ax.lines):
                data = line.get_xydata()
                data = data[~np.isnan(data).any(axis=1)]
                places, room = line.get_transform().transform(data), ax.bbox.padded(0.5)
                found += [f"outside: {gid}" for place in places if not room.contains(*place)]
    return found


@pytest.mark.parametrize("name", gallery.FIGURES)
def test_gallery_figure_is_clean_changes_nothing_else_and_pickles(name):
    settings, bystander = dict(matplotlib.rcParams), pyplot.figure()
    figure = gallery.draw(name)
    assert faults(figure) == []
    assert dict(matplotlib.rcParams) == settings
    assert not bystander.axes
    assert pyplot.get_fignums() == [bystander.number, figure.number]
    copy = pickle.loads(pickle.dumps(figure))
    assert np.array_equal(pixels(copy), pixels(figure))


def pixels(figure):
    figure.canvas.draw()
    return np.asarray(figure.canvas.buffer_rgba())


def test_a_pickled_probability_plot_takes_another_fit():
    ax = lf.fit(A).plot(label="A")
    copy = pickle.loads(pickle.dumps(ax))
    for each in (ax, copy):
        lf.fit(B).plot(each, label="B")
    assert np.array_equal(pixels(copy.figure), pixels(ax.figure))


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda ax: ax.set_xticks([500, 505]), "overlap: '500' and '505'"),
        (lambda ax: ax.set_xlabel("Time", labelpad=22), "overlap: 'Time'"),
        (lambda ax: ax.set_title("wide " * 60, loc="left"), "clipped: 'wide"),
        (lambda ax: ax.figure.subplots_adjust(left=0), "clipped: 'Failed (%)'"),
        (lambda ax: ax.text(600, 0.3, "legend"), "over the data: 'legend'"),
        (lambda ax: ax.set_xlim(450, 2000), "outside: points"),
    ],
)
def test_the_checks_can_fail(spoil, fault):
    ax = lf.fit(A).plot(pyplot.subplots()[1])
    spoil(ax)
    assert any(found.startswith(fault) for found in faults(ax.figure))


def crossings(band, probability):
    corners = band.get_paths()[0].vertices
    return sorted(set(corners[corners[:, 1] == probability, 0]))


@pytest.mark.parametrize(
    "options",
    [{}, {"bounds": "fisher"}, {"confidence": 0.95}, {"method": "rrx"}, {"dist": "lognormal"}],
)
def test_band_crosses_ten_percent_at_the_tabulated_bounds(options):
    fit = lf.fit(A, **options)
    ax, (_, *bounds) = fit.plot(), row(fit.b_life(10))
    assert crossings(parts(ax, "band")[0], 0.1) == pytest.approx(bounds, rel=1e-6)
    assert parts(ax, "bounds")[0].get_xdata() == pytest.approx(bounds, rel=1e-6)


def test_table_and_bands_of_a_comparison_agree():
    comparison = gallery.designs()
    ax = comparison.plot(bounds="fisher")
    # The delta method on log B10, for designs A and B.
    expected = [275.4, 809.6], [708.1, 1709.9]
    for band, bounds in zip(parts(ax, "band"), expected, strict=True):
        assert crossings(band, 0.1) == pytest.approx(bounds, abs=0.05)
    assert {"472.2 (275.4 to 809.6)", "1,100 (708.1 to 1,710)", "B10 (h)"} <= set(words(ax))


def test_one_sided_bound_is_shaded_up_to_the_line():
    fit = lf.fit(A)
    life, lower, _ = row(fit.b_life(10, side="lower"))
    ax = fit.plot(side="lower")
    assert crossings(parts(ax, "band")[0], 0.1) == pytest.approx([lower, life])
    assert f"472.2 (\u2265 {lower:.1f})" in words(ax)
    assert not parts(ax, "upper")


@pytest.mark.parametrize(
    ("ranks", "position"),
    [("bernard", lambda i: (i - 0.3) / 6.4), ("mean", lambda i: i / 7)],
)
def test_points_are_those_that_the_fit_used(ranks, position):
    fit = lf.fit(SIX, method="rrx", ranks=ranks)
    time, probability = parts(fit.plot(), "points")[0].get_data()
    assert probability == pytest.approx(position(np.arange(1, 7)))
    # NumPy's regression through the drawn points is the fit.
    slope, intercept = np.polyfit(np.log(-np.log1p(-probability)), np.log(time), 1)
    assert [1 / slope, np.exp(intercept)] == pytest.approx([fit.params["beta"], fit.params["eta"]])


def test_line_is_dashed_beyond_the_data():
    lines = parts(lf.fit(A).plot(percent=[1, 95]), "line")
    assert [line.get_linestyle() for line in lines] == ["--", "-", "--"]
    assert lines[1].get_xdata()[[0, -1]] == pytest.approx([412, 1500])


def test_users_points_land_in_ordinary_units():
    fit = lf.fit(A)
    ax = fit.plot()
    (own,) = ax.plot([row(fit.b_life(10))[0], fit.params["eta"]], [0.1, 1 - np.exp(-1)], "x")
    ax.figure.canvas.draw()
    first, second = own.get_transform().transform(own.get_xydata())
    (mark,), solid = parts(ax, "mark"), parts(ax, "line")[1]
    assert first == pytest.approx(mark.get_transform().transform(mark.get_xydata())[0])
    # The line is straight on the page, and passes through eta at 63.2%.
    start, end = ax.transData.transform(solid.get_xydata()[[0, -1]])
    assert second[1] == pytest.approx(np.interp(second[0], *zip(start, end, strict=True)))


def test_second_fit_joins_the_first_on_its_axes():
    ax = lf.fit(A).plot(label="Old", requirement=300)
    (own,) = ax.plot(700, 0.2, "x")
    lf.fit(B).plot(ax, label="New")
    old, new = parts(ax, "points")
    assert (len(old.get_xdata()), len(new.get_xdata())) == (7, 5)
    assert old.get_marker() != new.get_marker()
    assert own in ax.lines
    assert len(parts(ax, "requirement")) == 1
    assert {"Old", "New"} <= set(words(ax))
    assert faults(ax.figure) == []
    with pytest.raises(lf.DataError, match="days and h"):
        gallery.fitted("cracks").plot(ax)


def test_many_groups_have_bands_only_on_request():
    six = gallery.groups("ABCDEF")
    ax = six.plot()
    assert (len(parts(ax, "band")), len(parts(ax, "bounds"))) == (0, 6)
    assert len({points.get_marker() for points in parts(ax, "points")}) == 6
    assert len(parts(six.plot(band=True), "band")) == 6


def test_hazard_without_failures_says_why_there_is_none():
    with pytest.raises(lf.NoEstimateError, match="no failure"):
        lf.weibayes(lf.LifeData([], [500, 600]), beta=2).plot_curve(kind="hazard")


def test_first_colours_differ_in_grey():
    # ITU-R BT.601 luma, which is how Pillow and most printers make grey.
    greys = np.array([to_rgb(colour) for colour in style.COLOURS[:5]]) @ [0.299, 0.587, 0.114]
    assert np.diff(np.sort(greys)).min() > 0.05


def test_names_show_as_typed():
    figure, content = gallery.draw("paper-odd-names"), io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(content, format="svg")
    for name in ("$5 seal_v2 &lt;new&gt; at $7", "_spare", r"a\b^2 &amp; 50%"):
        assert f">{name}</text>" in content.getvalue()


def test_every_english_word_can_be_replaced():
    shown = " ".join(words(gallery.draw("paper-column").axes[0]))
    assert "Ausfälle" in shown
    assert not any(word in shown for word in ("Fail", "Susp", "Req", "Time", "bounds", "plot"))


@pytest.mark.parametrize("size", ["column", "page", "slide"])
def test_saves_in_every_format(size):
    figure = lf.fit(A).plot(lf.new_axes(size)).figure
    for kind, signature in (("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")):
        content = io.BytesIO()
        figure.savefig(content, format=kind)
        assert content.getvalue().startswith(signature)


def test_million_rows_make_a_small_svg():
    fit, content = gallery.million(), io.BytesIO()
    ax = fit.plot()
    ax.figure.savefig(content, format="svg")
    assert content.tell() < 200_000
    assert faults(ax.figure) == []
    assert crossings(parts(ax, "band")[0], 0.1) == pytest.approx(row(fit.b_life(10))[1:])


def test_readme_picture_is_small():
    assert (ROOT / "docs" / "probability-plot.png").stat().st_size < 80_000
