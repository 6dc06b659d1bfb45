"""What systems say in German: numbers follow the locale, and the user's names do not change."""

import lifefit as lf
from lifefit._language import language_named
from lifefit.systems import series
from tests.support import cautions_allowed

GERMAN = language_named("de")


def test_a_diagram_has_decimal_commas_and_parts_its_parameters_by_semicolons():
    system = series({"pump 1.5": lf.Weibull(1.234, 500)}, 0.999)
    texts = " ".join(text.get_text() for text in system.plot_diagram(language="de").texts)
    for words in ("pump 1.5", "Weibull(1,234; 500)", "Teil 1", "0,999"):
        assert words in " ".join(texts.split())


@cautions_allowed
def test_a_caution_names_an_unnamed_part_as_the_diagram_does():
    (caution,) = lf.systems.network([("in", "out", 0.9), ("in", "stub", 0.8)]).warnings
    assert "'part 2'" in caution
    assert "'Teil 2'" in GERMAN.say(caution)
