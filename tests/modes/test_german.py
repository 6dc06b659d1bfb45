"""What failure modes say in German. Decimals show a number left in its English form."""

import lifefit as lf
from tests.field.test_german import assert_all_german
from tests.support import cautions_allowed

pytestmark = cautions_allowed


def test_no_english_word_or_number_is_left():
    ages = [0.3, 0.45, 0.8, 1.1, 1.5, 1.7, 1.9, 2.5, 2.6]
    modes = lf.fit_modes(lf.LifeData(time=ages, mode=[*"AAABBABBa"]))
    assert len(modes.warnings) > 1
    assert_all_german(modes)
    assert_all_german(lf.forecast(modes, 1.5, future_shipments=100))
