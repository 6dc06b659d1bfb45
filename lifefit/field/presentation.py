"""The forest plot and the report of a table from ``fit_groups``."""

from __future__ import annotations

import functools
import os
import re
import unicodedata
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd

from lifefit import _options, _text
from lifefit._cautions import Limitation, most_serious_first
from lifefit._language import speaking
from lifefit._messages import joined, numeral, tr, tr_in
from lifefit._progress import tracked, watched
from lifefit.analysis.fit import Fit
from lifefit.analysis.settings import checked_settings
from lifefit.analysis.weibayes import weibayes_settings
from lifefit.data.life_data import LifeData, data_of
from lifefit.errors import DataError
from lifefit.estimation.estimator import METHOD_TITLES
from lifefit.field import partial
from lifefit.field.expiry import Expiry, censored
from lifefit.field.grouped import Grouped, grouped_records
from lifefit.field.wording import cell_words
from lifefit.inference.level import Level
from lifefit.io.inputs import Data
from lifefit.io.writing import check_writable, write_all
from lifefit.plots import style
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Looks
from lifefit.reports.blocks import (
    Block,
    Heading,
    Paragraph,
    Picture,
    Table,
    with_cautions,
    with_pictures,
)
from lifefit.reports.formats import ReportOptions, Target
from lifefit.reports.sections import Section, first_rows, in_brief, origin_of
from lifefit.tables.grouping import key_label
from lifefit.tables.records import Provenance, Records

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Path = str | os.PathLike[str]
_IN_FOREST, _IN_TABLE, _NAMED = 20, 40, 3
_ANSWERED = ["ok", "pooled", "fallback"]


def _lives(table: pd.DataFrame) -> list[str]:
    return [name for name in table.columns if re.fullmatch(r"b[\d.]+", str(name))]


def is_batch(table: object) -> bool:
    """Tell a table from ``fit_groups``, or rows of one, from any other."""
    if not isinstance(table, pd.DataFrame) or "confidence" not in table.attrs or not _lives(table):
        return False
    needed = "fit_status", "bounds", "n_units", "n_failures", *_with_bounds(_lives(table)[0])
    return all(name in table for name in needed)


def _life_column(table: pd.DataFrame) -> str:
    if not is_batch(table):
        raise DataError("Pass the table that fit_groups returned for pandas data, or rows of it.")
    return _lives(table)[0]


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
    if "covered" in table:
        level = tr("{level}, covering each model that a group's data do not rule out", level=level)
    return _text.sentence(method_title(table)) + "; " + level + "."


def _forest_size(rows: int) -> tuple[float, float]:
    return 6.5, 2.2 + 0.2 * rows


@adjustable
def plot_groups(
    table: pd.DataFrame, ax: Axes | None = None, *, top: int = _IN_FOREST, **labels: Unpack[Looks]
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

    Returns
    -------
    Axes

    Examples
    --------
    >>> import lifefit as lf
    >>> parts = lf.fit_groups(lf.datasets.load("fleet"), by="part")
    >>> lf.plot_groups(parts, top=5).get_title(loc="left")
    'B10 of the worst 5 of 200 groups'
    """
    from lifefit.plots.forest import draw_forest

    life, answered = _life_column(table), table["fit_status"].isin(_ANSWERED)
    shown = _worst_first(table[answered])[0].head(_options.whole_number("top", top, least=1))
    if shown.empty:
        raise DataError("No group has an answer to plot. See the table's messages.")
    names = list(map(key_label, shown.index))
    counts: list[str] = [
        numeral(f"{r:,}/{n:,}") for r, n in shown[["n_failures", "n_units"]].to_numpy()
    ]
    name, groups = numeral(life.upper()), _text.counted(len(table), "group")
    title = tr("{life} of {groups}", life=name, groups=groups)
    if len(shown) < len(table):
        title = tr("{life} of the worst {n:,} of {groups}", life=name, n=len(shown), groups=groups)
    xlabel = _text.time_label(table.attrs.get("time_unit"), name)
    note = tr("On the right, failures / units.") + " " + _method(shown)
    values = shown[_with_bounds(life)].to_numpy(float).T
    ax = style.axes_or_new(ax, _forest_size(len(shown)))
    borrowed = (shown["fit_status"] == "fallback").to_numpy(bool)
    texts = style.chosen_texts(labels, title, xlabel, "", note)
    draw_forest(ax, names, counts, values, borrowed, texts)
    return ax


@watched
def report_groups(
    table: pd.DataFrame,
    path: str | os.PathLike[str],
    *,
    data: LifeData | pd.DataFrame | None = None,
    plots: str | os.PathLike[str] | None = None,
    title: str | None = None,
    **options: Unpack[ReportOptions],
) -> None:
    """Write the report of a batch, which opens with the worst groups.

    Parameters
    ----------
    table : DataFrame
        From ``fit_groups``.
    path : str or path
        Ending in .html, .pdf, .docx, .pptx or .xlsx.
    data : LifeData or DataFrame, optional
        What was fitted. With it, the report has the probability plots of the worst three groups.
    plots : str or path, optional
        A folder for a PNG of every group that has an answer, named by its place and its key.
    title : str, optional
    **options
        ``author``, ``logo``, ``language`` and ``date`` as in ``Report``, and ``template`` as in its
        ``save``.

    Examples
    --------
    >>> import lifefit as lf
    >>> import pathlib, tempfile
    >>> parts = lf.fit_groups(lf.datasets.load("fleet"), by="part")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "parts.html")
    ...     lf.report_groups(parts, path)
    ...     print("Life of 200 groups" in path.read_text(encoding="utf-8"))
    True
    """
    target = Target.of(path, title, options)
    with speaking(target.cover.language):
        files = {} if plots is None else plot_files(table, data, plots)
    write_all(target.files([groups_section(table, data)]) | files)


def groups_section(table: pd.DataFrame, data: Data | Records | None) -> Section:
    """Return what a report says of a batch. With the data, the worst groups are plotted."""
    (ordered, ranked_by), facts = _worst_first(table), table.attrs
    answered = ordered[ordered["fit_status"].isin(_ANSWERED)]
    draw, size = functools.partial(plot_groups, ordered), _forest_size(len(answered[:_IN_FOREST]))
    figures = [Picture(draw, tr("Forest plot of the worst groups"), size)] * bool(len(answered))
    for each in [] if data is None else _pictures(answered.head(_NAMED), data):
        figures.append(replace(each, caption=tr("Probability plot of {group}", group=each.caption)))
    heading = tr("Life of {groups}", groups=_text.counted(len(table), "group"))
    cautions, opening = (
        _cautions(ordered, answered),
        Paragraph(_opening(ordered, answered, ranked_by)),
    )
    blocks = [Heading(heading), *with_cautions([opening], cautions), *_listings(ordered, answered)]
    provenance = Provenance(facts.get("notes", ()), (), facts.get("source", {}))
    return Section(
        with_pictures(blocks, figures)[1:],
        heading,
        in_brief([opening], cautions),
        {"Groups": ordered},
        origin_of(provenance, facts["options"]),
    )


def plot_files(
    table: pd.DataFrame, data: Data | Records | None, folder: _Path
) -> dict[Path, bytes]:
    """Return a PNG of each group that has an answer, by its path."""
    check_writable(folder, folder=True)
    if data is None:
        raise DataError("A plot of each group needs its rows: pass data=, or use no cluster.")
    ordered, files = _worst_first(table)[0], {}
    pictures = _pictures(ordered[ordered["fit_status"].isin(_ANSWERED)], data)
    for place, picture in enumerate(tracked(pictures, "figures"), 1):
        name = f"{place:0{len(str(len(pictures)))}d}_{_slug(picture.caption)}.png"
        files[Path(folder) / name] = picture.saved("png")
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
        heading = tr(
            "{group}: {title} probability plot", group=name, title=settings.estimator.title
        )
        heading += tr(", with the pooled line") * (row["fit_status"] == "pooled")
        return fit.plot(ax, title=heading, percent=options["percent"][:3], side=options["side"])

    rows = ((key_label(key), row) for key, row in groups.iterrows())
    return [Picture(functools.partial(draw, name, row), name) for name, row in rows]


def _opening(table: pd.DataFrame, answered: pd.DataFrame, ranked_by: str) -> str:
    life, unit = _life_column(table), table.attrs.get("time_unit")
    worst = [
        tr(
            "{group}, with {life} {value}",
            group=key_label(key),
            life=numeral(life.upper()),
            value=_text.with_bounds(*values, unit=unit),
        )
        for key, *values in answered[_with_bounds(life)].head(_NAMED).itertuples(name=None)
    ]
    opening = tr(
        "The worst by {column} are {groups}.",
        column=_ranking(ranked_by),
        groups=joined("; ", worst),
    )
    opening = opening if worst else tr("No group has an answer.")
    if "differs" in table:
        worse = (table["differs"] == "worse").sum()
        opening += " " + tr("Groups that fail clearly more often than their peers: {n:,}.", n=worse)
    return opening


def _ranking(column: str) -> str:
    """Name the column that ranks the groups."""
    life, _, side = column.partition("_")
    if not re.fullmatch(r"b[\d.]+", life):
        return tr("the expected returns") if column == "returns" else column
    name = numeral(life.upper())
    bounds = {
        "upper": tr("the upper bound of {life}", life=name),
        "lower": tr("the lower bound of {life}", life=name),
    }
    return bounds.get(side, name)


def _with_bounds(life: str) -> list[str]:
    return [life, f"{life}_lower", f"{life}_upper"]


def _cautions(table: pd.DataFrame, answered: pd.DataFrame) -> tuple[str, ...]:
    count = Counter(table["fit_status"])
    unranked = tr("Groups without an estimate, and so not ranked: {n:,}.", n=count["no_estimate"])
    borrowed = tr(
        "Groups answered by Weibayes, with a beta that is taken as known: {n:,}.",
        n=count["fallback"],
    )
    texts = {
        "bad_data": tr("Groups left out for bad rows: {n:,}.", n=count["bad_data"]),
        "no_estimate": Limitation(unranked),
        "fallback": Limitation(borrowed),
    }
    found: list[str] = [text for status, text in texts.items() if count[status]]
    if len(doubted := _doubted(answered)):
        words, named = {word: word for word in cell_words(table)}, answered.index[:_NAMED]
        found += [
            key_label(key) + ": " + words.get(message, message)
            for key, message in doubted["message"].items()
            if key in named
        ]
        listed = tr("Groups with a caution of their own: {n:,}.", n=len(doubted))
        found.append(Limitation(listed))
    return most_serious_first(table.attrs.get("warnings", ()), found)


def _doubted(answered: pd.DataFrame) -> pd.DataFrame:
    """Return the groups whose own fit has a message. Those that fell back are counted apart."""
    if "message" not in answered:
        return answered.head(0)
    return answered[(answered["message"].fillna("") != "") & (answered["fit_status"] != "fallback")]


def _listings(table: pd.DataFrame, answered: pd.DataFrame) -> list[Block]:
    life, failures = _life_column(table), table["n_failures"].sum()
    titles: dict[str, str] = {
        "n_units": tr_in("column", "units"),
        "n_failures": tr_in("column", "failures"),
        "fit_status": tr_in("column", "fit"),
        **({"dist": tr_in("column", "model")} if "covered" in table else {}),
        "beta": "beta",
        "gamma": "gamma",
        **dict(zip(_with_bounds(life), (numeral(life.upper()), "lower", "upper"), strict=True)),
        "returns": tr_in("column", "returns"),
        "differs": tr_in("column", "against peers"),
    }

    def listing(heading: str, rows: pd.DataFrame, columns: list[str]) -> list[Block]:
        shown, remark = first_rows(rows[columns], _IN_TABLE)
        labels = list(map(key_label, shown.index))
        named = titles | {"message": tr_in("column", "message")}
        listed = Table(shown.set_axis(labels), named, [*labels, *cell_words(table)])
        return [Heading(heading), listed, *remark]

    in_all = tr(
        "In all, {failures} and {suspensions}.",
        failures=_text.counted(failures, "failure"),
        suspensions=_text.counted(table["n_units"].sum() - failures, "suspension"),
    )
    blocks = listing(tr("The worst groups"), answered, [name for name in titles if name in table])
    blocks.append(Paragraph(in_all + " " + _method(table)))
    misfits = set(table.attrs.get("misfits", ()))
    if misfits and len(poor := table[[key_label(key) in misfits for key in table.index]]):
        blocks += listing(tr("Groups that do not fit"), poor, ["n_failures", "message"])
    doubted = _doubted(answered)
    if len(rest := doubted.loc[[key_label(key) not in misfits for key in doubted.index]]):
        blocks += listing(tr("Groups with a caution"), rest, ["n_failures", "message"])
    if len(bad := table[table["fit_status"] == "bad_data"]):
        blocks += listing(tr("Groups with bad rows"), bad, ["n_units", "message"])
    return blocks
