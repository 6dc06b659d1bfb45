"""Carry the uncertainty of the parts' fits through to their system."""

from __future__ import annotations

from collections import Counter

import numpy as np

from lifefit import _text
from lifefit.data.life_data import LifeData
from lifefit.results.life import LifeEstimate, SurvivalDraws, survival_draws
from lifefit.results.propagated import bias_corrected, median_of
from lifefit.systems.model import Model

_MANY_FITS, _FEW_FAILURES = 5, 10


def is_posterior(fit: LifeEstimate) -> bool:
    """Tell whether a part's draws are a Bayesian belief, which combines as it stands."""
    return fit.bounds == "credible"


def combined_draws(model: Model, fits: list[LifeEstimate], size: int) -> SurvivalDraws:
    """Return the system's log reliability under draws of every fit."""
    random = np.random.default_rng(0)
    # Fits to the same data, such as one accelerated test at two stresses, err together.
    orders = {id(fit.data): random.permutation(size) for fit in fits}

    def shuffled(fit: LifeEstimate) -> SurvivalDraws:
        draws = survival_draws(fit, size)
        return lambda time: draws(time)[orders[id(fit.data)]]

    def steady(draws: SurvivalDraws) -> SurvivalDraws:
        return lambda time: np.repeat(median_of(draws)(time), size, axis=0)

    each = {id(fit): shuffled(fit) for fit in fits}
    drawn = model.draws(each, size)
    if len({id(fit.data) for fit in fits if not is_posterior(fit)}) < 2:
        return drawn
    central = model.draws({key: median_of(draws) for key, draws in each.items()}, 1)
    if not (beliefs := {id(fit): steady(each[id(fit)]) for fit in fits if is_posterior(fit)}):
        return lambda time: bias_corrected(drawn(time), central(time)[0])
    fitted = model.draws(each | beliefs, size)
    return lambda time: bias_corrected(drawn(time), central(time)[0], fitted(time))


def weak_fits(fits: list[LifeEstimate]) -> list[str]:
    """Say when so many fits are so weak that the upper bounds on life fall short."""
    weak = {id(f.data) for f in fits if not is_posterior(f) and f.data.n_failures < _FEW_FAILURES}
    if len(weak) < _MANY_FITS:
        return []
    return [
        f"{len(weak)} fits each rest on under {_FEW_FAILURES} failures. The system's bounds are "
        "then rough: in a series, the upper bounds on life and reliability are often too low."
    ]


def shared_cautions(fits: list[LifeEstimate]) -> list[str]:
    """Return the cautions about reading that several fits carry, as parts of one table do."""
    data = {id(fit.data): fit.data for fit in fits if isinstance(fit.data, LifeData)}
    counts = Counter(text for each in data.values() for text in each.warnings)
    return [text for text, count in counts.items() if count > 1]


def evidence(fits: list[LifeEstimate]) -> str:
    """Count the failures and suspensions behind the fits."""
    data = {id(fit.data): fit.data for fit in fits}.values()
    failures = _text.counted(sum(each.n_failures for each in data), "failure")
    running = sum(each.n_suspensions for each in data if isinstance(each, LifeData))
    return f"{failures} and {_text.counted(running, 'suspension')}"
