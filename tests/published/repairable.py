"""The published results for repairable systems, registered with ``figures.ours``."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from lifefit import repairable
from tests.published.figures import Figures, named, ours


@ours(
    "halfbeak_repairs",
    "Power-law",
    "`repairable.fit`, `bounds='fisher'`, `confidence=0.95`; the standard errors are applied on "
    "the plain scale, as in the source",
)
def _(file: Path) -> Figures:
    history = repairable.read(file)
    fit = repairable.fit(history, bounds="fisher", confidence=0.95)
    chi2 = repairable.trend(history).table.loc["MIL-HDBK-189", "statistic"]
    found = {"loglik": fit.loglik, "milhdbk_chi2": chi2}
    for name, (estimate, _, upper) in fit.param_bounds().iterrows():
        reach = estimate * np.log(upper / estimate)
        found |= {name: estimate, f"{name}_lower": estimate - reach}
        found[f"{name}_upper"] = estimate + reach
    return found


@ours("halfbeak_repairs", "Laplace", "`repairable.trend`")
def _(file: Path) -> Figures:
    statistic = repairable.trend(repairable.read(file)).table["statistic"]
    return {"laplace_z": statistic["Laplace"], "lewis_robinson_z": statistic["Lewis-Robinson"]}


@ours("braking_grids", "", "`repairable.mcf`, `confidence=0.95`")
def _(file: Path) -> Figures:
    curve, found = (
        repairable.mcf(repairable.read(file).split("group")["batch1"], confidence=0.95),
        {},
    )
    for age in (500, 650):
        row = curve.at(age)
        found |= named(f"mcf{age}", row) | {f"mcf{age}_se": row["standard_error"].item()}
    return found


@ours("crow_amsaa_failure_terminated", "Crow", "`repairable.fit`")
def _(file: Path) -> Figures:
    return dict(repairable.fit(repairable.read(file)).params)


@ours("crow_amsaa_failure_terminated", "Two", "`repairable.fit`, `bounds='fisher'`; count over age")
def _(file: Path) -> Figures:
    return dict(repairable.fit(repairable.read(file), bounds="fisher").expected(620).iloc[0] / 620)


@ours("crow_amsaa_time_terminated", "", "`repairable.fit`, `mtbf(side='lower')`")
def _(file: Path) -> Figures:
    return named("mtbf", repairable.fit(repairable.read(file)).mtbf(side="lower"))
