"""A formula's columns of numbers, and the ways in which a test can fail to tell them apart."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import starmap
from typing import NamedTuple

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.errors import DataError, NoEstimateError
from lifefit.estimation.estimable import independent_columns
from lifefit.regression.formula import Atom, Formula
from lifefit.regression.variables import Variable

_MOST_COLUMNS = 250
# Variance inflation: over the first, the effects are entangled. Only rounding gives the second.
_ENTANGLED, _ALIKE = 30.0, 1e4


class _Column(NamedTuple):
    """The term that brings a column in, and the atoms that it multiplies, with their levels."""

    owner: tuple[int, ...]
    parts: list[tuple[int, int | None]]


def _coding(
    terms: Sequence[tuple[int, ...]], atoms: int, sizes: Sequence[tuple[int, int]]
) -> list[_Column]:
    """Return the columns of the design.

    formulaic decides which levels an interaction must leave out. One row is enough for that.
    """
    if all(len(term) == 1 for term in terms):
        levels: dict[int, Sequence[int | None]] = {at: range(1, size) for at, size in sizes}
        mains = (_Column((at,), [(at, k)]) for (at,) in terms for k in levels.get(at, [None]))
        return [_Column((), []), *mains]
    import formulaic

    row = {f"x{at}": [1.0] for at in range(atoms)}
    row |= {f"x{at}": pd.Categorical([0], range(size)) for at, size in sizes}
    text = " + ".join(":".join(f"x{at}" for at in term) for term in terms)
    matrix = formulaic.model_matrix(text, pd.DataFrame(row), context={}, output="numpy")
    spec, columns = matrix.model_spec, []
    for term, places in spec.term_indices.items():
        owner = tuple(int(factor.expr[1:]) for factor in term.factors if factor.expr != "1")
        for place in places:
            parts = re.findall(r"x(\d+)(?:\[(?:T\.)?(\d+)\])?", spec.column_names[place])
            columns.append(_Column(owner, [(int(at), int(k) if k else None) for at, k in parts]))
    return columns


@dataclass(frozen=True, eq=False)
class Design:
    """A formula over some variables. ``levels`` has each factor's values, its reference first.

    Conditions come as a row of values for each, with a column for each variable.
    """

    formula: Formula
    variables: Sequence[Variable]
    levels: dict[int, Array]
    pools: bool = False
    """Whether a value that is not among the levels counts as the reference."""

    @classmethod
    def of(
        cls, formula: Formula, variables: Sequence[Variable], values: Array, failing: Array
    ) -> Design:
        """Take as each factor's reference the level that is named, or the first with a failure."""
        design, levels = cls(formula, variables, {}), {}
        for at, atom in enumerate(formula.atoms):
            variable = variables[place := design.place(atom)]
            if not (atom.is_factor or (atom.is_bare and variable.keys is not None)):
                continue
            own, first = np.unique(values[:, place]), values[failing, place].min()
            if len(own) < 2:
                raise _constant(repr(atom.label))
            if atom.reference is not None and (first := variable.value(atom.reference)) not in own:
                raise DataError(f"No unit was tested at the reference of {atom.label}.")
            levels[at] = np.append(first, own[own != first])
        sizes = [[len(levels[at]) - 1 for at in term if at in levels] for term in formula.terms]
        if sum(np.prod(size, dtype=float) for size in sizes) > _MOST_COLUMNS:
            raise DataError(
                f"The formula has more than {_MOST_COLUMNS} coefficients. Leave out some "
                "interactions, or a factor with many levels."
            )
        return cls(formula, variables, levels)

    def place(self, atom: Atom) -> int:
        """Return the place among the variables of an atom's first column."""
        return [variable.column for variable in self.variables].index(atom.columns[0])

    @cached_property
    def _columns(self) -> list[_Column]:
        sizes = tuple((at, len(levels)) for at, levels in self.levels.items())
        return _coding(self.formula.terms, len(self.formula.atoms), sizes)

    def terms(self, values: Array, rows: Callable[[Array], str] = lambda _: "") -> Array:
        """Return the design matrix, with ones first. ``rows`` names where any faulty values are."""
        given = {v.column: own for v, own in zip(self.variables, values.T, strict=True)}
        atoms = []
        for at, atom in enumerate(self.formula.atoms):
            if (levels := self.levels.get(at)) is None:
                wrong = ~np.isfinite(own := atom.values(given))
                why = f"{atom.label} is not defined at"
            else:
                wrong = ~np.isin(own := given[atom.columns[0]], levels) & (not self.pools)
                why = "No unit was at"
            if wrong.any():
                pairs = zip(self.variables, values[wrong.argmax()], strict=True)
                where = ", ".join(v.label(value) for v, value in pairs if v.column in atom.columns)
                raise DataError(f"{why} {where}{rows(wrong)}. Check the value and the formula.")
            atoms.append(own)
        terms = np.ones((len(self._columns), len(values)))
        for column, (_, parts) in zip(terms, self._columns, strict=True):
            for at, level in parts:
                column *= atoms[at] if level is None else atoms[at] == self.levels[at][level]
        return terms.T

    def offset(self, values: Array) -> Array:
        """Return the part of the log of life that has no coefficient, as Eyring's relation has."""
        shares = (s.offset(values[:, self.place(a)]) for a in self.formula.atoms if (s := a.stress))
        return sum(shares, np.zeros(len(values)))

    @cached_property
    def owners(self) -> list[tuple[int, ...]]:
        """The term that each column belongs to. The intercept's is empty."""
        return [column.owner for column in self._columns]

    @cached_property
    def names(self) -> list[str]:
        """Each column's name, such as ``design[B]:log(load_kN)``."""

        def name(at: int, level: int | None) -> str:
            variable = self.variables[self.place(atom := self.formula.atoms[at])]
            if level is None:
                return atom.label
            return f"{variable.column}[{variable.text(self.levels[at][level])}]"

        return [":".join(starmap(name, parts)) or "intercept" for _, parts in self._columns]

    def check(self, design: Array) -> list[str]:
        """Refuse terms that the test cannot tell apart, and caution where it barely can."""
        if len(kept := independent_columns(design)) < design.shape[1]:
            lost = min(set(range(design.shape[1])) - set(kept))
            weights = np.linalg.lstsq(design[:, :lost], design[:, lost])[0]
            raise self._aliased(lost, [at for at in range(1, lost) if abs(weights[at]) > 1e-6])
        mains = [at for at, term in enumerate(self.owners) if len(term) == 1]
        gram = design.T @ design
        for at in reversed(mains):
            own = self.formula.columns(self.owners[at])
            rest = [k for k in mains if not own & self.formula.columns(self.owners[k])]
            weights = np.linalg.solve(gram[np.ix_(rest, rest)], gram[rest, at])
            if (inflation := 1 / (1 - weights @ gram[rest, at] / gram[at, at])) > _ENTANGLED:
                sizes = abs(weights) * np.sqrt(gram[rest, rest])
                others = [k for k, size in zip(rest, sizes, strict=True) if size > sizes.max() / 5]
                if inflation > _ALIKE:
                    raise self._aliased(at, others)
                return [
                    tr(
                        "{listed} almost always change together (variance inflation "
                        "{inflation:,.0f}), so their separate effects are poorly known and may be "
                        "huge or reversed. Leave one out, or test it apart from the other.",
                        listed=self._listed([*others, at]),
                        inflation=inflation,
                    )
                ]
        return []

    def _listed(self, columns: list[int]) -> str:
        labels = dict.fromkeys(self.formula.label(self.owners[at]) for at in columns)
        return _text.listed(list(map(repr, labels)))

    def _aliased(self, lost: int, others: list[int]) -> NoEstimateError:
        term, names = self.owners[lost], self._listed([*others, lost])
        if len(term) > 1 and all(set(self.owners[at]) <= set(term) for at in others):
            return NoEstimateError(
                f"The interaction {self._listed([lost])} cannot be estimated: too few of its "
                f"combinations were tested, which leaves {self.names[lost]} undetermined. Leave it "
                "out, or test the missing combinations."
            )
        if not others:
            return _constant(names)
        if any(at in self.levels for k in (*others, lost) for at in self.owners[k]):
            return NoEstimateError(
                f"{names} are completely confounded: they change together in every row, so no "
                "analysis can tell their effects apart. Leave one out, and read the other's effect "
                "as that of both; or test units that differ in one alone."
            )
        return NoEstimateError(
            f"{names} are collinear: each follows from the rest, so their effects cannot be told "
            "apart. Leave one out, or test units that differ in one alone."
        )


def _constant(name: str) -> NoEstimateError:
    return NoEstimateError(
        f"{name} has the same value in every row, so its effect cannot be estimated. Leave it out. "
        "fit_alt can take the effect of a stress as given, with fixed=."
    )
