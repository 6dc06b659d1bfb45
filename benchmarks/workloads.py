"""The same work in lifefit and in each peer: a DataFrame in, and B10 with its 90% bounds out."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

import lifefit as lf
from tests.studies.forecasts import lives


def intervals(rows: int) -> pd.DataFrame:
    """Widen each failure to an interval of 100 hours, on a schedule of its own."""
    frame = lives(rows)
    failed, lower = (
        frame["status"] == "F",
        frame["time"] - 100 * np.random.default_rng(2).random(rows),
    )
    upper = np.where(failed, lower + 100, np.inf)
    return pd.DataFrame(
        {"lower": np.where(failed, lower.clip(1e-3), frame["time"]), "upper": upper}
    )


def _split(frame: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    time, failed = frame["time"].to_numpy(), frame["status"].to_numpy() == "F"
    return time[failed], time[~failed]


def lifefit(frame: pd.DataFrame, dist: str = "weibull", bounds: str = "fisher") -> Any:
    if "part" in frame:
        return lf.fit_groups(frame, "part", dist, bounds=bounds, progress=False)
    return lf.fit(frame, dist, bounds=bounds, simulations=1000).b_life(10)


def surpyval(frame: pd.DataFrame, dist: str = "weibull", bounds: str = "fisher") -> Any:
    import surpyval

    family = surpyval.Weibull if dist == "weibull" else surpyval.LogNormal
    if "lower" in frame:
        running = np.isinf(frame["upper"].to_numpy())
        upper = np.where(running, frame["lower"], frame["upper"])
        model = family.fit(x=np.column_stack([frame["lower"], upper]), c=np.where(running, 1, 2))
    else:
        model = family.fit(
            frame["time"].to_numpy(), (frame["status"].to_numpy() == "S").astype(int)
        )
    method = {"fisher": "wald", "likelihood": "lr"}.get(bounds, bounds)
    found = model.quantile_cb(0.1, alpha_ci=0.1, method=method, n_boot=1000, random_state=0)
    return [np.ravel(model.qf(0.1))[0], *np.ravel(found)]


def predictr(frame: pd.DataFrame, dist: str = "weibull", bounds: str = "fisher") -> Any:
    import predictr

    failures, suspensions = _split(frame)
    method = {"fisher": "fb", "likelihood": "lrb", "bootstrap": "pbb"}[bounds]
    model = predictr.Analysis(
        list(failures), list(suspensions) or None, bounds=method, bs_size=1000
    )
    model.mle()
    at = np.argmin(np.abs(np.asarray(model.unrel) - 0.1))
    estimate = model.eta * (-np.log(0.9)) ** (1 / model.beta)
    return [estimate, *sorted([model.bounds_lower[at], model.bounds_upper[at]])]


def reliability(frame: pd.DataFrame, dist: str = "weibull", bounds: str = "fisher") -> Any:
    from reliability import Fitters

    fitter = Fitters.Fit_Weibull_2P if dist == "weibull" else Fitters.Fit_Lognormal_2P
    quiet = {"show_probability_plot": False, "print_results": False}
    model = fitter(*_split(frame), CI=0.9, quantiles=[0.1], **quiet)
    return model.quantiles.iloc[0, [2, 1, 3]].tolist()


def lifelines(frame: pd.DataFrame, dist: str = "weibull", bounds: str = "fisher") -> Any:
    """Fit, and return B10 alone: lifelines bounds reliability but not a percentile."""
    import lifelines

    model = (lifelines.WeibullFitter if dist == "weibull" else lifelines.LogNormalFitter)(alpha=0.1)
    if "lower" in frame:
        return [model.fit_interval_censoring(frame["lower"], frame["upper"]).percentile(0.9)]
    return [model.fit(frame["time"], frame["status"] == "F", timeline=[1000]).percentile(0.9)]
