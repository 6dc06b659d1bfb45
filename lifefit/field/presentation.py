"""The forest plot and the report of a table from ``fit_groups``."""

from __future__ import annotations

import functools
import os
import re
import unicodedata
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd

from lifefit import _options, _text
from lifefit._cautions import Limitation, most_serious_first
from lifefit.analysis.fit import Fit
from lifefit.analysis.settings import checked_settings
from lifefit.analysis.weibayes import weibayes_settings
from lifefit.data.life_data import LifeData, data_of
from lifefit.errors import DataError
from lifefit.estimation.estimator import METHOD_TITLES
from lifefit.field import partial
from lifefit.field.expiry import Expiry, censored
from lifefit.field.grouped import Grouped, grouped_records
from lifefit.inference.level import Level
from lifefit.io.inputs import Data
from lifefit.io.writing import check_writable, checked_path, write_all
from lifefit.plots import style
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Labels
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Picture, Table, with_pictures
from lifefit.reports.report import SUFFIXES, Report
from lifefit.tables.grouping import key_label
from lifefit.tables.records import Provenance, Records

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Path = str | os.PathLike[str]
_IN_FOREST, _IN_TABLE, _PLOTTED = 20, 40, 3
_ANSWERED = ["ok", "pooled", "fallback"]


def _life_column(table: pd.DataFrame) -> str:
    lives = [name for name in getattr(table, "columns", ()) if re.fullmatch(r"b[\d.]+", str(name))]
    if not lives or "fit_status" not in table or "confidence" not in table.attrs:
        raise DataError("Pass the table that fit_groups returned for pandas data, or rows of it.")
    return lives[0]


def _worst_first(table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Sort by the table's own rank, or else by how short each life surely is."""
    life = _life_column(table)
    if "rank" in table:
        return table.sort_values("rank", kind="stable"), table.attrs["options"]["rank_by"]
    order = [f"{life}_upper", life, f"{life}_lower"][table.attrs["side"] == "lower" :]
    return table.sort_values(order, kind="stable"), order[0]


def method_title(table: pd.DataFrame) -> str:
    """Name how the groups of a table were fitted."""
    pooled = "pooling" in table.attrs.get("options", ())
    return partial.METHOD if pooled else METHOD_TITLES[table.attrs["method"]]


def _method(table: pd.DataFrame) -> str:
    facts = table.attrs
    bounds = _text.listed(sorted(set(table["bounds"]) - {""}))
    level = Level(facts["confidence"], facts["side"]).phrase(bounds)
    level += ", covering each model that a group's data do not rule out" * ("covered" in table)
    return f"{_text.sentence(method_title(table))}; {level}."


def _forest_size(rows: int) -> tuple[float, float]:
    return 6.5, 2.2 + 0.2 * rows


@adjustable
def plot_groups(
    table: pd.DataFrame, ax: Axes | None = None, *, top: int = _IN_FOREST, **labels: Unpack[Labels]
) -> Axes:
    """Draw a forest plot of the worst groups' BX lives.

    Parameters
    ----------
    table : DataFrame
        From ``fit_groups``. Its rank orders the groups, or else the upper bound on the first BX.
    ax : Axes, optional
    top : int
        How many groups to show.
    **labels
        ``title``, ``xlabel``, ``ylabel`` and ``note``.
    """
    from lifefit.plots.forest import draw_forest

    life, answered = _life_column(table), table["fit_status"].isin(_ANSWERED)
    shown = _worst_first(table[answered])[0].head(_options.whole_number("top", top, least=1))
    if shown.empty:
        raise DataError("No group has an answer to plot. See the table's messages.")
    names = list(map(key_label, shown.index))
    counts = [f"{r:,}/{n:,}" for r, n in shown[["n_failures", "n_units"]].to_numpy()]
    worst = f"the worst {len(shown):,} of " * (len(shown) < len(table))
    title = f"{life.upper()} of {worst}{_text.counted(len(table), 'group')}"
    xlabel = _text.time_label(table.attrs.get("time_unit"), life.upper())
    note = f"On the right, failures / units. {_method(shown)}"
    values = shown[[life, f"{life}_lower", f"{life}_upper"]].to_numpy(float).T
    ax = style.axes_or_new(ax, _forest_size(len(shown)))
    borrowed = (shown["fit_status"] == "fallback").to_numpy(bool)
    texts = style.chosen_texts(labels, title, xlabel, "", note)
    draw_forest(ax, names, counts, values, borrowed, texts)
    return ax


def report_groups(
    table: pd.DataFrame,
    path: str | os.PathLike[str],
    *,
    data: LifeData | pd.DataFrame | None = None,
    plots: str | os.PathLike[str] | None = None,
    title: str | None = None,
) -> None:
    """Write the report of a batch, which opens with the worst groups.

    Parameters
    ----------
    table : DataFrame
        From ``fit_groups``.
    path : str or path
        Ending in .html, .pdf or .xlsx.
    data : LifeData or DataFrame, optional
        What was fitted. With it, the report has the probability plots of the worst three groups.
    plots : str or path, optional
        A folder for a PNG of every group that has an answer, named by its place and its key.
    title : str, optional
    """
    write_all(report_files(table, path, data, plots, title))


def report_files(
    table: pd.DataFrame,
    path: _Path | None,
    data: Data | Records | None,
    plots: _Path | None,
    title: str | None = None,
) -> dict[Path, bytes]:
    """Return the content of the report, if it has a path, and of each plot."""
    if path is not None:
        checked_path(path, SUFFIXES)
    if plots is not None:
        check_writable(plots, folder=True)
        if data is None:
            raise DataError("A plot of each group needs its rows: pass data=, or use no cluster.")
    ordered, ranked_by = _worst_first(table)
    answered = ordered[ordered["fit_status"].isin(_ANSWERED)]
    drawn = answered.head(_PLOTTED) if plots is None else answered
    pictures, files = [] if data is None else _pictures(drawn, data), {}
    if path is not None:
        draw, size = functools.partial(plot_groups, table), _forest_size(len(answered[:_IN_FOREST]))
        forest = Picture(draw, "Forest plot of the worst groups", size, named_rows=True)
        facts = table.attrs
        provenance = Provenance(facts.get("notes", ()), (), facts.get("source", {}))
        figures = [forest, *pictures[:_PLOTTED]] if len(answered) else []
        summary = _summary(ordered, answered, ranked_by)
        blocks, sheets = with_pictures(summary, figures), {"Groups": ordered}
        report = Report.of(blocks, sheets, provenance, facts["options"], title)
        files[Path(path)] = report.content(path)
    if plots is not None:
        for place, picture in enumerate(pictures, 1):
            name = f"{place:0{len(str(len(pictures)))}d}_{_slug(picture.caption)}.png"
            files[Path(plots) / name] = picture.saved("png")
    return files


def _slug(name: str) -> str:
    """Keep only what is safe in a file name everywhere. The place before it keeps it unique."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9-]+", "_", letters).strip("_")[:60] or "group"


def _pictures(groups: pd.DataFrame, data: Data | Records) -> list[Picture]:
    by, options = list(groups.index.names), groups.attrs["options"]
    found = Grouped.at_risk(grouped_records(data, by, None), by)
    members = pd.Series(found.codes).groupby(found.codes).indices
    codes = {key_label(key): code for code, key in enumerate(found.keys)}
    expiry = Expiry(options.get("warranty", np.inf), groups.attrs.get("claims_end", False))

    def draw(name: str, row: pd.Series, ax: Axes) -> Axes:
        if name not in codes:
            raise DataError(f"Group {name} is not in data=. Pass the data that were fitted.")
        if row["fit_status"] == "fallback":
            shared = {name: options[name] for name in ("confidence", "stopped")}
            settings = weibayes_settings({"fixed": {"beta": row["beta"]}, **shared})
        elif row["fit_status"] == "pooled":
            names = checked_settings(row["dist"], {}).estimator.parameter_names
            settings = checked_settings(row["dist"], {"fixed": {n: row[n] for n in names}})
        else:
            settings = checked_settings(row["dist"], options)
        own = found.records.take(members[codes[name]])
        ends = expiry.ends(found.sample.take(np.array([codes[name]])))[0]
        lives = data_of(censored(own, expiry.limit) if ends else own)
        rivals = row.get("covered", "").split()[1:]
        fit = Fit(lives, settings, [Fit(lives, checked_settings(one, options)) for one in rivals])
        heading = f"{name}: {settings.estimator.title} probability plot"
        heading += ", with the pooled line" * (row["fit_status"] == "pooled")
        return fit.plot(ax, title=heading, percent=options["percent"][:3], side=options["side"])

    rows = ((key_label(key), row) for key, row in groups.iterrows())
    return [Picture(functools.partial(draw, name, row), name) for name, row in rows]


def _summary(table: pd.DataFrame, answered: pd.DataFrame, ranked_by: str) -> list[Block]:
    life, unit = _life_column(table), table.attrs.get("time_unit")
    triple = [life, f"{life}_lower", f"{life}_upper"]
    worst = [
        f"{key_label(key)}, with {life.upper()} {_text.with_bounds(*values, unit=unit)}"
        for key, *values in answered[triple].head(3).itertuples(name=None)
    ]
    opening = f"The worst by {ranked_by} are {'; '.join(worst)}."
    opening = opening if worst else "No group has an answer."
    if "differs" in table:
        worse = (table["differs"] == "worse").sum()
        opening += f" Groups that fail clearly more often than their peers: {worse:,}."
    failures, statuses = table["n_failures"].sum(), table["fit_status"].value_counts()
    cautions = list(table.attrs.get("warnings", ()))
    for status, text in (
        ("bad_data", "left out for bad rows"),
        ("no_estimate", "without an estimate, and so not ranked"),
        ("fallback", "answered by Weibayes, with a beta that is taken as known"),
    ):
        kind = str if status == "bad_data" else Limitation
        cautions += [kind(f"Groups {text}: {statuses.get(status, 0):,}.")] * (status in statuses)
    titles = {"n_units": "units", "n_failures": "failures", "fit_status": "fit"}
    titles |= {"dist": "model", "beta": "beta"} if "covered" in table else {"beta": "beta"}
    titles |= dict(zip(triple, (life.upper(), "lower", "upper"), strict=True))
    titles |= {"returns": "returns", "differs": "against peers"}

    def listing(rows: pd.DataFrame, columns: list[str]) -> Table:
        rows = rows.head(_IN_TABLE)
        return Table(rows[columns].set_axis(list(map(key_label, rows.index))), titles)

    suspensions = _text.counted(table["n_units"].sum() - failures, "suspension")
    in_all = f"In all, {_text.counted(failures, 'failure')} and {suspensions}. {_method(table)}"
    blocks: list[Block] = [Heading(f"Life of {_text.counted(len(table), 'group')}")]
    blocks += [Paragraph(opening), *map(Caution, most_serious_first(cautions))]
    blocks += [Heading("The worst groups"), listing(answered, [n for n in titles if n in table])]
    blocks.append(Paragraph(in_all))
    misfits = set(table.attrs.get("misfits", ()))
    if misfits and len(poor := table[[key_label(key) in misfits for key in table.index]]):
        blocks += [Heading("Groups that do not fit"), listing(poor, ["n_failures", "message"])]
    if len(bad := table[table["fit_status"] == "bad_data"]):
        blocks += [Heading("Groups with bad rows"), listing(bad, ["n_units", "message"])]
    return blocks
