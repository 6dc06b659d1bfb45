"""How often the running rate's 90% bounds hold the truth: ``python -m tests.repairable.study``."""

import sys
from typing import NamedTuple

import numpy as np
import pandas as pd

from lifefit import repairable
from lifefit.errors import silenced


class Design(NamedTuple):
    """Systems whose mean count is ``events * t**beta``, times a gamma factor of that variance."""

    systems: int
    events: float
    beta: float
    variance: float = 0.0
    staggered: bool = False
    by_failure: bool = False

    def history(self, random):
        if self.by_failure:
            totals = random.standard_exponential(int(self.events)).cumsum()
            return repairable.History((totals / self.events) ** (1 / self.beta), end="last event")
        ends = random.uniform(0.2, 1, self.systems) if self.staggered else np.ones(self.systems)
        means = self.events * ends**self.beta
        if self.variance:
            means = means * random.gamma(1 / self.variance, self.variance, self.systems)
        ages = [
            end * np.sort(random.random(count)) ** (1 / self.beta)
            for end, count in zip(ends, random.poisson(means), strict=True)
        ]
        return repairable.History(dict(enumerate(ages)), end=dict(enumerate(ends)))

    def coverage(self, runs, seed=0):
        """Return the shares of windows whose bounds hold their mean rate, and that at their age."""
        random, held = np.random.default_rng(seed), []
        for _ in range(runs):
            history = self.history(random)
            with silenced():  # The last windows of a staggered fleet draw a caution.
                table = repairable.running_rocof(history).table
            ends = history.systems["end"].to_numpy()[:, None]
            first, last = (np.minimum(ends, table[edge].to_numpy()) for edge in ("start", "end"))
            mean = self.events * (last**self.beta - first**self.beta).sum(0) / table["exposure"]
            point = self.events * self.beta * table.index.to_numpy() ** (self.beta - 1)
            held.append([(table["lower"] <= r) & (r <= table["upper"]) for r in (mean, point)])
        return np.mean(held, axis=0)


DESIGNS = {
    "One system, 10 events, beta 1": Design(1, 10, 1),
    "One system, stopped at event 30, beta 0.5": Design(1, 30, 0.5, by_failure=True),
    "One system, 300 events, beta 0.5": Design(1, 300, 0.5),
    "40 alike systems, staggered ends, beta 2": Design(40, 5, 2, staggered=True),
    "5 alike systems, beta 1": Design(5, 20, 1),
    "40 unlike systems, staggered ends, beta 2": Design(40, 20, 2, 0.5, staggered=True),
    "40 very unlike systems, few events, beta 1": Design(40, 1.5, 1, 2.0, staggered=True),
    "5 unlike systems, beta 1": Design(5, 20, 1, 0.5),
    "2 unlike systems, beta 1": Design(2, 20, 1, 0.5),
}

if __name__ == "__main__":
    rows = {}
    for name, design in DESIGNS.items():
        mean, point = design.coverage(1000)
        rows[name] = mean.mean(), mean.min(), point.mean(), point.min()
    columns = ["mean rate", "worst window", "rate at the age", "worst window"]
    table = pd.DataFrame.from_dict(rows, "index", columns=columns)
    sys.stdout.write(f"{table.round(3).to_string()}\n")
