"""Tables that describe the claims so far: isochrones, the Pareto, lives, delays and effects."""

from __future__ import annotations

import calendar
from functools import partial

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._arrays import Array, quiet
from lifefit._messages import joined, numeral, tr, tr_count, tr_in
from lifefit.errors import DataError
from lifefit.field.forecast_table import by_horizon
from lifefit.inference.level import Level
from lifefit.plots.chart import Chart, Layer
from lifefit.reports.blocks import Paragraph
from lifefit.results.tables import bounds_table
from lifefit.tables.grouping import key_label
from lifefit.warranty.curves import KINDS, weibull_beta
from lifefit.warranty.display import CLAIMS, COST, SHOWN, named, to_read
from lifefit.warranty.figures import draw_by_month, draw_parts
from lifefit.warranty.findings import production_sentences, whose
from lifefit.warranty.forecasts import Forecaster
from lifefit.warranty.history import History, tally
from lifefit.warranty.model import Model
from lifefit.warranty.months import month_text
from lifefit.warranty.results import Answer, WarrantyTable, table_of

_LONGEST_LIFE, _PRINTED_MONTHS = 1200, 48
_PARETO_TITLES = {"share": tr("share"), "cumulative_share": tr("cumulative share")}
_PARETO_TITLES |= {"claims_to_come": tr("claims to come"), "cost_to_come": tr("cost to come")}


@quiet
def isochrones(forecaster: Forecaster, months: Array, part: int | None) -> WarrantyTable:
    """Weigh each claim by the units of its build month that could have been seen to claim then."""
    history = forecaster.model.history
    claims = history.claims if part is None else history.claims[history.claims["part"] == part]
    units = history.fleet if part is None else history.units_of(np.array([part]))[0]
    seen, found = units.T @ history.complete, {}
    for month in months:
        within = np.where(
            claims["age"] > 0,
            claims["age"] <= month,
            np.clip(
                month
                + 1
                - (0.5 if history.ages.sale_day is None else 1 - history.ages.sale_day)
                - claims["cell"],
                0,
                1,
            ),
        )
        counts = tally(seen.shape, claims["count"] * within, claims["built"], claims["cell"])
        ripe = seen[:, min(month, seen.shape[1] - 1)] >= 0.5 * units.sum(axis=0)
        rate = 1000 * np.nan_to_num(counts / seen, posinf=0).sum(axis=1)
        found[int(month)] = np.where(ripe, rate, np.nan)
    kind = tr("production month") if history.ledger.has_build_dates else tr("month of sale")
    made = np.flatnonzero(units.sum(axis=0))
    labels = [month_text(history.origin + m) for m in made]
    table = (
        pd.DataFrame(found).iloc[made].set_axis(pd.Index(list(map(str, labels)), name=str(kind)))
    )
    title = tr("Claims per thousand by {month}", month=kind)
    if part is not None:
        title += ": " + key_label(history.ledger.parts[part])
    note = tr(
        "A month is shown once half its units have reached that age and had time to report. The "
        "rest are allowed for."
    )
    ages = {m: _text.counted(m, "month") for m in table}
    layers = [
        Layer("joined", history.origin + made, table[m], tr("{age} in service", age=ages[m]), at)
        for at, m in enumerate(table)
    ]
    chart = Chart(
        title, _text.sentence(kind), tr("Claims per thousand units"), note, ylim=(0, None)
    )
    draw = partial(draw_by_month, chart, layers)
    said = production_sentences(forecaster.model)
    text = joined(" ", said) or tr("No production period clearly differs.")
    shown = table.dropna(how="all").tail(_PRINTED_MONTHS).rename(columns=ages)
    answer = Answer(
        title,
        text,
        forecaster.cautions,
        [to_read(shown, title, [kind, *labels, *ages.values()]), Paragraph(note)],
        forecaster.origin,
        draw,
    )
    return table_of(table, answer)


def pareto(forecaster: Forecaster, measure: str | None) -> WarrantyTable:
    if measure == "cost" and not forecaster.costs:
        raise DataError("No claim has a cost. Name that column with cost=, or rank by 'claims'.")
    table = pd.DataFrame(
        {"claims": forecaster.booked().sum(axis=1).astype(np.int64)}, forecaster.ledger.parts
    )
    if forecaster.costs:
        table["cost"] = forecaster.booked(measure="cost").sum(axis=1)
    measure = measure or str(table.columns[-1])
    table = table.sort_values(measure, ascending=False, kind="stable")
    table["share"] = table[measure] / table[measure].sum()
    table["cumulative_share"] = table["share"].cumsum()
    if forecaster.model.history.ages.warranty < np.inf:
        table["claims_to_come"] = forecaster.reserve["claims"]
        if forecaster.costs:
            table["cost_to_come"] = forecaster.reserve["estimate"]
    most = int(np.searchsorted(table["cumulative_share"], 0.8 - 1e-9)) + 1
    parts = named(table, forecaster.ledger)
    noun = COST if measure == "cost" else CLAIMS
    text = tr_count(
        "{n:,} {of_parts} has {share:.0%} of the booked {measure}.",
        "{n:,} {of_parts} have {share:.0%} of the booked {measure}.",
        most,
        of_parts=tr_count("of {n:,} part", "of {n:,} parts", len(table)),
        share=table["cumulative_share"].iloc[most - 1],
        measure=tr_in("of the booked", "cost")
        if measure == "cost"
        else tr_in("of the booked", "claims"),
    )
    text += " " + tr(
        "The largest is {part}, with {share:.0%}.",
        part=parts.index[0],
        share=table["share"].iloc[0],
    )
    shown = parts.head(SHOWN).copy()
    for name in ("share", "cumulative_share"):
        shown[name] = pd.Series([numeral(f"{x:.0%}") for x in shown[name]], shown.index, object)
    title = tr("Parts by cost") if measure == "cost" else tr("Parts by claims")
    details = [to_read(shown, title, **_PARETO_TITLES)]
    bars: dict[str, pd.Series] = {tr("Booked"): parts[measure]}
    if f"{measure}_to_come" in table:
        bars[tr("To come")] = parts[f"{measure}_to_come"]
    draw = partial(draw_parts, Chart(title, _text.sentence(noun), ""), bars, None)
    answer = Answer(title, text, forecaster.cautions, details, forecaster.origin, draw)
    return table_of(table, answer)


@quiet
def lives(model: Model) -> pd.DataFrame:
    """Return each part's likeliest kind of life, and its beta where that is a Weibull."""
    found, chances = model.lives, model.lives.chances
    betas = np.where(found.kind == 0, weibull_beta(found.coordinates[0]) * found.power, np.nan)
    likeliest = chances.argmax(axis=1)
    beta = np.full(len(chances), np.nan)
    beta[likeliest == 0] = (
        np.nanmedian(betas[likeliest == 0], axis=1) if (likeliest == 0).any() else []
    )
    table = {
        "claims": model.history.counts.sum(axis=1).astype(np.int64),
        "life": [str(KINDS[at].name) for at in likeliest],
    }
    return pd.DataFrame(
        table | {"probability": chances.max(axis=1), "beta": beta}, model.history.ledger.parts
    )


@quiet
def b_life(model: Model, percents: Array, level: Level, *, by_usage: bool) -> pd.DataFrame:
    """Return the age or the usage by which so many of the latest production first claim."""
    history, usage = model.history, model.history.usage
    if by_usage and not usage:
        raise DataError(
            "A life in usage needs the usage at each claim. Name that column with usage=."
        )
    y = np.linspace(np.log(0.01), np.log(_LONGEST_LIFE), 120)
    found, middle = np.zeros((history.parts, len(percents), 3)), np.log(history.ages.middle)
    for effects in model.effects:
        for part in effects.parts[:, None]:
            # The latest production's factor is a power of age. It goes on each step of the hazard.
            latest = np.flatnonzero(history.units_of(part).sum(axis=(0, 1))).max(initial=0)
            slope, at_one = np.polyfit(
                middle, (effects.build[1:, latest] + effects.shift[1:, -1:]).T, 1
            )
            factor = np.exp(at_one[:, None] + slope[:, None] * (y - (y[1] - y[0]) / 2))
            steps = (
                np.diff(model.lives.curves(part, np.exp(y))[0], prepend=0.0)
                * model.lives.hazards(part)[1][0]
            )
            logs = np.log(np.cumsum(steps * np.resize(factor, steps.shape), axis=1))
            for at, wanted in enumerate(np.log(-np.log1p(-percents / 100))):
                cell = np.clip((logs < wanted).sum(axis=1), 1, len(y) - 1)
                low, high = (
                    np.take_along_axis(logs, cell[:, None] - back, axis=1)[:, 0] for back in (1, 0)
                )
                power = (high - low) / (y[1] - y[0])
                life = y[cell - 1] + (wanted - low) / power
                if usage and by_usage:
                    # Those that fail use more than the fleet, by beta sigma squared in logs.
                    mu, log_sigma, drift = np.resize(usage.draws, (len(life), 3)).T
                    mu = (
                        mu
                        + usage.offsets[part]
                        + drift * (np.minimum(life, middle[-1]) - usage.centre)
                    )
                    life = life + mu - power * np.exp(2 * log_sigma) / 2
                life = np.where(logs[:, -1] >= wanted, np.exp(life), np.inf)
                found[part, at] = np.quantile(life, [0.5, *level.tails], method="nearest")
    labels = pd.Index([str(_text.b_label(p)) for p in percents], name="life")
    index = by_horizon(history.ledger.parts, labels) if history.ledger.by_part else labels
    return bounds_table(found.reshape(-1, 3), index, level, "Bayesian")


@quiet
def delays(history: History) -> pd.DataFrame:
    """Describe the delays and the usage, as the claims show them and as they are for all units."""
    claims, sums, rows = history.claims, history.ledger.claims.sum(), {}

    def lognormal(count: str, name: str, shift: float = 0.0) -> list[float]:
        mu = sums[name] / sums[count]
        return [mu + shift, np.sqrt(max(sums[f"{name}_squared"] / sums[count] - mu**2, 0))]

    def corrected(months: pd.Series, days: str, shares: Array) -> float:
        seen = np.bincount(months, claims["count"], len(shares))
        means = np.where(
            seen > 0,
            np.bincount(months, claims[days], len(shares)) / seen,
            30.4 * np.arange(len(shares)),
        )
        return float(means @ shares)

    if history.ledger.has_report_dates:
        mean = corrected(claims["reported"] - claims["failed"], "lag_days", history.lag.shares)
        rows["failure to report (days)"] = [
            sums["count"],
            sums["lag_days"] / sums["count"],
            np.nan,
            np.nan,
            mean,
        ]
    if sums["delayed"]:
        mean = (
            corrected(claims["sold"] - claims["built"], "delay_days", history.delay.shares)
            if history.delay
            else np.nan
        )
        rows["build to sale (days)"] = [
            sums["delayed"],
            sums["delay_days"] / sums["count"],
            *lognormal("delayed", "log_delay"),
            mean,
        ]
    if sums["metered"]:
        mu, sigma = lognormal("metered", "log_rate", np.log(12))
        rows[f"{history.ledger.usage_unit or 'usage'} a year"] = [
            sums["metered"],
            np.exp(mu + sigma**2 / 2),
            mu,
            sigma,
            np.nan,
        ]
    return pd.DataFrame(rows, ["claims", "mean", "mu", "sigma", "corrected_mean"], dtype=float).T


def seasons(model: Model) -> pd.DataFrame:
    factors = {
        whose(model, e): np.exp(np.roll(e.season[0], model.history.origin % 12))
        for e in model.effects
    }
    return pd.DataFrame(factors, pd.Index(calendar.month_abbr[1:], name="month"))


def production_changes(model: Model) -> pd.DataFrame:
    rows = [
        [
            whose(model, effects),
            *(str(month_text(model.history.origin + m)) for m in change[:3]),
            *change[3:],
        ]
        for effects in model.effects
        for change in effects.changes
    ]
    return pd.DataFrame(
        rows, columns=["part", "month", "earliest", "latest", "ratio", "probability"]
    )
