"""How often a degradation or fatigue analysis says first that an assumption is broken."""

from __future__ import annotations

import numpy as np

import lifefit as lf
from lifefit import degradation
from lifefit._cautions import is_serious
from lifefit.errors import silenced
from tests.studies import degradation as wear
from tests.studies import fatigue, tally

HEADING = tally.header("Fault", "Samples", "Cautioned")


def _worn(change, units=wear.line, size=10, **options):
    def fitted(r):
        sheet = wear.Design(units, 0.2, options, size).draw(r)[0]
        return degradation.fit(change(sheet), threshold=10, **options)

    return fitted


def _scaled(factor):
    return lambda sheet: sheet.assign(wear=sheet["wear"] * factor(sheet))


def _lots(sheet):
    return sheet.assign(
        lot=np.where(sheet["unit"] % 2, "A", "B"), wear=sheet["wear"] * (1 + sheet["unit"] % 2)
    )


FAULTS = {
    "A square root, named as a line": _worn(lambda sheet: sheet, wear.root, path="linear"),
    "Running-in, then a knee": _worn(
        lambda s: s.assign(wear=s["wear"] + (s["hours"] > 0) + 2 * (s["hours"] > 900))
    ),
    "One reading 10 times too large": _worn(_scaled(lambda s: np.where(s.index == 15, 10, 1))),
    "Two lots of 8, one twice as fast": _worn(_lots, size=16),
    "The middle temperature twice as fast, 18 units": _worn(
        _scaled(lambda s: 1 + (s["temp_c"] == 100)), size=18, **wear.ARRHENIUS
    ),
    "Errors of reading, under a Wiener process": _worn(
        lambda sheet: sheet, method="wiener", path="linear"
    ),
    "A random limit, named as Basquin, 20 specimens": lambda r: lf.fit_fatigue(
        fatigue.Design(fatigue.random_limit).draw(r), stress="mpa", model="basquin"
    ),
}
DESIGNS = list(FAULTS)


def table_row(design, samples, seed):
    with silenced():
        fits = [FAULTS[design](np.random.default_rng([seed, number])) for number in range(samples)]
    told = [
        any(is_serious(text) and not text.startswith("Far ext") for text in fit.warnings)
        for fit in fits
    ]
    return f"| {design} | {samples} | {np.mean(told):.0%} |"
