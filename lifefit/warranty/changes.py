"""What changed: each part's claims since a date, against what the books of that date expected."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from lifefit import _text
from lifefit._arrays import Array, quiet
from lifefit._messages import joined, tr, tr_count, tr_in
from lifefit.field.counts import DRAWS
from lifefit.field.forecast_table import count_text
from lifefit.plots.chart import Chart
from lifefit.reports.blocks import Block, Paragraph
from lifefit.tables.dates import date_text
from lifefit.tables.grouping import key_label
from lifefit.tables.problems import first_listed
from lifefit.warranty.display import SHOWN, named, to_read
from lifefit.warranty.figures import draw_changes
from lifefit.warranty.forecasts import Forecaster
from lifefit.warranty.model import Model, Window
from lifefit.warranty.results import Answer, WarrantyTable, table_of

_CHANGES = {
    "more": tr_in("change", "more"),
    "fewer": tr_in("change", "fewer"),
    "new": tr_in("change", "new"),
    "": "",
}
_OF_ALL = {"more": tr("clearly more"), "fewer": tr("clearly fewer"), "": tr("within chance")}
_OF_PARTS = {
    "more": tr("More than expected"),
    "fewer": tr("Fewer than expected"),
    "new": tr("New, and so not tested"),
}


def changes_since(forecaster: Forecaster, then: int | None, fdr: float) -> WarrantyTable:
    """Test every part, with the false discoveries over all of them held to ``fdr``."""
    from statsmodels.stats.multitest import multipletests

    then = forecaster.model.history.months - 1 if then is None else then
    ledger, model = forecaster.ledger, Model.fit(forecaster.ledger, then, forecaster.assumed)
    came = forecaster.booked()[:, then:].sum(axis=1)
    moments, (overall, later) = np.zeros((2, len(came))), np.zeros((2, DRAWS))
    costs = forecaster.costs_by(then)
    for parts, expected in model.expected(Window(then, np.array([forecaster.now, np.inf]))):
        moments[:, parts] = expected[..., 0].mean(axis=1), expected[..., 0].var(axis=1)
        overall += expected[..., 0].sum(axis=0)
        later += (expected[..., 1] * (costs.means[parts] if costs else 0)).sum(axis=0)
    # A shortfall says nothing while the last months are unfinished.
    complete = not forecaster.model.unfinished
    table = _tested(came, moments[0], moments[1], ledger.parts, complete=complete)
    total = _tested(
        came.sum(keepdims=True),
        overall.mean(keepdims=True),
        overall.var(keepdims=True),
        pd.Index(["all"]),
        complete=complete,
    )
    for frame in (table, total):
        frame["q_value"] = multipletests(frame["p_value"], method="fdr_bh")[1]
        frame["change"] = np.where(
            frame["q_value"] < fdr, np.where(frame["ratio"] > 1, "more", "fewer"), ""
        )
    # The earlier books could expect nothing of a part that had no unit in service.
    new = (model.lives.claims.exposure.sum(axis=1) == 0) & (came > 0)
    table.loc[new, ["p_value", "q_value", "change"]] = np.nan, np.nan, "new"
    table = table.sort_values("p_value", kind="stable", na_position="first")

    since, whole = date_text(forecaster.last_day(np.array([then]))[0]), total.iloc[0]
    verdict = _OF_ALL[whole["change"]] if whole["change"] or complete else tr("no excess")
    said: list[str] = [
        tr_count(
            "Since {day}, {n:,} claim reached the books, against {expected} expected: {verdict}.",
            "Since {day}, {n:,} claims reached the books, against {expected} expected: {verdict}.",
            int(whole["claims"]),
            day=since,
            expected=count_text(whole["expected"]),
            verdict=verdict,
        )
    ]
    flagged = table[table["change"] != ""]
    if ledger.by_part:
        said += _standing_out(flagged, len(table))
    ends = max(each.history.ages.warranty for each in (model, forecaster.model)) < np.inf
    if ends and complete and later.any() and not new.any():
        moved = forecaster.reserve.total.loc["all", "estimate"] / np.median(later) - 1
        said.append(
            tr(
                "That news moves the reserve by {moved:+.1%}, against what the earlier claims "
                "implied for the same units and months.",
                moved=moved,
            )
        )
    method = tr(
        "Each part's claims are set against their predictive distribution from the earlier "
        "books. By the Benjamini-Hochberg rule, at most about {percent} of the parts "
        "that are flagged are false alarms.",
        percent=_text.percent(fdr),
    )
    title, parts = tr("Claims since {day}", day=since), named(table, ledger)
    shown = parts.head(max(min(len(flagged), 3 * SHOWN), 5))
    shown = shown.assign(
        change=pd.Series([_CHANGES[word] for word in shown["change"]], shown.index, object)
    )
    details: list[Block] = [
        to_read(shown, title, p_value="p", q_value="q", change=tr("change")),
        Paragraph(method),
    ]
    draw = partial(draw_changes, Chart(title, tr("Expected"), tr("Booked"), method), parts)
    answer = Answer(
        tr("What changed"), joined(" ", said), forecaster.cautions, details, forecaster.origin, draw
    )
    return table_of(table, answer, total)


def _standing_out(flagged: pd.DataFrame, parts: int) -> list[str]:
    if flagged.empty:
        return [
            tr_count(
                "None of the {n:,} part stands out.", "None of the {n:,} parts stands out.", parts
            )
        ]
    said: list[str] = []
    for word, some in flagged.groupby("change", sort=False):
        names: list[str] = [
            tr(
                "{part} ({claims:,} against {expected})",
                part=key_label(key),
                claims=row.claims,
                expected=count_text(row.expected),
            )
            for key, row in some.iterrows()
        ]
        said.append(_OF_PARTS[word] + ": " + first_listed(names, 5) + ".")
    return said


@quiet
def _tested(
    came: Array, mean: Array, variance: Array, index: pd.Index, *, complete: bool
) -> pd.DataFrame:
    """Return two-sided p-values from the negative binomial with the draws' mean and variance."""
    variance = np.maximum(variance, 1e-6 * mean)
    size, chance = mean**2 / variance, mean / (mean + variance)
    high = np.where(came > 0, special.betaincc(size, came, chance), 1.0)
    low = special.betainc(size, came + 1, chance) if complete else 1.0
    p = np.nan_to_num(np.minimum(2 * np.minimum(low, high), 1), nan=1.0)
    return pd.DataFrame(
        {"claims": came.astype(np.int64), "expected": mean, "ratio": came / mean, "p_value": p},
        index,
    )
