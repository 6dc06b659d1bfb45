"""Markov models with named states, in continuous time and in steps."""

from __future__ import annotations

from abc import abstractmethod
from functools import cached_property, partial
from typing import TYPE_CHECKING, ClassVar, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _options, _text, errors
from lifefit._arrays import Array
from lifefit._messages import tr, tr_in
from lifefit._progress import watched
from lifefit.errors import DataError
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Chart, Kind, Labels, Layer
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Table
from lifefit.results.result import Result
from lifefit.systems import markov_input, markov_solver

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LISTED, _MOST_DRAWN = 20, 8


class _Markov(Result):
    _discrete: ClassVar[bool]

    def __init__(self, given: object, states: object, down: object, start: object) -> None:
        names, self._moves, self._stays = markov_input.transitions(given, states, self._discrete)
        self.states, self._index = tuple(names), pd.Index(names, name="state", tupleize_cols=False)
        self._start = markov_input.starting(start, names)
        self._down = np.zeros(len(names), dtype=bool)
        if down is not None:
            one = isinstance(down, tuple) and down in names
            for state in [down] if one else _options.names("down", down):
                self._down[markov_input.place_of(state, names, "down")] = True
        self._labels = [
            tr("{state} (down)", state=f"{name}") if failed else f"{name}"
            for name, failed in zip(names, self._down, strict=True)
        ]
        if start is None and self._down[0]:
            raise DataError(
                f"By default the model starts in its first state, {names[0]!r}, which is down. Say "
                "where it starts with start=."
            )
        if len({str(name).strip().casefold() for name in names}) < len(names):
            caution = tr(
                "Some states differ only in case or spaces: {names!r}. Is that meant?",
                names=names[:20],
            )
            self.warnings: tuple[str, ...] = (caution,)
            errors.warn(self.warnings)

    @abstractmethod
    def _after(self, times: Array, held: Array) -> Array:
        """Return the chance of each state at each time, if the ``held`` ones are never left."""

    @property
    def _failed(self) -> Array:
        if not self._down.any():
            raise DataError("Say which states count as failed: make the model with down=[...].")
        return self._down

    @cached_property
    def _shares(self) -> Array:
        return markov_solver.long_run(self._moves, self._start)

    def _share(self, states: Array) -> float:
        return min(float(self._shares[states].sum()), 1.0)

    def _chance(self, time: ArrayLike, states: Array, *, repaired: bool = True) -> float | Array:
        after = self._after(_options.ages("time", time), self._down & (not repaired))
        chances = np.minimum(after[:, states].sum(axis=1), 1.0)
        return chances if np.ndim(time) else float(chances[0])

    def steady_state(self) -> pd.Series:
        """Return the share of time in each state in the long run.

        Where the model can settle in more than one set of states, it depends on ``start``.
        """
        return pd.Series(self._shares, index=self._index.copy(), name="probability", copy=True)

    @property
    def table(self) -> pd.DataFrame:
        """The share of time in each state in the long run."""
        return pd.DataFrame({"long run": self._shares}, pd.Index(self._labels, name="state"))

    def probabilities(self, time: ArrayLike) -> pd.DataFrame:
        """Return the chance of each state, with a row for each time or number of steps."""
        times = _options.ages("time", time)
        after = self._after(times, np.zeros_like(self._down))
        index = pd.Index(times, name="step" if self._discrete else "time")
        return pd.DataFrame(after, index=index, columns=self._index.copy())

    def availability(self, time: ArrayLike | None = None) -> float | Array:
        """Return the chance of being up at each time or, without one, in the long run."""
        up = ~self._failed
        return self._share(up) if time is None else self._chance(time, up)

    def unavailability(self, time: ArrayLike | None = None) -> float | Array:
        """Return 1 - ``availability``, with all its digits however small it is."""
        return self._share(self._failed) if time is None else self._chance(time, self._failed)

    def reliability(self, time: ArrayLike) -> float | Array:
        """Return the chance of never having been down by each time."""
        return self._chance(time, ~self._failed, repaired=False)

    def unreliability(self, time: ArrayLike) -> float | Array:
        """Return 1 - ``reliability``, with all its digits however small it is."""
        return self._chance(time, self._failed, repaired=False)

    def mttf(self) -> float:
        """Return the mean time from the start until first down: inf if that may never come."""
        return markov_solver.mean_time_to(self._moves, self._start, self._failed)

    def failure_frequency(self) -> float:
        """Return how often the system goes down in the long run, per unit of time or step.

        The availability divided by this is the mean up time; the unavailability, the down time.
        """
        down = self._failed
        failing = self._moves.where(~down[self._moves.source] & down[self._moves.target])
        return float(self._shares @ failing.leaving())

    @adjustable
    def plot(
        self, ax: Axes | None = None, *, until: float | None = None, **labels: Unpack[Labels]
    ) -> Axes:
        """Draw the chance of each state over time; of many states, the eight likeliest.

        Parameters
        ----------
        ax : Axes, optional
        until : float, optional
            The last time. By default, about when the chances have settled.
        **labels
            ``title``, ``xlabel``, ``ylabel`` and ``note``.
        """
        end = self._settled() if until is None else _options.number("until", until, positive=True)
        times = np.linspace(0, end, 300)
        times = np.unique(times.round()) if self._discrete else times
        chances = self.probabilities(times).to_numpy()
        shown = np.sort(np.argsort(-chances.max(axis=0), kind="stable")[:_MOST_DRAWN])
        kind: Kind = "joined" if self._discrete and len(times) < 60 else "line"
        layers = [
            Layer(
                kind,
                times,
                chances[:, place],
                self._labels[place],
                look,
                at=partial(self._of_state, place),
            )
            for look, place in enumerate(shown)
        ]
        note = self._basis()
        if len(shown) < len(self.states):
            note += " " + tr("Only the likeliest are drawn.")
        # States that stay rare would all lie on the axis of a linear scale.
        peaks = chances[:, shown].max(axis=0)
        rare = bool(peaks[peaks > 0].min() < 0.02)
        xlabel = tr_in("chain", "Step") if self._discrete else tr("Time")
        chart = Chart(tr("State probabilities"), xlabel, tr("Probability"), note, log_y=rare)
        return chart.draw(ax, layers, **labels)

    def _of_state(self, place: int, times: Array) -> Array:
        """Return one state's chance at any times. A chain stays as it is between its steps."""
        return self.probabilities(np.floor(times) if self._discrete else times).to_numpy()[:, place]

    def _settled(self) -> float:
        """Return a time by which every state is near its long-run share."""
        leaving = self._moves.leaving()
        if not leaving.any():
            return 10.0
        times = np.exp2(np.arange(0, 120, 0.5)) / leaving.max()
        times = np.ceil(times) if self._discrete else times
        after = self._after(times, np.zeros_like(self._down))
        near = (np.abs(after - self._shares) <= 0.01 * after.max(axis=0) + 1e-300).all(axis=1)
        # A periodic chain never settles.
        return float(1.2 * times[near.argmax()]) if near.any() else 20 / leaving.max()

    def _basis(self) -> str:
        first = np.flatnonzero(self._start)
        states = _text.counted(len(self.states), "state")
        start = (
            tr("{states}, starting in {state!r}.", states=states, state=self.states[first[0]])
            if len(first) == 1
            else tr("{states}, starting in one of several.", states=states)
        )
        if self._discrete:
            return start + " " + tr("The probabilities are taken as known: no bounds.")
        return start + " " + tr("The rates are taken as known: no bounds.")

    def _blocks(self) -> list[Block]:
        shown = np.sort(np.argsort(-self._shares, kind="stable")[:_MOST_LISTED])
        title = (
            tr("long run (likeliest states)") if len(shown) < len(self.states) else tr("long run")
        )
        words, caption = (
            [tr_in("column", "state"), *self._labels],
            tr("Share of time in each state"),
        )
        table = Table(self.table.iloc[shown], {"long run": title}, words, caption)
        heading = Heading(tr("Markov chain") if self._discrete else tr("Markov model"))
        blocks: list[Block] = [heading, Paragraph(self._basis()), *map(Caution, self.warnings)]
        if not self._down.any():
            return [*blocks, table]
        shares = tr(
            "Long-run availability {up}, unavailability {down}.",
            up=_text.probability(self._share(~self._down)),
            down=_text.figure(self._share(self._down)),
        )
        mean = _text.figure(self.mttf())
        first = (
            tr("Mean steps to first failure {mean}.", mean=mean)
            if self._discrete
            else tr("Mean time to first failure {mean}.", mean=mean)
        )
        return [*blocks, table, Paragraph(shares + " " + first)]


class MarkovModel(_Markov):
    """A system that moves between named states at constant rates, in continuous time.

    Parameters
    ----------
    rates : dict, DataFrame or square array
        ``{(from, to): rate}``, where a rate may be an exponential distribution or fit. A table
        has a row for each state left, and its diagonal is 0 or minus the rest of the row.
    states : list, optional
        The names of an array's rows, by default 0, 1, 2..., or the order of a dict's states.
    down : state or list of states, optional
        The states that count as failed.
    start : state or dict, optional
        The state at time 0, or the probability of each. By default, the first.

    Attributes
    ----------
    states : tuple

    Examples
    --------
    >>> from lifefit import systems
    >>> unit = systems.MarkovModel({("up", "down"): 0.01, ("down", "up"): 0.09}, down="down")
    >>> round(unit.availability(), 3), round(unit.availability(10), 3), round(unit.mttf())
    (0.9, 0.937, 100)
    """

    _discrete = False

    def __init__(
        self, rates: object, *, states: object = None, down: object = None, start: object = None
    ) -> None:
        super().__init__(rates, states, down, start)

    def _after(self, times: Array, held: Array) -> Array:
        if float(times.max()) * float(self._moves.leaving().max()) > 1e300:
            raise DataError(f"time={times.max():g} is too long. Ask for the long run instead.")
        moves = self._moves.where(~held[self._moves.source])
        return markov_solver.after_times(moves, self._start, times)


class MarkovChain(_Markov):
    """A system that moves between named states in steps. Its times are numbers of steps.

    Parameters
    ----------
    probabilities : dict, DataFrame or square array
        A table has a row for each state left, which sums to 1. In ``{(from, to): probability}``,
        a state with no entry to itself stays with the probability that is left over.
    states, down, start
        As in ``MarkovModel``.

    Attributes
    ----------
    states : tuple

    Examples
    --------
    >>> from lifefit import systems
    >>> wear = {("new", "worn"): 0.1, ("worn", "failed"): 0.2}
    >>> tool = systems.MarkovChain(wear, down="failed")
    >>> tool.probabilities(2).round(2).to_numpy().tolist()
    [[0.81, 0.17, 0.02]]
    >>> round(tool.mttf())
    15
    """

    _discrete = True

    def __init__(
        self,
        probabilities: object,
        *,
        states: object = None,
        down: object = None,
        start: object = None,
    ) -> None:
        super().__init__(probabilities, states, down, start)

    def _after(self, times: Array, held: Array) -> Array:
        if (partial := times[times % 1 != 0]).size:
            raise DataError(f"A chain moves in whole steps, so time cannot be {partial[0]:g}.")
        moves = self._moves.where(~held[self._moves.source])
        step = moves.with_diagonal(np.where(held, 1.0, self._stays))
        return markov_solver.after_steps(step, self._start, times)


@watched
def birth_death(
    births: object, deaths: object, *, down: object = None, start: object = 0
) -> MarkovModel:
    """Return the model of a count, such as of failed units, that moves by one at a time.

    Parameters
    ----------
    births : list of float
        The rates from 0 to 1, from 1 to 2, and so on: failures.
    deaths : list of float
        The rates from 1 to 0, from 2 to 1, and so on: repairs.
    down, start
        As in ``MarkovModel``. The states are the counts, from 0 to ``len(births)``.

    Returns
    -------
    MarkovModel

    Examples
    --------
    Two units in parallel each fail at the rate 0.01, and one crew repairs at the rate 0.1:

    >>> from lifefit import systems
    >>> pair = systems.birth_death([0.02, 0.01], [0.1, 0.1], down=2)
    >>> round(pair.mttf())
    650
    """
    rises, falls = _options.names("births", births), _options.names("deaths", deaths)
    if len(rises) != len(falls):
        raise DataError(
            f"births has {len(rises)} rates and deaths has {len(falls)}. Give one of each for "
            "every step: births start with 0 to 1, and deaths with 1 to 0."
        )
    rates = {(count, count + 1): rate for count, rate in enumerate(rises)}
    rates |= {(count + 1, count): rate for count, rate in enumerate(falls)}
    return MarkovModel(rates, down=down, start=start)
