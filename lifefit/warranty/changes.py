"""What changed: each part's claims since a date, against what the books of that date expected."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from lifefit import _text
from lifefit._arrays import Array, quiet
from lifefit.field.forecast_table import count_text, rounded
from lifefit.field.prediction import DRAWS
from lifefit.plots.chart import Chart
from lifefit.reports.blocks import Block, Paragraph
from lifefit.tables.dates import date_text
from lifefit.tables.grouping import key_label
from lifefit.tables.problems import first_listed
from lifefit.warranty.figures import draw_changes
from lifefit.warranty.forecasts import SHOWN, Forecaster
from lifefit.warranty.model import Model, Window
from lifefit.warranty.results import Answer, WarrantyTable, table_of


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
    verdict = (
        f"clearly {whole['change']}"
        if whole["change"]
        else "within chance"
        if complete
        else "no excess"
    )
    text = (
        f"Since {since}, {_text.counted(whole['claims'], 'claim')} reached the books, against "
        f"{count_text(whole['expected'])} expected: {verdict}."
    )
    flagged = table[table["change"] != ""]
    if ledger.by_part:
        for word, some in flagged.groupby("change", sort=False):
            names = [
                f"{key_label(key)} ({row.claims:,} against {count_text(row.expected)})"
                for key, row in some.iterrows()
            ]
            verdict = "New, and so not tested" if word == "new" else f"{word} than expected"
            text += f" {_text.sentence(verdict)}: {first_listed(names, 5)}."
        text += f" None of the {_text.counted(len(table), 'part')} stands out." * flagged.empty
    ends = max(each.history.ages.warranty for each in (model, forecaster.model)) < np.inf
    if ends and complete and later.any() and not new.any():
        moved = forecaster.reserve.total.loc["all", "estimate"] / np.median(later) - 1
        text += (
            f" That news moves the reserve by {moved:+.1%}, against what the earlier claims "
            "implied for the same units and months."
        )
    method = (
        "Each part's claims are set against their predictive distribution from the earlier "
        f"books. By the Benjamini-Hochberg rule, at most about {_text.percent(fdr)} of the parts "
        "that are flagged are false alarms."
    )
    shown = table.head(max(min(len(flagged), 3 * SHOWN), 5))
    details: list[Block] = [
        rounded(shown.set_axis(list(map(key_label, shown.index))), p_value="p", q_value="q"),
        Paragraph(method),
    ]
    draw = partial(
        draw_changes, Chart(f"Claims since {since}", "Expected", "Booked", method), table
    )
    answer = Answer("What changed", text, forecaster.cautions, details, forecaster.origin, draw)
    return table_of(table, answer, total)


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
