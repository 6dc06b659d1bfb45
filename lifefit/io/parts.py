"""Join the tables of several files into one, so that every choice is made once for all."""

from __future__ import annotations

import builtins
import hashlib
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas.api.extensions import ExtensionArray, ExtensionDtype, take

from lifefit import _text
from lifefit._arrays import Array
from lifefit._cautions import Footnote, prefixed
from lifefit._messages import tr, tr_count
from lifefit.errors import DataError
from lifefit.io.folders import Folder, Part, some
from lifefit.tables import limits
from lifefit.tables.dates import spelling
from lifefit.tables.grouping import key_columns
from lifefit.tables.headers import folded, header, standard_unit
from lifefit.tables.interpret import interpret
from lifefit.tables.nevada import names_a_period
from lifefit.tables.numbers import tidied, written
from lifefit.tables.options import ColumnOptions
from lifefit.tables.problems import RowOf, row_label
from lifefit.tables.status_words import label
from lifefit.tables.stray_rows import PossibleTotalError
from lifefit.tables.table import Cells, Table, blanks, distinct, is_arrow_text

Options = Mapping[str, object]
LABEL_ROLES = (None, "id", "system", "group", "mode")
# The options whose values are names of columns, here and in the readers of rates and repairs.
_NAMING = ["time", "status", "count", "lower", "upper", "entry", "truncation", "failures", "stack"]
_NAMING += ["suspensions", "shipped", "returned", "cutoff", "by", "exposure", "system", "end"]
_NAMING += ["sudden_death", "unit", "value"]
_FOOT_ROWS, _MOST_CAUTIONS, _ROW_BITS = 2000, 20, 32


def named_columns(options: Options) -> set[str]:
    """Return the names of the columns that the options speak of, spelt plainly."""
    values = [options.get(option) for option in _NAMING]
    names = [n for v in values for n in (v if isinstance(v, list | tuple) else [v])]
    return {folded(name) for name in names if isinstance(name, str)}


def as_part(table: Table, part: Part, number: int, options: Options) -> Table:
    """Give a file's table the columns that its folders name, and rows that name the file."""
    table = replace(table, source=table.source | {"file": part.name})
    if table.from_file and len(table):
        table = without_blank_rows(_without_foot(table, options))
    if not len(table):
        return table
    columns, cautions = dict(table.columns), list(table.cautions)
    for key, value in part.partitions.items():
        own = next((name for name in columns if folded(name) == folded(key)), None)
        if own is None or blanks(columns[own]).all():
            # In year=2024/month=1/day=5/hour=3, the last is no age.
            name = "hh" if folded(key) == "hour" and "hour" not in named_columns(options) else key
            columns[name if own is None else own] = repeated(value, len(table))
        elif not all(_agrees(cell, value) for cell in distinct(columns[own])[1][:-1]):
            cautions.append(
                tr(
                    "Column {own!r} differs from the folder name '{key}={value}', and the column "
                    "was used. If the folder is right, remove the column.",
                    own=own,
                    key=key,
                    value=value,
                )
            )
    labels = RowNames.index(table.labels, number, part.name)
    return replace(table, columns=columns, cautions=tuple(cautions), labels=labels)


def repeated(text: str, size: int) -> Cells:
    text = text.encode(errors="replace").decode()
    return pd.arrays.ArrowExtensionArray(pa.repeat(pa.scalar(text, pa.string()), size))


def _agrees(cell: object, value: str) -> bool:
    if label(cell) == label(value) or (written(cell) and written(cell) == written(value)):
        return True
    own, given = spelling(cell), spelling(value)
    return bool(own and given and {*own.days.values()} & {*given.days.values()})


def without_blank_rows(table: Table) -> Table:
    """Leave out the rows that would otherwise count as faulty units or claims."""
    blank = np.arange(len(table))
    for cells in table.columns.values():
        if is_arrow_text(cells):
            empty = pc.equal(pc.utf8_trim_whitespace(pa.array(cells)), "").fill_null(True)
            blank = blank[empty.to_numpy(zero_copy_only=False)[blank]]
        else:
            blank = blank[blanks(cells[blank])]
        if not blank.size:
            return table
    return table.take(np.delete(np.arange(len(table)), blank))


def _without_foot(table: Table, options: Options) -> Table:
    """Leave out a file's closing totals and notes, which would pass for units in mid-table."""
    start = max(len(table) - _FOOT_ROWS, 0)
    foot = table.take(np.arange(start, len(table)))
    known = ColumnOptions.__annotations__.keys() - {"shipments", "skip_bad_rows", "same_day"}
    given = {name: options[name] for name in known if options.get(name) is not None}
    try:
        kept = interpret(foot, given | {"independent": True}).problems.labels
    except PossibleTotalError:
        raise
    except DataError:  # The whole input may well answer any other question.
        return table
    if not (gone := np.flatnonzero(~foot.labels.isin(kept))).size:
        return table
    rows = [row_label(foot.labels[row]) for row in gone.tolist() if foot.row(row)]
    where = tr_count("row {listed}", "rows {listed}", len(rows), listed=some(rows))
    left = [Footnote(tr("Left out as no unit: {rows}.", rows=where))] * bool(rows)
    table = table.take(np.delete(np.arange(len(table)), start + gone))
    return replace(table, cautions=(*table.cautions, *left))


def prepared(tables: Sequence[Table], folder: Folder, options: Options) -> list[Table]:
    """Return the parts that have rows, with one name for each column, and each with the groups."""
    parts, named = [table for table in tables if len(table)], named_columns(options)
    if not parts:
        raise DataError(f"No file has a row of data: {some([p.name for p in folder.parts])}.")
    usual: dict[Hashable, None] = {}
    # Names with a unit come first, or "time" would stand for both "hours" and "days".
    for at in sorted(range(len(parts)), key=lambda at: not _has_unit(parts[at])):
        part, asked = parts[at], named - set(map(folded, usual))
        parts[at] = aligned(part, [*usual, *(n for n in part.columns if folded(n) in asked)])
        usual |= dict.fromkeys(parts[at].columns)
    if "file" not in map(folded, usual) and ("file" in named or _numbered_afresh(parts)):
        usual["file"] = None
        parts = [_with(part, {"file": part.source["file"]}) for part in parts]
    keys = key_columns(usual, options.get("by", ()))
    return [_with(part, {key: "" for key in keys if key not in part.columns}) for part in parts]


def _has_unit(part: Table) -> bool:
    return any(header(name).role == "time" and header(name).unit for name in part.columns)


def _with(part: Table, texts: Mapping[Hashable, str]) -> Table:
    added = {name: repeated(text, len(part)) for name, text in texts.items()}
    return replace(part, columns=part.columns | added)


def typed(table: Table, options: Options) -> Table:
    """Make numbers of the groups and the folders' names that are all numbers."""
    columns = dict(table.columns)
    for name in key_columns(columns, options.get("by", ())) if table.from_file else list(columns):
        if is_arrow_text(columns[name]):
            columns[name] = whole_kept(tidied(columns[name], table.separator))
    return replace(table, columns=columns)


def described(table: Table, tables: Sequence[Table], parts: list[Table], folder: Folder) -> Table:
    """Have a table say what files it is from, what was skipped, and which labels some lack."""
    notes = [*folder.notes, *dict.fromkeys(note for part in parts for note in part.notes)]
    if empty := [each.source["file"] for each in tables if not len(each)]:
        notes.append(tr("Skipped as empty: {files}.", files=some(empty)))
    for name in dict.fromkeys(name for part in parts for name in part.columns):
        lacking = [part.source["file"] for part in parts if name not in part.columns]
        if lacking and header(name).role in LABEL_ROLES and not names_a_period(name):
            notes.append(
                tr(
                    "{name!r} is blank for {files}, where there is no such column.",
                    name=name,
                    files=some(lacking),
                )
            )
    own = [caution for part in parts for caution in prefixed(part.source["file"], part.cautions)]
    source = tables[0].source
    if len(tables) > 1:
        each = hashlib.sha256("".join(sorted(t.source["sha256"] for t in tables)).encode())
        digest = each.hexdigest() + tr(" (of the files' own, sorted and joined)")
        source = {"file": _text.counted(len(tables), "file"), "sha256": digest}
    return replace(table, notes=tuple(notes), cautions=(*folder.cautions, *own), source=source)


def first_few(cautions: Sequence[str]) -> tuple[str, ...]:
    """Keep thousands of files from giving thousands of cautions. Footnotes give way first."""
    ranked = sorted(dict.fromkeys(cautions), key=lambda text: isinstance(text, Footnote))
    rest = ranked[_MOST_CAUTIONS:]
    more = [type(text)(tr("The files give {n:,} more cautions.", n=len(rest))) for text in rest[:1]]
    return (*ranked[:_MOST_CAUTIONS], *more)


def aligned(part: Table, names: Collection[Hashable]) -> Table:
    """Give a part's columns the usual names, where they differ in case or are synonyms."""
    missing, columns = [name for name in names if name not in part.columns], {}
    for name, cells in part.columns.items():
        alike = [] if name in names else [m for m in missing if _same_meaning(name, m)]
        usual = alike[0] if len(alike) == 1 and alike[0] not in columns else name
        columns[usual] = cells
    return replace(part, columns=columns)


def _same_meaning(name: Hashable, other: Hashable) -> bool:
    one, two = header(name), header(other)
    units = {standard_unit(each.unit) for each in (one, two) if each.unit}
    synonyms = one.role == two.role in ("time", "status", "count") and one.aside == two.aside
    return folded(name) == folded(other) or (synonyms and len(units) < 2)


def _numbered_afresh(parts: list[Table]) -> bool:
    """Tell whether each file counts its units from the start, so that it takes both to name one."""
    return len(parts) > 1 and any(
        all(name in part.columns and label(part.columns[name][0]) in ("0", "1") for part in parts)
        for name in parts[0].columns
        if header(name).role == "id"
    )


def whole_kept(found: Cells) -> Cells:
    """Keep whole numbers whole, though some are blank."""
    whole = found.dtype.kind == "f" and not np.nansum(found % 1)
    return pd.array(found, "Int64") if whole else found


def stacked(parts: Sequence[Table]) -> Table:
    """Put tables one below another. A column that one lacks is blank there."""
    names = dict.fromkeys(name for part in parts for name in part.columns)
    sizes, remedy = list(map(len, parts)), "Use `lifefit batch --workers`."
    limits.check(sum(sizes), limits.ROWS, "The files have {} rows", remedy)
    separators = {part.separator for part in parts} - {None}
    return replace(
        parts[0],
        columns={n: end_to_end([p.columns.get(n, len(p)) for p in parts]) for n in names},
        labels=parts[0].labels.append([part.labels for part in parts[1:]]),
        separator=separators.pop() if len(separators) == 1 else None,
        from_file=any(part.from_file for part in parts),
        overlong=zero_filled([part.overlong for part in parts], sizes),
    )


def zero_filled(pieces: Sequence[Array | None], sizes: Sequence[int]) -> Array | None:
    """Join arrays, with zeros for those that are absent, unless all are."""
    if all(piece is None for piece in pieces):
        return None
    pairs = zip(pieces, sizes, strict=True)
    return np.concatenate([np.zeros(size, bool) if own is None else own for own, size in pairs])


def end_to_end(pieces: list[Cells | int]) -> Cells:
    """Join cells without changing a value. A number among the pieces stands for so many blanks."""
    given = [piece for piece in pieces if not isinstance(piece, int)]
    if len({piece.dtype for piece in given}) > 1:
        # A part in which a column is all blank gives it any type.
        pieces = [p if isinstance(p, int) or not pd.isna(p).all() else len(p) for p in pieces]
        given = [piece for piece in pieces if not isinstance(piece, int)] or given[:1]
    kinds = {piece.dtype.kind for piece in given}
    zoned = any(hasattr(piece.dtype, "tz") for piece in given)
    alike = len({piece.dtype for piece in given}) == 1 or (len(kinds) == 1 and not zoned)
    # Beyond 2^53 a float cannot tell whole numbers apart.
    exact = kinds <= set("iuf") and all(
        p.dtype.kind == "f" or pd.Series(p).abs().max() < 2**53 for p in given if not alike
    )
    if not alike and not exact:
        return np.concatenate(list(map(_as_objects, pieces)))
    column = pd.concat([_as_series(piece, given[0]) for piece in pieces], ignore_index=True)
    return column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array


def _as_series(piece: Cells | int, like: Cells) -> pd.Series:
    if not isinstance(piece, int):
        return pd.Series(piece, dtype=piece.dtype, copy=False)
    if is_arrow_text(like):
        return pd.Series(repeated("", piece)).astype(like.dtype)
    none = pd.Series(like[:0], dtype=like.dtype)
    return (none.convert_dtypes() if like.dtype.kind in "iub" else none).reindex(range(piece))


def _as_objects(piece: Cells | int) -> Cells:
    if isinstance(piece, int):
        return np.full(piece, "", object)
    return np.where(pd.isna(piece), "", pd.Series(piece).astype(object).to_numpy())


def files_of(labels: pd.Index) -> Array:
    """Return a code for the file of each row."""
    if isinstance(labels.array, RowNames):
        return labels.array._codes >> _ROW_BITS
    return pd.factorize(labels.str.partition(" of ").get_level_values(2))[0]


class _RowName(ExtensionDtype):
    name, type, na_value = "row name", str, None

    @classmethod
    def construct_array_type(cls) -> builtins.type[RowNames]:
        return RowNames


class RowNames(ExtensionArray):
    """Labels such as "4 of a.csv", each in one integer until shown, since strings would be slow."""

    dtype = _RowName()

    def __init__(self, codes: Array, files: dict[int, str]) -> None:
        self._codes, self._files = codes, files

    @classmethod
    def index(cls, rows: pd.Index, number: int, name: str) -> pd.Index:
        """Return the labels of one file's rows. Its ``number`` tells it from the other files."""
        if rows.dtype.kind != "i":
            return pd.Index([RowOf(f"{row} of {name}") for row in rows], dtype=object)
        return pd.Index(cls(rows.to_numpy(np.int64) + (number << _ROW_BITS), {number: name}))

    def __len__(self) -> int:
        return len(self._codes)

    def __getitem__(self, rows: int | slice | Array) -> RowNames | str | None:
        codes = self._codes[rows]
        if np.ndim(codes):
            return RowNames(codes, self._files)
        file, row = divmod(int(codes), 1 << _ROW_BITS)
        return None if codes < 0 else RowOf(f"{row} of {self._files[file]}")

    def __eq__(self, other: object) -> Array:  # type: ignore[override]
        return np.asarray(self) == np.asarray(other, dtype=object)

    @property
    def nbytes(self) -> int:
        return self._codes.nbytes

    def isna(self) -> Array:
        return self._codes < 0

    def take(self, indices: Array, allow_fill: bool = False, fill_value: object = None) -> RowNames:
        codes = take(self._codes, indices, allow_fill=allow_fill, fill_value=-1)
        return RowNames(codes, self._files)

    def copy(self) -> RowNames:
        """Return the same labels, which never change."""
        return RowNames(self._codes, self._files)

    @classmethod
    def _from_sequence(cls, scalars: Iterable[str], **_: object) -> ExtensionArray:
        return scalars if isinstance(scalars, cls) else pd.array(list(scalars), "string")

    @classmethod
    def _from_factorized(cls, values: Array, original: RowNames) -> ExtensionArray:
        return cls._from_sequence(values)

    @classmethod
    def _concat_same_type(cls, to_concat: Sequence[RowNames]) -> RowNames:
        files = {number: name for each in to_concat for number, name in each._files.items()}
        return cls(np.concatenate([each._codes for each in to_concat]), files)
