"""The running rate of occurrence of failures, and the figures of a power law."""

import numpy as np
import pytest
from scipy import stats

import lifefit as lf
from lifefit import repairable
from lifefit.plots.numbers import plot_data
from lifefit.plots.style import offscreen_axes
from lifefit.repairable import History, PowerLaw, running_rocof
from tests.repairable.study import DESIGNS
from tests.repairable.test_repairable import IMPROVING, simulated_fleet
from tests.support import cautions_allowed, row


@cautions_allowed
def test_one_window_by_hand():
    history = History({"a": [1, 5, 6], "b": [2]}, end={"a": 10, "b": 4})
    middle = running_rocof(history, 4).table.iloc[100]
    # From 3 to 7, a runs for 4 around age 5, and b for 1 around age 3.5.
    assert list(middle[["start", "end", "events", "exposure", "systems"]]) == [3, 7, 2, 5, 2]
    assert middle.name == pytest.approx((4 * 5 + 3.5) / 5)
    limits = stats.chi2.ppf([0.05, 0.95], [4, 6]) / 2
    assert list(middle[:3]) == pytest.approx([2 / 5, *limits / 5])


@pytest.mark.parametrize("seed", range(2))
@cautions_allowed
def test_late_entry_and_ties_against_the_sums_written_out(seed):
    frame = simulated_fleet(seed)
    ends, ages = frame.query("status == 'S'"), frame.query("status == 'F'")["time"]
    for _, found in running_rocof(frame, 6).table.iloc[::10].iterrows():
        times = np.minimum(ends["time"], found["end"]) - np.maximum(ends["entry"], found["start"])
        events = ages.between(found["start"], found["end"], inclusive="right").sum()
        assert found["estimate"] == pytest.approx(events / times[times > 0].sum())


def test_unlike_systems_widen_the_bounds():
    counts = np.array([0, 1, 2, 14, 20])
    ages = {i: (np.arange(n) + 0.5) * 100 / max(n, 1) for i, n in enumerate(counts)}
    whole = running_rocof(History(ages, end=100), 100).table.iloc[100]
    # By hand: where systems run equally long, the spread is their variance over their mean.
    effect = counts.var(ddof=1) / counts.mean() * (stats.t.ppf(0.95, 4) / stats.norm.ppf(0.95)) ** 2
    limits = effect * stats.gamma.ppf([0.05, 0.95], 37 / effect + np.array([0, 1]))
    assert list(whole[:3]) == pytest.approx([37 / 500, *limits / 500])


@cautions_allowed
def test_ages_that_no_system_saw_have_no_rate():
    text = "system,entry,time,status\na,0,0,F\na,0,2,S\nb,8,9,F\nb,8,10,S\n"
    table = running_rocof(repairable.read(text), 2, side="upper").table
    assert table["events"].iloc[0] == 1
    assert table.loc[5.0, ["estimate", "upper"]].isna().all()
    assert table.index.is_monotonic_increasing


def test_two_systems_say_first_that_their_spread_is_left_out():
    history = History({"a": np.arange(1, 100, 3), "b": [30, 70]}, end=100)
    with pytest.warns(lf.LifefitWarning, match="in each window.*far too narrow"):
        rate = running_rocof(history)
    assert str(rate).split("\n\n")[1].startswith("Caution: With fewer than 3 systems")
    assert "they allow for" not in " ".join(str(rate).split())


@cautions_allowed
def test_both_plots_of_two_systems_say_so_too():
    history = History({"a": [10, 40, 80], "b": [30, 70]}, end=100)
    for plot in (running_rocof(history).plot, repairable.fit(history).plot_rocof):
        texts = plot(offscreen_axes()).figure.findobj(lambda part: hasattr(part, "get_text"))
        assert any(text.get_text().startswith("With fewer than 3 systems") for text in texts)


def test_a_fleet_says_in_how_many_windows_too_few_are_left():
    history = History({"a": [5, 90], "b": [10], "c": [20]}, end={"a": 100, "b": 100, "c": 40})
    # By hand: the centres are 0.5 apart, and the windows around 50 to 100 start after c's end.
    with pytest.warns(lf.LifefitWarning, match="in 101 of the 201 windows"):
        running_rocof(history, 20)


@pytest.mark.parametrize("systems", [1, 3])
def test_one_system_or_three_need_no_caution(systems):
    assert not running_rocof(History({i: [10, 50 + i] for i in range(systems)}, end=100)).warnings


def test_no_event_gives_an_upper_bound():
    table = running_rocof(History([], end=100), 100, side="upper").table
    assert row(table, 100)[:3] == pytest.approx([0, 0, np.log(10) / 100])


@pytest.mark.parametrize("window", [0, 1e-9, 300, "wide"])
def test_a_window_must_suit_the_ages(window):
    with pytest.raises(lf.DataError, match="window"):
        running_rocof(History(IMPROVING, end=270), window)


@pytest.mark.study
@pytest.mark.parametrize("name", [name for name in DESIGNS if not name.startswith("2 unlike")])
def test_the_bounds_hold_the_mean_rate_in_their_window(name):
    assert 0.88 < DESIGNS[name].coverage(100)[0].mean() < 0.98


def test_a_given_power_law_draws_its_count_and_its_rate():
    process = PowerLaw(lambda_=0.5, beta=2)
    x, y = process.plot(offscreen_axes()).lines[0].get_data()
    assert (x[-1], y[-1]) == pytest.approx((20**0.5, 10))
    assert y == pytest.approx(0.5 * x**2)
    ax = process.plot_rocof(offscreen_axes(), end=20, title="Rig")
    x, y = ax.lines[0].get_data()
    assert (x[-1], y) == (20, pytest.approx(x))


def test_a_fit_draws_its_rate_over_the_running_one():
    history = History(IMPROVING, end="last event")
    table = running_rocof(history, 100).table
    ax = repairable.fit(history).plot_rocof(offscreen_axes(), window=100)
    running, (x, fitted), (_, averaged) = (line.get_data() for line in ax.lines)
    assert running[1] == pytest.approx(table["estimate"].to_numpy())
    # The worked example's beta and lambda.
    beta, scale = 0.666635, 0.245524
    assert fitted == pytest.approx(scale * beta * x ** (beta - 1), rel=1e-5)
    counts = scale * (table["end"] ** beta - table["start"] ** beta)
    assert averaged == pytest.approx((counts / table["exposure"]).to_numpy(), rel=1e-5)


@cautions_allowed
@pytest.mark.parametrize("plot", ["plot", "plot_rocof", "plot_duane"])
def test_a_fitted_line_follows_wider_limits(plot):
    fit = repairable.fit(History(IMPROVING, end="last event"))
    ax = getattr(fit, plot)(offscreen_axes(), xlim=(1, 1000))
    assert np.nanmax(plot_data(ax)["x"]) >= 1000 * (1 - 1e-9)


def test_a_falling_rate_does_not_follow_the_limits_up_to_its_pole():
    fit = repairable.fit(History(IMPROVING, end="last event"))
    for model in (fit, fit.process):
        usual, wider = (model.plot_rocof(offscreen_axes(), xlim=x) for x in (None, (0, 600)))
        assert wider.get_ylim()[1] < 1.1 * usual.get_ylim()[1]
