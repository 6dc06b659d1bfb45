"""Changes to the data that must change no answer, for every family and method."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lifefit as lf
from lifefit.distributions.location_scale import FAMILIES
from tests.support import cautions_allowed

pytestmark = [
    cautions_allowed,
    pytest.mark.study,
    pytest.mark.parametrize("method", ["mle", "rrx", "rry"]),
    pytest.mark.parametrize("dist", FAMILIES),
]
quick = settings(max_examples=8)


@st.composite
def frames(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    n = draw(st.integers(4, 12))
    time = np.ceil(100 * rng.weibull(2, n))
    upper = np.where(rng.random(n) < 0.7, time, np.inf)
    frame = pd.DataFrame(
        {"lower": time, "upper": upper, "count": rng.integers(1, 4, n), "entry": 0.0}
    )
    kind = draw(st.sampled_from(["exact", "exact", "intervals", "late entry"]))
    if kind == "intervals":
        frame["lower"] = np.where(upper < np.inf, 20 * np.floor(time / 20), time)
        frame["upper"] = np.where(upper < np.inf, frame["lower"] + 20, upper)
    if kind == "late entry":
        frame.loc[::3, "entry"] = np.floor(time[::3] / 3)
    return frame


def answers(frame, dist, method, unit=1.0):
    try:
        fit = lf.fit(frame, dist, method=method)
    except lf.NoEstimateError as refusal:
        return str(refusal)
    tables = [fit.b_life([1, 50], bounds=b) / unit for b in (None, "fisher", "likelihood")]
    tables += [fit.reliability(40 * unit), fit.mttf() / unit]
    measures = fit.goodness_of_fit()[["r2", "anderson_darling", "kolmogorov_smirnov"]]
    return np.concatenate([*(table.to_numpy().ravel() for table in tables), measures]).tolist()


def same(expected):
    return expected if isinstance(expected, str) else pytest.approx(expected, 1e-5, nan_ok=True)


@quick
@given(frames(), st.sampled_from([1e-6, 1 / 24, 3600, 1e9]))
def test_units(dist, method, frame, unit):
    scaled = frame.assign(**{name: frame[name] * unit for name in ("lower", "upper", "entry")})
    assert answers(scaled, dist, method, unit) == same(answers(frame, dist, method))


@quick
@given(frames())
def test_order_of_rows(dist, method, frame):
    shuffled = frame.sample(frac=1, random_state=1)
    assert answers(shuffled, dist, method) == same(answers(frame, dist, method))


@quick
@given(frames())
def test_counts_against_repeated_rows(dist, method, frame):
    repeated = frame.loc[frame.index.repeat(frame["count"])].assign(count=1)
    assert answers(repeated, dist, method) == same(answers(frame, dist, method))
