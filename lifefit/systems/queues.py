"""Repair shops as queues, and Little's law."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from lifefit import _options, _text
from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit._progress import watched
from lifefit.errors import DataError
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Chart, Labels, Layer
from lifefit.reports.blocks import Block, Heading, Paragraph, Table
from lifefit.results.result import Result
from lifefit.systems.markov_input import positive_rate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_COUNTED = 1_000_000
_TITLES = {
    "idle": tr("Chance that the shop is empty"),
    "utilisation": tr("Share of time a crew is busy"),
    "wait_probability": tr("Chance that a job must wait"),
    "in_shop": tr("Mean jobs in the shop"),
    "waiting": tr("Mean jobs waiting"),
    "time_in_shop": tr("Mean time in the shop"),
    "time_waiting": tr("Mean time waiting"),
    "throughput": tr("Jobs per unit of time"),
    "availability": tr("Share of the fleet that works"),
}


class RepairQueue(Result):
    """A repair shop in the long run. ``repair_queue`` makes one.

    Attributes
    ----------
    idle : float
        The chance that the shop is empty.
    utilisation : float
        The share of time that a crew is busy.
    wait_probability : float
        The chance that a job finds every crew busy.
    in_shop, waiting : float
        The mean number of jobs, with and without those under repair.
    time_in_shop, time_waiting : float
        The mean time of a job, with and without its repair.
    throughput : float
        Jobs per unit of time.
    availability : float or None
        The mean share of the fleet that works, where ``units`` was given.

    Examples
    --------
    >>> from lifefit import systems
    >>> shop = systems.repair_queue(failure_rate=0.1, units=2, repair_rate=1)
    >>> shop.probability([0, 1, 2]).round(3).tolist()
    [0.82, 0.164, 0.016]
    >>> round(shop.availability, 3)
    0.902
    """

    def __init__(self, arrivals: Array, repair: float, crews: int, basis: str) -> None:
        # The rate of arrivals with 0, 1, 2... jobs in the shop. The last holds from there on.
        jobs, ratio = np.arange(len(arrivals)), float(arrivals[-1] / (crews * repair))
        busy = np.minimum(jobs, crews)
        logs = np.r_[0.0, np.cumsum(np.log(arrivals[:-1] / (busy[1:] * repair)))]
        # The last count stands for itself and for the geometric tail beyond it.
        logs[-1] -= math.log1p(-ratio)
        shares = special.softmax(logs)
        self.idle, self.utilisation = float(shares[0]), float(shares @ busy / crews)
        self.throughput = float(shares @ arrivals)
        self.wait_probability = float(shares[crews:] @ arrivals[crews:] / self.throughput)
        self.waiting = float(shares @ (jobs - busy) + shares[-1] * ratio / (1 - ratio))
        self.in_shop = self.waiting + self.throughput / repair
        self.time_in_shop = self.in_shop / self.throughput
        self.time_waiting = self.waiting / self.throughput
        self.availability = None if arrivals[-1] else self.throughput / float(arrivals[0])
        # The chances of 0, 1, 2... jobs, after which each is that fraction of the one before.
        self._first, self._ratio = np.r_[shares[:-1], shares[-1] * (1 - ratio)], ratio
        self._basis = basis

    def probability(self, jobs: ArrayLike) -> float | Array:
        """Return the chance that exactly that many jobs are in the shop."""
        counts = _options.ages("jobs", jobs)
        if (counts % 1).any():
            raise DataError(f"jobs must be whole numbers, not {jobs!r}.")
        listed = np.minimum(counts, len(self._first) - 1)
        chances = self._first[listed.astype(int)] * self._ratio ** (counts - listed)
        return chances if np.ndim(jobs) else float(chances[0])

    @adjustable
    def plot(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw the chance of each number of jobs in the shop."""
        seen = np.flatnonzero(self._first > 1e-3 * self._first.max())
        last = seen[-1] + (math.ceil(-5 / math.log(self._ratio)) if self._ratio else 0)
        jobs = np.unique(np.linspace(seen[0], max(last, seen[0] + 5), 1000).round())
        layers = [
            Layer("bars", np.r_[jobs - 0.5, jobs[-1] + 0.5], self.probability(jobs)),
            Layer(
                "mark",
                self.in_shop,
                name=tr("Mean {mean}", mean=_text.figure(self.in_shop)),
                look=1,
            ),
        ]
        chart = Chart(tr("Repair queue"), tr("Jobs in the shop"), tr("Probability"), self._basis)
        return chart.draw(ax, layers, **labels)

    def _blocks(self) -> list[Block]:
        values = pd.Series({title: getattr(self, name) for name, title in _TITLES.items()})
        frame, caption = values.dropna().to_frame("long run"), tr("The repair shop in the long run")
        table = Table(frame, words=[tr("long run"), *_TITLES.values()], caption=caption)
        return [Heading(tr("Repair queue")), Paragraph(self._basis), table]


@watched
def repair_queue(
    *,
    repair_rate: object,
    arrival_rate: object = None,
    failure_rate: object = None,
    units: int | None = None,
    crews: int = 1,
) -> RepairQueue:
    """Solve a repair shop with random arrivals and exponential repair times (M/M/c).

    Give ``arrival_rate``, or ``failure_rate`` and ``units``. Any rate may be an exponential
    distribution or fit.

    Parameters
    ----------
    repair_rate : float
        The jobs that one busy crew finishes in a unit of time: 1 / MTTR.
    arrival_rate : float, optional
        Jobs per unit of time, however many are in the shop already.
    failure_rate : float, optional
        The rate of each working unit of a fleet. A unit in the shop cannot fail.
    units : int, optional
        The size of that fleet.
    crews : int

    Returns
    -------
    RepairQueue

    Examples
    --------
    >>> from lifefit import systems
    >>> shop = systems.repair_queue(arrival_rate=4, repair_rate=5)
    >>> round(shop.in_shop, 2), round(shop.time_waiting, 2)
    (4.0, 0.8)
    """
    repair = positive_rate("repair_rate", repair_rate)
    crews = _options.whole_number("crews", crews, least=1)
    if not (failure_rate is None) == (units is None) == (arrival_rate is not None):
        raise DataError("Give either arrival_rate, or both failure_rate and units.")
    last = crews if units is None else _options.whole_number("units", units, least=1)
    if last > _MOST_COUNTED:
        raise DataError(f"The limit is {_MOST_COUNTED:,} crews or units. Give arrival_rate.")
    if units is None:
        rate = positive_rate("arrival_rate", arrival_rate)
        arrivals, source = (
            np.full(last + 1, rate),
            tr("M/M/{crews}: jobs arrive at rate {rate:g}", crews=crews, rate=rate),
        )
        if rate / (crews * repair) > 1 - 1e-12:
            raise DataError(
                f"The queue is unstable: jobs arrive at rate {rate:g}, and "
                f"{_text.counted(crews, 'crew')} can finish only {crews * repair:g}. It needs "
                f"faster repairs or at least {math.floor(rate / repair * (1 + 1e-12)) + 1:,} crews."
            )
    else:
        rate = positive_rate("failure_rate", failure_rate)
        arrivals = rate * np.arange(last, -1, -1)
        source = tr(
            "A fleet of {units}, each failing at rate {rate:g}",
            units=_text.counted(last, "unit"),
            rate=rate,
        )
    basis = tr(
        "{source}; {crews} with exponential repairs at rate {repair:g}. The rates are taken as "
        "known: no bounds.",
        source=source,
        crews=_text.counted(crews, "crew"),
        repair=repair,
    )
    return RepairQueue(arrivals, repair, crews, basis)


def littles_law(
    *,
    in_shop: float | None = None,
    arrival_rate: float | None = None,
    time_in_shop: float | None = None,
) -> float:
    """Return whichever is left out of in_shop = arrival_rate * time_in_shop.

    It holds for the long-run means of any stable queue, whatever its distributions.

    Parameters
    ----------
    in_shop, arrival_rate, time_in_shop : float, optional
        Exactly two of them.

    Examples
    --------
    >>> from lifefit import systems
    >>> systems.littles_law(arrival_rate=4, time_in_shop=2.5)
    10.0
    """
    given = {"in_shop": in_shop, "arrival_rate": arrival_rate, "time_in_shop": time_in_shop}
    known = [_options.number(k, v, positive=True) for k, v in given.items() if v is not None]
    if len(known) != 2:
        raise DataError("Give exactly two of in_shop, arrival_rate and time_in_shop.")
    return known[0] * known[1] if in_shop is None else known[0] / known[1]
