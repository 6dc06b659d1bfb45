"""Whether a mixture's fit is the best interior maximum, by an independent search with SciPy."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import optimize, special

import lifefit as lf
from tests.studies.tally import header

DESIGNS = (
    "complete",
    "random suspensions",
    "stopped at a time",
    "rounded, with counts",
    "inspected",
)
HEADING = header("Design", "Samples", "Same maximum", "Higher", "Lower", "Refused", "Both refuse")
_STARTS = 24


def simulated(design: str, random: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray]:
    """Return the rows of a broad Weibull with a tight one inside it, and the true coordinates."""
    size, share = random.choice([25, 50, 100]), random.uniform(0.1, 0.85)
    broad, tight = np.exp(random.uniform(np.log([0.5, 8]), np.log([4, 150])))
    eta = 1000 * random.exponential() ** (1 / broad)
    lives = np.where(
        random.random(size) < share,
        eta * random.weibull(tight, size),
        1000 * random.weibull(broad, size),
    )
    lower, upper, ages = lives, lives, np.inf
    if design == "random suspensions":
        ages = max(eta, 1000) * random.uniform(0.2, 3, size)
    elif design != "complete":
        ages = max(eta, 1000) * 1.3
    step = eta / tight
    if design.startswith("rounded"):
        lower = upper = np.ceil(4 * lives / step) * step / 4
    elif design == "inspected":
        lower, upper = (step * (lives // step + end) for end in (0, 1))
    rows = pd.DataFrame(
        {"lower": np.minimum(lower, ages), "upper": np.where(lower < ages, upper, np.inf)}
    )
    truth = np.log([tight, eta, broad, 1000, share / (1 - share)])
    return rows.value_counts().reset_index(), truth


def reference(rows: pd.DataFrame, truth: np.ndarray, random: np.random.Generator) -> float:
    """Return the best maximum that docs/methods/models.md allows, from many starts."""
    lower, upper, count = rows[["lower", "upper", "count"]].to_numpy().T
    exact, failed = lower == upper, upper < np.inf

    def chance(log_beta: float, log_eta: float) -> np.ndarray:
        low, high = (np.array([lower, upper]) / np.exp(log_eta)) ** np.exp(log_beta)
        density = np.exp(log_beta) * low * np.exp(-low) / lower
        return np.nan_to_num(np.where(exact, density, np.exp(-low) - np.exp(-high)))

    def parts(x: np.ndarray) -> np.ndarray:
        return special.expit([[x[4]], [-x[4]]]) * [chance(*x[:2]), chance(*x[2:4])]

    def loss(chances: np.ndarray) -> float:
        return -count @ np.log(chances + 1e-300)

    ages = np.log(upper[failed])
    plain = optimize.minimize(lambda x: loss(chance(*x)), [0.5, ages.max()], method="Nelder-Mead")
    around = np.array([plain.x[0], 0, *plain.x, 0]) + random.uniform(
        [0, 0, -2, -0.3, -2.5], [4, 0, 0.5, 0.3, 2], (_STARTS, 5)
    )
    around[:, 1] = random.choice(ages, _STARTS)
    best = -np.inf
    for start in (truth, *around):
        # In these units a step means as much to a tight population as to a broad one.
        units = np.exp(-start[[0, 0, 2, 2, 0]] * [0, 1, 0, 1, 0])
        found = optimize.minimize(
            lambda x, start=start, units=units: loss(parts(start + x * units).sum(axis=0)),
            np.zeros(5),
            options={"gtol": 1e-3, "maxiter": 80},
        )
        x = start + found.x * units
        held = (count * parts(x) / parts(x).sum(axis=0))[:, failed]
        tight = held[int(x[2] > x[0])]
        distinct = tight.sum() ** 2 / (tight**2 @ exact[failed])
        needed = max(2 * abs(x[0] - x[2]) - np.log(20), 1e-3)
        spike = not min(*held.sum(axis=1), distinct) >= 2.5 or plain.fun - found.fun < needed
        # Within one interval, a population has a ridge and no peak.
        if found.success and not spike and tight.max() < 0.99 * tight.sum():
            best = max(best, -found.fun)
    return best


@np.errstate(all="ignore")
def heights(design: str, samples: int, seed: int) -> np.ndarray:
    """Return lifefit's log-likelihoods and the reference's, with -inf for a refusal."""
    random, found = np.random.default_rng([seed, DESIGNS.index(design)]), []
    for _ in range(samples):
        rows, truth = simulated(design, random)
        try:
            own = lf.fit(lf.LifeData.from_frame(rows), "weibull_mixture").loglik
        except lf.NoEstimateError:
            own = -np.inf
        found.append((own, reference(rows, truth, random)))
    return np.transpose(found)


def table_row(design: str, samples: int, seed: int) -> str:
    own, theirs = heights(design, samples, seed)
    fitted, lower, higher = np.isfinite(own), own < theirs - 0.01, own > theirs + 0.01
    kinds = [fitted & ~lower & ~higher, higher, fitted & lower, ~fitted & lower, ~fitted & ~lower]
    return f"| {' | '.join([design, str(samples), *(str(kind.sum()) for kind in kinds)])} |"
