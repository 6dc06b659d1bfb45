"""The interpolated sum of powers is the plain one."""

import numpy as np
import pytest
from scipy import special

from lifefit._arrays import quiet
from lifefit._numerics.power_sums import log_power_sum

ENDS = np.linspace(1, 1000, 3000)
WINDOWS = {
    "from new": (0 * ENDS, ENDS, 1 + 0 * ENDS),
    "late entry": (0.4 * ENDS, ENDS, 1 + ENDS // 100),
    # Two ages far apart weigh the same at beta = 2, so the sum has a knee there.
    "a knee": (0 * ENDS, np.r_[1.0, 1e-6 + 0 * ENDS[1:]], np.r_[1.0, 1e12 / 3000 + 0 * ENDS[1:]]),
}


@pytest.mark.parametrize("windows", WINDOWS)
@pytest.mark.parametrize("span", [(1.9, 2.1), (1.65, 2.4), (0.1, 10)])
def test_against_scipy(windows, span):
    (start, end, repeats), beta = WINDOWS[windows], np.linspace(*span, 200)
    weights = repeats * (1 - (start / end) ** beta[:, None])
    expected = special.logsumexp(np.outer(beta, np.log(end)), axis=1, b=weights)
    found = quiet(log_power_sum)(beta, start, end, repeats)
    # Adding up may cost a rounding for each window.
    assert found == pytest.approx(expected, rel=0, abs=len(end) * np.finfo(float).eps)
