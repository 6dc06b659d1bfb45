"""Published results on public data sets. ``docs/methods/validation.md`` names their sources."""

import pytest

import lifefit as lf
from tests.published import OURS, computed, entry
from tests.support import needs_reference, reference

pytestmark = needs_reference
# Nelson bounds F(t) on the logit scale, and lifefit on z.
OTHER_CONVENTION = {"turbine_part_cracks": {"F12_pct_lower", "F12_pct_upper"}}
# The recomputed 300.5073 is 1.2e-5 too high. This is Wald's bound with mpmath's derivatives of the
# cumulative-exposure likelihood, at 30 digits.
CORRECTED = {"reliasoft_step_voltage": {"B10_2v_lower": 300.503692}}


@pytest.mark.parametrize(("dataset", "what"), OURS)
def test_agrees_with_an_independent_recomputation(dataset, what):
    recomputed, found = entry(dataset, what)["recomputed"], computed(dataset, what)
    names = set(recomputed) - OTHER_CONVENTION.get(dataset, set())
    expected = {name: recomputed[name] for name in names} | CORRECTED.get(dataset, {})
    assert {name: found[name] for name in names} == pytest.approx(expected, rel=1e-5)


def test_flat_likelihood_reaches_the_maximum():
    fit = lf.fit(reference("bearing_cage"))
    assert [*fit.params, fit.loglik] == pytest.approx([2.03531861, 11792.1782, -76.4368964], 1e-8)
