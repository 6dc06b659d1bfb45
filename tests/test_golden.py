"""Every public entry point gives what it gave before.

The masters in ``golden/masters`` are regression pins, made by this code. They are not independent
right answers: the other tests hold those. To pin a new call, add its line to a master, and run
``python tests/regenerate_golden.py TOPIC``.
"""

import difflib

import pytest

from tests.golden import calls, stored, surface


@pytest.mark.parametrize("topic", stored.topics())
def test_results_are_as_stored(topic):
    was, now = stored.read(topic), stored.updated(topic, calls.run(topic))
    diff = difflib.unified_diff(was.splitlines(), now.splitlines(), "stored", "now", lineterm="")
    if was != now:
        advice = f"If this corrects a wrong result: python tests/regenerate_golden.py {topic}"
        pytest.fail("\n".join([*diff, advice]), pytrace=False)


def test_every_entry_point_has_a_master():
    pinned = set().union(*map(stored.reached, stored.topics()))
    assert sorted(surface.entry_points() - pinned) == []


@pytest.mark.parametrize(
    ("old", "new", "kept"),
    [
        ("b10: 412.34567", "b10: 412.34571", "b10: 412.34567"),
        ("b10: 412.34567", "b10: 412.34667", "b10: 412.34667"),
        ("p: 2.49719e-09", "p: 2.49819e-09", "p: 2.49819e-09"),
        ("residual: 0.0", "residual: -2e-16", "residual: 0.0"),
        ("units: 20000000", "units: 20000001", "units: 20000001"),
        ("1.0000001 | 2.0", "1.0 | 3.0", "1.0000001 | 3.0"),
        ("upper: inf", "upper: nan", "upper: nan"),
        ("A lasts 1.81 times", "B lasts 1.81 times", "B lasts 1.81 times"),
    ],
)
def test_only_rounding_is_forgiven(old, new, kept):
    assert stored.merged([old], [new]) == [kept]
