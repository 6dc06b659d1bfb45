"""Why a forecast from a fitted book may be wrong."""

from __future__ import annotations

import numpy as np

from lifefit import _text
from lifefit._cautions import Limitation
from lifefit.tables.dates import date_text
from lifefit.tables.grouping import key_label
from lifefit.tables.problems import first_listed
from lifefit.warranty.curves import LEVELLING
from lifefit.warranty.figures import month_text
from lifefit.warranty.findings import kind_shares, on_part
from lifefit.warranty.model import Assumptions, Model
from lifefit.warranty.usage import FEWEST_METERED

_FEW_CLAIMS, _NAMED = 30, 5
# Months that scatter by a tenth beyond chance are worth a word.
_ROUGH = 0.1
# Claims on a true Weibull leave levelling off this probable in about 4% of fleets.
_LEVELLING = 0.1
_UNSEEN = 0.03


def model_cautions(model: Model, assumed: Assumptions) -> list[str]:
    """Return the reasons to doubt whatever is forecast from the model."""
    history, ledger, found = model.history, model.history.ledger, list[str]()
    if model.unfinished:
        first, last = (
            month_text(history.origin + history.months + k) for k in (0, model.unfinished - 1)
        )
        late = (
            ""
            if ledger.has_report_dates
            else (
                " Or claims reach the books late: then name the column of report dates with "
                "reported=, so that this reporting lag is modelled."
            )
        )
        found.append(
            "The last period is unfinished or empty: far too few claims are dated "
            f"{first if first == last else f'from {first} to {last}'}. The fit ends before that, "
            "and the reserve includes the claims that are missing. Perhaps the export ends "
            f"before the cut-off, {date_text(ledger.cutoff)}.{late}"
        )
    if (missing := np.flatnonzero(~history.observed)).size:
        runs = np.split(history.origin + missing, np.flatnonzero(np.diff(missing) > 1) + 1)
        spans = [" to ".join(map(month_text, np.unique(run[[0, -1]]))) for run in runs]
        found.append(
            f"Hardly a claim is dated {first_listed(spans, _NAMED)}, where many were to be "
            "expected. Those months were taken to be missing from the export, and left out of "
            "the fit. If their claims were booked later, the forecast is high."
        )
    for name, delay in (
        ("reporting lags", history.lag),
        ("waits from build to sale", history.delay),
    ):
        if delay and delay.unseen > _UNSEEN:
            found.append(
                f"The history is too short to show the longest {name}. About {delay.unseen:.0%} "
                "were taken to be longer than any seen, which is a guess."
            )
    if history.ages.warranty < ledger.warranty_months:
        found.append(
            f"No claim comes after {history.ages.warranty:g} months in service, though many were "
            "to be expected, so the warranty was taken to end there. Confirm it with "
            f"warranty_months={history.ages.warranty:g}."
        )
    if history.usage_limit < ledger.usage_limit:
        found.append(
            "The claims' usage stops short at "
            f"{_text.age(history.usage_limit, ledger.usage_unit)}, so that was taken as a limit "
            f"of the warranty. Confirm it with usage_limit={history.usage_limit:.0f}."
        )
    if ledger.usage_limit < np.inf and not history.usage:
        found.append(
            f"The usage limit is not modelled, since under {FEWEST_METERED} claims give their "
            "usage. The forecast may be high. Name that column with usage=."
        )
    if (levelling := kind_shares(model)[list(LEVELLING)].sum()) > _LEVELLING:
        causes = ["units are retired (give retirement=)"] * (assumed.retirement is None)
        causes += ["units pass a mileage or usage limit (give usage= and usage_limit=)"] * (
            history.usage_limit == np.inf
        )
        causes += ["units wait at the dealer before sale (give build and sale dates)"] * (
            not ledger.has_build_dates
        )
        text = (
            f"Claims {'level' if levelling > 0.5 else 'may level'} off with age, as if only some "
            "units were defective, and the forecast allows for that. It looks the same if "
            f"{_text.listed(causes, 'or')}, and the forecast may then be off."
        )
        found += [Limitation(text)] * bool(causes)
    if shifts := [
        f"{_text.figure(step.ratio, 2)} times{on_part(model, e)} since "
        f"{month_text(history.origin + step.month)}"
        for e in model.effects
        if (step := e.shifted)
    ]:
        found.append(
            "Failures have stepped in calendar time, on old and new units alike: to "
            f"{first_listed(shifts, _NAMED)}. The forecast takes that to last. If it is a "
            "campaign, a season or a change in the bookkeeping, it may not."
        )
    fleet = max(model.effects, key=lambda effects: history.counts[effects.parts].sum())
    if fleet.by_month.deviation > _ROUGH:
        found.append(
            Limitation(
                f"Claims vary from month to month by about {fleet.by_month.deviation:.0%} beyond "
                "chance, and the intervals allow for that. A campaign, a backlog, or seasons "
                "that the history is too short to show, could move them further."
            )
        )
    if model.overflow:
        found.append(
            Limitation(
                f"Beyond those that are named, {_text.counted(model.overflow, 'more part')} may "
                "have seasons or changes of their own. They were forecast with the fleet's. Read "
                "such parts apart from the rest."
            )
        )
    if (claims := history.counts.sum()) < _FEW_CLAIMS:
        found.append(
            Limitation(
                f"The forecast rests on {_text.counted(claims, 'claim')}. Read the intervals, not "
                "the estimates."
            )
        )
    if (unseen := np.flatnonzero(model.lives.claims.exposure.sum(axis=1) == 0)).size:
        names = first_listed([key_label(ledger.parts[part]) for part in unseen], _NAMED)
        found.append(
            f"No unit of {names} has been in service for a whole month, so the total leaves out "
            "their claims."
        )
    return found


def reach_caution(model: Model, months: float) -> list[str]:
    """Caution against a forecast of ages far beyond those seen."""
    history = model.history
    reach = min(history.oldest + months, history.ages.warranty)
    far = Limitation(
        f"Far extrapolation: this runs to {reach:.0f} months in service, and the oldest units "
        f"have {history.oldest:.0f}. The intervals allow for some wear-out that has yet to show, "
        "but not for a new kind of failure."
    )
    return [far] * bool(reach > 2 * history.oldest)
