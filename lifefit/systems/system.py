"""A system, and the questions that it answers."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, TypedDict, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _options, _text, errors
from lifefit._arrays import Array
from lifefit._cautions import most_serious_first
from lifefit._messages import joined, tr, tr_in
from lifefit.data.life_data import LifeData
from lifefit.distributions.base import Distribution
from lifefit.errors import DataError
from lifefit.inference.estimands import Estimand, Interval, Reliability
from lifefit.inference.intervals import BoundsName
from lifefit.inference.level import Level, Side
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Labels
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Picture, Table
from lifefit.results.life import LifeEstimate, SurvivalDraws, basis_of, shared_unit
from lifefit.results.propagated import DRAWS, Propagated, Unreliability, drawn_means
from lifefit.results.requirement import USUAL_PERCENT, Requirement
from lifefit.results.result import Origin, provenance_in
from lifefit.systems import figures, questions
from lifefit.systems.blocks import Gate, Node, expanded, some_parts
from lifefit.systems.questions import checked_ages, one_age
from lifefit.systems.structure import StructureFunction, bounds_cautions, is_posterior

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DIAGRAM = tr("Reliability block diagram")


class _RequirementOptions(TypedDict, total=False):
    reliability: float | None
    confidence: float | None
    bounds: BoundsName | None


class System(Propagated):
    """Parts that fail independently and are not repaired. ``series`` and its kin make one.

    Answers are tables with the columns ``estimate``, ``lower`` and ``upper``. The bounds carry the
    uncertainty of the parts' fits, and are NaN where no part is a fit.

    Examples
    --------
    >>> import lifefit as lf
    >>> from lifefit import systems
    >>> fan = lf.fit(lf.datasets.load("genfan"))
    >>> cooling = systems.parallel(fan, copies=2)
    >>> cooling.reliability(5000).round(2).to_numpy().tolist()
    [[0.97, 0.94, 0.99]]
    """

    def __init__(self, gate: Gate) -> None:
        self._gate = gate

    def __getstate__(self) -> dict[str, object]:
        # With the innermost blocks first, pickle does not recurse through a deep diagram.
        return {"_innermost_first": [*self._top.walk()][::-1]} | super().__getstate__()

    @cached_property
    def _top(self) -> Node:
        return expanded(self._gate)

    @cached_property
    def _structure(self) -> StructureFunction:
        structure = StructureFunction(self._top)
        shared_unit("The parts' lives", self._top.lives)
        errors.warn(self._cautions(structure))
        return structure

    def _cautions(self, structure: StructureFunction) -> list[str]:
        needed = structure.chances.relevant
        idle = [name for name, at in structure.number.items() if at not in needed]
        own = (
            [tr("No minimal path needs {some}. Check the diagram.", some=some_parts(idle))]
            if idle
            else []
        )
        return [*own, *bounds_cautions(self._top.fits)]

    @cached_property
    def warnings(self) -> tuple[str, ...]:  # type: ignore[override]
        """Cautions about the system, and about the fits of its parts."""
        structure = self._structure
        return most_serious_first(self._cautions(structure), structure.carried_cautions())

    @cached_property
    def confidence(self) -> float:  # type: ignore[override]
        """That of the fits, if they agree. Otherwise 0.9."""
        levels = {fit.confidence for fit in self._top.fits}
        return levels.pop() if len(levels) == 1 else 0.9

    @property
    def _time_unit(self) -> str | None:
        return shared_unit("The parts' lives", self._top.lives)

    @property
    def _is_fitted(self) -> bool:
        return bool(self._top.fits)

    def _evidence(self) -> str:
        data = {id(fit.data): fit.data for fit in self._top.fits}.values()
        failures = _text.counted(sum(each.n_failures for each in data), "failure")
        running = sum(each.n_suspensions for each in data if isinstance(each, LifeData))
        return _text.listed([failures, _text.counted(running, "suspension")])

    @cached_property
    def parts(self) -> tuple[str, ...]:
        """The names of the parts, from left to right. A standby block is one part."""
        number = self._structure.number
        return tuple(dict.fromkeys(node.name for node in self._top.walk() if node.name in number))

    @property
    def distribution(self) -> Distribution:
        """The life of the system at the estimates, with every method of a distribution."""
        life = self._structure.life
        if not self._top.lives:
            raise DataError(
                "Every part is a plain probability, so the system has a reliability and no life. "
                "Call reliability(), or give the parts distributions."
            )
        return life

    def _only_fit(self) -> LifeEstimate | None:
        return self._structure.only_fit

    def _survival_draws(self, size: int) -> SurvivalDraws:
        return self._structure.combined_draws(size)

    @cached_property
    def _means(self) -> Array:
        added = self._structure.added_means(DRAWS)
        return drawn_means(self._drawn, self.distribution) if added is None else added

    def _interval(self, estimand: Estimand, level: Level, bounds: str) -> tuple[Interval, str]:
        if not self._is_fitted:
            chance = isinstance(estimand, Reliability | Unreliability)
            estimate = estimand.of(self._structure.life if chance else self.distribution)[:, None]
            return Interval(estimate, estimate * np.nan, estimate * np.nan), ""
        interval, used = super()._interval(estimand, level, bounds)
        if any(map(is_posterior, self._top.fits)):
            # The parts' medians together can lie outside the system's own posterior.
            median = super()._interval(estimand, Level(0.5, "lower"), bounds)[0].lower
            estimate = np.where(np.isnan(median), interval.estimate, median)
            interval = interval._replace(estimate=estimate)
        return interval, used

    def _at(
        self, chance: type[Reliability | Unreliability], time: ArrayLike | None
    ) -> tuple[list[Estimand], pd.Index]:
        ages = checked_ages(time, self._top.lives)
        index = pd.Index(["mission"]) if time is None else pd.Index(ages, name="time")
        return [chance(ages)], index

    def reliability(
        self,
        time: ArrayLike | None = None,
        *,
        confidence: float | None = None,
        bounds: BoundsName | None = None,
        side: Side | None = None,
    ) -> pd.DataFrame:
        """Return the chance that the system works at each age.

        Parameters
        ----------
        time : float or list of float, optional
            Not needed where every part is a plain probability.
        confidence : float, optional
        bounds : str, optional
            Accepted as by a fit. A system's bounds are always propagated.
        side : {"two-sided", "lower", "upper"}, optional
        """
        return self._table(*self._at(Reliability, time), confidence, bounds, side)

    def unreliability(
        self,
        time: ArrayLike | None = None,
        *,
        confidence: float | None = None,
        side: Side | None = None,
    ) -> pd.DataFrame:
        """Return 1 - ``reliability``, with all its digits however small it is."""
        return self._table(*self._at(Unreliability, time), confidence, None, side)

    def check_requirement(
        self, life: float, percent: float = USUAL_PERCENT, **level: Unpack[_RequirementOptions]
    ) -> Requirement:
        """Judge a requirement such as "B10 of at least 500 h at 90% confidence", as a fit does."""
        if not self._is_fitted:
            raise DataError("No part is a fit, so there is no confidence to judge. Use b_life.")
        return super().check_requirement(life, percent, **level)

    def minimal_paths(self, max_size: int | None = None) -> list[tuple[str, ...]]:
        """Return the least sets of parts that keep the system working, the smallest first.

        Parameters
        ----------
        max_size : int, optional
            List only those of at most this many parts.
        """
        return questions.minimal_sets(self._structure, self.parts, False, max_size)

    def minimal_cuts(self, max_size: int | None = None) -> list[tuple[str, ...]]:
        """Return the least sets of parts whose failure fails the system, the smallest first.

        Parameters
        ----------
        max_size : int, optional
            List only those of at most this many parts: 1 gives the single points of failure.

        Examples
        --------
        >>> from lifefit import systems
        >>> plant = systems.series({"valve": 0.95}, systems.parallel({"A": 0.9, "B": 0.9}))
        >>> plant.minimal_cuts()
        [('valve',), ('A', 'B')]
        """
        return questions.minimal_sets(self._structure, self.parts, True, max_size)

    def importance(self, time: float | None = None) -> pd.DataFrame:
        """Return how much each part matters at one age, the most critical first.

        Returns
        -------
        DataFrame
            Each part's ``reliability``; ``birnbaum``, the system's reliability with the part
            working less that with it failed; and ``criticality``, the chance, given that the
            system has failed, that this part has failed and mending it alone would mend the system.

        Examples
        --------
        >>> from lifefit import systems
        >>> plant = systems.series({"valve": 0.95}, systems.parallel({"A": 0.9, "B": 0.9}))
        >>> plant.importance()["birnbaum"].round(3).to_dict()
        {'valve': 0.99, 'A': 0.095, 'B': 0.095}
        """
        return questions.importance(self._structure, self.parts, time)

    def required_reliability(
        self, target: float, parts: Iterable[object] | None = None, *, time: float | None = None
    ) -> float:
        """Return the reliability that each of some parts needs, for the system to reach a target.

        Parameters
        ----------
        target : float
            The reliability of the system, such as 0.99.
        parts : str or list of str, optional
            The parts to choose, which all get the same reliability. A name covers its copies. By
            default, every part. The others stay at their estimates.
        time : float, optional
            The age, if any of the others has a life.

        Returns
        -------
        float
            0 if the others reach the target alone.

        Examples
        --------
        >>> from lifefit import systems
        >>> plant = systems.series({"valve": 0.95}, systems.parallel({"A": 0.9, "B": 0.9}))
        >>> round(plant.required_reliability(0.98, "valve"), 4)
        0.9899
        """
        return questions.required_reliability(self._structure, self.parts, target, parts, time)

    @adjustable
    def plot(
        self, ax: Axes | None = None, *, until: float | None = None, **labels: Unpack[Labels]
    ) -> Axes:
        """Draw reliability against age, with its bounds, up to ``until`` or nearly all failures."""
        return self._curve("reliability", ax, until, labels)

    @adjustable
    def plot_hazard(
        self, ax: Axes | None = None, *, until: float | None = None, **labels: Unpack[Labels]
    ) -> Axes:
        """Draw the failure rate against age, with its bounds."""
        return self._curve("hazard", ax, until, labels)

    def _nearly_all_failed(self) -> float:
        first, last = self.distribution.sf([0, np.inf])
        if not 0 < (age := self.distribution.isf(last + 0.01 * (first - last))) < np.inf:
            raise DataError("This system's reliability does not change with age: give until=.")
        return age

    def _curve(self, what: str, ax: Axes | None, until: float | None, labels: Labels) -> Axes:
        last = self._nearly_all_failed() if until is None or not self._top.lives else until
        end = _options.number("until", last, positive=True)
        chart, layers = figures.over_age(
            what, getattr(self, what), end, self._time_unit, basis_of(self), bounded=self._is_fitted
        )
        return chart.draw(ax, layers, **labels)

    @adjustable
    def plot_diagram(
        self, ax: Axes | None = None, *, time: float | None = None, **labels: Unpack[Labels]
    ) -> Axes:
        """Draw the block diagram. With ``time``, each part shows its reliability at that age."""
        from lifefit.plots.diagram import draw_diagram
        from lifefit.systems.block_diagram import laid_out

        age = None if time is None else one_age(time, []).item()
        whole, shared = laid_out(self._top, age)
        notes = [tr("Orange boxes with the same name are one part.")] if shared else []
        if age is not None:
            at = _text.age(age, self._time_unit)
            own = _text.probability(self._structure.life.sf(age))
            notes.insert(0, tr("Reliability at {at}; the system's is {own}.", at=at, own=own))
        return draw_diagram(ax, whole, _DIAGRAM, joined(" ", notes), **labels)

    def _pictures(self) -> list[Picture]:
        from lifefit.systems.block_diagram import laid_out

        pictures = []
        with suppress(DataError):  # Too large to read.
            laid_out(self._top, None)
            pictures.append(Picture(self.plot_diagram, _DIAGRAM, (6.5, 3.5)))
        with suppress(DataError):  # Nothing changes with age.
            self._nearly_all_failed()
            pictures.append(Picture(self.plot, tr("System reliability")))
        return pictures

    def _origin(self) -> Origin:
        one_source = len({id(fit.data) for fit in self._top.fits}) == 1
        return provenance_in(self._top.fits[0]) if one_source else None, {}

    def _basis(self, level: Level, bounds: str) -> str:
        count = len({node.name for node in self._top.walk() if node.kind == "part"})
        parts = _text.counted(count, "independent part")
        if not self._is_fitted:
            return tr(
                "{parts}, solved exactly; no part is a fit, so there are no bounds.", parts=parts
            )
        return tr(
            "{parts}, solved exactly; {bounds} from {fits} to {evidence}.",
            parts=parts,
            bounds=level.phrase("propagated"),
            fits=_text.counted(len(self._top.fits), "fit"),
            evidence=self._evidence(),
        )

    @property
    def table(self) -> pd.DataFrame:
        """The B lives and the MTTF, or else the reliability, which is NaN if a part has no life."""
        chances = ["reliability", "unreliability"]
        if self._top.blank:
            return pd.DataFrame({"estimate": np.nan}, chances)
        if self._top.lives:
            table = pd.concat([self.b_life([1, 10, 50]), self.mttf()]).rename_axis(self._time_unit)
        else:
            table = pd.concat([self.reliability(), self.unreliability()]).set_axis(chances)
        return table if self._is_fitted else table[["estimate"]]

    def _blocks(self) -> list[Block]:
        blocks: list[Block] = [Heading(tr("System")), Paragraph(basis_of(self))]
        if shared := self._top.shared:
            blocks.append(
                Paragraph(
                    tr("In several places, and counted once: {some}.", some=some_parts(shared))
                )
            )
        blocks += map(Caution, self.warnings)
        if blank := self._top.blank:
            return [*blocks, Paragraph(tr("No life is given for {some}.", some=some_parts(blank)))]
        words: list[str] = [tr_in("column", "reliability"), tr_in("column", "unreliability")]
        words += [_text.unit_name(unit)] if (unit := self._time_unit) else []
        caption = tr("Life of the system") if self._top.lives else tr("System reliability")
        return [*blocks, Table(self.table, words=words, caption=caption)]


def gate_of(system: System) -> Gate:
    """Return a system as it was given, to be a member of another."""
    return system._gate


def structure_of(system: System) -> StructureFunction:
    """Return a system, solved."""
    return system._structure
