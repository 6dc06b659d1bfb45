"""With the shape known, a requirement is judged by the exact chi-squared bound."""

import numpy as np
import pytest
from scipy import stats

import lifefit as lf
from tests.support import printed

ONE_FAILURE = lf.LifeData([900], [1000] * 19)


def chi_squared_b10(beta, exposure, failures):
    """Return the 90% lower bound for a test stopped by time, from SciPy's chi-squared."""
    return (-np.log(0.9) * 2 * exposure / stats.chi2.ppf(0.9, 2 * failures + 2)) ** (1 / beta)


def test_weibayes_with_one_failure():
    fit = lf.weibayes(ONE_FAILURE, beta=2)
    answer = fit.check_requirement(780)
    assert (answer.verdict, answer.lower) == ("not demonstrated", printed("732.5"))
    assert answer.lower == pytest.approx(chi_squared_b10(2, 900**2 + 19 * 1000**2, 1))
    assert fit.b_life(10, side="lower")["lower"].item() == answer.lower
    assert "exact chi-squared" in " ".join(repr(answer).split())


@pytest.mark.parametrize(
    ("beta", "options"), [(2, {"fixed": {"beta": 2}}), (1, {"dist": "exponential"})]
)
def test_any_fit_of_known_shape(beta, options):
    fit = lf.fit(ONE_FAILURE, **options)
    expected = chi_squared_b10(beta, 900**beta + 19 * 1000**beta, 1)
    assert fit.check_requirement(780).lower == pytest.approx(expected)
    assert fit.check_requirement(780, bounds="calibrated").lower > expected
    texts = [
        text.get_text()
        for text in fit.plot(requirement=780).figure.findobj(lambda a: hasattr(a, "get_text"))
    ]
    assert any(f"bound: {expected:.1f}" in text for text in texts)


@pytest.mark.parametrize("required", [730, 800, 950])
def test_a_design_that_just_misses_passes_at_most_one_test_in_ten(required):
    samples = lf.Weibull(2, required / np.sqrt(-np.log(0.9))).rvs((1000, 20))
    fits = (lf.weibayes(lf.LifeData(t[t < 1000], [1000] * sum(t >= 1000)), 2) for t in samples)
    passed = np.mean([fit.b_life(10, side="lower")["lower"].item() >= required for fit in fits])
    assert passed <= stats.binom.ppf(0.975, 1000, 0.1) / 1000
