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
