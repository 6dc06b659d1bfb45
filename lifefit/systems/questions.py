"""What a system's structure says of its parts. ``names`` lists them from left to right."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _options, _text
from lifefit._arrays import Array, log1mexp, quiet
from lifefit._numerics.quadrature import first_reaching
from lifefit.errors import DataError
from lifefit.systems.blocks import some_parts
from lifefit.systems.structure import StructureFunction


def checked_ages(time: ArrayLike | None, lives: Iterable[object]) -> Array:
    if time is None and not all(isinstance(life, float) for life in lives):
        raise DataError("Some parts have lives, so the answer depends on age: give time=.")
    return _options.ages("time", 0 if time is None else time)


def one_age(time: float | None, lives: Iterable[object]) -> Array:
    """Return a user's one age, which may be left out if all the lives are probabilities."""
    return checked_ages(None if time is None else _options.number("time", time), lives)


def minimal_sets(
    structure: StructureFunction, names: Sequence[str], cuts: bool, size: int | None
) -> list[tuple[str, ...]]:
    """Return the minimal cuts or paths of at most that size, the smallest first."""
    most = sys.maxsize if size is None else _options.whole_number("max_size", size, least=1)
    found = []
    place = {structure.number[name]: at for at, name in enumerate(names)}
    store, root = structure.diagram
    for mask in store.minimal_sets(root, cuts=cuts, most_parts=most):
        places = []
        while mask:
            places.append(place[top := mask.bit_length() - 1])
            mask ^= 1 << top
        found.append((len(places), sorted(places)))
    return [tuple(names[at] for at in places) for _, places in sorted(found)]


@quiet
def importance(
    structure: StructureFunction, names: Sequence[str], time: float | None
) -> pd.DataFrame:
    """Return the table of ``System.importance``."""
    age = one_age(time, structure.top.lives)
    up = structure.logs(age)
    birnbaum = structure.chances.log_birnbaum(up, structure.kinds)
    critical = birnbaum + log1mexp(up)[structure.kinds] - structure.life.logcdf(age)
    values = np.exp(np.hstack([up[structure.kinds], birnbaum, critical]))
    asked, columns = list(structure.number), ["reliability", "birnbaum", "criticality"]
    table = pd.DataFrame(values, asked, columns).loc[list(names)].rename_axis("part")
    # Rounding keeps equal parts in the order of the diagram.
    order = [-float(f"{value:.10e}") for value in table["criticality"]]
    return table.iloc[np.argsort(order, kind="stable")]


@quiet
def required_reliability(
    structure: StructureFunction,
    names: Sequence[str],
    target: float,
    parts: Iterable[object] | None,
    time: float | None,
) -> float:
    """Return what each of those ``parts`` needs, for the system to reach the target."""
    target = _options.fraction("target", target)
    free = np.full(len(structure.kinds), parts is None)
    for name in [] if parts is None else map(str, _options.names("parts", parts)):
        found = [own == name or own.startswith(f"{name} #") for own in structure.number]
        if not any(found):
            raise DataError(f"There is no part {name!r}. There are {some_parts(list(names))}.")
        free |= found
    kept, kinds = np.unique(np.where(free, -1, structure.kinds), return_inverse=True)
    fixed = [structure.examples[kind] for kind in kept[1:]]
    age = one_age(time, [part.life for part in fixed])
    others = [part.logsf(age) for part in fixed]

    def log_failing(reliability: Array) -> Array:
        up = np.array([np.log(reliability), *others])
        return structure.chances.log_chance(up, kinds, works=False)

    allowed = np.log1p([-target])
    if (best := log_failing(np.ones(1))) > allowed:
        raise DataError(
            f"Even if those parts never fail, the others hold the system to "
            f"{_text.probability(-np.expm1(best[0]))}, below {target}. Choose more parts."
        )
    if log_failing(np.zeros(1)) <= allowed:
        return 0.0
    return float(first_reaching(log_failing, allowed, 0.0, 1.0)[0])
