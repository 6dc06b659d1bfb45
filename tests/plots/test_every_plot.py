"""What every public plot offers, checked on one result of each kind."""

import inspect
import pickle

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_rgb
from PIL import Image

import lifefit as lf
from lifefit import repairable
from lifefit.plots.numbers import plot_data
from tests.golden import surface
from tests.plots import gallery
from tests.plots.test_figures import drawn_texts
from tests.results.test_contract import MAKERS, made
from tests.support import cautions_allowed

pytestmark = cautions_allowed

METHODS = {
    getattr(cls, name): name
    for cls in surface.classes()
    for name in surface.methods(cls, inherited=True)
    if name.startswith("plot")
}
PLOTS = {f"{method.__module__}.{method.__qualname__}": method for method in METHODS}
NAMES = [*sorted(PLOTS), "plot_groups"]
# What is no result, or is not among those of the contract.
OTHERS = (
    lambda: lf.Weibull(2, 1000),
    lambda: repairable.PowerLaw(lambda_=0.5, beta=2),
    lambda: lf.compare(lf.datasets.load("capacitor"), by="temp_c", adjust="log(voltage)"),
)


def plot_named(name):
    if name == "plot_groups":
        return lambda *args, **options: lf.plot_groups(gallery.parts(), *args, **options)
    method = PLOTS[name]
    for make in (*(lambda key=key: made(key) for key in MAKERS), *OTHERS):
        if getattr(type(subject := make()), METHODS[method], None) is method:
            needs = inspect.signature(method).parameters.get("until")
            until = {"until": 100} if needs and needs.default is needs.empty else {}
            return lambda *args, **options: method(subject, *args, **until, **options)
    raise AssertionError(f"Add a result that has {name} to OTHERS.")


def first(drawn):
    return np.ravel(np.array(drawn, dtype=object))[0]


def words(ax):
    return " ".join(" ".join(text.split()) for text, _ in drawn_texts(ax.figure))


def contrast(one, other):
    """WCAG 2's ratio of relative luminances."""
    rgb = np.array([to_rgb(one), to_rgb(other)])
    linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    dark, light = np.sort(linear @ [0.2126, 0.7152, 0.0722])
    return (light + 0.05) / (dark + 0.05)


@pytest.mark.parametrize("name", NAMES)
def test_plot(name, tmp_path):
    plot = plot_named(name)
    with pyplot.style.context("dark_background"):
        drawn = plot(label="Lot 7", title="Bracket")
        ax = first(drawn)
        shown = words(ax)
    assert "Lot 7" in shown
    assert "Bracket" in shown
    # WCAG asks 4.5 of text and 3 of graphics.
    texts = [text for text in ax.findobj(pyplot.Text) if text.get_text() and text.get_visible()]
    assert min(contrast(text.get_color(), "black") for text in texts) >= 4.5
    assert min((contrast(line.get_color(), "black") for line in ax.lines), default=3) >= 3

    numbers = plot_data(drawn)
    assert list(numbers)[:7] == ["series", "part", "x", "y", "lower", "upper", "count"]
    assert np.isfinite(numbers[["x", "y"]]).all(axis=1).any()
    assert not (numbers["lower"] > numbers["upper"]).any()

    # Further in at one end of each axis, and further out at the other.
    corners = (ax.transScale + ax.transLimits).inverted().transform([[0.1, 0.01], [1.1, 1.1]])
    xlim, ylim = map(tuple, corners.T)
    size = ax.figure.get_size_inches()
    pyplot.close("all")
    options = {"color": "#ff00ff", "xlim": xlim, "ylim": ylim, "table": False, "label": "Lot 7"}
    ax = first(plot(tmp_path / "out.png", **options))
    assert pyplot.get_fignums() == []
    assert (ax.get_xlim(), ax.get_ylim()) == (xlim, ylim)
    assert ("Lot 7" in words(ax)) == (not ax.axison)
    with Image.open(tmp_path / "out.png") as picture:
        assert picture.size == pytest.approx(200 * size, abs=25 * (not ax.axison) + 1)
        red, green, blue = np.asarray(picture.convert("RGB"), dtype=int).T
    assert ((red > 240) & (blue > 240) & (green < 220)).any()
    assert plot_data(pickle.loads(pickle.dumps(ax))).equals(plot_data(ax))

    with pytest.raises(TypeError, match=r"Unknown option 'colour'. Did you mean 'color'"):
        plot(colour="red")
    with pytest.raises(lf.DataError, match=r"must be .*matplotlib Axes"):
        plot(3)
    assert pyplot.get_fignums() == []
