"""What degradation results say in German: numbers follow the locale, and code does not."""

import pickle

import pytest

from lifefit import degradation
from lifefit._language import language_named
from tests.degradation.sheets import HOURS, errors, lines, rates
from tests.studies.degradation import sheet_of
from tests.support import cautions_allowed

pytestmark = cautions_allowed
GERMAN = language_named("de")


def test_a_threshold_in_a_caution_stays_as_it_is_typed():
    fit = degradation.fit(sheet_of(HOURS, 20 - rates() * HOURS + errors(0.1)), threshold=-2.5)
    cautions = " ".join(map(GERMAN.say, pickle.loads(pickle.dumps(fit)).warnings))
    assert "Vorzeichen von threshold=-2.5." in cautions


@pytest.mark.parametrize(
    ("options", "english", "german"),
    [
        ({"threshold": 10}, "wear", "wear"),
        (
            {"threshold": 2.5, "relative": "change"},
            "wear, as a change from new",
            "wear (Änderung gegenüber dem Neuzustand)",
        ),
    ],
)
def test_the_measure_keeps_the_users_name(options, english, german):
    fit = degradation.fit(lines(), path="linear", **options)
    assert fit.plot().get_ylabel() == english
    assert fit.plot(language="de").get_ylabel() == german
