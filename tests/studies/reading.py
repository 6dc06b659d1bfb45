"""Simulated sheets, clean or with an unknown column that matters, and how each is read."""

from __future__ import annotations

import warnings

import numpy as np
import pandas as pd

import lifefit as lf

TIMES = ["hours", "Time (h)", "Cycles to failure", "TTF", "km", "Life", "Lebensdauer", "age_months"]
STATUSES = [
    ("Status", "F", "S"),
    ("failed", 1, 0),
    ("Result", "Failed", "Suspended"),
    ("censored", False, True),
]
ODD_NAMES = ["Befund", "Code", "End state", "Kennung", "Disposition", "Sonuç", "Typ", "Tila", "Ind"]
ODD_PAIRS = [
    ("X", "O"),
    ("scrap", "reuse"),
    ("kapot", "heel"),
    ("1", "2"),
    ("-1", "1"),
    ("D", "A"),
    ("rikki", "ehjä"),
    ("pitting", "test stopped"),
    ("x", ""),
    ("", "runout"),
]


def _lives(rng, *, censored):
    size = int(rng.choice([6, 10, 20, 60, 200]))
    life = np.ceil(10 ** rng.uniform(2.3, 5) * rng.weibull(rng.uniform(1, 4), size))
    if not censored:
        return life, np.ones(size, dtype=bool)
    stop = np.ceil(np.quantile(life, 0.65) * (1 if rng.random() < 0.5 else 2 * rng.random(size)))
    failed = life < stop
    failed[np.argmin(life)], failed[np.argmax(life)] = True, False
    return np.minimum(life, stop), failed


def _harmless(rng, size):
    """Return up to four columns such as a test sheet has."""

    def blocks(values):
        return np.sort(np.resize(values, size))

    def mixed(values):
        return rng.choice(values, size)

    columns = {
        "Unit": np.arange(1, size + 1),
        "Serial": [f"SN{n}" for n in rng.permutation(9000)[:size] + 1000],
        "Specimen ID": rng.permutation(9000)[:size] + 1000,
        "Design": blocks(["A", "B"]),
        "Supplier": mixed(["Acme", "Borg"]),
        "Region": mixed(["N", "S"]),
        "Rig": mixed([1, 2]),
        "Spindle": mixed([1, 2, 3, 4]),
        "Grease": blocks(["lithium", "polyurea"]),
        "Housing": mixed(["steel", "brass", "nylon"]),
        "Temp (C)": blocks([85, 105, 125]),
        "Load kN": rng.uniform(4, 9, size).round(1),
        "Roughness": rng.uniform(0.2, 0.9, size).round(2),
        "Torque": rng.integers(40, 90, size),
        "Cost": rng.lognormal(6, 1, size).round(2),
        "Tested on": pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 300, size), "D"),
        "Notes": mixed(["", "", "", "", "photo taken", "retorqued at start", "see log"]),
    }
    return {name: columns[name] for name in rng.choice(list(columns), rng.integers(5), False)}


def _status(rng, failed):
    name, yes, no = STATUSES[rng.integers(len(STATUSES))]
    return {name: np.where(failed, yes, no)}


def complete(rng):
    time, failed = _lives(rng, censored=False)
    return time, failed, 1, {}


def with_status(rng):
    time, failed = _lives(rng, censored=True)
    return time, failed, 1, _status(rng, failed)


def odd_status(rng):
    time, failed = _lives(rng, censored=True)
    yes, no = ODD_PAIRS[rng.integers(len(ODD_PAIRS))]
    return time, failed, 1, {rng.choice(ODD_NAMES): np.where(failed, yes, no)}


def coded_cause(rng):
    time, failed = _lives(rng, censored=True)
    causes, none = [([1, 2, 3], 0), (["leak", "wear", "seized"], "none"), (["a", "b", "c"], "")][
        rng.integers(3)
    ]
    cells = np.where(failed, rng.choice(causes, len(time)), none)
    return time, failed, 1, {rng.choice(["Cause", "Defect", "Orsak", "Class"]): cells}


def odd_count(rng):
    time, failed = _lives(rng, censored=True)
    rows = pd.DataFrame({"time": time, "failed": failed}).drop_duplicates()
    time, failed = rows["time"].to_numpy(), rows["failed"].to_numpy()
    count = rng.geometric(np.where(failed, 0.6, rng.choice([0.3, 0.02])))
    count[0] += 1
    name = rng.choice(["n_items", "Qtd", "Lkm", "m", "Mult", "Pop", "Copies"])
    return time, failed, count, _status(rng, failed) | {name: count}


def odd_entry(rng):
    time, failed = _lives(rng, censored=True)
    entry = np.floor(time * rng.random(len(time)))
    name = rng.choice(["W", "Age in", "Joined", "t0", "Bought at", "Alku"])
    return time, failed, 1, _status(rng, failed) | {name: entry, "late": True}


def outcome(kind, rng):
    """Return "right", "cautioned" or "asked", or "silent" for a wrong reading with no caution."""
    time, failed, count, columns = kind(rng)
    late = columns.pop("late", False)
    sheet = pd.DataFrame(_harmless(rng, len(time)) | {rng.choice(TIMES): time} | columns)
    if kind is odd_count:
        sheet = sheet.drop(columns="Serial", errors="ignore")
    text = sheet.to_csv(index=False, sep=rng.choice([",", ";", "\t"]))
    try:
        with warnings.catch_warnings(action="ignore"):
            data = lf.read(text)
    except lf.DataError as error:
        return "asked", text, str(error)
    if data.warnings:
        named = not columns or any(repr(str(name)) in "".join(data.warnings) for name in columns)
        if named or kind is with_status:
            return "cautioned", text, data.warnings[0]
    units = np.broadcast_to(count, len(time))
    right = (data.n_units, data.n_failures) == (units.sum(), units[failed].sum()) and not late
    return "right" if right else "silent", text, ""
