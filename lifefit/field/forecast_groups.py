"""The forecast of every group, and of all together."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from lifefit import _text, errors
from lifefit.data.groups import Groups
from lifefit.distributions.families import WEIBULL
from lifefit.field.expiry import groups_in_warranty
from lifefit.field.fit_check import (
    FitCheck,
    add_misfits,
    groups_caution,
    plausible_families,
    shared_caution,
    shared_misfit,
    shared_rounding,
    straight_families,
)
from lifefit.field.forecast_table import COUNTS, Prediction
from lifefit.field.group_fits import GroupFits, ModelChoice, in_blocks
from lifefit.field.grouped import By, Grouped
from lifefit.field.peers import ShapeProfiles
from lifefit.field.prediction import Fleet, ForecastSettings
from lifefit.field.returns import competing, group_returns
from lifefit.field.total import Total
from lifefit.inference.selection import envelope
from lifefit.tables.grouping import key_label
from lifefit.tables.records import Records


def forecast_groups(
    records: Records,
    by: By,
    models: ModelChoice,
    settings: ForecastSettings,
    future: object,
    progress: bool | None,
) -> Prediction:
    """Fit and forecast each group, and check the fits."""
    grouped = Grouped.at_risk(records, by)
    grouped.refuse_clash(["horizon", "cost", "fit_status", "message", *COUNTS])
    cautions = grouped.stranded_survivors(refuse_blank=True)
    grouped, expiry = groups_in_warranty(grouped, settings.warranty)
    keys, sample = grouped.keys, grouped.sample
    profiles = ShapeProfiles.of(sample)
    models = replace(models, nested=True).pooled(profiles)
    fleet, whole_fleet = _fleets(records, grouped, settings, future)
    fleet = competing(fleet, grouped, models)

    each = np.full((3, 2, len(settings.horizons), len(keys)), np.nan)
    candidates = straight_families(models.estimators)
    families = plausible_families(candidates, sample) or [WEIBULL]
    totals = [Total(family, sample, profiles, fleet) for family in families]

    def add(fits: GroupFits) -> None:
        each[..., fits.groups], exact, spread = group_returns(fits, fleet)
        for total in totals:
            total.add(fits, exact, spread, selected=len(models.candidates) > 1)

    check = FitCheck(sample)
    status, messages = models.fit_all(grouped, in_blocks(sample, 1 << 15, 32, progress), add, check)
    found = check.misfits(fleet).items()
    misfits = {code: m for code, m in found if not m or m.matters(*each[:, 0, -1, code])}
    add_misfits(messages, misfits)
    if (absent := np.isnan(each[0, 0, 0])).all():
        raise errors.NoEstimateError(f"No group has a forecast. For the first: {messages[0]}")
    whole = envelope([settings.intervals(*total.moments()) for total in totals])

    # Either of these would bend the fits too, and another model is then no remedy.
    if not (cautions := cautions + shared_rounding(grouped, models.settings)):
        cautions = groups_caution(misfits, keys)
        if shared := shared_misfit(models.estimators, sample, misfits):
            single = Groups.single(len(fleet.age))
            shared = shared.forecasting(replace(fleet, groups=single, kept=None))
            cautions += [shared_caution(shared)] * shared.matters(*whole[:, 0, -1, 0])
    cautions += fleet.cautions(records)
    if absent.any():
        cautions.append(
            f"The total leaves out {_text.counted(absent.sum(), 'group')}, with "
            f"{_text.counted(grouped.n_units[absent].sum(), 'unit')} and "
            f"{_text.counted(grouped.n_failures[absent].sum(), 'failure')}. For the first, "
            f"{key_label(keys[absent.argmax()])}: {messages[absent.argmax()]}"
        )
    cautions += expiry.footnotes if expiry else []

    groups = _text.counted(len(keys), "group")
    how = f"{models.phrase()} by maximum likelihood, for each of {groups}"
    if borrowed := (status == "fallback").sum():
        how += f"; {borrowed:,} with too few failures by Weibayes, beta {models.beta:g}"
    if totals[0].members.any():
        how += (
            f". The groups' estimates add up to {_text.figure(np.nansum(each[0, 0, -1]), 3)}. The "
            "total comes instead from a hierarchical Bayes model of all the groups, since the "
            "errors of shapes that rest on few failures do not cancel in a sum"
        )
    if len(candidates) > 1:
        titles = _text.listed([family.title for family in families], "and the")
        how += f". The total's interval covers the {titles}"
    reading = expiry.reading(len(grouped.expired)) if expiry else ""
    inherited = grouped.records.provenance.cautions
    errors.warn(inherited, records.provenance.cautions)
    rows = pd.DataFrame({"fit_status": status, "message": messages}, keys)
    return Prediction(whole, records, whole_fleet, how, reading, cautions, inherited, (rows, each))


def _fleets(
    records: Records, grouped: Grouped, settings: ForecastSettings, future: object
) -> tuple[Fleet, Fleet]:
    """Return each group's units at risk, and the same with no unit counted twice."""
    if grouped.fleets is None:
        return (fleet := Fleet.of(grouped, settings, future)), fleet
    keys, each = grouped.keys, None
    if future is not None:
        by_group = isinstance(future, Mapping | pd.Series) and all(k in keys for k in dict(future))
        if by_group or grouped.fleets.any():
            raise errors.DataError(
                "Every unit is at risk in each of these groups, so give future_shipments once for "
                "the whole fleet, such as future_shipments=500, and forecast one fleet at a time."
            )
        each = dict.fromkeys(keys[grouped.sample.n_units > 0], future)
    return Fleet.of(grouped, settings, each), Fleet.of(records, settings, future)
