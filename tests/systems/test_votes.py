"""Large k-out-of-n blocks, against SciPy, closed forms and the decision diagram."""

import numpy as np
import pytest
from scipy import special, stats

import lifefit as lf
from lifefit.systems import Part, k_out_of_n, parallel, series, structure


def lives(count):
    return [lf.Weibull(0.7 + n % 7 / 2, 100 + 30 * n) for n in range(count)]


@pytest.mark.parametrize("k", [1, 2, 10, 500, 900, 999, 1000])
def test_identical_parts_are_binomial_and_have_the_mean_of_an_order_statistic(k):
    life = k_out_of_n(k, lf.Exponential(1.0), copies=1000).distribution
    # Renyi's representation: the gaps between failures are exponential.
    assert life.mean() == pytest.approx((1 / np.arange(k, 1001)).sum(), rel=1e-10)
    for age in np.geomspace(1e-6, 30, 25):
        working = np.arange(1001)
        logs = stats.binom.logpmf(1000 - working, 1000, -np.expm1(-age))
        if age > 1:
            logs = stats.binom.logpmf(working, 1000, np.exp(-age))
        works, fails = special.logsumexp(logs[k:]), special.logsumexp(logs[:k])
        found = life.logsf(age) if works < fails else life.logcdf(age)
        assert found == pytest.approx(min(works, fails), rel=1e-11, abs=1e-10)


@pytest.mark.parametrize("k", [1, 2, 7, 30, 59, 60])
@pytest.mark.parametrize(
    "members",
    [
        lives(60),
        lives(3) * 20,
        [*lives(50), *[1.0] * 5, 0.0, 0.0, 0.5, 1e-30, 1 - 1e-15],
        [lf.Weibull(2, 100)] * 60,
    ],
)
def test_a_vote_agrees_with_the_decision_diagram(k, members, monkeypatch):
    ages = np.r_[0, np.geomspace(1e-30, 1e-3, 5), np.geomspace(0.1, 1e5, 30), np.inf]

    def answers():
        vote = k_out_of_n(k, members)
        found = []
        for system in (vote, parallel(series(vote, lives(2)), lf.Weibull(3, 20))):
            life = system.distribution
            found += [life.logsf(ages), life.logcdf(ages), life.logpdf(ages[1:-1])]
            found += [np.log(system.importance(t).sort_index()["birnbaum"]) for t in (0, 50, 900)]
        return np.concatenate(found)

    with np.errstate(divide="ignore"):
        quick = answers()
        monkeypatch.setattr(structure, "_LARGE_VOTE", 1000)
        np.testing.assert_allclose(quick, answers(), rtol=1e-10, atol=1e-11)


def test_a_thousand_different_parts_match_the_convolution_of_their_chances():
    chances = np.random.default_rng(0).uniform(0.2, 0.99, 1000)
    counts = np.ones(1)
    for chance in chances:
        counts = np.convolve(counts, [1 - chance, chance])
    for k in (300, 500, 590, 700, 900):
        system = k_out_of_n(k, chances.tolist())
        found = system.reliability().iloc[0, 0], system.unreliability().iloc[0, 0]
        assert found == pytest.approx((counts[k:].sum(), counts[:k].sum()), rel=1e-10, abs=0)


def test_a_large_vote_still_lists_its_cuts_and_counts_a_shared_part_once():
    parts = [Part(f"p{n}", 0.9) for n in range(40)]
    assert len(k_out_of_n(39, parts).minimal_cuts()) == 40 * 39 // 2
    shared = series(k_out_of_n(39, parts), parts[0])
    assert shared.reliability().iloc[0, 0] == pytest.approx(0.9 * stats.binom.sf(37, 39, 0.9))
