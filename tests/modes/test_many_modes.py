"""The life without each of many modes, against calibrating each afresh."""

import numpy as np
import pytest

import lifefit as lf


@pytest.mark.filterwarnings("ignore::lifefit.LifefitWarning")
@pytest.mark.parametrize(("units", "first_eta"), [(150, 1.0), (2000, 0.6), (600, 0.2)])
def test_gains_agree_with_each_mode_removed_alone(units, first_eta):
    random = np.random.default_rng(21)
    lives = np.r_[first_eta, np.ones(7)] * random.weibull(np.linspace(1.6, 2.4, 8), (units, 8))
    labels = np.array([*"ABCDEFGH"])[lives.argmin(axis=1)]
    modes = lf.fit_modes(lf.LifeData(time=lives.min(axis=1), mode=labels))
    gains, today = modes.gains(), modes.b_life().iloc[0]
    assert len(gains) == 8
    for mode in "ADH":
        alone, shared = modes.without(mode).b_life().iloc[0], gains.loc[mode].iloc[:3]
        error = np.log(alone["upper"] / alone["lower"]) / 3.29
        assert shared["estimate"] == pytest.approx(alone["estimate"], rel=1e-12)
        # Each has a resampling noise of about a tenth of a standard error.
        assert np.abs(np.log(shared / alone)).max() < 0.3 * error
    assert (gains[["estimate", "lower", "upper"]] >= today * (1 - 1e-12)).all(axis=None)


def twelve_modes():
    lives = np.random.default_rng(22).weibull(np.linspace(1.6, 2.4, 12), (240, 12))
    labels = np.array([*"ABCDEFGHIJKL"])[lives.argmin(axis=1)]
    return lf.fit_modes(lf.LifeData(time=lives.min(axis=1), mode=labels))


@pytest.mark.filterwarnings("ignore::lifefit.LifefitWarning")
def test_gains_are_closer_to_a_long_run_than_the_usual_resampling_of_each(monkeypatch):
    modes = twelve_modes()

    def afresh(resamples):
        monkeypatch.setattr("lifefit.modes.fit._SHARED_RESAMPLES", resamples)
        return np.log([modes.without(mode).b_life().iloc[0, 1:] for mode in "ADHL"])

    shared = np.log(modes.gains().loc[[*"ADHL"], ["lower", "upper"]].to_numpy())
    usual, truth = afresh(256), afresh(8192)
    assert np.square(shared - truth).sum() < np.square(usual - truth).sum()


@pytest.mark.filterwarnings("ignore::lifefit.LifefitWarning")
def test_importance_stands_for_changing_each_mode(monkeypatch):
    plain = twelve_modes().b_life([1, 50]).to_numpy()
    monkeypatch.setattr("lifefit.inference.hybrid._FEW_GROUPS", 1)
    assert twelve_modes().b_life([1, 50]).to_numpy() == pytest.approx(plain, rel=1e-9)
