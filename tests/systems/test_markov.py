"""Markov models and repair queues, against textbook answers, closed forms and mpmath."""

import math

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import lifefit as lf
from lifefit.systems.markov import MarkovChain, MarkovModel, birth_death
from lifefit.systems.queues import littles_law, repair_queue
from tests.support import all_printed, printed

ROWS = [[0.9, 0.08, 0.02], [0, 0.85, 0.15], [0.7, 0, 0.3]]
UNIT = MarkovModel({("up", "down"): 0.001, ("down", "up"): 0.1}, down="down")


def close(value, rel=1e-12):
    return pytest.approx(value, rel=rel, abs=0)


def test_textbook_unit():
    assert UNIT.availability(10) == printed("0.993705")
    assert UNIT.availability() == printed("0.990099")
    assert UNIT.mttf() == close(1000)
    assert UNIT.reliability([0, 500]) == close([1, math.exp(-0.5)])
    assert UNIT.failure_frequency() == close(1 / 1010)
    assert "0.99010" in repr(UNIT)


def test_textbook_chain():
    chain = MarkovChain(ROWS, states=["good", "worn", "failed"], down="failed")
    assert list(chain.steady_state()) == all_printed("0.596591 0.318182 0.0852273")
    assert list(chain.probabilities(7).iloc[0]) == close(np.linalg.matrix_power(ROWS, 7)[0])
    # By hand: 10 steps as good, then four times in five 1 / 0.15 as worn.
    assert chain.mttf() == close(10 + 0.8 / 0.15)
    assert chain.unreliability(2) == close(0.02 + 0.9 * 0.02 + 0.08 * 0.15)


@pytest.mark.parametrize("seed", range(4))
def test_stiff_models_against_mpmath(seed):
    random, size = np.random.default_rng(seed), 6
    rates = 10 ** random.uniform(-9, 3, (size, size)) * (random.random((size, size)) < 0.3)
    rates += np.roll(np.diag(10 ** random.permutation(np.linspace(-9, 3, size))), 1, axis=1)
    np.fill_diagonal(rates, 0)
    model = MarkovModel(rates, down=size - 1)
    with mp.workdps(120):
        q = mp.matrix(rates.tolist())
        for i in range(size):
            q[i, i] = -sum(q[i, :])
        for time in (1e-4, 0.3, 1e5, 1e10):
            exact = [float(p) for p in mp.expm(q * time)[0, :]]
            assert list(model.probabilities(time).iloc[0]) == close(exact)
        assert model.mttf() == close(float(mp.lu_solve(-q[:5, :5], mp.ones(5, 1))[0]))
        q[:, 0] = mp.ones(size, 1)
        assert list(model.steady_state()) == close([float(p) for p in (q**-1)[0, :]])


def test_redundant_pair_with_rates_1e12_apart():
    fail, repair = 1e-9, 1e3
    pair = birth_death([2 * fail, fail], [repair, repair], down=2)
    mttf, ratio = (3 * fail + repair) / (2 * fail**2), fail / repair
    assert pair.mttf() == close(mttf)
    assert pair.unavailability() == close(2 * ratio**2 / (1 + 2 * ratio + 2 * ratio**2))
    assert pair.reliability(mttf) == close(math.exp(-1))


def test_long_chains_keep_their_rare_states():
    assert birth_death([1e6] * 100, [1e-6] * 100).steady_state()[99] == close(1e-12, 1e-9)
    counts = birth_death([1] * 60, [0] * 60).probabilities([0.01, 20])
    assert list(counts[50]) == close(
        [t**50 * math.exp(-t) / math.factorial(50) for t in (0.01, 20)]
    )


def test_models_that_settle_in_several_places():
    rates = {("new", "safe"): 3, ("new", "lost"): 1, ("spare", "new"): 1}
    model = MarkovModel(rates, down="lost")
    assert list(model.steady_state()) == close([0, 0.75, 0.25, 0])
    assert model.mttf() == math.inf
    mixed = MarkovModel(rates, down=["lost", "safe"], start={"spare": 0.5, "lost": 0.5})
    assert mixed.steady_state()["lost"] == close(0.625)
    assert mixed.mttf() == close(0.5 * 1.25)
    assert MarkovModel(rates, down="lost", start="lost").mttf() == 0
    assert list(MarkovChain([[0, 1], [1, 0]]).steady_state()) == close([0.5, 0.5])


def test_forms_of_input_agree():
    frame = pd.DataFrame({"down": [0.001, -0.1], "up": [-0.001, 0.1]}, index=["up", "down"])
    fit = lf.fit(lf.LifeData([500, 1500]), "exponential")
    lives = {((1, 1), (1, 0)): fit, ((1, 0), (1, 1)): lf.Exponential(0.1)}
    for model in (MarkovModel(frame, down="down"), MarkovModel(lives, down=(1, 0))):
        assert model.availability(10) == printed("0.993705")
    chain = MarkovChain({("a", "b"): 1e-18, ("b", "a"): 0.5}, down="b")
    assert (chain.mttf(), chain.unavailability(1000)) == close((1e18, 2e-18))


def test_textbook_queue():
    shop = repair_queue(arrival_rate=2, repair_rate=3)
    assert (shop.idle, shop.in_shop, shop.time_in_shop) == close((1 / 3, 2, 1))
    assert shop.probability([0, 5]) == close([1 / 3, (2 / 3) ** 5 / 3])
    assert "M/M/1" in repr(shop)
    assert littles_law(in_shop=6, arrival_rate=2) == littles_law(in_shop=6, time_in_shop=2) == 3
    assert littles_law(arrival_rate=2, time_in_shop=3) == 6


def test_several_crews_against_erlangs_formula():
    shop = repair_queue(arrival_rate=2, repair_rate=1, crews=3)
    assert (shop.idle, shop.wait_probability, shop.waiting) == close((1 / 9, 4 / 9, 8 / 9))
    assert (shop.utilisation, shop.time_waiting) == close((2 / 3, 4 / 9))


def test_fleet_by_hand():
    # Three units and one crew: the weights of 0 to 3 jobs are 1, 1.5, 1.5 and 0.75.
    shop = repair_queue(failure_rate=1, units=3, repair_rate=2)
    assert shop.probability([0, 3, 4]) == close([4 / 19, 3 / 19, 0])
    assert (shop.in_shop, shop.availability, shop.wait_probability) == close(
        (27 / 19, 10 / 19, 0.6)
    )
    ample = repair_queue(failure_rate=1, units=5000, repair_rate=9, crews=6000)
    assert (ample.availability, ample.waiting) == close((0.9, 0), 1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MarkovChain([[0.9, 0.2], [0, 1]]), "from 0 sum to 1.1"),
        (lambda: MarkovChain([[1.2, -0.2], [0, 1]]), "must be a probability"),
        (lambda: MarkovChain(ROWS).probabilities(1.5), "whole steps"),
        (lambda: MarkovChain(ROWS).availability(), "down="),
        (lambda: MarkovChain(ROWS, start={0: 0.5}), "sum to 0.5"),
        (lambda: MarkovChain(ROWS, states=["a", "b", "a"]), "named twice"),
        (lambda: MarkovModel(ROWS), "use MarkovChain"),
        (lambda: MarkovModel([[0, 1]]), "square"),
        (lambda: MarkovModel({("a", "b"): -1}), "negative"),
        (lambda: MarkovModel({("a", "b"): 1}, down="B"), "not one of the states"),
        (lambda: MarkovModel({("a", "b"): lf.Weibull(2, 9)}), "changes with age"),
        (lambda: MarkovModel({("a", "b"): 1}, start=np.array([1, 0])), "not one of the states"),
        (lambda: MarkovModel([[0, 1], [1, 0]], states=[["a"], ["b"]]), "states has"),
        (lambda: birth_death([1, 2], [1]), "one of each"),
        (lambda: repair_queue(arrival_rate=0.3, repair_rate=0.1, crews=3), "unstable.*4 crews"),
        (lambda: repair_queue(arrival_rate=1, repair_rate=2, units=4), "either"),
        (lambda: littles_law(in_shop=1), "exactly two"),
    ],
)
def test_impossible_input(call, message):
    with pytest.raises(lf.DataError, match=message):
        call()


def test_plots():
    line = UNIT.plot(Figure().subplots()).lines[0]
    assert line.get_ydata()[-1] == pytest.approx(0.990099, abs=1e-4)
    ax = repair_queue(arrival_rate=2, repair_rate=3).plot(Figure().subplots())
    assert ax.patches[0].get_data().values[0] == close(1 / 3)


def test_the_table_holds_every_state_and_the_summary_every_caution():
    assert len(birth_death([1] * 30, [2] * 30).table) == 31
    with pytest.warns(lf.LifefitWarning):
        model = MarkovModel({("up", "Up"): 1, ("Up", "up"): 1})
    assert "differ only in case" in model.warnings[0]
    assert "differ only in case" in repr(model)


def test_long_sparse_chains_keep_the_digits_of_rare_states():
    """Independent units make the number failed binomial, and a pure birth chain does too."""
    from scipy import stats

    units, failed = 300, np.arange(301)
    model = lf.systems.birth_death(0.01 * (units - failed[:-1]), 0.04 * failed[1:])
    for time in (0.5, 40, 1e9):
        expected = stats.binom.pmf(failed, units, -0.2 * np.expm1(-0.05 * time))
        found = model.probabilities(time).to_numpy()[0]
        np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-250)
    chain = lf.systems.MarkovChain({(n, n + 1): 0.3 for n in range(units)})
    expected = stats.binom.pmf(failed, [[0], [7], [280]], 0.3)
    np.testing.assert_allclose(chain.probabilities([0, 7, 280]), expected, rtol=1e-10)


def test_a_mean_time_beyond_the_range_of_a_float_is_infinite():
    # From 0 to n with the rates 1 and 3, the sum of (3^k - 1) / 2 for k from 1 to n.
    def mean(n):
        return birth_death(np.ones(n), np.full(n, 3), down=[n]).mttf()

    assert mean(600) == close((3**601 - 3) / 4 - 300, 1e-10)
    assert mean(1500) == math.inf


def test_shares_that_underflow_on_the_way_are_refused():
    rates = {(n, n + 1): 1 for n in range(1000)} | {(n + 1, n): 3 for n in range(1000)}
    with pytest.raises(lf.NoEstimateError, match="chance under 1e-308"):
        MarkovModel(rates | {(1000, "a"): 1, (1000, "b"): 1}).steady_state()


@pytest.mark.parametrize("seed", range(5))
def test_sparse_chains_agree_with_linear_algebra(seed):
    random, size = np.random.default_rng(seed), 60
    rates = random.random((size, size)) * (random.random((size, size)) < 0.02)
    ring = random.permutation(size)
    rates[ring, np.roll(ring, 1)] = 1
    np.fill_diagonal(rates, 0)
    generator = rates - np.diag(rates.sum(axis=1))
    shares = np.linalg.solve(np.vstack([generator.T[:-1], np.ones(size)]), np.eye(size)[-1])
    model = MarkovModel(rates, down=[size - 2, size - 1])
    assert model.steady_state().to_numpy() == close(shares, 1e-9)
    assert model.mttf() == close(np.linalg.solve(-generator[:-2, :-2], np.ones(size - 2))[0], 1e-9)
    rates[-2:] = 0
    ends = np.linalg.solve(-generator[:-2, :-2], rates[:-2, -2:])[0]
    assert MarkovModel(rates).steady_state().to_numpy()[-2:] == close(ends, 1e-9)
