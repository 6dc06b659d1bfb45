"""What a fitted book found and assumed, and why its forecast may be wrong, in sentences."""

from __future__ import annotations

import calendar

import numpy as np

from lifefit import _text
from lifefit._cautions import Limitation
from lifefit.tables.dates import date_text
from lifefit.tables.grouping import key_label
from lifefit.tables.problems import first_listed
from lifefit.warranty.change_points import SURE
from lifefit.warranty.costs import Costs
from lifefit.warranty.curves import KINDS, LEVELLING
from lifefit.warranty.effects import Effects
from lifefit.warranty.figures import month_text
from lifefit.warranty.history import cutoff_months
from lifefit.warranty.model import Assumptions, Model
from lifefit.warranty.usage import FEWEST_METERED

_FEW_CLAIMS, _NAMED = 30, 5
# Months that scatter by a tenth beyond chance are worth a word.
_ROUGH = 0.1


def whose(model: Model, effects: Effects) -> str:
    """Name the parts that share some effects."""
    ledger = model.history.ledger
    if len(effects.parts) == 1 and ledger.by_part:
        return key_label(ledger.parts[effects.parts[0]])
    return "all parts" if len(model.effects) == 1 else "the other parts"


def _kind_shares(model: Model) -> np.ndarray[tuple[int], np.dtype[np.float64]]:
    counts = model.history.counts.sum(axis=1)
    return np.asarray(counts @ model.lives.chances / counts.sum())


def cautions(model: Model, assumed: Assumptions) -> list[str]:
    """Return the reasons to doubt whatever is forecast from the model."""
    history, ledger, found = model.history, model.history.ledger, list[str]()
    if model.unfinished:
        first, last = (
            month_text(history.origin + history.months + k) for k in (0, model.unfinished - 1)
        )
        late = (
            ""
            if ledger.has_report_dates
            else " Or claims reach the books late: then name the column of report dates with reported=, so that this reporting lag is modelled."
        )
        found.append(
            f"The last period is unfinished or empty: far too few claims are dated {first if first == last else f'from {first} to {last}'}. "
            f"The fit ends before that, and the reserve includes the claims that are missing. Perhaps the export ends before the cut-off, {date_text(ledger.cutoff)}.{late}"
        )
    if history.ages.warranty < ledger.warranty_months:
        found.append(
            f"No claim comes after {history.ages.warranty:g} months in service, though many were to be expected, "
            f"so the warranty was taken to end there. Confirm it with warranty_months={history.ages.warranty:g}."
        )
    if ledger.usage_limit < np.inf and not history.usage:
        found.append(
            f"The usage limit is not modelled, since under {FEWEST_METERED} claims give their usage. "
            "The forecast may be high. Name that column with usage=."
        )
    if _kind_shares(model)[list(LEVELLING)].sum() > 0.5:
        causes = ["units are retired (give retirement=)"] * (assumed.retirement is None)
        causes += ["units pass a mileage or usage limit (give usage= and usage_limit=)"] * (
            ledger.usage_limit == np.inf
        )
        causes += ["units wait at the dealer before sale (give build and sale dates)"] * (
            not ledger.has_build_dates
        )
        text = (
            "Claims level off with age, as if only some units were defective, and the forecast follows that. "
            f"It looks the same if {_text.listed(causes, 'or')}, and the forecast may then be off."
        )
        found += [Limitation(text)] * bool(causes)
    if shifts := [
        f"{_text.figure(step.ratio, 2)} times{f' on {whose(model, e)}' * ledger.by_part} since {month_text(history.origin + step.month)}"
        for e in model.effects
        if (step := e.shifted)
    ]:
        found.append(
            f"Failures have stepped in calendar time, on old and new units alike: to {first_listed(shifts, _NAMED)}. "
            "The forecast takes that to last. If it is a campaign, a season or a change in the bookkeeping, it may not."
        )
    fleet = max(model.effects, key=lambda effects: history.counts[effects.parts].sum())
    if fleet.by_month.deviation > _ROUGH:
        found.append(
            Limitation(
                f"Claims vary from month to month by about {fleet.by_month.deviation:.0%} beyond chance, and the intervals allow for that. "
                "A campaign, a backlog, or seasons that the history is too short to show, could move them further."
            )
        )
    if model.overflow:
        found.append(
            Limitation(
                f"Beyond those that are named, {_text.counted(model.overflow, 'more part')} may have seasons or changes of their own. "
                "They were forecast with the fleet's. Read such parts apart from the rest."
            )
        )
    if (claims := history.counts.sum()) < _FEW_CLAIMS:
        found.append(
            Limitation(
                f"The forecast rests on {_text.counted(claims, 'claim')}. Read the intervals, not the estimates."
            )
        )
    if (unseen := np.flatnonzero(model.lives.claims.exposure.sum(axis=1) == 0)).size:
        names = first_listed([key_label(ledger.parts[part]) for part in unseen], _NAMED)
        found.append(
            f"No unit of {names} has been in service for a whole month, so the total leaves out their claims."
        )
    return found


def reach_caution(model: Model, months: float) -> list[str]:
    """Caution against a forecast of ages far beyond those seen."""
    history = model.history
    reach = min(history.oldest + months, history.ages.warranty)
    far = Limitation(
        f"Far extrapolation: this runs to {reach:.0f} months in service, and the oldest units have "
        f"{history.oldest:.0f}. The intervals allow for some wear-out that has yet to show, but not for a new kind of failure."
    )
    return [far] * bool(reach > 2 * history.oldest)


def production_sentences(model: Model) -> list[str]:
    """Say which production periods differ."""
    history, found = model.history, []
    verb = "built" if history.ledger.has_build_dates else "sold"
    for effects in model.effects:
        of = f" on {whose(model, effects)}" * history.ledger.by_part
        for change in effects.changes:
            month, earliest, latest = (month_text(history.origin + m) for m in change[:3])
            found.append(
                f"Units {verb} from {month}{f' (or between {earliest} and {latest})' * (earliest != latest)} "
                f"{'have' if change.chance >= SURE else 'may have'} {_text.figure(change.ratio, 2)} times the claims{of} of those before."
            )
    return found


def assumptions(model: Model, assumed: Assumptions, costs: Costs | None) -> list[str]:
    """Say what the forecast rests on, one subject at a time."""
    history, ledger, ages = model.history, model.history.ledger, model.history.ages
    limits = [f"{ages.warranty:g} months"] * bool(ages.warranty < np.inf)
    limits += [_text.age(ledger.usage_limit, ledger.usage_unit)] * bool(ledger.usage_limit < np.inf)
    units = _text.counted(round(history.fleet.sum()), "unit")
    unsold = history.units[:, int(np.ceil(cutoff_months(ledger))) :].sum() / history.units.sum()
    found = [
        f"Fleet: {units}{f', of which about {unsold:.0%} are built and yet to be sold' * bool(unsold >= 0.005)}. "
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
    shares = _kind_shares(model)
    kinds = [
        f"{KINDS[at].name} {shares[at]:.0%}"
        for at in np.argsort(-shares, kind="stable")
        if shares[at] >= 0.05
    ]
    pooled = " The parts borrow strength from each other." * model.lives.pooled
    found.append(
        f"Life, by its probability given the claims: {', '.join(kinds)}. The intervals cover that choice.{pooled}"
    )
    lag = history.lag.shares
    found.append(
        f"Reporting lag: {lag[0]:.0%} of claims are booked in the month of the failure, and {lag[:3].sum():.0%} within two more."
        if ledger.has_report_dates
        else "Reporting lag: no report dates, so a claim is taken to be booked when it fails."
    )
    if history.delay:
        wait = history.delay.shares @ np.arange(len(history.delay.shares))
        found.append(f"Build to sale: {wait:.1f} months on average, from the claims' own dates.")
    if (usage := history.usage) and usage.limit < np.inf and ages.warranty < np.inf:
        within = usage.covered(np.array([ages.warranty]), usage.theta[None])[0, 0]
        found.append(
            f"Usage: of the units that fail at {ages.warranty:g} months, {within:.0%} are still within the limit."
        )
    found.append(
        "Retirement: none was given, so units are taken to stay in service."
        if assumed.retirement is None
        else f"Retirement, as given: {history.staying[min(12, ages.size - 1)]:.0%} of units are in service after {min(12, ages.size - 1)} months."
    )
    found.append(f"Seasons: {_seasons(model)}.")
    found.append(
        f"Production: {' '.join(production_sentences(model)) or 'no period clearly differs.'}"
    )
    if costs:
        drift = (
            f" Those of the last year are {costs.drift:.2f} times the average, and that level is used."
            * (costs.drift != 1)
        )
        found.append(f"Cost: the claims' own, by part, with no inflation or discounting.{drift}")
    if (begun := cutoff_months(ledger) % 1) > 0:
        found.append(
            f"The cut-off's month is unfinished ({begun:.0%} of it has passed), so its claims are not fitted."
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
            found.append(
                f"claims{f' on {whose(model, effects)}' * history.ledger.by_part} are {' and '.join(ends)}"
            )
    short = history.months - history.claims["failed"].min() < 18
    return "; ".join(found) or (
        "the history is too short to be sure of any" if short else "none is clear"
    )
