"""All that a release offered still works. Additions pass; removals and changes fail.

The files in ``released`` are frozen. If a test here fails, change the code and not the file.
"""

import importlib
import json
import runpy
from pathlib import Path

import pytest

from tests.golden import calls, surface
from tests.support import cautions_allowed

RELEASED = Path(__file__).with_name("released")
RELEASES = {
    path.stem: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted(RELEASED.glob("*.json"))
}
RESULTS = [
    (version, title.removeprefix("results of "))
    for version, release in RELEASES.items()
    for title in release
    if title.startswith("results of ")
]


def lost(released, now):
    return [
        f"{subject}: {fact}"
        for subject, facts in released.items()
        for fact in facts
        if fact not in now.get(subject, ())
    ]


def test_the_first_release_is_frozen():
    assert "0.1.0" in RELEASES


@pytest.mark.parametrize("version", RELEASES)
def test_names_arguments_commands_and_flags_are_kept(version):
    assert lost(RELEASES[version]["interface"], surface.interface()) == []


@pytest.mark.parametrize("version", RELEASES)
def test_import_paths_lead_to_the_public_objects(version):
    public = [getattr(module, name) for module in surface.MODULES for name in module.__all__]
    public += surface.classes()
    moved = [
        f"{module}.{name}"
        for module, names in RELEASES[version]["imports"].items()
        for name in names
        if getattr(importlib.import_module(module), name, None) not in public
    ]
    assert moved == []


@pytest.mark.parametrize(("version", "topic"), RESULTS)
def test_attributes_columns_keys_and_files_are_kept(version, topic):
    released, now = RELEASES[version][f"results of {topic}"], calls.run(topic).names
    assert [call for call in released if call not in now] == [], "Keep these calls in the master."
    assert {call: gone for call in released if (gone := lost(released[call], now[call]))} == {}


@pytest.mark.parametrize(
    ("later", "compatible"),
    [
        (lambda data, dist="weibull", *, seed=0: 0, True),
        (lambda data, dist="weibull", more=None, *, other=1, seed=0: 0, True),
        (lambda data, more=None, dist="weibull", *, seed=0: 0, False),
        (lambda data, dist="weibull", *, other, seed=0: 0, False),
        (lambda data, dist="lognormal", *, seed=0: 0, False),
        (lambda data, *, dist="weibull", seed=0: 0, False),
        (lambda table, dist="weibull", *, seed=0: 0, False),
        (lambda data, dist="weibull": 0, False),
    ],
)
def test_only_additions_to_a_signature_are_compatible(later, compatible):
    released = surface.arguments(lambda data, dist="weibull", *, seed=0: 0)
    assert (lost({"fit": released}, {"fit": surface.arguments(later)}) == []) == compatible


@cautions_allowed
@pytest.mark.parametrize("program", sorted(RELEASED.glob("*.py")), ids=lambda path: path.stem)
def test_a_program_written_for_a_release_runs(program, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(program)
    assert "B10" in capsys.readouterr().out
