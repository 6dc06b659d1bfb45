"""What every demonstration plan offers: the chance that a design passes it."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, ClassVar, Literal, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _options, _text, errors
from lifefit._arrays import Array
from lifefit._messages import joined, tr, tr_count, tr_in
from lifefit.errors import DataError
from lifefit.inference.level import Level
from lifefit.planning import _shared
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Chart, Labels, Layer
from lifefit.reports.blocks import Block, Table
from lifefit.results.life import LifeLike
from lifefit.results.result import Result
from lifefit.results.tables import bounds_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UNKNOWNS = {
    str(name): name
    for name in (
        *(tr_in("solved for", "units"), tr_in("solved for", "duration")),
        *(tr_in("solved for", "reliability"), tr_in("solved for", "confidence")),
        *(tr_in("solved for", "exposure"), tr_in("solved for", "mtbf")),
    )
}


def left_out(given: Mapping[str, float | None], hint: str = "") -> tuple[str, dict[str, float]]:
    """Name the one figure to solve for, and check the others. With two, it is not confidence."""
    known = {name: _checked(name, value) for name, value in given.items() if value is not None}
    missing = [name for name in given if name not in known]
    unknown = [name for name in missing if name != "confidence"] or missing
    if len(unknown) == 1:
        return unknown[0], {"confidence": 0.9} | known
    every = _text.listed([f"{name}=" for name in given])
    absent = _text.listed([f"{name}=" for name in unknown])
    found = f"{absent} are missing." if unknown else f"all were given.{hint}"
    raise DataError(f"Leave out exactly one of {every} to solve for it: {found}")


def _checked(name: str, value: float) -> float:
    if name in ("reliability", "confidence"):
        return _options.fraction(name, value)
    if name == "units":
        return _shared.how_many(name, value, least=1)
    return _options.number(name, value, positive=True)


class Plan(Result):
    """A test that is passed with at most ``failures`` failures."""

    confidence: float
    confidence_reached: float
    failures: int
    solved_for: str
    warnings: tuple[str, ...]
    _measure: ClassVar[Literal["reliability", "MTBF"]]
    _title: ClassVar[str]
    _figures: ClassVar[tuple[str, ...]]

    @abstractmethod
    def _passing(self, truths: Array) -> Array:
        """Return the chance of passing at each true value of the measure."""

    @abstractmethod
    def _needed(self, chances: Array) -> Array:
        """Invert ``_passing``."""

    @abstractmethod
    def _passing_life(self, life: object, confidence: float | None) -> pd.DataFrame:
        """Return the chance of passing for a distribution or a fit."""

    @abstractmethod
    def _allowing(self, failures: int) -> Plan | None:
        """Solve the same problem with another number of failures, if the units can supply it."""

    @abstractmethod
    def _phrases(self) -> tuple[str, str, str]:
        """Say what to run, what passing shows, and by which method."""

    def _sentences(self) -> tuple[str, str]:
        """Return the instruction and the method."""
        run, shown, method = self._phrases()
        level = _shared.chance if self.solved_for == "confidence" else _text.percent
        words = {"run": run, "shown": shown, "confidence": level(self.confidence)}
        rule = tr(
            "{run}. Passing, with no failure, shows {shown} with {confidence} confidence.", **words
        )
        if self.failures:
            rule = tr_count(
                "{run}. Passing, with at most {n:,} failure, shows {shown} with {confidence} "
                "confidence.",
                "{run}. Passing, with at most {n:,} failures, shows {shown} with {confidence} "
                "confidence.",
                self.failures,
                **words,
            )
        if self.solved_for != "units":
            return rule, tr("{method}. The confidence is one-sided.", method=method)
        return rule, tr(
            "{method}. The confidence is one-sided, and reaches {reached}.",
            method=method,
            reached=_shared.chance(self.confidence_reached),
        )

    def chance_of_passing(
        self, design: ArrayLike | LifeLike, *, confidence: float | None = None
    ) -> pd.DataFrame:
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

        Examples
        --------
        A design that is well above the requirement still fails this test more often than not.

        >>> from lifefit import planning
        >>> plan = planning.demonstration_test(reliability=0.9)
        >>> plan.chance_of_passing([0.95, 0.99])["estimate"].round(2).tolist()
        [0.32, 0.8]
        """
        if isinstance(design, LifeLike) or hasattr(design, "distribution"):
            return self._passing_life(design, confidence)
        truths = _options.number_list("design", design)
        return chances_table(self._passing(truths), pd.Index(truths, name=self._measure.lower()))

    def alternatives(
        self, design: float | LifeLike | None = None, *, failures: Iterable[int] = range(6)
    ) -> pd.DataFrame:
        """Solve again for each number of allowed failures: good designs fail larger tests less.

        Parameters
        ----------
        design : float, Distribution or fit, optional
            As in ``chance_of_passing``, which then becomes a column.
        failures : list of int

        Returns
        -------
        DataFrame
            A row for each number of failures that the units can supply.

        Examples
        --------
        >>> from lifefit import planning
        >>> plan = planning.demonstration_test(reliability=0.9)
        >>> plan.alternatives(failures=[0, 1, 2])["units"].tolist()
        [22, 38, 52]
        """
        allowed = [_shared.how_many("failures", f) for f in _options.names("failures", failures)]
        if isinstance(design, list | tuple | np.ndarray) and np.ndim(design):
            raise DataError("alternatives takes one design, not a list.")
        with errors.silenced():
            plans = [plan for plan in map(self._allowing, allowed) if plan]
        columns = {name: [getattr(plan, name) for plan in plans] for name in self._figures}
        table = pd.DataFrame(columns, pd.Index([plan.failures for plan in plans], name="failures"))
        table = table.dropna(axis=1, how="all") if plans else table
        if design is not None:
            table["chance_of_passing"] = [p.chance_of_passing(design).iloc[0, 0] for p in plans]
        return table

    @adjustable
    def plot(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw the operating characteristic: the chance of passing, by true reliability or MTBF."""
        required, endless = getattr(self, self._measure.lower()), self._measure == "MTBF"
        least = min(0.01, (1 - self.confidence) / 2)
        chances = np.linspace(least, 0.98 if endless else 0.9999, 400)
        good = self._needed(np.array([0.9]))[0]
        shown = tr("Shown by passing: {value}", value=_text.probability(required))
        likely = tr("Passes 9 times in 10: {value}", value=_text.probability(good))
        domain = (1e-9 * required, np.inf) if endless else (0, 1)
        layers = [
            Layer("line", self._needed(chances), chances, at=self._passing, domain=domain),
            Layer("mark", required, name=shown, look=1),
            Layer("mark", good, name=likely, look=2),
        ]
        truth = tr("True MTBF") if endless else tr("True reliability")
        texts = truth, tr("Chance of passing"), joined(" ", self._sentences())
        return Chart(self._title, *texts, log_x=endless, ylim=(0, 1.02)).draw(ax, layers, **labels)

    def _characteristic(self) -> pd.DataFrame:
        chances = pd.Index([0.5, 0.8, 0.9, 0.95], name="chance_of_passing")
        return pd.DataFrame({self._measure.lower(): self._needed(chances.to_numpy())}, chances)

    def _blocks(self) -> list[Block]:
        rows, heading = self._characteristic(), tr("to pass with a chance of")
        chances = list(map(_text.percent, rows.index))
        titles = {
            "mtbf": tr("the true MTBF must be"),
            "reliability": tr("the true reliability must be"),
        }
        caption = tr("How good a design must be to pass")
        table = Table(
            rows.set_axis(pd.Index(chances, name=heading)), titles, [heading, *chances], caption
        )
        instruction, method = self._sentences()
        method = tr("Solved for {unknown}. ", unknown=_UNKNOWNS[self.solved_for]) + method
        return _shared.page(self._title, instruction, table, self.warnings, method)


def workings_of(plan: Plan) -> dict[str, object]:
    table = plan._characteristic().reset_index()
    return {"method": plan._sentences()[1], "operating_characteristic": table}


def chances_table(chances: ArrayLike, index: pd.Index | None = None) -> pd.DataFrame:
    """Return chances that have no uncertainty, and so are their own bounds."""
    columns = dict.fromkeys(("estimate", "lower", "upper"), np.atleast_1d(chances))
    return pd.DataFrame(columns, index=pd.Index(["design"]) if index is None else index)


def carried(chances: Array, source: pd.DataFrame) -> pd.DataFrame:
    """Return chances that rise with a fit's answer, under the title of that answer's bounds."""
    level = Level(source.attrs["confidence"], source.attrs["side"])
    return bounds_table(chances, pd.Index(["design"]), level, source.attrs["bounds"])
