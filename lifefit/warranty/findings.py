"""What a fitted book found and assumed, in sentences."""

from __future__ import annotations

import calendar

import numpy as np

from lifefit import _text
from lifefit._arrays import Array
from lifefit.tables.grouping import key_label
from lifefit.warranty.change_points import SURE
from lifefit.warranty.costs import Costs
from lifefit.warranty.curves import KINDS
from lifefit.warranty.effects import Effects
from lifefit.warranty.figures import month_text
from lifefit.warranty.history import cutoff_months
from lifefit.warranty.model import Assumptions, Model


def whose(model: Model, effects: Effects) -> str:
    """Name the parts that share some effects."""
    ledger = model.history.ledger
    if len(effects.parts) == 1 and ledger.by_part:
        return key_label(ledger.parts[effects.parts[0]])
    return "all parts" if len(model.effects) == 1 else "the other parts"


def on_part(model: Model, effects: Effects) -> str:
    return f" on {whose(model, effects)}" * model.history.ledger.by_part


def kind_shares(model: Model) -> Array:
    """Return the probability of each kind of life, with the parts weighed by their claims."""
    counts = model.history.counts.sum(axis=1)
    return np.asarray(counts @ model.lives.chances / counts.sum())


def production_sentences(model: Model) -> list[str]:
    """Say which production periods differ."""
    history, found = model.history, []
    verb = "built" if history.ledger.has_build_dates else "sold"
    for effects in model.effects:
        for change in effects.changes:
            month, earliest, latest = (month_text(history.origin + m) for m in change[:3])
            found.append(
                f"Units {verb} from "
                f"{month}{f' (or between {earliest} and {latest})' * (earliest != latest)} "
                f"{'have' if change.chance >= SURE else 'may have'} "
                f"{_text.figure(change.ratio, 2)} times the claims{on_part(model, effects)} of "
                "those before."
            )
    return found


def assumptions(model: Model, assumed: Assumptions, costs: Costs | None) -> list[str]:
    """Say what the forecast rests on, one subject at a time."""
    history, ledger, ages = model.history, model.history.ledger, model.history.ages
    limits = [f"{ages.warranty:g} months"] * bool(ages.warranty < np.inf)
    limits += [_text.age(history.usage_limit, ledger.usage_unit)] * bool(
        history.usage_limit < np.inf
    )
    units = _text.counted(round(history.fleet.sum()), "unit")
    unsold = history.units[:, int(np.ceil(cutoff_months(ledger))) :].sum() / history.units.sum()
    stock = f", of which about {unsold:.0%} are built and yet to be sold" * bool(unsold >= 0.005)
    found = [
        f"Fleet: the sales table's {units}{stock}. "
        + (
            f"The warranty ends at {_text.listed(limits, 'or')}."
            if limits
            else "No end of the warranty was given."
        )
        + (
            " A unit's first claim on a part is taken as its last."
            if history.leaving > 0.9
            else " A unit can claim again on a part."
        )
    ]
    shares = kind_shares(model)
    kinds = [
        f"{KINDS[at].name} {shares[at]:.0%}"
        for at in np.argsort(-shares, kind="stable")
        if shares[at] >= 0.05
    ]
    pooled = " The parts borrow strength from each other." * model.lives.pooled
    found.append(
        f"Life, by its probability given the claims: {', '.join(kinds)}. The intervals cover that "
        f"choice.{pooled}"
    )
    lag = history.lag.shares
    found.append(
        f"Reporting lag: {lag[0]:.0%} of claims are booked in the month of the failure, and "
        f"{lag[:3].sum():.0%} within two more."
        if ledger.has_report_dates
        else "Reporting lag: no report dates, so a claim is taken to be booked when it fails."
    )
    if history.delay:
        wait = history.delay.shares @ np.arange(len(history.delay.shares))
        found.append(f"Build to sale: {wait:.1f} months on average, from the claims' own dates.")
    if (usage := history.usage) and usage.limit < np.inf and ages.warranty < np.inf:
        within = usage.covered(np.array([ages.warranty]), usage.theta[None])[0, 0]
        found.append(
            f"Usage: of the units that fail at {ages.warranty:g} months, {within:.0%} are still "
            "within the limit."
        )
    found.append(
        "Retirement: none was given, so units are taken to stay in service."
        if assumed.retirement is None
        else (
            f"Retirement, as given: {history.staying[min(12, ages.size - 1)]:.0%} of units are in "
            f"service after {min(12, ages.size - 1)} months."
        )
    )
    found.append(f"Seasons: {_seasons(model)}.")
    found.append(
        f"Production: {' '.join(production_sentences(model)) or 'no period clearly differs.'}"
    )
    if costs:
        drift = (
            f" Those of the last year are {costs.drift:.2f} times the average, and that level is "
            "used." * (costs.drift != 1)
        )
        found.append(f"Cost: the claims' own, by part, with no inflation or discounting.{drift}")
    if (begun := cutoff_months(ledger) % 1) > 0:
        found.append(
            f"The cut-off's month is unfinished ({begun:.0%} of it has passed), so its claims are "
            "not fitted."
        )
    return found


def _seasons(model: Model) -> str:
    history, found = model.history, []
    for effects in model.effects:
        if effects.seasonal >= SURE:
            factors = np.exp(np.roll(effects.season[0], history.origin % 12))
            ends = (
                f"{factors[at]:.2f} times in {calendar.month_name[at + 1]}"
                for at in (int(factors.argmax()), int(factors.argmin()))
            )
            found.append(f"claims{on_part(model, effects)} are {' and '.join(ends)}")
    short = history.months - history.claims["failed"].min() < 18
    return "; ".join(found) or (
        "the history is too short to be sure of any" if short else "none is clear"
    )
