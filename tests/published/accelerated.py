"""The published accelerated tests and regressions, registered with ``figures.ours``."""

from __future__ import annotations

import itertools
from pathlib import Path

import numpy as np
import pandas as pd

import lifefit as lf
from lifefit import fit_alt, fit_regression
from lifefit.regression.stresses import BOLTZMANN
from tests.published.figures import Figures, failed_by, named, ours

# The source's 1/k in K/eV, from an older value of Boltzmann's constant. Today's is 11604.518.
_SOURCE_INVERSE_K = 11604.83
_Z = 1.959963985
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


@ours("snubber", "", "`fit_regression`, `bounds='fisher'`, `confidence=0.95`")
def _(file: Path) -> Figures:
    fit = fit_regression(file, "C(design, 'Old')", "normal", bounds="fisher", confidence=0.95)
    found = dict(zip(("intercept", "design_new", "sigma"), fit.params, strict=True))
    for design, percent in itertools.product(("Old", "New"), (10, 50)):
        name, life = f"B{percent}_{design.lower()}", fit.at(design=design).b_life(percent)
        found |= named(name, life) | {f"{name}_se": np.ptp(life.iloc[0, 1:].values) / 2 / _Z}
    return found | {"loglik": fit.loglik}


@ours("tantalum_capacitors", "", "`fit_regression`, `bounds='fisher'`, `confidence=0.95`")
def _(file: Path) -> Figures:
    fit = fit_regression(file, "log(volts) + arrhenius(temp_c)", bounds="fisher", confidence=0.95)
    (intercept, slope, energy, beta), use = fit.params, fit.at(volts=35, temp_c=85)
    found = {"intercept": intercept, "ln_volts": slope, "sigma": 1 / beta, "loglik": fit.loglik}
    found["activation_energy_ev"] = energy / (BOLTZMANN * _SOURCE_INVERSE_K)
    # The standard error of F is that of z = ln(-ln R), which the bounds give, times the density.
    z, high, low = np.log(-np.log(use.reliability(10000).to_numpy()[0]))
    found["F10000_35v_85C_se"] = (high - low) / 2 / _Z * np.exp(z - np.exp(z))
    lives = named("B1_35v_85C", use.b_life(1)) | named("B10_35v_85C", use.b_life(10))
    return found | lives | failed_by("F10000_35v_85C", use, 10000)


@ours("reliasoft_step_voltage", "", "`fit_alt`, `profile=`, `bounds='fisher'`, `side='lower'`")
def _(file: Path) -> Figures:
    steps = file.with_stem(f"{file.stem}_profile")
    fit = fit_alt(file, stress={"volts": "power"}, profile=steps, bounds="fisher")
    found = dict(zip(("alpha0", "alpha1", "beta"), fit.params, strict=True), loglik=fit.loglik)
    return found | named("B10_2v", fit.at(volts=2).b_life(10, side="lower"))
