"""Find the files of a folder or a pattern, as Spark, Hive and Dask write them."""

from __future__ import annotations

import glob
import itertools
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path
from typing import NamedTuple, NoReturn, TypeGuard
from urllib.parse import unquote

from lifefit._messages import tr
from lifefit.errors import DataError
from lifefit.tables.numbers import written
from lifefit.tables.problems import first_listed

# Hive's parts have no ending, and Dask's are 0.part by default.
_SUFFIXES = ("", ".csv", ".tsv", ".parquet", ".parq", ".pq", ".part", ".xlsx", ".xls", ".ods")
_LITTER = ("desktop.ini", "thumbs.db", "ehthumbs.db", "$recycle.bin", "icon\r")
_LOGS = {"_delta_log": "Delta Lake", ".hoodie": "Hudi"}
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
_MOST_LISTED = 5


class Part(NamedTuple):
    """A file, its name in messages, and the values that its ``key=value`` folders give."""

    path: Path
    name: str
    partitions: dict[str, str]


@dataclass(frozen=True)
class Folder:
    """The files of one input, and the names of what was passed over."""

    parts: tuple[Part, ...]
    skipped: tuple[str, ...] = ()

    @property
    def notes(self) -> list[str]:
        """What was skipped, and which columns the folders' names give."""
        keys = list(dict.fromkeys(repr(key) for part in self.parts for key in part.partitions))
        skipped = tr("Skipped as hidden, temporary or no data: {files}.", files=some(self.skipped))
        named = tr("From folder names: {columns}.", columns=some(keys))
        return [note for note, names in ((skipped, self.skipped), (named, keys)) if names]

    @property
    def cautions(self) -> list[str]:
        """A caution for a table whose log says which of its files count."""
        names = {name.rpartition("/")[2] for name in self.skipped}
        return [
            tr(
                "This is a {title} table, which keeps the files of its earlier versions. All were "
                "read, so a row that was changed or deleted may count too. Export the current "
                "version.",
                title=title,
            )
            for log, title in _LOGS.items()
            if log in names
        ]


def some(names: Sequence[str]) -> str:
    """List the first few names, and count the rest."""
    return first_listed(list(names), _MOST_LISTED)


def folder_of(source: object) -> Folder | None:
    """List a folder, a pattern or several paths. Return None for one file, or anything else."""
    if isinstance(source, Folder):
        return source
    names = list(source) if isinstance(source, list | tuple) else [source]
    paths = [os.path.expanduser(name) for name in names if _is_path(name)]
    if not paths or len(paths) < len(names):
        return None
    if len(paths) == 1 and not (os.path.isdir(paths[0]) or _is_pattern(paths[0])):
        return None
    if "-" in paths:
        raise DataError("Standard input cannot go with other files. Save it as a file first.")
    skipped: list[Path] = []
    # A shell expands data/*/*.csv to unfinished files too.
    if finished := [path for path in paths if "_temporary" not in Path(path).parts]:
        skipped += [Path(os.path.abspath(path)) for path in set(paths) - set(finished)]
    found = [_listed(path, skipped) for path in finished or paths]
    # Patterns may overlap and links may meet, and no file's rows are to count twice.
    files = {os.path.realpath(file): file for _, files in found[::-1] for file in files[::-1]}
    if not files:
        but = f", except {some([path.name for path in skipped])}" * bool(skipped)
        raise DataError(f"No file is found at {some(paths)}{but}. Check the folder or the pattern.")
    try:
        root = Path(os.path.commonpath([root for root, _ in found]))
    except ValueError:  # They are on different drives.
        root = Path()
    parts = [Part(f, _name(f, root), _partitions(f, root)) for f in sorted(files.values())]
    return Folder(tuple(parts), tuple(sorted({_name(path, root) for path in skipped})))


def is_paths(data: object) -> bool:
    """Tell a folder's listing, or a list of paths, from a list of times such as "120+"."""
    if not isinstance(data, list | tuple):
        return isinstance(data, Folder)
    return bool(data) and all(_is_path(name) and written(name) is None for name in data)


def _is_path(name: object) -> TypeGuard[str | os.PathLike[str]]:
    if isinstance(name, str):
        return bool(name) and "\n" not in name and "\r" not in name and "\0" not in name
    return isinstance(name, os.PathLike)


def _is_pattern(path: str) -> bool:
    return glob.has_magic(path) and not os.path.exists(path)


def _listed(name: str, skipped: list[Path]) -> tuple[Path, list[Path]]:
    """Return the folder that a name starts from, and the files that it stands for."""
    path = Path(os.path.abspath(name))
    if _is_pattern(name):
        fixed = itertools.takewhile(lambda part: not glob.has_magic(part), Path(name).parts)
        root = Path(*fixed)
        return Path(os.path.abspath(root)), _matches(root, Path(name).relative_to(root), skipped)
    if _is_litter(path):
        skipped.append(path)
        return path.parent, []
    return (path, list(_walk(path, skipped))) if path.is_dir() else (path.parent, [path])


def _matches(root: Path, pattern: Path, skipped: list[Path]) -> list[Path]:
    base, files = Path(os.path.abspath(root)), list[Path]()
    asked = [part for part in pattern.parts if _is_hidden(part)]
    for match in sorted(glob.glob(str(pattern), root_dir=base, recursive=True)):
        path, steps = base / match, Path(match).parts
        is_folder = path.is_dir()
        hidden = [
            base.joinpath(*steps[:depth])
            for depth, step in enumerate(steps if is_folder else steps[:-1], 1)
            if _is_hidden(step) and not any(fnmatch(step, part) for part in asked)
        ]
        if hidden or _is_litter(path):
            skipped.append(hidden[0] if hidden else path)
        else:
            files += _walk(path, skipped) if is_folder else [path]
    return files


def _walk(folder: Path, skipped: list[Path]) -> Iterator[Path]:
    def refuse(error: OSError) -> NoReturn:
        raise DataError(f"Cannot read {error.filename}: {error.strerror}. Check its permissions.")

    seen = set()
    for here, folders, files in os.walk(folder, onerror=refuse, followlinks=True):
        if (real := os.path.realpath(here)) in seen:
            folders.clear()
            continue
        seen.add(real)
        skipped += [Path(here, name) for name in folders if _is_hidden(name)]
        folders[:] = sorted(name for name in folders if not _is_hidden(name))
        for path in (Path(here, name) for name in sorted(files)):
            if _is_hidden(path.name) or _is_litter(path):
                skipped.append(path)
            elif path.suffix.lower() in _SUFFIXES or path.name.startswith("part-"):
                yield path
            else:
                raise DataError(
                    f"{folder} holds {path.name}, which is not CSV, Parquet or a workbook. Give a "
                    f"pattern, such as '{folder / '**' / '*.csv'}'."
                )


def _is_hidden(name: str) -> bool:
    hidden = name.startswith(".") or (name.startswith("_") and "=" not in name)
    return hidden or name.lower() in _LITTER


def _is_litter(path: Path) -> bool:
    """Tell a file that some program left, even if a pattern or a shell names it."""
    name = path.name.lower()
    return (
        name in _LITTER
        or name in ("_success", "_metadata", "_common_metadata", ".ds_store")
        or name.startswith(("~$", ".~", "._", "_started_", "_committed_"))
        or name.endswith((".crc", "_$folder$", "._copying_"))
    )


def _name(path: Path, root: Path) -> str:
    return (path.relative_to(root) if path.is_relative_to(root) else path).as_posix()


def _partitions(file: Path, root: Path) -> dict[str, str]:
    # The folder that was named may be a partition itself, such as returns/status=S.
    above = list(itertools.takewhile(lambda step: "=" in step, reversed(root.parts)))
    steps = [*reversed(above), *file.parent.parts[len(root.parts) :]]
    pairs = (step.split("=", 1) for step in steps if "=" in step[1:])
    return {unquote(key): "" if value == _NO_VALUE else unquote(value) for key, value in pairs}
