"""Any saved fit, however it was changed, gives a fit or a lifefit error.

The checksum is made anew, or no change would get past it. For a longer run, set FUZZ_EXAMPLES.
"""

import copy
import functools
import io
import json
import math
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lifefit as lf
from lifefit.analysis.fit_file import checksum
from tests.analysis.test_saved import FITS
from tests.degradation.sheets import HEAT, PULLS, lines
from tests.fuzzing import fuzzed
from tests.studies.fatigue import Design, basquin
from tests.support import DESIGN_A, cautions_allowed

pytestmark = cautions_allowed
KINDS = FITS | {
    "late entry": lambda: lf.fit(lf.LifeData(time=[5, 8, 9, 14], entry=[0, 2, 1, 6]), "normal"),
    "gamma": lambda: lf.fit(DESIGN_A, "gamma"),
    "limited": lambda: lf.fit(DESIGN_A, "weibull_limited", fixed={"fraction": 0.9}),
}
del KINDS["default"]
CALLED = {
    "wear": lambda: lf.degradation.fit(lines(4), threshold=10, path="linear", dist="weibull"),
    "pulls": lambda: lf.degradation.fit_destructive(
        PULLS, threshold=40, stress=HEAT, use={"temp_c": 50}
    ),
    "fatigue": lambda: lf.fit_fatigue(
        Design(basquin, size=6, levels=(380, 300)).draw(np.random.default_rng(0)),
        stress="mpa",
        spectrum={300: 1},
    ),
}
REMOVED = object()
NUMBERS = [0, -1, 1, 2, 0.5, 5e-324, 1e-300, 1e12, 1e300, 1.7e308, 2**63, 10**400]
WORDS = ["", "x", "1", "\ud800", "\0", "lower", "date", "2024-01-01T00:00+01:00", "0001-01-01"]
WORDS += ["rrx", "pivotal", "fisher", "failure", "exponential", "gumbel", "weibull3", "beta"]
SCALARS = st.sampled_from([None, True, math.nan, math.inf, -math.inf, *NUMBERS, *WORDS])
DEEP = functools.reduce(lambda inner, _: [inner], range(80), [])
VALUES = st.one_of(
    SCALARS,
    st.sampled_from([*NUMBERS, REMOVED, REMOVED, DEEP, "x" * 10**5, [1] * 10**4]),
    st.lists(SCALARS, max_size=3),
    st.dictionaries(st.sampled_from([*WORDS, "file", "eta"]), SCALARS, max_size=2),
)


@functools.cache
def saved(kind):
    with tempfile.TemporaryDirectory() as folder:
        (KINDS | CALLED)[kind]().save(path := Path(folder, "fit.json"))
        return json.loads(path.read_text())


def places(value, above=()):
    inside = list(value) if isinstance(value, dict) else []
    for key in range(min(len(value), 2)) if isinstance(value, list) else inside:
        yield (*above, key)
        if len(above) < 3:
            yield from places(value[key], (*above, key))


def change(document, place, value):
    holder = functools.reduce(lambda part, key: part[key], place[:-1], document)
    if value is REMOVED:
        del holder[place[-1]]
    else:
        holder[place[-1]] = copy.deepcopy(value)


def load(document):
    return lf.load_fit(io.StringIO(json.dumps(document | {"sha256": checksum(document)})))


@fuzzed(200)
@given(st.sampled_from(list(KINDS)), st.integers(1, 3), st.data())
def test_any_change(tmp_path_factory, kind, changes, data):
    document = copy.deepcopy(saved(kind))
    for _ in range(changes):
        change(document, data.draw(st.sampled_from(list(places(document)))), data.draw(VALUES))
    try:
        fit = load(document)
        printed = repr(fit.data) + repr(fit)
    except lf.LifefitError as error:
        printed = str(error)
    else:
        assert len(fit.data.frame) == len(document["data"]["lower"])
        fit.save(tmp_path_factory.getbasetemp() / "again.json")
    assert printed


@fuzzed(60)
@given(st.sampled_from(list(CALLED)), st.data())
def test_any_change_to_a_test_of_wear_or_fatigue(kind, data):
    document = copy.deepcopy(saved(kind))
    change(document, data.draw(st.sampled_from(list(places(document)))), data.draw(VALUES))
    try:
        printed = repr(load(document))
    except lf.LifefitError as error:
        printed = str(error)
    assert printed


@pytest.mark.parametrize(
    ("kind", "place", "value"),
    [
        ("intervals", ("read", "notes", 0), 1.5),
        ("simulated", ("read", "source"), [None]),
        ("dated", ("read", "source"), {"beta": "x"}),
        ("dated", ("time_unit",), []),
        ("dated", ("data", "entry", 0), 10**400),
        ("dated", ("data", "lower", 0), None),
        ("dated", ("columns", 0, "values", 0), REMOVED),
        ("dated", ("columns", 0, "values", 0), 10**400),
        ("dated", ("columns", 0, "name"), "lower"),
        ("dated", ("columns", 1, "values"), math.inf),
        ("simulated", ("options", "confidence"), 10**400),
        ("late entry", ("parameters", "sigma"), 10**400),
        ("no failure", ("options",), {}),
    ],
    ids=lambda value: "removed" if value is REMOVED else str(value)[:30],
)
def test_what_fuzzing_found(kind, place, value):
    document = copy.deepcopy(saved(kind))
    change(document, place, value)
    with pytest.raises(lf.DataError, match="damaged"):
        load(document)
