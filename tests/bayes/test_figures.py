"""A belief's densities follow the limits. The expected densities are SciPy's."""

import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import lifefit as lf
from lifefit.plots.numbers import plot_data


def posterior_line(belief, xlim, part="line"):
    ax = pickle.loads(pickle.dumps(belief.plot(Figure().add_subplot())))
    ax.set_xlim(xlim)
    return plot_data(ax).query(f"series == 'Posterior' and part == {part!r}").dropna(subset="y")


def test_a_reliability_has_a_density_only_from_0_to_1():
    line = posterior_line(lf.bayes.BetaBinomial(19, 1).update(trials=20, failures=1), (-1, 2))
    assert (line["x"].min(), line["x"].max()) == (0, 1)
    assert line["y"].to_numpy() == pytest.approx(stats.beta(38, 2).pdf(line["x"]))


def test_a_close_view_is_still_shaded():
    belief = lf.bayes.GammaExponential(2, 1000).update(failures=3, exposure=1000)
    line = posterior_line(belief, (0.002, 0.00201), "area").query("0.002 <= x <= 0.00201")
    assert len(line) > 15
    assert line["y"].to_numpy() == pytest.approx(stats.gamma(5, scale=1 / 2000).pdf(line["x"]))


def test_the_density_of_beta_goes_on_and_holds_all_the_probability():
    line = posterior_line(lf.bayes.fit_weibull([120, 340, 560], beta=(1.5, 3)), (0, 10))
    x, y = line["x"].to_numpy(), line["y"].to_numpy()
    assert x.max() == 10
    assert np.diff(x) @ (y[1:] + y[:-1]) / 2 == pytest.approx(1, abs=2e-3)
