"""A result as lines of text, and the names that it offers: attributes, columns and keys."""

import dataclasses
import inspect
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

import lifefit as lf
from tests.golden import figures, surface

_FIRST, _LAST = 12, 2


def cell(value):
    """Write a value on one line. An object within a result is named, and not opened."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, float):
        return repr(float(f"{value:.8g}") + 0.0)
    if value is None or value is pd.NA or value is pd.NaT:
        return "None"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(cell, value))}]"
    if isinstance(value, Mapping) and type(value) not in surface.classes():
        return "{" + ", ".join(f"{cell(k)}: {cell(v)}" for k, v in value.items()) + "}"
    if isinstance(value, lf.Distribution) and type(value) in surface.classes():
        fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else []
        given = [f"{f.name}={cell(getattr(value, f.name))}" for f in fields if f.name[0] != "_"]
        return f"{type(value).__name__}({', '.join(given)})"
    if isinstance(value, lf.Fit):
        return f"<Fit by {value.method}: {cell(value.distribution)}>"
    plain = isinstance(value, str) or (isinstance(value, pd.DataFrame) and not _public_class(value))
    if type(value).__module__.startswith("lifefit") and not plain:
        return f"<{_public_class(value) or 'private'}>"
    return " ".join(str(value).split())


def _public_class(value):
    return next((cls.__name__ for cls in type(value).__mro__ if cls in surface.classes()), None)


class Rendering:
    """The ``lines`` of one call, the ``names`` on offer at each path, and the classes opened."""

    def __init__(self):
        self.lines, self.names, self.opened = [], {}, set()

    def result(self, value):
        if name := _public_class(value):
            self._object(name, value)
        elif value is not None:
            self.offer("result", ["is returned"])
            self.add("result", value)

    def offer(self, path, names):
        self.names.setdefault(path, []).extend(names)

    def add(self, path, value):
        if isinstance(value, np.ndarray) and value.dtype == object:
            value = list(value.flat)
        if isinstance(value, pd.DataFrame | pd.Series):
            self._table(path, value)
        elif isinstance(value, Axes):
            self.offer(path, ["is an Axes"])
            self.add_lines(path, [f"{kind} {cell(v)}" for kind, v in figures.content(value)])
        elif isinstance(value, Mapping) and not _public_class(value):
            self.offer(path, map(cell, value))
            for key, item in value.items():
                self.add(f"{path}[{cell(key)}]", item)
        elif isinstance(value, list | tuple) and any(map(_is_large, value)):
            for position, item in enumerate(value):
                self.add(f"{path}[{position}]", item)
        elif isinstance(value, list | tuple) and any(len(cell(item)) > 60 for item in value):
            self.add_lines(path, [f"- {cell(item)}" for item in value])
        elif isinstance(value, str) and "\n" in value:
            self.add_lines(path, value.splitlines())
        else:
            self.lines.append(f"{path}: {cell(value)}")

    def add_lines(self, path, lines):
        self.lines += [f"{path}:", *(f"  {line}" for line in lines if line.strip())]

    def _object(self, name, value):
        self.opened |= {cls.__name__ for cls in type(value).__mro__ if cls in surface.classes()}
        self.lines.append(f"<{name}>")
        self.offer("result", [f"is a {name}"])
        if isinstance(value, pd.DataFrame):
            self._table("result", value)
        held = [key for key in getattr(value, "__dict__", ()) if key[0] != "_"]
        for key in sorted({*held, *surface.members(type(value))}):
            try:
                item = getattr(value, key)
            except lf.LifefitError as error:
                item = f"raises {type(error).__name__}: {error}"
            if key[0] != "_" and not inspect.isroutine(item) and cell(item) != "<private>":
                self.offer("result", [f".{key}"])
                self.add(f".{key}", item)

    def _table(self, path, table):
        kind = "Series" if isinstance(table, pd.Series) else "DataFrame"
        frame, attrs = pd.DataFrame(table), table.attrs
        levels, columns = [*map(cell, frame.index.names)], [*map(cell, frame.columns)]
        labelled = len(frame) <= _FIRST + _LAST and all(isinstance(k, str) for k in frame.index)
        self.offer(path, [f"is a {kind}", f"indexed by {', '.join(levels)}", *columns])
        self.offer(path, [f"row {key}" for key in frame.index if labelled])
        self.offer(path, [f"attrs {key}" for key in attrs if key[0] != "_"])
        # A missing text is None in pandas 2 and NaN in pandas 3.
        cells = frame.astype(object).where(frame.notna(), np.nan)
        rows = [" | ".join(map(cell, row)) for row in cells.itertuples(name=None)]
        if len(rows) > _FIRST + _LAST + 1:
            rows[_FIRST:-_LAST] = [_digest(frame.iloc[_FIRST:-_LAST])]
        notes = [f"attrs {key}: {cell(item)}" for key, item in attrs.items() if key[0] != "_"]
        header = " | ".join([", ".join(levels).replace("None", "-"), *columns])
        self.add_lines(path, [header, *rows, *notes])


def _is_large(value):
    return isinstance(value, pd.DataFrame | pd.Series | Axes | Mapping)


def _digest(frame):
    """Stand for the middle of a long table by each column's sum, or its count of each text."""
    sums = []
    for _, column in frame.items():
        if pd.api.types.is_numeric_dtype(column):
            values = column.to_numpy(dtype=float, na_value=np.nan)
            finite = np.isfinite(values)
            others = f" and {np.sum(~finite)} not finite" * (not finite.all())
            sums.append(cell(np.abs(values[finite]).sum()) + others)
        else:
            counts = column.dropna().map(cell).value_counts().sort_index()
            brief = len(counts) <= 6 and all(len(text) < 30 for text in counts.index)
            sums.append(cell(counts.to_dict()) if brief else f"{len(counts)} distinct")
    return " | ".join([f"({len(frame)} rows, absolute sums)", *sums])
