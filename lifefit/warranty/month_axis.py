"""An axis of months. Importing this loads matplotlib."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import Locator

from lifefit._language import Language, spoken
from lifefit.plots.paper import Names
from lifefit.warranty.months import month_text

_MOST_STEPS = 7
# January of the year 1, and December of 9999.
_CALENDAR = -1969 * 12, 8030 * 12 - 1


class _Months(Locator):
    """Ticks at whole months, quarters or years, whatever the limits become."""

    def __call__(self) -> list[float]:
        assert self.axis is not None
        low, high = np.clip(sorted(self.axis.get_view_interval()), *_CALENDAR)
        steps = (s for s in (1, 2, 3, 6, 12, 24, 60) if high - low <= _MOST_STEPS * s)
        step = next(steps, 120 * np.ceil((high - low) / _MOST_STEPS / 120))
        return list(np.arange(np.ceil(low / step) * step, high, step))


def _written(language: Language, month: int) -> str:
    return language.say(month_text(np.clip(month, *_CALENDAR)))


def rule_months(axis: Axis) -> None:
    """Label an axis by the calendar, in the language of the figure."""
    axis.set_major_locator(_Months())
    # Dates need no catalogue, which would be pickled with the figure.
    written = partial(_written, replace(spoken(), entries={}))
    axis.set_major_formatter(Names(written, written))
