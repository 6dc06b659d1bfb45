"""The mean time up that an availability rests on, and whether it holds in the long run."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lifefit import _options, _text, errors
from lifefit._arrays import Array
from lifefit._cautions import Limitation, most_serious_first
from lifefit._messages import tr
from lifefit.errors import DataError
from lifefit.repairable.history import History, recurrences_of
from lifefit.repairable.poisson import ProcessFit
from lifefit.repairable.process import PowerLaw
from lifefit.repairable.repairs import mean_of
from lifefit.repairable.trends import NO_TREND, trend
from lifefit.results.result import provenance_in
from lifefit.tables.records import Provenance

CROW = "Crow"
# The confidence at which a trend counts as shown, as by default in ``trend``.
_SHOWN = 0.9


class TimeUp(NamedTuple):
    """A mean with its limits. ``scope`` says why it is not that of the long run, if it is not."""

    values: Array
    method: str = ""
    cautions: Sequence[str] = ()
    provenance: Provenance | None = None
    basis: str = ""
    scope: str = ""


def time_up(mtbf: object, age: float | None, tails: Array) -> TimeUp:
    """Return the mean time between failures, with limits at two equal tails."""
    if isinstance(mtbf, History):
        raise DataError("A history needs a model. Pass mtbf=repairable.fit(history, 'constant').")
    age = None if age is None else _options.number("age", age, positive=True)
    if isinstance(mtbf, ProcessFit):
        return _of_fit(mtbf, age, tails)
    if isinstance(mtbf, PowerLaw):
        found = _of_process(mtbf, age)
    elif age is not None:
        raise DataError(
            "age= is for a repairable.fit or a PowerLaw as mtbf. Leave it out. For the chance of "
            "being up at a time, use a Markov model."
        )
    else:
        found = TimeUp(*mean_of("mtbf", mtbf, tails), provenance_in(mtbf))
    _options.number("The mean of mtbf", float(found.values[0]), positive=True)
    return found


def _only_at(age: str) -> str:
    return tr(
        "This is the availability around age {age}. A power law has none for the long run.", age=age
    )


def _of_process(process: PowerLaw, age: float | None) -> TimeUp:
    if process.beta == 1:
        return TimeUp(np.full(3, 1 / process.lambda_))
    if age is None:
        raise DataError(
            f"With beta {process.beta:g} the failure rate keeps changing, so there is no "
            "availability in the long run. Pass age= for that around one age."
        )
    return TimeUp(1 / np.full(3, process.rate(age)), scope=_only_at(_text.age(age)))


def _of_fit(fit: ProcessFit, age: float | None, tails: Array) -> TimeUp:
    data, constant = recurrences_of(fit.history), fit.model == "constant"
    last = float(data.end.max())
    table = fit.mtbf(age, confidence=tails[1] - tails[0])
    method = table.attrs["bounds"]
    if method == "exact":
        method = "exact Poisson" if constant else CROW
    cautions, scope = [], _trend_in(fit) if constant else ""
    if not constant and age is None:
        scope = _changing(fit, data.age(last))
    if scope:
        cautions.append(scope)
    elif not constant:
        scope = _only_at(data.age(age or last))
    if not constant and age and age > last:
        cautions.append(
            Limitation(
                tr(
                    "Observation ended at {age}, so this rests on the power law holding beyond "
                    "that.",
                    age=data.age(last),
                )
            )
        )
    if not constant and age and age < (first := float(data.entry.min())):
        cautions.append(
            Limitation(
                tr(
                    "Observation began at {age}, so this rests on the power law holding before "
                    "that.",
                    age=data.age(first),
                )
            )
        )
    errors.warn(cautions)
    basis = tr(" MTBF is from {events}, whose ages count as time up.", events=data.phrase())
    every = most_serious_first(cautions, fit.warnings)
    basis += _text.times_in(data.time_unit)
    return TimeUp(table.to_numpy()[0], method, every, data.provenance, basis, scope)


def _trend_in(fit: ProcessFit) -> str:
    """Say why a constant rate gives no availability for the long run, if the data show that."""
    data = recurrences_of(fit.history)
    if not data.n_events:
        return tr("With no event there is no estimate of availability, only its lower bound.")
    if not data.random_events()[2].size:
        return ""
    with errors.silenced():
        found = trend(fit.history, significance=1 - _SHOWN)
    if found.verdict == NO_TREND:
        return ""
    return tr(
        "There is no availability in the long run, and this is only its average so far. {trend} "
        "Fit the power law for the availability at an age.",
        trend=found.conclusion,
    )


def _changing(fit: ProcessFit, age: str) -> str:
    """Say that availability is changing, if the bounds on beta leave out 1."""
    beta, lower, upper = fit.param_bounds(confidence=_SHOWN).loc["beta"]
    words = {"age": age, "beta": _text.with_bounds(beta, lower, upper)}
    if lower > 1:
        return tr(
            "There is no availability in the long run: failures are coming faster, with beta "
            "{beta}. This is the availability around age {age}, and it is falling. Pass age= for "
            "another.",
            **words,
        )
    if upper < 1:
        return tr(
            "There is no availability in the long run: failures are coming more slowly, with beta "
            "{beta}. This is the availability around age {age}, and it was lower before. Pass "
            "age= for another.",
            **words,
        )
    return ""
