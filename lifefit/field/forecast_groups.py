"""The forecast of every group, and of all together."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lifefit import _text, errors
from lifefit._arrays import Array
from lifefit.data.groups import Groups
from lifefit.distributions.families import WEIBULL
from lifefit.field.causes import grouped_at_risk, stranded_survivors
from lifefit.field.expiry import in_groups, read_warranty
from lifefit.field.fit_check import (
    FitCheck,
    group_messages,
    groups_caution,
    misfit_together,
    rivals_returns,
    rounding_together,
    together_caution,
)
from lifefit.field.forecast_table import NAMES, Forecast, Terms, fleet_cautions, frame_of
from lifefit.field.grouped import Grouped, add_messages, in_blocks, refuse_clash
from lifefit.field.misfit import Misfit
from lifefit.field.outlook import Outlook
from lifefit.field.peers import PeerSummary
from lifefit.field.plan import Plan
from lifefit.field.prediction import Fleet
from lifefit.field.returns import competing, share_returns
from lifefit.field.shared_family import plausible_families, straight_families
from lifefit.field.total import Total
from lifefit.inference.selection import envelope
from lifefit.tables.grouping import key_label
from lifefit.tables.records import Records


def forecast_groups(
    given: Records,
    by: Any,
    plan: Plan,
    outlook: Outlook,
    future: Any,
    cost: float | None,
    progress: bool | None,
) -> Forecast:
    """Fit and forecast each group, and check the fits."""
    records, grouped = grouped_at_risk(given, by)
    keys, steps = grouped.keys, len(outlook.horizons)
    refuse_clash(keys.names, ["horizon", "cost", "fit_status", "message", *NAMES[0], *NAMES[1]])
    stranded = stranded_survivors(grouped, refuse_blank=True)
    expiry, ends = read_warranty(grouped.sample, outlook.warranty)
    grouped = in_groups(grouped, outlook.warranty, ends)
    sample = grouped.sample
    summary = PeerSummary.of(sample)
    plan = replace(plan, nested=True).resolved(lambda: summary)
    fleet, whole_fleet = _fleets(given, records, grouped, outlook, future)
    fleet = competing(fleet, grouped, plan, outlook)

    answers = np.full((3, 2, steps, len(keys)), np.nan)
    candidates = straight_families(settings.estimator for settings in plan.candidates)
    families = plausible_families(candidates, sample) or [WEIBULL]
    totals = [Total(plan, sample, summary, fleet, outlook, family) for family in families]
    check = FitCheck(sample)
    status, messages = (np.full(len(keys), text, dtype=object) for text in ("no_estimate", ""))
    for block in in_blocks(sample.groups.sizes, 1 << 15, 32, progress):
        shares, messages[block] = plan.fit(sample.take(block))
        for share in shares:
            chosen = block[share.groups]
            answers[..., chosen], exact, spread = share_returns(share, block, fleet, plan, outlook)
            status[chosen] = share.status
            for total in totals:
                total.add(share, chosen, exact, spread)
            if share.status == "ok":
                check.screen(share.optimum, chosen)
    if expiry:
        add_messages(messages, dict.fromkeys(np.flatnonzero(ends), expiry.message))
    misfits, returns = _material(check.misfits(), fleet, outlook, answers[:, 0, -1])
    add_messages(messages, group_messages(misfits, returns), first=True)
    for code, fault in grouped.faults.items():
        status[code], messages[code] = "bad_data", fault
    if (absent := np.isnan(answers[0, 0, 0])).all():
        raise errors.NoEstimateError(f"No group has a forecast. For the first: {messages[0]}")

    rows = keys.repeat(steps).to_frame(index=False)
    rows.insert(
        rows.shape[1], "horizon", np.tile(outlook.horizons, len(keys)), allow_duplicates=True
    )
    table = frame_of(answers, pd.MultiIndex.from_frame(rows), cost)
    table = table.assign(fit_status=status.repeat(steps), message=messages.repeat(steps))
    whole = envelope([outlook.answer(*total.moments()) for total in totals])
    # Either of these would bend the fits too, and another model is then no remedy.
    if not (cautions := stranded + rounding_together(plan, records, sample)):
        cautions = groups_caution(misfits, keys)
        cautions += _shared_misfit(plan, grouped, fleet, outlook, whole[:, 0, -1, 0], misfits)
    cautions += fleet_cautions(given, outlook, fleet)
    if absent.any():
        cautions.append(
            f"The total leaves out {_text.counted(absent.sum(), 'group')}, with "
            f"{_text.counted(grouped.n_units[absent].sum(), 'unit')} and "
            f"{_text.counted(grouped.n_failures[absent].sum(), 'failure')}. For the first, "
            f"{key_label(keys[absent.argmax()])}: {messages[absent.argmax()]}"
        )
    reading = expiry.reading(ends.sum()) if expiry else ""
    cautions += expiry.footnotes if expiry else []
    how = _how(plan, status, np.nansum(answers[0, 0, -1]) if totals[0].is_hierarchical else None)
    if len(candidates) > 1:
        titles = _text.listed([family.title for family in families], "and the")
        how += f". The total's interval covers the {titles}"
    inherited = records.provenance.cautions
    errors.warn(inherited, given.provenance.cautions)
    terms = Terms(given, outlook, whole_fleet, how, tuple(cautions), inherited, reading)
    return Forecast._of(
        table, frame_of(whole, pd.Index(outlook.horizons, name="horizon"), cost), terms
    )


def _fleets(
    given: Records, records: Records, grouped: Grouped, outlook: Outlook, future: Any
) -> tuple[Fleet, Fleet]:
    """Return each group's units at risk, and the same with no unit counted twice."""
    if grouped.fleets is None:
        fleet = outlook.fleet(records, grouped.codes, grouped.keys, future)
        return fleet, fleet
    if future is not None and (grouped.fleets.any() or _names_groups(future, grouped.keys)):
        raise errors.DataError(
            "Every unit is at risk in each of these groups, so give future_shipments once for the "
            "whole fleet, such as future_shipments=500, and forecast one fleet at a time."
        )
    each = (
        None if future is None else dict.fromkeys(grouped.keys[grouped.sample.n_units > 0], future)
    )
    single = outlook.fleet(given, np.zeros(len(given.lower), dtype=int), pd.Index([0]), future)
    return outlook.fleet(records, grouped.codes, grouped.keys, each), single


def _names_groups(future: Any, keys: pd.Index) -> bool:
    return hasattr(future, "keys") and all(key in keys for key in dict(future))


def _material(
    misfits: dict[int, Misfit | None], fleet: Fleet, outlook: Outlook, answers: Array
) -> tuple[dict[int, Misfit | None], dict[int, list[float]]]:
    """Keep the misfits that change a group's forecast, and return their rivals' forecasts."""
    returns = rivals_returns(misfits, fleet, outlook)
    kept = {
        code: misfit
        for code, misfit in misfits.items()
        if not misfit or misfit.matters(returns[code], *answers[:, code])
    }
    return kept, returns


def _shared_misfit(
    plan: Plan,
    grouped: Grouped,
    fleet: Fleet,
    outlook: Outlook,
    answer: Array,
    named: dict[int, Misfit | None],
) -> list[str]:
    if not (misfit := misfit_together(plan, grouped.sample, named)):
        return []
    returns = misfit.returns(Fleet(fleet.age, fleet.count, Groups.single(len(fleet.age))), outlook)
    return [together_caution(misfit, returns)] * misfit.matters(returns, *answer)


def _how(plan: Plan, status: Array, added: float | None) -> str:
    groups = _text.counted(len(status), "group")
    how = f"{plan.phrase()} by maximum likelihood, for each of {groups}"
    if borrowed := (status == "fallback").sum():
        how += f"; {borrowed:,} with too few failures by Weibayes, beta {plan.fallback:g}"
    if added is not None:
        how += (
            f". The groups' estimates add up to {_text.figure(added, 3)}. The total comes instead "
            "from a hierarchical Bayes model of all the groups, since the errors of shapes that "
            "rest on few failures do not cancel in a sum"
        )
    return how
