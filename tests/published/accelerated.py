"""The published accelerated tests, registered with ``figures.ours``."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

import lifefit as lf
from lifefit import fit_alt
from lifefit.regression.stresses import BOLTZMANN
from tests.published.figures import Figures, failed_by, named, ours

# The source's 1/k in K/eV, from an older value of Boltzmann's constant. Today's is 11604.518.
_SOURCE_INVERSE_K = 11604.83
_SETTINGS = "`fit_alt`, `bounds='fisher'`, `confidence=0.95`"


@ours("device_a", "", f"{_SETTINGS}; the energy is rescaled to the source's 1/k of 11604.83")
def _(file: Path) -> Figures:
    stress = {"temp_c": "arrhenius"}
    fit = fit_alt(lf.read(file), "lognormal", stress=stress, bounds="fisher", confidence=0.95)
    (intercept, energy, sigma), use = fit.params, fit.at(temp_c=10)
    energy /= BOLTZMANN * _SOURCE_INVERSE_K
    found = {"intercept": intercept, "activation_energy_ev": energy, "sigma": sigma}
    return found | named("B10_10C", use.b_life(10)) | failed_by("F10000_10C", use, 10000)


@ours("mylar_insulation", "", f"{_SETTINGS}; without 361.4 kV/mm, as in the source")
def _(file: Path) -> Figures:
    frame, stress = pd.read_csv(file).query("kv_per_mm < 361"), {"kv_per_mm": "power"}
    fit = fit_alt(frame, "lognormal", stress=stress, bounds="fisher", confidence=0.95)
    found = dict(zip(("intercept", "slope", "sigma"), fit.params, strict=True))
    return found | named("B10_60kv", fit.at(kv_per_mm=60).b_life(10))
