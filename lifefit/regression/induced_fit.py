"""What the results of degradation and fatigue tests share."""

from __future__ import annotations

import copy
import os
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, ClassVar, Self, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _options, _text
from lifefit._arrays import Array, quiet
from lifefit._cautions import Limitation, most_serious_first
from lifefit._messages import joined, numeral, tr, tr_in
from lifefit._progress import tracked
from lifefit.distributions.base import Distribution
from lifefit.errors import DataError, warn
from lifefit.inference.bounds import DEFAULT_BOUNDS
from lifefit.inference.estimands import Estimand, Interval, Mean, Percentile, Reliability
from lifefit.inference.induced import (
    DRAWS,
    InducedOptimum,
    Quantity,
    enveloping_draws,
    life_quantity,
)
from lifefit.inference.level import Level, Side
from lifefit.models.induced import InducedLife, InducedModel
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Chart, Labels, Layer
from lifefit.regression.rivals import Rival, movement, ruled_out
from lifefit.reports.blocks import Block, Heading, Paragraph, Table, with_cautions
from lifefit.results.life import LifeEstimate, SurvivalDraws
from lifefit.results.tables import bounds_table
from lifefit.results.wording import with_subset

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A figure, or a mean with its many quantiles, needs fewer draws than a table.
FEW_DRAWS = 512
_FEWEST_EFFECTIVE = 150
_ENDLESS = Limitation(
    tr("Under this model some units never fail, or so late that life has no mean. Use b_life(50).")
)


@dataclass(frozen=True, eq=False)
class Use:
    """Conditions as models take them, the keywords that give them, and remarks on them."""

    at: Array
    label: str = ""
    given: Mapping[str, object] = field(default_factory=dict)
    notes: Sequence[str] = ()
    cautions: Sequence[str] = ()
    limits: dict[object, list[Callable[[Array], Array]]] = field(default_factory=dict)
    """Those of the last BX lives, as a requirement asks for one at many levels."""

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"limits": {}}


class InducedFit(LifeEstimate):
    """The first of its ``rivals`` gives the estimates."""

    bounds = DEFAULT_BOUNDS
    _title: ClassVar[str]

    def __init__(
        self, rivals: Sequence[Rival], use: object, confidence: float, cautions: Sequence[str]
    ) -> None:
        assert rivals[0].optimum
        self._rivals, self._optimum = rivals, rivals[0].optimum
        self.loglik, self.confidence = self._optimum.loglik, confidence
        self._cautions = most_serious_first(ruled_out(rivals), cautions)
        self._settle(use)

    @abstractmethod
    def _use_of(self, given: object) -> Use | None:
        """Check a user's conditions. With none, return the test's own, if it had only one set."""

    @abstractmethod
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the data and the model as a JSON file, which ``load_fit`` opens.

        Parameters
        ----------
        path : str or path
        """

    @abstractmethod
    def _model_phrase(self) -> str:
        """Name the model and the method."""

    @abstractmethod
    def _test_blocks(self) -> list[Block]:
        """Return what the summary says after the parameters."""

    def _settle(self, given: object) -> None:
        self._use = use = self._use_of(given)
        self.warnings = most_serious_first(
            self._cautions, [*use.cautions, *self._moved()] if use else []
        )

    def _moved_to(self, given: object) -> Self:
        moved = copy.copy(self)
        moved._settle(given)
        warn(moved.warnings, self.warnings)
        return moved

    def at(self, conditions: Mapping[str, float] | None = None, /, **named: float) -> Self:
        """Return the same fit, answering for other conditions, in the units of their columns.

        Parameters
        ----------
        conditions : dict, optional
            For any column's name: ``at({"Temp (K)": 300})``.
        **named
            The same by keyword: ``at(temp_c=25)``.
        """
        if conditions is not None and named:
            raise DataError("Give the conditions in one dict or as keywords, not both.")
        if conditions is None and not named and self._use:
            return self
        return self._moved_to(named if conditions is None else conditions)

    @property
    def _in_use(self) -> Use:
        if self._use is None:
            try:
                self._use_of({})
            except DataError as error:
                raise DataError(f"Life depends on the conditions: use .at(...). {error}") from None
        assert self._use
        return self._use

    @property
    def _covered(self) -> list[InducedOptimum]:
        return [self._optimum, *(r.optimum for r in self._rivals[1:] if r.covered and r.optimum)]

    def _bounded(
        self,
        quantity: Quantity,
        level: Level,
        limits: Sequence[Callable[[Array], Array]] = (),
        size: int = DRAWS,
    ) -> Array:
        """Return columns of estimate, lower and upper, which take in every covered model's."""
        tails = level.tails
        ends = np.array([at(tails) for at in limits or self._limits(quantity, size)])
        lower = np.where(tails[0] > 0, np.fmin.reduce(ends[:, 0]), -np.inf)
        upper = np.where(tails[1] < 1, np.fmax.reduce(ends[:, 1]), np.inf)
        return np.column_stack([self._optimum.estimate(quantity), lower, upper])

    def _limits(self, quantity: Quantity, size: int) -> list[Callable[[Array], Array]]:
        return [optimum.limits(quantity, size) for optimum in tracked(self._covered, "models")]

    def _interval(self, estimand: Estimand, level: Level, bounds: str) -> tuple[Interval, str]:
        use, key = self._in_use, isinstance(estimand, Percentile) and estimand.failed.tobytes()
        quantity = life_quantity(estimand, use.at)
        if not key or key not in use.limits:
            use.limits.clear()
            use.limits[key] = self._limits(quantity, FEW_DRAWS if type(estimand) is Mean else DRAWS)
        found = self._bounded(quantity, level, use.limits[key]).clip(0, estimand.most)
        warn([_ENDLESS] * (isinstance(estimand, Mean) and bool(np.isinf(found[0, 0]))))
        warn(self._doubts())
        return Interval(*found.T[..., None]), self.bounds

    def _doubts(self) -> list[str]:
        unsettled = tr(
            "The data leave the parameters so loose that the bounds could not be located closely, "
            "and they may be too narrow. Name a simpler model, or add data."
        )
        return [unsettled] * any(own.draws.effective < _FEWEST_EFFECTIVE for own in self._covered)

    @property
    def distribution(self) -> Distribution:
        """The fitted life."""
        return InducedLife(self._optimum.model, self._optimum.theta, self._in_use.at)

    def _distribution_draws(self, size: int) -> list[Distribution]:
        at, size = self._in_use.at, _options.whole_number("size", size, least=1)
        return [InducedLife(*own, at) for own in enveloping_draws(self._covered, at, size)]

    def _survival_draws(self, size: int) -> SurvivalDraws:
        drawn, at = enveloping_draws(self._covered, self._in_use.at, size), self._in_use.at
        rows = {
            o.model: [i for i, (m, _) in enumerate(drawn) if m is o.model] for o in self._covered
        }
        thetas = {m: np.hstack([drawn[i][1] for i in own]) for m, own in rows.items() if own}

        @quiet
        def logsf(time: Array) -> Array:
            found = np.zeros((size, len(time)))
            for model, theta in thetas.items():
                y = np.log(np.maximum(time, np.exp(model.usual_y - 40)))[:, None]
                found[rows[model]] = np.where(time > 0, model.logsf(y, theta, at).T, 0.0)
            return found

        return logsf

    @property
    @quiet
    def params(self) -> pd.Series:
        """The estimates, by name."""
        named = self._optimum.model.parameters(self._optimum.theta)
        return pd.Series([value.item() for value in named.values()], list(named), dtype=float)

    def param_bounds(
        self, *, confidence: float | None = None, side: Side | None = None
    ) -> pd.DataFrame:
        """Return the parameters with their bounds, under the model that was chosen.

        Parameters
        ----------
        confidence : float, optional
        side : {"two-sided", "lower", "upper"}, optional
        """
        level = self._level(confidence, None, side)[0]
        found = self._bounded(_parameters, level, [self._optimum.limits(_parameters)])
        return bounds_table(found, self.params.index, level, self.bounds)

    @property
    def table(self) -> pd.DataFrame:
        """B1, B10 and B50 with their bounds, or the parameters if no conditions are given."""
        return self.b_life([1, 10, 50]) if self._use else self.param_bounds()

    def alternatives(self, percent: float = 10) -> pd.DataFrame:
        """Return every model that was tried, and how the answer moves under it.

        Parameters
        ----------
        percent : float
            10 for B10.

        Returns
        -------
        DataFrame
            The chosen model first. ``delta_aic`` is how much worse each is than the best, and it
            ``fits`` as well if that is under 6. ``covered`` says that the bounds take it in. With
            conditions of use, its BX ``life``, and the ``ratio`` of that to the chosen one's.
        """
        rivals, failed = self._rivals, _options.percents(_options.number("percent", percent)) / 100
        rows = [(rival.behind, rival.fits, rival.covered) for rival in rivals]
        index = pd.Index([str(rival.name) for rival in rivals], name="model")
        table = pd.DataFrame(rows, index, ["delta_aic", "fits", "covered"])
        if not self._use:
            return table
        life = life_quantity(Percentile(failed), self._use.at)
        table["life"] = [r.optimum.estimate(life).item() if r.optimum else np.nan for r in rivals]
        return table.assign(ratio=table["life"] / table["life"].iloc[0])

    def _moved(self) -> list[str]:
        text, far = movement(self._rivals, self.alternatives(), self._time_unit)
        return [Limitation(text)] * far

    def _basis(self, level: Level, bounds: str) -> str:
        where = tr("At {label}. ", label=self._use.label) if self._use and self._use.label else ""
        return where + self._method(level)

    def _method(self, level: Level) -> str:
        many = len(self._covered)
        choice = tr(", covering {many} models that fit about as well", many=many) * (many > 1)
        parts = self._evidence(), self._model_phrase(), level.phrase(self.bounds) + choice
        return joined(". ", parts) + "."

    def _notes(self) -> list[str]:
        """Return remarks on how far the test is extrapolated, whatever the conditions."""
        return []

    def _has_life_to_draw(self) -> bool:
        return bool(self._use) and bool(self._ages((0.5, 99)).size)

    def _ages(self, percent: ArrayLike) -> Array:
        shares = _options.percents(percent) / 100
        ages = np.asarray(self.distribution.ppf(np.geomspace(shares.min(), shares.max(), 30)))
        return ages[(ages > 0) & np.isfinite(ages)]

    def _conclusion(self) -> str:
        if not self._use:
            return ""
        return tr(
            "B10 is {life}.", life=_text.with_bounds(*self.table.iloc[1], unit=self._time_unit)
        )

    def _life_texts(self) -> tuple[str, str]:
        """Return a title for the life, and the label of its axis."""
        label = self._in_use.label
        title = tr("Life at {conditions}", conditions=label) if label else tr("Life")
        return title, _text.time_label(self._time_unit)

    def _circumstances(self) -> tuple[str, Sequence[str]]:
        text, far = movement(self._rivals, self.alternatives(), self._time_unit)
        return self._in_use.label, [*self._notes(), *self._in_use.notes, text * (not far)]

    def _life_blocks(self) -> list[Block]:
        if not self._use:
            ask = tr("For a life, give the conditions of use: pass use=, or call .at(...).")
            return [Paragraph(joined(" ", filter(None, [*self._notes(), ask])))]
        notes = joined(" ", filter(None, self._circumstances()[1]))
        title = _text.time_label(self._time_unit, self._life_texts()[0])
        return [Heading(title), Table(self.table, caption=title), *[Paragraph(notes)] * bool(notes)]

    def _models_table(self) -> Table:
        tried = self.alternatives().drop(columns=["covered", "ratio"], errors="ignore")
        yes, no = tr("yes"), tr("no")
        behind = [numeral(f"{value:,.1f}".replace("nan", "")) for value in tried["delta_aic"]]
        tried = tried.assign(fits=[yes if fits else no for fits in tried["fits"]], delta_aic=behind)
        titles = {"delta_aic": tr("AIC above the best"), "fits": tr("fits as well"), "life": "B10"}
        words = [tr_in("column", "model"), yes, no, *behind, *(r.name for r in self._rivals)]
        return Table(tried, titles, words, tr("Models compared"))

    @quiet
    def _parameters_table(self) -> Table:
        named = self._optimum.model.parameters(self._optimum.theta)
        words = [name for name in named if isinstance(name, str)]
        return Table(self.param_bounds(), words=words, caption=tr("Parameters with their bounds"))

    def _blocks(self) -> list[Block]:
        compared: list[Block] = [Heading(tr("Models compared")), self._models_table()]
        answer = [
            Paragraph(joined(" ", (self._conclusion(), self._basis(*self._level()))).strip()),
            *self._life_blocks(),
            Heading(tr("Parameters")),
            self._parameters_table(),
            *self._test_blocks(),
            *compared * (len(self._rivals) > 1),
        ]
        cautions = most_serious_first(self.warnings, self._doubts())
        title = with_subset(self._title, self._origin()[0])
        return [Heading(title), *with_cautions(answer, cautions)]

    def _sheets(self) -> dict[str, pd.DataFrame]:
        life = {"Life": self.table.rename_axis("life")} if self._use else {}
        parameters = self.param_bounds().rename_axis("parameter")
        return life | {"Parameters": parameters, "Alternatives": self.alternatives()}

    def _seen_failing(self) -> list[Layer]:
        """Return any points for the plot of life."""
        return []

    def _percent_failed(self, level: Level, time: Array) -> Array:
        """Return rows of estimates, lower bounds and upper bounds."""
        quantity = life_quantity(Reliability(time), self._in_use.at)
        return 100 * (1 - self._bounded(quantity, level, size=2 * FEW_DRAWS).T[[0, 2, 1]])

    @adjustable
    def plot_life(
        self,
        ax: Axes | None = None,
        *,
        percent: ArrayLike = (0.5, 99),
        confidence: float | None = None,
        **labels: Unpack[Labels],
    ) -> Axes:
        """Draw the percent that has failed against age, with its bounds.

        Parameters
        ----------
        ax : Axes, optional
        percent : pair of float
            The least and the most to draw.
        confidence : float, optional
        **labels
            ``title``, ``xlabel``, ``ylabel`` and ``note``.
        """
        level = self._level(confidence)[0]
        if not (ages := self._ages(percent)).size:
            raise DataError("The fit gives no age at which those percents have failed.")
        # Wide enough for the bounds on B10 and B50, unless those are endless.
        ends = self.b_life([10, 50], confidence=confidence).to_numpy()[[0, 1], [1, 2]]
        first, last = np.clip(ends, ages.min() / 30, ages.max() * 30)
        time = np.geomspace(min(first, ages.min()) / 1.3, max(last, ages.max()) * 1.3, 60)
        found = (at := partial(self._percent_failed, level))(time)
        whole = Layer("line", time, found[0], lower=found[1], upper=found[2], at=at)
        failed, lower, upper = found.clip(1e-9)
        name = tr("The fit, with its bounds")
        layers = [Layer("line", time, failed, name, 0, lower, upper, whole=whole)]
        layers += self._seen_failing()
        texts, ylim = (
            (*self._life_texts(), tr("Percent failed")),
            (_options.percents(percent).min(), 110),
        )
        chart = Chart(*texts, self._basis(level, self.bounds), True, True, ylim=ylim)
        return chart.draw(ax, layers, **labels)


def _parameters(model: InducedModel, theta: Array) -> Array:
    return np.array(list(model.parameters(theta).values()))
