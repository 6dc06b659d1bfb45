"""Simulated warranty books, unit by unit, and how the forecasts of them fare.

A seed draws a whole design: the history's length, the sales, the lives and the size of each
effect. Nothing here uses the code under test, so what came is an outside answer.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

import lifefit as lf
from lifefit import errors, warranty

MONTH = 365.25 / 12
FIRST = np.datetime64("2022-01", "M")
EFFECTS = ("lag", "dealer", "usage", "retirement", "change", "seasons")
LIVES = ("early", "both", "defective", "lognormal")
# Each case: what the fleet has, and which of that the tables or the call leave out.
CASES = {
    "clean": ((), ()),
    **{name: ((name,), ()) for name in (*EFFECTS, *LIVES, "repeats", "duplicates", "batches")},
    "late cut-off": (("late cut-off",), ()),
    "all six effects": (EFFECTS, ()),
    "all six, five parts": ((*EFFECTS, "five parts", "duplicates"), ()),
    "200 sparse parts": (("200 parts",), ()),
    "200 sparse parts, all six": ((*EFFECTS, "200 parts"), ()),
    "200 sparse parts, both": (("both", "200 parts"), ()),
    **{f"{name}, hidden": ((name,), (name,)) for name in EFFECTS[:4]},
}
POOLINGS = ("`warranty`, pooled", '`warranty`, `pooling="none"`', "`lf.forecast`, not pooled")
# The words by which a caution names an effect.
NAMED_BY = {"lag": "lag", "dealer": "dealer", "usage": "usage limit", "retirement": "retire"}


@dataclass(frozen=True)
class Books:
    """The tables at the cut-off, the keywords that describe them, and the claims booked later."""

    claims: pd.DataFrame
    sales: pd.DataFrame
    options: dict
    later: pd.DataFrame
    change: np.datetime64 | None
    due: np.ndarray  # each part's expected claims in the next year, if the fleet has no effect

    def read(self, **options):
        with errors.silenced():
            return warranty.read(self.claims, self.sales, **self.options | options)

    def came(self, months):
        cutoff = pd.Timestamp(self.options["cutoff"])
        end = cutoff + pd.offsets.MonthEnd(months)
        return self.later[self.later["booked"].between(cutoff, end, inclusive="right")]


def _days(months):
    return (FIRST + np.asarray(months, "m8[M]")).astype("datetime64[D]").astype(float)


def _failure_ages(random, size, has, beta, share, usage, changed, sold, season):
    """Return the units that fail within 36 months and their ages, by thinning a Poisson process.

    ``share`` is the cumulative hazard at 24 months, and ``changed`` each unit's ratio and power.
    """
    ratio, steeper = changed
    if "defective" in has or "lognormal" in has:
        if "lognormal" in has:
            from scipy.special import ndtri

            sigma = random.uniform(0.7, 1.6)
            ages = 24 * np.exp(sigma * (random.standard_normal(size) - ndtri(share)))
        else:
            ages = random.uniform(3, 10) * random.weibull(random.uniform(0.9, 2.2), size)
            ages[random.random(size) > share] = np.inf
        return np.flatnonzero(ages < 36), ages[ages < 36]
    modes = [(beta, share)]
    if "both" in has:
        early = random.uniform(0.3, 0.7)
        modes = [
            (random.uniform(0.4, 0.8), early * share),
            (random.uniform(2.5, 4), (1 - early) * share),
        ]
    units, ages = [], []
    for shape, hazard in modes:
        power = shape * steeper
        top = hazard * ratio * 0.5**shape * 3**power * usage**shape * season(None)
        unit = np.repeat(np.arange(size), random.poisson(top, size))
        age = 36 * random.random(len(unit)) ** (1 / np.broadcast_to(power, size)[unit])
        kept = random.random(len(unit)) < season(sold[unit] + age * MONTH) / season(None)
        units.append(unit[kept])
        ages.append(age[kept])
    return np.concatenate(units), np.concatenate(ages)


def simulate(seed, has=(), hidden=(), *, claims=None):
    """Simulate a fleet with a warranty of 36 months, and with about so many claims so far."""
    random = np.random.default_rng(seed)
    months = int(random.integers(24, 43))
    parts = 200 if "200 parts" in has else 5 if "five parts" in has else 1
    wanted = np.exp(random.uniform(np.log(400), np.log(3000)))
    wanted = claims or (700 if parts == 200 else wanted)
    share = random.uniform(0.03, 0.12) * parts**0.3
    size = int(1.8 * wanted / share)
    volume = np.exp(
        random.uniform(-0.5, 1) * np.arange(months) / months + random.normal(0, 0.15, months)
    )
    build_month = np.sort(random.choice(months, size, p=volume / volume.sum()))
    built = _days(build_month) + random.random(size) * (_days(build_month + 1) - _days(build_month))
    wait = random.uniform(1, 4) * MONTH * random.gamma(k := random.uniform(1.2, 3), 1 / k, size)
    sold = built + wait * ("dealer" in has)

    spread = random.uniform(0.4, 0.7)
    usage = (
        random.lognormal(0, spread, size) if seed % 3 else random.gamma(spread**-2, spread**2, size)
    )
    km_a_month = random.uniform(1200, 2200) * usage
    by_usage = usage if "usage" in has and seed % 2 else 1.0
    yearly = random.uniform(0.1, 0.35)
    retired = random.exponential(-12 / np.log1p(-yearly), size)
    change = int(random.integers(months // 4, 3 * months // 4))
    ratio = random.uniform(1.7, 3) ** random.choice([-1, 1])
    steeper = random.choice([1, 1, 0.75, 1.3])
    after = (build_month >= change) & ("change" in has)
    batch = random.lognormal(0, 0.25 * ("batches" in has), months)[build_month]
    swing, peak = random.uniform(0.3, 0.7) * ("seasons" in has), random.uniform(0, 365.25)

    def season(day):
        return np.exp(swing * (1 if day is None else np.cos(2 * np.pi * (day - peak) / 365.25)))

    days, units = np.unique(np.floor(sold), return_counts=True)
    ages = np.clip((_days(months) - days - 0.5) / MONTH + [[0], [12]], 0, 36)
    due, found, rates = [], [], random.lognormal(0, 1.1 if parts > 5 else 0.6, parts)
    for part, rate in enumerate(rates / rates.sum()):
        own = after & (parts != 5 or part == rates.argmax())
        changed = np.where(own, ratio, 1.0) * batch, np.where(own, steeper, 1.0)
        beta = random.uniform(0.4, 0.9) if "early" in has else random.lognormal(0.35, 0.3)
        due.append(-np.diff(np.exp(-share * rate * (ages / 24) ** beta) @ units).item())
        unit, age = _failure_ages(
            random, size, has, beta, share * rate, by_usage, changed, sold, season
        )
        price = random.lognormal(5, 0.8) * random.lognormal(0, 0.5, len(unit))
        found.append(
            pd.DataFrame({"unit": unit, "age": age, "part": f"P{part:03}", "cost": price.round(2)})
        )
    events = pd.concat(found).sort_values("age", ignore_index=True)
    events = events if "repeats" in has else events.drop_duplicates(["unit", "part"])
    unit = events["unit"].to_numpy()
    events["km"] = (km_a_month[unit] * events["age"]).round()
    failed = sold[unit] + events["age"].to_numpy() * MONTH
    lag = random.uniform(20, 70) * random.lognormal(-0.32, 0.8, len(unit)) * ("lag" in has)
    dates = {"built": built[unit], "sold": sold[unit], "failed": failed, "booked": failed + lag}
    events = events.assign(
        **{name: pd.to_datetime(np.floor(days), unit="D") for name, days in dates.items()}
    )
    counted = (events["km"] <= 60_000) | ("usage" not in has)
    counted &= (events["age"] < retired[unit]) | ("retirement" not in has)
    events = events[counted].rename(columns={"unit": "serial"}).drop(columns="age")

    cutoff = pd.Timestamp(_days(months) - 1, unit="D")
    known, later = events[events["booked"] <= cutoff], events[events["booked"] > cutoff]
    if "late cut-off" in has:
        last = cutoff - pd.Timedelta(int(random.integers(15, 150)), "D")
        known, later = events[events["booked"] <= last], events[events["booked"] > last]
    if "duplicates" in has:
        known = pd.concat([known, known.sample(frac=0.15, random_state=seed)])
    start = "built" if "dealer" in has else "sold"
    sales = pd.DataFrame(
        {
            start: (FIRST + np.arange(months).astype("m8[M]")).astype(str),
            "quantity": np.bincount(build_month, minlength=months),
        }
    )
    shown = set(has) - set(hidden)
    columns = ["serial", "cost", "failed", start, *["sold"] * ("dealer" in shown)]
    columns += ["booked"] * ("lag" in shown) + ["km"] * ("usage" in shown) + ["part"] * (parts > 1)
    options = {"cutoff": str(cutoff.date()), "warranty_months": 36}
    options |= {"usage_limit": 60_000} if "usage" in shown else {}
    options |= {"retirement": yearly} if "retirement" in shown else {}
    options |= (
        {"by": "part", "parts": [f"P{part:03}" for part in range(parts)]} if parts > 1 else {}
    )
    when = FIRST + np.timedelta64(change, "M") if "change" in has else None
    return Books(known[columns].reset_index(drop=True), sales, options, later, when, np.array(due))


def outcome(seed, has=(), hidden=(), *, backtest=False):
    """Return rows of estimate, lower, upper and what came, for 3 and 12 months and the reserve."""
    books = simulate(seed, has, hidden)
    book = books.read()
    with errors.silenced():
        forecast, reserve = book.forecast([3, 12], backtest=backtest), book.reserve()
    rows = [
        [*forecast.total.loc[h, ["estimate", "lower", "upper"]], len(books.came(h))]
        for h in (3, 12)
    ]
    rows.append(
        [*reserve.total.loc["all", ["estimate", "lower", "upper"]], books.later["cost"].sum()]
    )
    return np.array(rows, dtype=float), forecast.warnings


def pooling_errors(seed):
    """Return the parts' RMSE, mean absolute error and misses by tail, for each of ``POOLINGS``."""
    books, found = simulate(seed, ("200 parts",)), []
    parts = pd.Series(books.options["parts"], name="part")
    came = books.came(12)["part"].value_counts().reindex(parts, fill_value=0)
    with errors.silenced():
        tables = [
            books.read(pooling=way).forecast(12, backtest=False) for way in ("partial", "none")
        ]
        data = lf.read(
            books.claims[["sold", "failed", "part"]],
            shipments=books.sales.merge(parts, how="cross"),
            cutoff=books.options["cutoff"],
            same_day="half",
        )
        tables.append(lf.forecast(data, 12 * MONTH, by="part", warranty=36 * MONTH))
    for table in (each.droplevel(-1) for each in tables):
        error = table["estimate"] - books.due
        misses = (came < table["lower"]).mean(), (came > table["upper"]).mean()
        found.append([np.sqrt((error**2).mean()), error.abs().mean(), *misses])
    return np.array(found)
