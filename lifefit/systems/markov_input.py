"""Reading the states and transitions of a Markov model, in the forms that people write them."""

from __future__ import annotations

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from lifefit import _options
from lifefit._arrays import Array
from lifefit.distributions.base import Distribution
from lifefit.distributions.families import Exponential, Weibull
from lifefit.errors import DataError
from lifefit.results.life import shared_unit
from lifefit.systems.blocks import probability
from lifefit.systems.markov_moves import Moves
from lifefit.tables.frames import as_pandas

_Named = tuple[list[Hashable], Moves]  # The states, and their table, row by row.
_MOST_STATES, _ROUNDING = 2000, 1e-9


def rate_of(name: str, value: object) -> float:
    """Return a rate, given one, an exponential distribution, or a fit of one."""
    life = getattr(value, "distribution", value)
    if isinstance(life, Exponential) or (isinstance(life, Weibull) and life.beta == 1):
        return 1 / life.mean()
    if isinstance(life, Distribution):
        raise DataError(
            f"{name} must be constant, and that of a {type(life).__name__} changes with age. "
            "Give an Exponential, or 1 / mean if a constant rate is close enough."
        )
    if (rate := _options.number(name, value)) < 0:
        raise DataError(f"{name} cannot be negative: {rate:g}.")
    return rate


def positive_rate(name: str, value: object) -> float:
    return _options.number(name, rate_of(name, value), positive=True)


def place_of(state: object, states: list[Hashable], name: str) -> int:
    if not isinstance(state, Hashable) or state not in states:
        shown = ", ".join(map(repr, states[:12])) + (", ..." if len(states) > 12 else "")
        raise DataError(f"{name} names {state!r}, which is not one of the states: {shown}.")
    return states.index(state)


def _checked_states(states: object) -> list[Hashable]:
    names = _options.names("states", states)
    if len(names) > _MOST_STATES:
        raise DataError(
            f"The model has {len(names):,} states, and the limit is {_MOST_STATES:,}. Merge the "
            "states that differ only in which of several like units has failed."
        )
    for name in names:
        if not isinstance(name, Hashable):
            raise DataError(f"states has {name!r} for a name. Give text, a number or a tuple.")
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise DataError(f"The state {twice!r} is named twice. Give each state its own name.")
    return names


def _of_pairs(
    pairs: Mapping[tuple[Hashable, ...], object], states: object, discrete: bool
) -> _Named:
    shared_unit("The rates", pairs.values())
    if not pairs or not all(isinstance(key, tuple) and len(key) == 2 for key in pairs):
        raise DataError("Key each transition by its two states, as in {('up', 'down'): 0.001}.")
    seen = dict.fromkeys(state for pair in pairs for state in pair)
    names = _checked_states(seen if states is None else states)
    places = {state: place for place, state in enumerate(names)}
    places |= {own: place_of(own, names, "A transition") for own in seen if own not in places}
    cells = {}
    read, noun = (probability, "probability") if discrete else (rate_of, "rate")
    for (source, target), value in pairs.items():
        if source == target and not discrete:
            raise DataError(f"A rate from {source!r} to itself has no meaning. Leave it out.")
        name = f"The {noun} from {source!r} to {target!r}"
        cells[places[source], places[target]] = read(name, value)
    order = sorted(cells)
    sources, targets = np.array(order).T
    table = Moves(sources, targets, np.array([cells[cell] for cell in order], float), len(names))
    if discrete:
        unsaid = np.array([(state, state) not in pairs for state in names])
        table = table.with_diagonal((1 - table.leaving()) * unsaid)
    return names, table


def _of_matrix(table: object, states: object) -> _Named:
    if not isinstance(table, pd.DataFrame) and (frame := as_pandas(table)) is not None:
        # Such a table has no index: a first column of names stands for one, or else the header.
        named = frame.shape[1] == len(frame) + 1
        table = frame.set_index(frame.columns[0]) if named else frame
        if frame.shape[1] == len(frame):
            table = frame.set_axis(frame.columns)
    if isinstance(table, pd.DataFrame):
        labels = _checked_states(table.index)
        if states is not None or set(labels) != set(table.columns):
            raise DataError(
                "A DataFrame names its own states: label its rows (from) and its columns (to) "
                "alike, and leave out states=."
            )
        table, states = table[labels], labels
    try:
        matrix = np.array(table, dtype=float)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.ndim != 2 or len(matrix) != matrix.shape[1] or not matrix.size:
        raise DataError(
            "Give the transitions as a square table of numbers, or as in {('up', 'down'): 0.001}."
        )
    names = _checked_states(range(len(matrix)) if states is None else states)
    if len(names) != len(matrix):
        raise DataError(f"states has {len(names)} names, but the table has {len(matrix)} rows.")
    sources, targets = matrix.nonzero()
    return names, Moves(sources, targets, matrix[sources, targets], len(names))


def transitions(
    given: object, states: object, discrete: bool
) -> tuple[list[Hashable], Moves, Array]:
    """Return the states, the moves between them, and the diagonal."""
    if isinstance(given, Mapping):
        names, table = _of_pairs(given, states, discrete)
    else:
        names, table = _of_matrix(given, states)
    rate, moving = table.rate, table.source != table.target
    wrong = ~np.isfinite(rate) | ((rate < 0) | (rate > 1) if discrete else moving & (rate < 0))
    for cell in np.flatnonzero(wrong)[:1]:
        needed = "a probability, from 0 to 1" if discrete else "a rate of 0 or more"
        raise DataError(
            f"The entry from {names[table.source[cell]]!r} to {names[table.target[cell]]!r} is "
            f"{rate[cell]:g}. It must be {needed}."
        )
    stays, moves = table.where(~moving).leaving(), table.where(moving & (rate > 0))
    for state, stay, leaving in zip(names, stays, moves.leaving(), strict=True):
        if discrete and abs(stay + leaving - 1) > _ROUNDING:
            raise DataError(
                f"The probabilities from {state!r} sum to {stay + leaving:.12g}, not 1. A row "
                "holds the chances of going from one state to each; for rates, use MarkovModel."
            )
        if not discrete and stay and abs(stay + leaving) > _ROUNDING * leaving:
            raise DataError(
                f"The diagonal entry of {state!r} is {stay:g}. It must be 0, or {-leaving:g} so "
                "that the row sums to 0. For probabilities of a step, use MarkovChain."
            )
    return names, moves, stays


def starting(start: object, states: list[Hashable]) -> Array:
    """Return the chance of each state at time 0."""
    chances, only = np.zeros(len(states)), states[0] if start is None else start
    for state, value in start.items() if isinstance(start, Mapping | pd.Series) else [(only, 1)]:
        chances[place_of(state, states, "start")] = probability(f"start[{state!r}]", value)
    if abs(chances.sum() - 1) > _ROUNDING:
        raise DataError(f"The probabilities in start sum to {chances.sum():.12g}, not 1.")
    return chances
