"""What a fitted book found and assumed, in sentences."""

from __future__ import annotations

import numpy as np

from lifefit import _text
from lifefit._arrays import Array
from lifefit._messages import joined, numeral, tr, tr_in
from lifefit.tables.grouping import key_label
from lifefit.warranty.change_points import SURE
from lifefit.warranty.costs import Costs
from lifefit.warranty.curves import KINDS
from lifefit.warranty.effects import Effects
from lifefit.warranty.history import History, cutoff_months
from lifefit.warranty.model import Assumptions, Model
from lifefit.warranty.months import MONTH_NAMES, month_text


def whose(model: Model, effects: Effects) -> str:
    """Name the parts that share some effects."""
    ledger = model.history.ledger
    if len(effects.parts) == 1 and ledger.by_part:
        return key_label(ledger.parts[effects.parts[0]])
    return "all parts" if len(model.effects) == 1 else "the other parts"


def on_part(model: Model, effects: Effects) -> str:
    """Write " on" and whose effects they are, or nothing where the claims are not by part."""
    if not model.history.ledger.by_part:
        return ""
    if len(effects.parts) == 1:
        return " " + tr("on {part}", part=whose(model, effects))
    return " " + (tr("on all parts") if len(model.effects) == 1 else tr("on the other parts"))


def kind_shares(model: Model) -> Array:
    """Return the probability of each kind of life, with the parts weighed by their claims."""
    counts = model.history.counts.sum(axis=1)
    return np.asarray(counts @ model.lives.chances / counts.sum())


def production_sentences(model: Model) -> list[str]:
    """Say which production periods differ."""
    history, found = model.history, list[str]()
    for effects in model.effects:
        for change in effects.changes:
            month, earliest, latest = (month_text(history.origin + m) for m in change[:3])
            if earliest != latest:
                month = tr(
                    "{month} (or between {earliest} and {latest})",
                    month=month,
                    earliest=earliest,
                    latest=latest,
                )
            words = {
                "units": tr("Units built from {month}", month=month)
                if history.ledger.has_build_dates
                else tr("Units sold from {month}", month=month),
                "ratio": _text.figure(change.ratio, 2),
                "on_part": on_part(model, effects),
            }
            found.append(
                tr("{units} have {ratio} times the claims{on_part} of those before.", **words)
                if change.chance >= SURE
                else tr(
                    "{units} may have {ratio} times the claims{on_part} of those before.", **words
                )
            )
    return found


def assumptions(model: Model, assumed: Assumptions, costs: Costs | None) -> list[str]:
    """Say what the forecast rests on, one subject at a time."""
    history, ledger, ages = model.history, model.history.ledger, model.history.ages
    found, lag = [_fleet(history), _life(model)], history.lag.shares
    found.append(
        tr(
            "Reporting lag: {at_once:.0%} of claims are booked in the month of the failure, and "
            "{soon:.0%} within two more.",
            at_once=lag[0],
            soon=lag[:3].sum(),
        )
        if ledger.has_report_dates
        else tr("Reporting lag: no report dates, so a claim is taken to be booked when it fails.")
    )
    if history.delay:
        wait = history.delay.shares @ np.arange(len(history.delay.shares))
        found.append(
            tr(
                "Build to sale: {wait:.1f} months on average, from the claims' own dates.",
                wait=wait,
            )
        )
    if (usage := history.usage) and usage.limit < np.inf and ages.warranty < np.inf:
        within = usage.covered(np.array([ages.warranty]), usage.theta[None])[0, 0]
        found.append(
            tr(
                "Usage: of the units that fail at {months:g} months, {share:.0%} are still "
                "within the limit.",
                months=ages.warranty,
                share=within,
            )
        )
    age = min(12, ages.size - 1)
    found.append(
        tr("Retirement: none was given, so units are taken to stay in service.")
        if assumed.retirement is None
        else tr(
            "Retirement, as given: {share:.0%} of units are in service after {age} months.",
            share=history.staying[age],
            age=age,
        )
    )
    found.append(tr("Seasons: {found}.", found=_seasons(model)))
    changes = joined(" ", production_sentences(model)) or tr("no period clearly differs.")
    found.append(tr("Production: {found}", found=changes))
    if costs:
        text = tr("Cost: the claims' own, by part, with no inflation or discounting.")
        if costs.drift != 1:
            text += " " + tr(
                "Those of the last year are {ratio:.2f} times the average, and that level is used.",
                ratio=costs.drift,
            )
        found.append(text)
    if (begun := cutoff_months(ledger) % 1) > 0:
        found.append(
            tr(
                "The cut-off's month is unfinished ({share:.0%} of it has passed), so its claims "
                "are not fitted.",
                share=begun,
            )
        )
    return found


def _fleet(history: History) -> str:
    ledger, limits = history.ledger, list[str]()
    if history.ages.warranty < np.inf:
        limits.append(tr("{months:g} months", months=history.ages.warranty))
    if history.usage_limit < np.inf:
        limits.append(_text.age(history.usage_limit, ledger.usage_unit))
    units = _text.counted(round(history.fleet.sum()), "unit")
    unsold = history.units[:, int(np.ceil(cutoff_months(ledger))) :].sum() / history.units.sum()
    said = [
        tr(
            "Fleet: the sales table's {units}, of which about {share:.0%} are built and yet to be "
            "sold.",
            units=units,
            share=unsold,
        )
        if unsold >= 0.005
        else tr("Fleet: the sales table's {units}.", units=units),
        tr("The warranty ends at {limits}.", limits=_text.listed(limits, "or"))
        if limits
        else tr("No end of the warranty was given."),
        tr("A unit's first claim on a part is taken as its last.")
        if history.leaving > 0.9
        else tr("A unit can claim again on a part."),
    ]
    return joined(" ", said)


def _life(model: Model) -> str:
    shares = kind_shares(model)
    kinds = [
        KINDS[at].name + " " + numeral(f"{shares[at]:.0%}")
        for at in np.argsort(-shares, kind="stable")
        if shares[at] >= 0.05
    ]
    text = tr(
        "Life, by its probability given the claims: {kinds}. The intervals cover that choice.",
        kinds=joined(", ", kinds),
    )
    return text + (" " + tr("The parts borrow strength from each other.")) * model.lives.pooled


def _seasons(model: Model) -> str:
    history, found = model.history, []
    for effects in model.effects:
        if effects.seasonal >= SURE:
            factors = np.exp(np.roll(effects.season[0], history.origin % 12))
            found.append(
                tr(
                    "claims{on_part} are {most:.2f} times in {peak} and {least:.2f} times in "
                    "{trough}",
                    on_part=on_part(model, effects),
                    most=factors.max(),
                    peak=MONTH_NAMES[factors.argmax()],
                    least=factors.min(),
                    trough=MONTH_NAMES[factors.argmin()],
                )
            )
    short = history.months - history.claims["failed"].min() < 18
    return joined("; ", found) or (
        tr("the history is too short to be sure of any")
        if short
        else tr_in("season", "none is clear")
    )
