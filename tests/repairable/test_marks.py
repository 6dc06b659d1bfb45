"""Rows that end observation are no events. The expected counts are those of AGES."""

import re

import numpy as np
import pandas as pd
import pytest

import lifefit as lf
from lifefit import repairable
from lifefit._cautions import is_serious
from tests.support import cautions_allowed

pytestmark = cautions_allowed
AGES = {"A": [100, 450, 700], "B": [300, 820], "C": [], "D": [50, 610, 640, 900]}
EVENTS = 9


def log(event, end, names=("system", "hours", "what")):
    """Return a log whose rows of events take their labels in turn."""
    rows = [(system, age) for system, ages in AGES.items() for age in [*ages, 1000]]
    marks = [end if age == 1000 else event[at % len(event)] for at, (_, age) in enumerate(rows)]
    return pd.DataFrame(rows, columns=names[:2]).assign(**{names[2]: marks})


@pytest.mark.parametrize("options", [{}, {"end": 1000}])
@pytest.mark.parametrize(
    "table",
    [
        log(["repair"], "end"),
        log(["Repair", "replaced"], "End of test"),
        log(["Reparatur"], "Ende", ("Anlage", "Betriebsstunden", "Ereignis")),
        log(["Störung", "Ausfall"], "Ende", ("Maschinen-Nr.", "Stunden", "Status")),
    ],
)
def test_plain_words_are_the_status_under_any_name(table, options):
    history = repairable.read(table.to_csv(index=False, sep=";"), **options)
    assert (history.n_systems, history.n_events, history.warnings) == (4, EVENTS, ())


@pytest.mark.parametrize(
    "table",
    [
        log(["seal", "Pump"], "Ende"),
        log(["seal", "pump"], "stillgelegt")[:-1],
        log([None], "end"),
        log(["Wartung"], "Abschluss"),
        log(["Wartung"], "Abschluss")[::-1],
        log(["seal", "pump", "belt"], None),
        log([120.5, 80, 95, 310], 0),
        log([7], 9),
        log(["Wartung"], "Abschluss")[-5:],
    ],
)
def test_other_marks_are_named_with_the_options_that_read_them(table):
    with pytest.raises(lf.DataError, match=r"^Column 'what' was not used"):
        repairable.read(table)
    caution = repairable.mcf(repairable.read(table, end=1000, gaps=False)).warnings[0]
    assert is_serious(caution)
    advice = eval("dict({})".format(re.search(r"ends, pass (.*); if", caution)[1]))
    history = repairable.read(table, end=1000, **advice)
    assert history.n_events == (table["hours"] < 1000).sum()
    denied = repairable.read(table, end=1000, gaps=False, status=False)
    assert denied.n_events == len(table)
    assert not any("'what'" in text for text in denied.warnings)


@pytest.mark.parametrize("systems", [1, 3, 8, 40])
@pytest.mark.parametrize("seed", range(5))
def test_unrelated_columns_raise_no_doubt(systems, seed):
    random = np.random.default_rng(seed)
    sizes = random.integers(4, 9, systems) if seed else np.full(systems, 4)
    system, n = np.repeat(np.arange(systems), sizes), sizes.sum()
    table = pd.DataFrame({"system": system, "hours": np.sort(random.uniform(1, 900, n))})
    table = table.assign(
        technician=random.choice(["Ann", "Bo", "Cy"], n),
        place=np.resize(["end", "middle", "front end"], n),
        order=[f"WO{at}" for at in range(n)],
        visit=table.groupby("system").cumcount() + 1,
        cost=random.integers(50, 500, n),
        hall=system % 2 + 5,
    )
    history = repairable.read(table, end=1000)
    assert history.n_events == n
    assert not any("seems to mark" in text for text in history.warnings)


def test_a_hinted_system_changes_no_reading_that_could_be_right():
    table = "Schicht,Anlage,Stunden\nx,A,10\ny,B,20\nx,A,30\n"
    history = repairable.read(table, end=50)
    assert history.n_systems == 1
    assert "system='Anlage'" in history.warnings[0]
    assert repairable.read(table + "y,B,25\n", end=50).n_systems == 2
