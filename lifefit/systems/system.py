"""A system, and the questions that it answers."""

from __future__ import annotations

import sys
from collections import Counter
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _options, _text, errors
from lifefit._arrays import Array, log1mexp, quiet
from lifefit._cautions import most_serious_first, prefixed
from lifefit._numerics.quadrature import first_reaching
from lifefit.distributions.base import Distribution
from lifefit.errors import DataError
from lifefit.inference.estimands import Estimand, Interval, Reliability
from lifefit.inference.level import Level
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Table
from lifefit.results.life import LifeEstimate, SurvivalDraws, basis_of, life_of, shared_unit
from lifefit.results.propagated import Propagated
from lifefit.results.tables import bounds_table
from lifefit.systems.blocks import Gate, Node, expanded
from lifefit.systems.model import Model, SystemLife, log_reliability
from lifefit.systems.uncertainty import (
    combined_draws,
    evidence,
    is_posterior,
    shared_cautions,
    weak_fits,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lifefit.plots.chart import Labels
    from lifefit.results.requirement import Requirement


def _some(names: list[str]) -> str:
    more = [f"{len(names) - 5:,} more"] if len(names) > 6 else []
    return _text.listed([*map(repr, names[: 5 if more else 6]), *more])


class System(Propagated):
    """Parts that fail independently and are not repaired. ``series`` and its kin make one.

    Answers are tables with the columns ``estimate``, ``lower`` and ``upper``. The bounds carry the
    uncertainty of the parts' fits, and are NaN where no part is a fit.
    """

    def __init__(self, gate: Gate) -> None:
        self._gate = gate

    @cached_property
    def _nodes(self) -> list[Node]:
        return expanded(self._gate)

    @cached_property
    def _fits(self) -> list[LifeEstimate]:
        given = (node.given for node in self._nodes)
        return list({id(fit): fit for fit in given if isinstance(fit, LifeEstimate)}.values())

    @cached_property
    def _solved(self) -> tuple[Model, tuple[str, ...]]:
        model, cautions = Model(self._nodes[0]), []
        if idle := [name for name, at in model.number.items() if at not in model.chances.relevant]:
            cautions.append(f"No minimal path needs {_some(idle)}. Check the diagram.")
        shared_unit("The parts' lives", (node.given for node in self._nodes))
        cautions += weak_fits(self._fits)
        lives = {(id(fit.data), repr(life_of(fit, "fit"))) for fit in self._fits}
        if len(lives) > len({data for data, _ in lives}):
            cautions.append(
                "Different lives were fitted to the same data, so their errors are related. The "
                "bounds take them to move together, which is approximate."
            )
        errors.warn(cautions)
        return model, tuple(cautions)

    @property
    def _model(self) -> Model:
        return self._solved[0]

    @cached_property
    def warnings(self) -> tuple[str, ...]:  # type: ignore[override]
        """Cautions about the system, and about the fits of its parts."""
        names = {id(node.given): node.name for node in reversed(self._nodes)}
        shared = shared_cautions(self._fits)
        own = ((fit, [text for text in fit.warnings if text not in shared]) for fit in self._fits)
        carried = (prefixed(names[id(fit)], texts) for fit, texts in own)
        return most_serious_first(self._solved[1], shared, *carried)

    @cached_property
    def confidence(self) -> float:  # type: ignore[override]
        """That of the fits, if they agree. Otherwise 0.9."""
        levels = {fit.confidence for fit in self._fits}
        return levels.pop() if len(levels) == 1 else 0.9

    @property
    def _time_unit(self) -> str | None:
        return shared_unit("The parts' lives", (node.given for node in self._nodes))

    @property
    def _is_fitted(self) -> bool:
        return bool(self._fits)

    def _evidence(self) -> str:
        return evidence(self._fits)

    @cached_property
    def parts(self) -> tuple[str, ...]:
        """The names of the parts, from left to right. A standby block is one part."""
        number = self._model.number
        return tuple(dict.fromkeys(node.name for node in self._nodes if node.name in number))

    @cached_property
    def _shared(self) -> list[str]:
        places = Counter(node.name for node in self._nodes if node.name)
        return [name for name, count in places.items() if count > 1]

    @cached_property
    def _life(self) -> SystemLife:
        return SystemLife(self._model)

    @property
    def distribution(self) -> Distribution:
        """The life of the system at the estimates, with every method of a distribution."""
        if not self._life._timed:
            raise DataError(
                "Every part is a plain probability, so the system has a reliability and no life. "
                "Call reliability(), or give the parts distributions."
            )
        return self._life

    def _survival_draws(self, size: int) -> SurvivalDraws:
        return combined_draws(self._model, self._fits, size)

    def _interval(self, estimand: Estimand, level: Level, bounds: str) -> tuple[Interval, str]:
        if self._fits:
            interval, used = super()._interval(estimand, level, bounds)
            if any(map(is_posterior, self._fits)):
                # The parts' medians together can lie outside the system's own posterior.
                median = super()._interval(estimand, Level(0.5, "lower"), bounds)[0].lower
                estimate = np.where(np.isnan(median), interval.estimate, median)
                interval = interval._replace(estimate=estimate)
            return interval, used
        if isinstance(estimand, Reliability):
            value = self._life.sf(estimand.time)
        else:
            value = estimand.of(self.distribution)
        estimate = np.reshape(value, (-1, 1))
        return Interval(estimate, estimate * np.nan, estimate * np.nan), ""

    def _ages(self, time: ArrayLike | None, nodes: list[Node] | None = None) -> pd.Index:
        if time is not None:
            return pd.Index(_options.ages("time", time), name="time")
        if any(isinstance(n.given, LifeEstimate | Distribution) for n in nodes or self._nodes):
            raise DataError("Some parts have lives, so the answer depends on age: give time=.")
        return pd.Index([0.0])

    def _age(self, time: float | None, nodes: list[Node] | None = None) -> Array:
        one = None if time is None else _options.number("time", time)
        return self._ages(one, nodes).to_numpy()

    @quiet
    def _bounded(self, name: str, time: ArrayLike | None, *level: Any) -> pd.DataFrame:
        index, ((confidence, side), _) = self._ages(time), self._level(*level)
        ages = index.to_numpy()
        values = np.full((len(ages), 3), np.nan)
        values[:, 0] = getattr(self._life, name)(ages)
        if self._fits:
            drawn = np.exp(self._drawn(ages)) if name == "sf" else 0 - np.expm1(self._drawn(ages))
            levels = Level.of(confidence, side).tails
            values[:, 1:] = np.quantile(drawn, levels, axis=0, method="nearest").T
            values[:, 1:][:, levels == 0] = 0.0
            values[:, 1:][:, levels == 1] = 1.0
        index = pd.Index(["mission"]) if time is None else index
        return bounds_table(
            values, index, Level.of(confidence, side), "propagated" if self._fits else ""
        )

    def reliability(
        self,
        time: ArrayLike | None = None,
        *,
        confidence: float | None = None,
        bounds: str | None = None,
        side: str | None = None,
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
        return self._bounded("sf", time, confidence, bounds, side)

    def unreliability(
        self,
        time: ArrayLike | None = None,
        *,
        confidence: float | None = None,
        side: str | None = None,
    ) -> pd.DataFrame:
        """Return 1 - ``reliability``, with all its digits however small it is."""
        return self._bounded("cdf", time, confidence, None, side)

    def check_requirement(self, life: float, percent: float = 10, **level: Any) -> Requirement:
        """Judge a requirement such as "B10 of at least 500 h at 90% confidence", as a fit does."""
        if not self._fits:
            raise DataError("No part is a fit, so there is no confidence to judge. Use b_life.")
        self.data = max((fit.data for fit in self._fits), key=lambda data: bool(data.time_unit))
        return super().check_requirement(life, percent, **level)

    def minimal_paths(self, max_size: int | None = None) -> list[tuple[str, ...]]:
        """Return the least sets of parts that keep the system working, the smallest first.

        Parameters
        ----------
        max_size : int, optional
            List only those of at most this many parts.
        """
        return self._sets(False, max_size)

    def minimal_cuts(self, max_size: int | None = None) -> list[tuple[str, ...]]:
        """Return the least sets of parts whose failure fails the system, the smallest first.

        Parameters
        ----------
        max_size : int, optional
            List only those of at most this many parts: 1 gives the single points of failure.
        """
        return self._sets(True, max_size)

    def _sets(self, cuts: bool, size: int | None) -> list[tuple[str, ...]]:
        most = sys.maxsize if size is None else _options.whole_number("max_size", size, least=1)
        model, found = self._model, []
        place = {model.number[name]: at for at, name in enumerate(self.parts)}
        for mask in model.store.minimal_sets(model.root, cuts=cuts, most_parts=most):
            places = []
            while mask:
                places.append(place[top := mask.bit_length() - 1])
                mask ^= 1 << top
            found.append((len(places), sorted(places)))
        return [tuple(self.parts[at] for at in places) for _, places in sorted(found)]

    @quiet
    def importance(self, time: float | None = None) -> pd.DataFrame:
        """Return how much each part matters at one age, the most critical first.

        Returns
        -------
        DataFrame
            Each part's ``reliability``; ``birnbaum``, the system's reliability with the part
            working less that with it failed; and ``criticality``, the chance, given that the
            system has failed, that this part has failed and mending it alone would mend the system.
        """
        model, age = self._model, self._age(time)
        up = model.logs(age)
        birnbaum = model.chances.log_birnbaum(up, model.kinds)
        critical = birnbaum + log1mexp(up)[model.kinds] - self._life.logcdf(age)
        table = pd.DataFrame(
            np.exp(np.hstack([up[model.kinds], birnbaum, critical])),
            pd.Index(list(model.number), name="part"),
            ["reliability", "birnbaum", "criticality"],
        ).loc[list(self.parts)]
        # Rounding keeps equal parts in the order of the diagram.
        order = [-float(f"{value:.10e}") for value in table["criticality"]]
        return table.iloc[np.argsort(order, kind="stable")]

    @quiet
    def required_reliability(
        self, target: float, parts: Any = None, *, time: float | None = None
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
        """
        target, model = _options.fraction("target", target), self._model
        free = np.full(len(model.parts), parts is None)
        for name in [] if parts is None else map(str, _options.names("parts", parts)):
            found = [own == name or own.startswith(f"{name} #") for own in model.number]
            if not any(found):
                raise DataError(f"There is no part {name!r}. There are {_some(list(self.parts))}.")
            free |= found
        kept, kinds = np.unique(np.where(free, -1, model.kinds), return_inverse=True)
        lives = [model.life(kind) for kind in kept[1:]]
        age = self._age(time, [Node(life) for life in (1.0, *lives)])
        others = [log_reliability(life, age) for life in lives]

        def log_failing(reliability: Array) -> Array:
            up = np.array([np.log(reliability), *others])
            return model.chances.log_chance(up, kinds, works=False)

        allowed = np.log1p([-target])
        if (best := log_failing(np.ones(1))) > allowed:
            raise DataError(
                f"Even if those parts never fail, the others hold the system to "
                f"{_text.probability(-np.expm1(best[0]))}, below {target}. Choose more parts."
            )
        if log_failing(np.zeros(1)) <= allowed:
            return 0.0
        return float(first_reaching(log_failing, allowed, 0.0, 1.0)[0])

    def plot(
        self, ax: Axes | None = None, *, until: float | None = None, **labels: Unpack[Labels]
    ) -> Axes:
        """Draw reliability against age, with its bounds, up to ``until`` or nearly all failures."""
        from lifefit.systems.figures import curve

        return curve(self, "reliability", ax, until, labels)

    def plot_hazard(
        self, ax: Axes | None = None, *, until: float | None = None, **labels: Unpack[Labels]
    ) -> Axes:
        """Draw the failure rate against age, with its bounds."""
        from lifefit.systems.figures import curve

        return curve(self, "hazard", ax, until, labels)

    def plot_diagram(
        self, ax: Axes | None = None, *, time: float | None = None, **labels: Unpack[Labels]
    ) -> Axes:
        """Draw the block diagram. With ``time``, each part shows its reliability at that age."""
        from lifefit.systems.figures import diagram

        return diagram(self, ax, time, labels)

    def _basis(self, level: Level, bounds: str) -> str:
        count = len({node.name for node in self._nodes if node.kind == "part"})
        text = f"{_text.counted(count, 'independent part')}, solved exactly; "
        if not self._fits:
            return text + "no part is a fit, so there are no bounds."
        return (
            f"{text}{level.phrase('propagated')} from "
            f"{_text.counted(len(self._fits), 'fit')} to {self._evidence()}."
        )

    def _blocks(self) -> list[Block]:
        blocks: list[Block] = [Heading("System"), Paragraph(basis_of(self))]
        if self._shared:
            blocks.append(Paragraph(f"In several places, and counted once: {_some(self._shared)}."))
        blocks += map(Caution, self.warnings)
        if blank := list(dict.fromkeys(node.name for node in self._nodes if node.given is None)):
            return [*blocks, Paragraph(f"No life is given for {_some(blank)}.")]
        if self._life._timed:
            table = pd.concat([self.b_life([1, 10, 50]), self.mttf()])
            table = table.rename_axis(self._time_unit)
        else:
            table = pd.concat([self.reliability(), self.unreliability()])
            table = table.set_axis(["reliability", "unreliability"])
        return [*blocks, Table(table if self._fits else table[["estimate"]])]
