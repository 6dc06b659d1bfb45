"""The published degradation and fatigue tests, registered with ``figures.ours``."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

import lifefit as lf
from lifefit import degradation
from lifefit.regression.stresses import BOLTZMANN
from tests.published.figures import Figures, ours

_ARRHENIUS = {"temp_c": "arrhenius"}
_RESCALED = "the energy is rescaled to the source's 1/k of 11605"


def _energy(fit: lf.Result) -> float:
    return fit.params["temp_c"] / (BOLTZMANN * 11605)


@ours("gaas_laser", "", "`degradation.fit`, `path='linear'`; pseudo times, and `method='mixed'`")
def _(file: Path) -> Figures:
    pseudo = degradation.fit(file, threshold=10, path="linear", dist="lognormal")
    mixed = degradation.fit(file, threshold=10, path="linear", method="mixed")
    found = {"min_time": pseudo.times.min(), "max_time": pseudo.times.max()}
    found |= {f"lognormal_{name}": value for name, value in pseudo.params.items()}
    # Where a unit's line crosses two thresholds gives the line.
    far, farther = (
        degradation.fit(file, threshold=limit, path="linear").times for limit in (15, 25)
    )
    for unit in (102, 103, 108, 113, 115):
        slope = 10 / (farther[unit] - far[unit])
        found |= {f"slope_{unit}": slope, f"intercept_{unit}": 15 - slope * far[unit]}
    names = "b0", "b1", "s0", "s1", "rho", "sig"
    in_kilohours = mixed.params * [1, 1000, 1, 1000, 1, 1]
    found |= {f"mixed_{name}": value for name, value in zip(names, in_kilohours, strict=True)}
    return found | {"mixed_loglik": mixed.loglik}


@ours("device_b", "", f"`degradation.fit`, `path='saturating'`, `method='mixed'`; {_RESCALED}")
def _(file: Path) -> Figures:
    fit = degradation.fit(
        file, threshold=-0.5, path="saturating", method="mixed", stress=_ARRHENIUS
    )
    own = fit.params
    return {
        "mean_ln_asymptote": own["ln_size_mean"],
        "mean_ln_rate_195C": own["ln_rate_mean"]
        + own["temp_c"] / BOLTZMANN * (1 / 423.15 - 1 / 468.15),
        "activation_energy_ev": _energy(fit),
        "var_ln_rate": own["ln_rate_sd"] ** 2,
        "var_ln_asymptote": own["ln_size_sd"] ** 2,
        "covariance": own["correlation"] * own["ln_rate_sd"] * own["ln_size_sd"],
        "sigma": own["error_sd"],
        "loglik": fit.loglik,
    }


@ours("adhesive_bond_b", "", f"`degradation.fit_destructive`, which chooses the axes; {_RESCALED}")
def _(file: Path) -> Figures:
    fit = degradation.fit_destructive(file, threshold=40, stress=_ARRHENIUS, use={"temp_c": 25})
    exact = pd.read_csv(file).query("status == 'F'")["strength_n"]
    found = dict(zip(("beta0", "slope_50C", "sigma"), fit.params, strict=False))
    found |= {"activation_energy_ev": _energy(fit), "median_260wk_25C": fit.value(260).iloc[0, 0]}
    return found | {"loglik_of_ln_strength": fit.loglik + np.log(exact).sum()}


@ours("laminate_panel", "", "`fit_fatigue`, `model='random-limit'`; lognormal and Weibull")
def _(file: Path) -> Figures:
    found, lives = {}, pd.read_csv(file).query("status == 'F'")["time"]
    for pair, dist in (("nn", "lognormal"), ("ss", "weibull")):
        fit = lf.fit_fatigue(file, stress="stress_mpa", model="random-limit", dist=dist)
        own = dict(
            zip(("beta0", "beta1", "sigma", "mu_gamma", "sigma_gamma"), fit.params, strict=False)
        )
        own |= {f"B5_{s}": fit.at(stress_mpa=s).distribution.b_life(5) for s in (270, 300, 380)}
        own["loglik"] = fit.loglik + np.log(lives).sum()
        found |= {f"{pair}_{name}": value for name, value in own.items()}
    return found
