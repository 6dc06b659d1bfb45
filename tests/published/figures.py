"""Every published result in the reference folder, as lifefit computes it.

The tests hold these against an independent recomputation. Run
``python benchmarks/validation_table.py`` to rewrite the table of ``docs/methods/validation.md``.
"""

from __future__ import annotations

import json
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import integrate, stats

import lifefit as lf
from tests.support import REFERENCE

Figures = dict[str, float]
# By data set and the first words of the result's description: our settings, and the computation.
OURS: dict[tuple[str, str], tuple[str, Callable[[Path], Figures]]] = {}


def ours(dataset: str, what: str, settings: str) -> Callable[[Any], Any]:
    def register(compute: Callable[[Path], Figures]) -> Callable[[Path], Figures]:
        OURS[dataset, what] = settings, compute
        return compute

    return register


def entries() -> list[dict[str, Any]]:
    return json.loads((REFERENCE / "published.json").read_text(encoding="utf-8"))


def entry(dataset: str, what: str) -> dict[str, Any]:
    found = [e for e in entries() if e["dataset"] == dataset and e["what"].startswith(what)]
    return min(found, key=lambda e: len(e["what"]))


def computed(dataset: str, what: str) -> Figures:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lf.LifefitWarning)
        return OURS[dataset, what][1](REFERENCE / f"{dataset}.csv")


def named(name: str, table: pd.DataFrame) -> Figures:
    return dict(zip((name, f"{name}_lower", f"{name}_upper"), table.iloc[0, :3], strict=True))


def failed_by(name: str, fit: Any, time: float) -> Figures:
    return named(name, 1 - fit.reliability(time).iloc[:, [0, 2, 1]])


def figures(fit: lf.Fit) -> Figures:
    found = dict(fit.goodness_of_fit(p_values=False)) | named("mttf", fit.mttf())
    for name in fit.params.index:
        found |= named(name, fit.param_bounds().loc[[name]])
    for percent in (1, 10, 50):
        found |= named(f"B{percent}", fit.b_life(percent))
    return found


def plain_fit(dataset: str, what: str, **options: Any) -> None:
    settings = ", ".join(f"`{name}={value!r}`" for name, value in options.items())
    ours(dataset, what, settings or "Defaults")(
        lambda file: figures(lf.fit(lf.read(file), **options))
    )


plain_fit("reliasoft_grouped_warranty", "", preset="weibull++")
plain_fit("rivets", "Weibull rank", preset="weibullr")
plain_fit("rivets", "Weibull MLE")
plain_fit("shock_absorber", "Weibull MTTF", preset="minitab")
plain_fit("bearing_cage", "Weibull MLE, two", bounds="likelihood", confidence=0.95)
plain_fit("bearing_cage", "Weibull MLE")
plain_fit("alloy_t7987", "", dist="lognormal")


@ours("reliasoft_grouped_ties", "", "`preset='weibull++'`; the mean life between 20 and 80")
def _(file: Path) -> Figures:
    life = lf.fit(lf.read(file), preset="weibull++").distribution
    moment = integrate.quad(lambda t: t * life.pdf(t), 20, 80)[0]
    return {"weighted_midpoint_20_80": moment / (life.cdf(80) - life.cdf(20))}


@ours("reliasoft_six_units", "Weibull", "`preset='weibull++'`, `method='rry'`")
def _(file: Path) -> Figures:
    found = figures(lf.fit(lf.read(file), preset="weibull++", method="rry"))
    return found | {"rho": np.sqrt(found["r2"])}


@ours("reliasoft_six_units", "Median", "`median_ranks`, `ranks='exact'`")
def _(file: Path) -> Figures:
    ranks = lf.median_ranks(lf.read(file), ranks="exact")
    return {f"F{i + 1}": p for i, p in ranks["probability"].items()}


@ours("rivets", "Johnson", "`median_ranks`")
def _(file: Path) -> Figures:
    ranks = lf.median_ranks(lf.read(file))
    found = {f"rank{i + 1}": rank for i, rank in ranks["rank"].items()}
    return found | {f"pct{i + 1}": 100 * p for i, p in ranks["probability"].items()}


@ours("rivets", "FAILURE", "The failures alone, `bounds='likelihood'`")
def _(file: Path) -> Figures:
    fit = lf.fit(lf.read(file).frame.query("lower == upper"), bounds="likelihood")
    return figures(fit) | named("eta_lr", fit.param_bounds().loc[["eta"]])


@ours("shock_absorber", "Weibull rank", "`method='rrx'`; mu is ln eta, and sigma 1/beta")
def _(file: Path) -> Figures:
    beta, eta = lf.fit(lf.read(file), method="rrx").params
    return {"mu": np.log(eta), "sigma": 1 / beta}


@ours("shock_absorber", "Weibull MLE, modes", "`preset='minitab'`")
def _(file: Path) -> Figures:
    fit = lf.fit(lf.read(file), preset="minitab")
    return figures(fit) | failed_by("F10000", fit, 10000)


@ours("nist_type1", "", "Defaults")
def _(file: Path) -> Figures:
    fits = {dist: lf.fit(lf.read(file), dist) for dist in ("weibull", "lognormal")}
    found = figures(fits["weibull"]) | {f"aic_{d}": figures(f)["aic"] for d, f in fits.items()}
    spread = stats.weibull_min.std(found["beta"], scale=found["eta"])
    return found | {"mean": found["mttf"], "sd": spread}


@ours("ball_bearings", "", "Defaults, with the source's 48.48 for the seventh life")
def _(file: Path) -> Figures:
    frame = pd.read_csv(file).replace({"time": {48.40: 48.48}})
    return {**lf.fit(frame).params, **lf.fit(frame, "lognormal").params}


@ours("turbine_part_cracks", "", "`preset='minitab'`")
def _(file: Path) -> Figures:
    fit = lf.fit(lf.read(file), preset="minitab")
    return figures(fit) | {"F12_pct": 100 * fit.distribution.cdf(12)}


@ours("power_transformers", "", "Defaults, with late entry; rate is 1/eta")
def _(file: Path) -> Figures:
    beta, eta = lf.fit(lf.read(file)).params
    return {"beta": beta, "rate": 1 / eta}


@ours("reliasoft_nevada", "", "`ages='end'`")
def _(file: Path) -> Figures:
    frame = lf.read(file, ages="end").frame
    totals = frame.groupby([np.where(np.isinf(frame["upper"]), "S", "F"), "lower"])["count"].sum()
    return {f"{status}_age{age:g}": units for (status, age), units in totals.items()}


@ours("bearing_cage", "Expected", "`forecast`, 300 h ahead")
def _(file: Path) -> Figures:
    fit = lf.fit(lf.read(file))
    ages, found = np.array([50, 2050]), lf.forecast(fit, 300)["estimate"].item()
    young, old = 1 - fit.distribution.sf(ages + 300) / fit.distribution.sf(ages)
    return {"total": found, "p_age50": young, "p_age2050": old}


@ours("minitab_compressor_warranty", "", "`forecast`, `interval='poisson'`, `preset='minitab'`")
def _(file: Path) -> Figures:
    fit = lf.fit(lf.read(file), preset="minitab")
    table = lf.forecast(fit, range(1, 6), future_shipments=1000, interval="poisson")
    return {k: v for m in range(1, 6) for k, v in named(f"month{m}", table.loc[[m]]).items()}


@ours("backblaze_2020_models", "", "`failure_rates`, `confidence=0.95`")
def _(file: Path) -> Figures:
    rates = lf.failure_rates(file, "model", confidence=0.95).rename(lambda m: m.replace(" ", "_"))
    columns = {"afr_pct": rates["afr_percent"], "upper_pct": rates["afr_percent_upper"]}
    return {f"{model}_{name}": v for name, c in columns.items() for model, v in c.items()}


@ours("shock_absorber", "Weibull MLE per", "`fit_modes`, `preset='minitab'`")
def _(file: Path) -> Figures:
    modes = lf.fit_modes(lf.read(file), preset="minitab")
    return {
        k: v for m, f in modes.items() for k, v in named(f"{m.lower()}_B10", f.b_life()).items()
    }


@ours("lfp1370", "Limited", "`dist='weibull_limited'`")
def _(file: Path) -> Figures:
    return dict(lf.fit(lf.read(file), "weibull_limited").params.rename({"fraction": "p"}))
