"""Pairs that are solved together, against the regression that solves one."""

import itertools

import numpy as np
import pytest
from statsmodels.stats.multitest import multipletests

from lifefit.data.groups import Groups
from lifefit.data.sample import Sample
from lifefit.distributions.location_scale import FAMILIES
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.plain import estimate
from lifefit.inference import differences, ratios
from lifefit.inference.level import Level

PLACES = np.array([*itertools.combinations(range(3), 2)])


def sample(design, size=14, scales=(1, 1.3, 4), shapes=(2, 1.2, 3)):
    random = np.random.default_rng(5)
    life = (np.c_[[*scales]] * random.weibull(np.c_[[*shapes]], (3, size))).ravel()
    end = random.uniform(0.5, 6, life.size) if design == "random" else np.full(life.size, 3.0)
    lower, upper = np.minimum(life, end), np.where(life < end, life, np.inf)
    if design == "inspected":
        lower, upper = np.floor(lower * 2) / 2, np.ceil(upper * 2) / 2
    entry = lower * np.resize([0, 0.4, 0], life.size) if design == "late" else None
    return Sample.of(lower, upper, np.ones(life.size), entry, Groups(np.full(3, size)))


def fitted(family, rows):
    return estimate(Estimator.of(FAMILIES[family]), rows)


@pytest.mark.parametrize("bounds", ["calibrated", "likelihood", "fisher"])
@pytest.mark.parametrize(
    ("family", "design"),
    [
        ("weibull", "random"),
        ("lognormal", "inspected"),
        ("exponential", "time"),
        ("weibull", "late"),
    ],
)
def test_ratios_are_those_of_the_regression(family, design, bounds):
    fits = fitted(family, sample(design))
    pairs, z = ratios.Pairs(fits, 0.9, bounds), fits.estimator.family.shape.ppf(np.array(0.1))
    common, own = pairs.common_ratios(PLACES)[0], pairs.life_ratios(PLACES, 0.1)[0]
    for at, two in enumerate(map(fits.take, PLACES)):
        assert common[at] == pytest.approx(ratios.regressed_ratio(two, Level(), bounds), rel=1e-8)
        if bounds != "calibrated":
            expected = ratios.regressed_ratio(two, Level(), bounds, float(z))
            assert own[at] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "loglogistic"])
@pytest.mark.parametrize(
    "rows",
    [
        sample("time", 5, scales=(1, 1, 1)),
        sample("time", 400),
        sample("time", scales=(1e-3, 1, 2), shapes=(0.5, 20, 3)),
    ],
)
def test_ranking_the_draws_first_gives_the_same_chance_of_outlasting(family, rows):
    fits = fitted(family, rows)
    together = ratios.Pairs(fits, 0.9, "calibrated").outlasts(PLACES)
    for found, two in zip(together, map(fits.take, PLACES), strict=True):
        alone = ratios.Pairs(two, 0.9, "calibrated").outlasts(PLACES[:1])[0]
        assert found == pytest.approx(alone, rel=1e-6, abs=1e-13)


@pytest.mark.parametrize("correction", ["holm", "bonferroni", "fdr_bh"])
def test_corrections_match_statsmodels(correction):
    p = np.r_[np.random.default_rng(0).random(20) ** 4, 0.01, 0.01, 0, 1]
    expected = multipletests(p, method=correction)[1]
    assert differences.corrected(p, correction) == pytest.approx(expected, rel=1e-14)


def test_the_log_rank_test_is_the_same_in_pieces(monkeypatch):
    whole = differences.log_rank(sample("random"))
    monkeypatch.setattr(differences, "_MOST_CELLS", 12)
    assert differences.log_rank(sample("random")) == pytest.approx(whole, rel=1e-12)
