"""Why a forecast from a fitted book may be wrong."""

from __future__ import annotations

import numpy as np

from lifefit import _text
from lifefit._cautions import Limitation
from lifefit._messages import tr, tr_in
from lifefit.tables.dates import date_text
from lifefit.tables.grouping import key_label
from lifefit.tables.problems import first_listed
from lifefit.warranty.curves import LEVELLING
from lifefit.warranty.findings import kind_shares, on_part
from lifefit.warranty.model import Assumptions, Model
from lifefit.warranty.months import month_span, month_text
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
        found.append(_unfinished(model))
    if (missing := np.flatnonzero(~history.observed)).size:
        runs = np.split(history.origin + missing, np.flatnonzero(np.diff(missing) > 1) + 1)
        found.append(
            tr(
                "Hardly a claim is dated {months}, where many were to be "
                "expected. Those months were taken to be missing from the export, and left out of "
                "the fit. If their claims were booked later, the forecast is high.",
                months=first_listed([month_span(run[0], run[-1]) for run in runs], _NAMED),
            )
        )
    for name, delay in (
        (tr("reporting lags"), history.lag),
        (tr("waits from build to sale"), history.delay),
    ):
        if delay and delay.unseen > _UNSEEN:
            found.append(
                tr(
                    "The history is too short to show the longest {delays}. About {share:.0%} "
                    "were taken to be longer than any seen, which is a guess.",
                    delays=name,
                    share=delay.unseen,
                )
            )
    if history.ages.warranty < ledger.warranty_months:
        found.append(
            tr(
                "No claim comes after {months:g} months in service, though many were "
                "to be expected, so the warranty was taken to end there. Confirm it with "
                "warranty_months={typed}.",
                months=history.ages.warranty,
                typed=f"{history.ages.warranty:g}",
            )
        )
    if history.usage_limit < ledger.usage_limit:
        found.append(
            tr(
                "The claims' usage stops short at {usage}, so that was taken as a limit "
                "of the warranty. Confirm it with usage_limit={typed}.",
                usage=_text.age(history.usage_limit, ledger.usage_unit),
                typed=f"{history.usage_limit:.0f}",
            )
        )
    if ledger.usage_limit < np.inf and not history.usage:
        found.append(
            tr(
                "The usage limit is not modelled, since under {n} claims give their "
                "usage. The forecast may be high. Name that column with usage=.",
                n=FEWEST_METERED,
            )
        )
    if (levelling := kind_shares(model)[list(LEVELLING)].sum()) > _LEVELLING:
        causes = [tr("units are retired (give retirement=)")] * (assumed.retirement is None)
        causes += [tr("units pass a mileage or usage limit (give usage= and usage_limit=)")] * (
            history.usage_limit == np.inf
        )
        causes += [tr("units wait at the dealer before sale (give build and sale dates)")] * (
            not ledger.has_build_dates
        )
        text = tr(
            "{level_off} with age, as if only some units were defective, and the forecast allows "
            "for that. It looks the same if {causes}, and the forecast may then be off.",
            level_off=tr("Claims level off") if levelling > 0.5 else tr("Claims may level off"),
            causes=_text.listed(causes, "or"),
        )
        found += [Limitation(text)] * bool(causes)
    shifts: list[str] = [
        tr(
            "{ratio} times{on_part} since {month}",
            ratio=_text.figure(step.ratio, 2),
            on_part=on_part(model, e),
            month=month_text(history.origin + step.month),
        )
        for e in model.effects
        if (step := e.shifted)
    ]
    if shifts:
        found.append(
            tr(
                "Failures have stepped in calendar time, on old and new units alike: to "
                "{steps}. The forecast takes that to last. If it is a "
                "campaign, a season or a change in the bookkeeping, it may not.",
                steps=first_listed(shifts, _NAMED),
            )
        )
    fleet = max(model.effects, key=lambda effects: history.counts[effects.parts].sum())
    if fleet.by_month.deviation > _ROUGH:
        found.append(
            Limitation(
                tr(
                    "Claims vary from month to month by about {share:.0%} beyond "
                    "chance, and the intervals allow for that. A campaign, a backlog, or seasons "
                    "that the history is too short to show, could move them further.",
                    share=fleet.by_month.deviation,
                )
            )
        )
    if model.overflow:
        found.append(
            Limitation(
                tr(
                    "Beyond those that are named, {parts} may have seasons or changes of their "
                    "own. They were forecast with the fleet's. Read such parts apart from the "
                    "rest.",
                    parts=_text.counted(model.overflow, "more part"),
                )
            )
        )
    if (claims := history.counts.sum()) < _FEW_CLAIMS:
        found.append(
            Limitation(
                tr(
                    "The forecast rests on {claims}. Read the intervals, not the estimates.",
                    claims=_text.counted(claims, "claim"),
                )
            )
        )
    if (unseen := np.flatnonzero(model.lives.claims.exposure.sum(axis=1) == 0)).size:
        names = first_listed([key_label(ledger.parts[part]) for part in unseen], _NAMED)
        found.append(
            tr(
                "No unit of {parts} has been in service for a whole month, so the total leaves "
                "out their claims.",
                parts=names,
            )
        )
    return found


def _unfinished(model: Model) -> str:
    ledger, first = model.history.ledger, model.history.origin + model.history.months
    months = month_text(first)
    if model.unfinished > 1:
        last = month_text(first + model.unfinished - 1)
        months = tr_in("dated", "from {first} to {last}", first=months, last=last)
    text = tr(
        "The last period is unfinished or empty: far too few claims are dated {months}. The fit "
        "ends before that, and the reserve includes the claims that are missing. Perhaps the "
        "export ends before the cut-off, {cutoff}.",
        months=months,
        cutoff=date_text(ledger.cutoff),
    )
    late = tr(
        "Or claims reach the books late: then name the column of report dates with "
        "reported=, so that this reporting lag is modelled."
    )
    return text if ledger.has_report_dates else text + " " + late


def reach_caution(model: Model, months: float) -> list[str]:
    """Caution against a forecast of ages far beyond those seen."""
    history = model.history
    reach = min(history.oldest + months, history.ages.warranty)
    far = Limitation(
        tr(
            "Far extrapolation: this runs to {reach:.0f} months in service, and the oldest units "
            "have {oldest:.0f}. The intervals allow for some wear-out that has yet to show, "
            "but not for a new kind of failure.",
            reach=reach,
            oldest=history.oldest,
        )
    )
    return [far] * bool(reach > 2 * history.oldest)
