"""What every demonstration plan offers: the chance that a design passes it."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from lifefit import _options, _text
from lifefit._arrays import Array
from lifefit.distributions.base import Distribution
from lifefit.errors import DataError
from lifefit.inference.level import Level
from lifefit.planning import _shared
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Table
from lifefit.results.result import Result
from lifefit.results.tables import bounds_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CHANCES = np.array([0.5, 0.8, 0.9, 0.95])


def left_out(given: Mapping[str, Any], hint: str = "") -> str:
    """Return the name of the one figure to solve for. With two, the confidence is not it."""
    missing = [name for name, value in given.items() if value is None]
    unknown = [name for name in missing if name != "confidence"] or missing
    if len(unknown) == 1:
        return unknown[0]
    every = _text.listed([f"{name}=" for name in given])
    absent = _text.listed([f"{name}=" for name in unknown])
    found = f"{absent} are missing." if unknown else f"all were given.{hint}"
    raise DataError(f"Leave out exactly one of {every} to solve for it: {found}")


def at_most(failures: int) -> str:
    """Write the rule for passing."""
    return f"at most {_text.counted(failures, 'failure')}" if failures else "no failure"


class Plan(Result):
    """A test that is passed with at most ``failures`` failures."""

    confidence: float
    failures: int
    solved_for: str
    warnings: tuple[str, ...]
    _measure: ClassVar[str]
    _title: ClassVar[str]
    _figures: ClassVar[tuple[str, ...]]

    @abstractmethod
    def _passing(self, truths: Any) -> Array:
        """Return the chance of passing at each true value of the measure."""

    @abstractmethod
    def _needed(self, chances: Array) -> Array:
        """Invert ``_passing``."""

    @abstractmethod
    def _passing_life(self, life: Any, confidence: float | None) -> pd.DataFrame:
        """Return the chance of passing for a distribution or a fit."""

    @abstractmethod
    def _allowing(self, failures: int) -> Plan:
        """Solve the same problem with another number of failures allowed."""

    @abstractmethod
    def _instruction(self) -> str: ...

    @abstractmethod
    def _method(self) -> str: ...

    def chance_of_passing(self, design: Any, *, confidence: float | None = None) -> pd.DataFrame:
        """Return the chance that a design passes this test.

        Parameters
        ----------
        design : float, list of float, Distribution or fit
            The design's true reliability at the required life or, for an MTBF test, its true
            MTBF; or its life.
        confidence : float, optional
            Of the two-sided bounds that a fit gives. By default, the fit's own.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``lower`` and ``upper``. Without a fit, the three are equal.
        """
        if isinstance(design, Distribution) or hasattr(design, "distribution"):
            return self._passing_life(design, confidence)
        truths = _options.number_list("design", design)
        return chances_table(self._passing(truths), pd.Index(truths, name=self._measure))

    def alternatives(self, design: Any = None, *, failures: Any = range(6)) -> pd.DataFrame:
        """Solve again for each number of allowed failures: a larger test is kinder to good designs.

        Parameters
        ----------
        design : float, Distribution or fit, optional
            As in ``chance_of_passing``, which then becomes a column.
        failures : list of int

        Returns
        -------
        DataFrame
            A row for each number of failures that the units can supply.
        """
        allowed = [_shared.how_many("failures", f) for f in _options.names("failures", failures)]
        if np.ndim(design if isinstance(design, list | tuple | np.ndarray) else 0):
            raise DataError("alternatives takes one design, not a list.")
        plans = [self._allowing(count) for count in allowed if self._can_allow(count)]
        table = pd.DataFrame(
            {name: [getattr(plan, name) for plan in plans] for name in self._figures},
            index=pd.Index([plan.failures for plan in plans], name="failures"),
        )
        table = table.dropna(axis=1, how="all") if plans else table
        if design is not None:
            table["chance_of_passing"] = [p.chance_of_passing(design).iloc[0, 0] for p in plans]
        return table

    def _can_allow(self, failures: int) -> bool:
        return True

    def plot(self, ax: Axes | None = None, **labels: Any) -> Axes:
        """Draw the operating characteristic: the chance of passing against the truth."""
        from lifefit.plots.chart import Chart, Layer

        required = getattr(self, self._measure)
        chances = np.linspace(min(0.01, (1 - self.confidence) / 2), self._top, 400)
        good = self._needed(np.array([0.9]))[0]
        name = "MTBF" if self._measure == "mtbf" else self._measure
        layers = [
            Layer("line", self._needed(chances), chances),
            Layer(
                "mark", required, name=f"Shown by passing: {_text.probability(required)}", look=1
            ),
            Layer("mark", good, name=f"Passes 9 times in 10: {_text.probability(good)}", look=2),
        ]
        texts = self._title, f"True {name}", "Chance of passing"
        note = f"{self._instruction()} {self._method()}"
        chart = Chart(*texts, note, log_x=self._measure == "mtbf", ylim=(0, 1.02))
        return chart.draw(ax, layers, **labels)

    @property
    def _top(self) -> float:
        return 0.98 if self._measure == "mtbf" else 0.9999

    def _characteristic(self) -> pd.DataFrame:
        index = pd.Index(_CHANCES, name="chance_of_passing")
        return pd.DataFrame({self._measure: self._needed(_CHANCES)}, index=index)

    def _blocks(self) -> list[Block]:
        table = self._characteristic().rename(_text.percent).rename_axis("to pass with a chance of")
        titles = {"reliability": "the true reliability must be", "mtbf": "the true MTBF must be"}
        return [
            Heading(self._title),
            Paragraph(self._instruction()),
            Table(table, titles),
            *map(Caution, self.warnings),
            Paragraph(f"Solved for {self.solved_for.replace('_', ' ')}. {self._method()}"),
        ]


def chances_table(chances: Any, index: pd.Index | None = None) -> pd.DataFrame:
    """Return chances that have no uncertainty, and so are their own bounds."""
    columns = dict.fromkeys(("estimate", "lower", "upper"), np.atleast_1d(chances))
    return pd.DataFrame(columns, index=pd.Index(["design"]) if index is None else index)


def carried(chances: Array, source: pd.DataFrame) -> pd.DataFrame:
    """Return chances that rise with a fit's answer, under the title of that answer's bounds."""
    level = Level(source.attrs["confidence"], source.attrs["side"])
    return bounds_table(chances, pd.Index(["design"]), level, source.attrs["bounds"])
