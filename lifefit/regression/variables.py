"""The columns that a formula names, each read as numbers or as the levels of a factor."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifefit import _options, _text
from lifefit._arrays import Array, evenly
from lifefit._messages import joined, numeral, tr
from lifefit.data.life_data import LifeData, records_of
from lifefit.diagnostics.other_columns import names_labels
from lifefit.errors import DataError
from lifefit.regression.formula import Atom
from lifefit.regression.stresses import NO_NUMBER, NUMBER_ALONE, plain_numbers
from lifefit.tables.frames import Cells
from lifefit.tables.grouping import grouping, key_label
from lifefit.tables.numbers import is_nothing, written
from lifefit.tables.problems import Problems

_MOST_LEVELS, _LISTED, _SAMPLED = 200, 30, 500


@dataclass(frozen=True, eq=False)
class Variable:
    """A column. Its values are numbers, or else places among its ``keys``."""

    column: Hashable
    keys: tuple[Hashable, ...] | None = None

    def key(self, value: float) -> Hashable:
        """Return a value as the user's table has it."""
        return float(value) if self.keys is None else self.keys[int(value)]

    def text(self, value: float) -> str:
        return numeral(f"{value:.8g}") if self.keys is None else key_label(self.keys[int(value)])

    def label(self, value: float) -> str:
        return joined(" ", (str(self.column), self.text(value)))

    def value(self, given: object) -> float:
        """Invert ``key``."""
        number = given
        if isinstance(given, str):  # As it comes from a command line.
            with suppress(ValueError):
                number = float(given)
        if self.keys is None:
            return _options.number(str(self.column), number)
        labels = list(map(key_label, self.keys))
        if pd.api.types.is_scalar(given) and not pd.isna(given):
            if key_label(given) in labels:
                return labels.index(key_label(given))
            if number in self.keys:
                return self.keys.index(number)
        raise DataError(
            f"No unit was tested with {self.column!r} at {given!r}. It has "
            f"{_text.listed([repr(label) for label in labels[:_LISTED]])}."
        )


def read_variables(
    data: LifeData, atoms: Sequence[Atom]
) -> tuple[list[Variable], list[Array], list[str]]:
    """Return each column that the atoms use, its value in every row, and any cautions."""
    records, variables, columns, cautions = records_of(data), [], [], []
    counted, problems = records.count > 0, Problems(records.problems.record_labels)
    for name in dict.fromkeys(column for atom in atoms for column in atom.columns):
        cells, own = records.others[name], [atom for atom in atoms if name in atom.columns]
        bare = all(atom.is_bare or atom.is_factor for atom in own)
        labelled = cells.dtype.kind in "bMm" or isinstance(cells.dtype, pd.CategoricalDtype)
        labelled |= all(atom.is_factor for atom in own)
        if bare and not labelled and cells.dtype.kind not in "fiu":
            some = cells[np.flatnonzero(counted)[evenly(counted.sum(), _SAMPLED)]]
            filled = [cell for cell in some if not is_nothing(cell)]
            labelled = sum(written(cell) is None for cell in filled) > len(filled) / 2
        if bare and labelled:
            variable, values, doubts = _factor(name, cells, counted, problems)
        else:
            values, doubts = plain_numbers(cells, name)
            remedy = NUMBER_ALONE + f" If they are labels, write C({name})." * bare
            problems.add(counted & np.isnan(values), f"{name!r} {NO_NUMBER}", remedy, cells)
            variable = Variable(name)
            doubts += _numbered(name, values[counted]) if any(a.is_bare for a in own) else []
        variables.append(variable)
        columns.append(values)
        cautions += doubts
    problems.raise_any()
    return variables, columns, cautions


def _factor(
    name: Hashable, cells: Cells, counted: Array, problems: Problems
) -> tuple[Variable, Array, list[str]]:
    found = grouping({name: cells[counted]}, [name])
    values, blank = np.zeros(len(counted)), np.zeros(len(counted), dtype=bool)
    values[counted], blank[counted] = found.codes, found.missing[found.codes]
    problems.add(
        blank, f"{name!r} is blank", "Fill it in, or give those rows a label of their own."
    )
    if len(found.keys) > _MOST_LEVELS:
        raise DataError(
            f"{name!r} has {len(found.keys):,} different labels, and a factor may have "
            f"{_MOST_LEVELS}. If it names the units, leave it out. For many parts, use fit_groups."
        )
    labels = pd.Series(list(map(key_label, found.keys)), dtype=object)
    alike = labels[labels.str.strip().str.casefold().duplicated(keep=False)]
    caution = tr(
        "{name!r} has the labels {map}, which differ only in case or spaces, and were fitted "
        "apart. If they mean the same, spell them alike.",
        name=name,
        map=_text.listed(list(map(repr, alike[:6]))),
    )
    return Variable(name, tuple(found.keys.tolist())), values, [caution] * bool(len(alike))


def _numbered(name: Hashable, values: Array) -> list[str]:
    """Caution where labels such as rigs 1, 2 and 3 would be fitted as a trend."""
    if not names_labels(name) or (values % 1).any() or not 2 < len(np.unique(values)) <= _LISTED:
        return []
    return [
        tr(
            "{name!r} was fitted as a number, with an even trend from each value to the next. If "
            "its values are labels, write C({name}); to keep the trend, write I({name}).",
            name=name,
        )
    ]
