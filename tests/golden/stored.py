"""The file of a master, and when two results count as the same.

A line that starts with ``>>>`` is a Python call, one with ``$`` a command, and one with ``#`` a
comment. Those are written by hand. What is indented below them is generated.
"""

import difflib
import itertools
import math
import re
from pathlib import Path

FOLDER = Path(__file__).with_name("masters")
# Solvers stop within about 1e-8, at a place that depends on the processor and the libraries.
# The absolute part is for what is zero but for rounding.
RELATIVE, ABSOLUTE = 1e-6, 1e-13
_DECIMAL = re.compile(r"(?<![\w.])(-?\d+(?:\.\d+(?:e[-+]\d+)?|e[-+]\d+))(?!\w)")
_REACHED = "Entry points pinned here:"


def topics():
    return sorted(path.stem for path in FOLDER.glob("*.txt"))


def read(topic):
    return (FOLDER / f"{topic}.txt").read_text(encoding="utf-8")


def calls(topic):
    found = [line for line in read(topic).splitlines() if line.startswith((">>> ", "$ "))]
    if repeated := {call for call in found if found.count(call) > 1}:
        raise ValueError(f"{topic} makes a call twice: {repeated}")
    return found


def reached(topic):
    lines = read(topic).partition(_REACHED)[2].strip().splitlines()
    parts = [line.strip().partition(": ") for line in lines]
    return {(owner, name) for owner, _, names in parts for name in names.split()}


def updated(topic, run):
    """Return the file for a run, in which every stored number that still holds is kept."""
    lines = []
    for block in re.split(r"\n(?!    )", read(topic).partition(_REACHED)[0].rstrip()):
        head, *old = block.split("\n")
        lines += [head, *merged(old, [f"    {line}" for line in run.lines.get(head, [])])]
    lines += ["", _REACHED]
    for owner, pairs in itertools.groupby(sorted(run.reached), key=lambda pair: pair[0]):
        lines.append(f"    {owner}: {' '.join(name for _, name in pairs)}")
    return "\n".join(lines) + "\n"


def merged(old, new):
    """Return the new lines, with the old digits wherever those are within the tolerance."""
    words = [[_DECIMAL.sub("#", line) for line in lines] for lines in (old, new)]
    result = list(new)
    for i, j, size in difflib.SequenceMatcher(None, *words, autojunk=False).get_matching_blocks():
        result[j : j + size] = map(_merged_line, old[i : i + size], new[j : j + size])
    return result


def _merged_line(old, new):
    was, now = _DECIMAL.split(old), _DECIMAL.split(new)
    if was[::2] != now[::2]:
        return new
    now[1::2] = [
        a if math.isclose(float(a), float(b), rel_tol=RELATIVE, abs_tol=ABSOLUTE) else b
        for a, b in zip(was[1::2], now[1::2], strict=True)
    ]
    return "".join(now)
