"""Carry the uncertainty of the parts' fits through to their system."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import numpy as np

from lifefit import _text
from lifefit._cautions import prefixed
from lifefit.data.life_data import LifeData
from lifefit.results.life import LifeEstimate, SurvivalDraws, life_of, survival_draws
from lifefit.results.propagated import bias_corrected, median_of
from lifefit.systems.blocks import Node
from lifefit.systems.structure import StructureFunction

_MANY_FITS, _FEW_FAILURES = 5, 10


def is_posterior(fit: LifeEstimate) -> bool:
    """Tell whether a part's draws are a Bayesian belief, which combines as it stands."""
    return fit.bounds == "credible"


def combined_draws(structure: StructureFunction, size: int) -> SurvivalDraws:
    """Return the system's log reliability under draws of every fit."""
    fits, random = structure.top.fits, np.random.default_rng(0)
    # Fits to the same data, such as one accelerated test at two stresses, err together.
    orders = {id(fit.data): random.permutation(size) for fit in fits}

    def shuffled(fit: LifeEstimate) -> SurvivalDraws:
        draws = survival_draws(fit, size)
        return lambda time: draws(time)[orders[id(fit.data)]]

    each = {id(fit): shuffled(fit) for fit in fits}
    drawn = structure.draws(each, size)
    if len({id(fit.data) for fit in fits if not is_posterior(fit)}) < 2:
        return drawn
    central = structure.draws({key: median_of(draws) for key, draws in each.items()}, 1)
    if not (beliefs := {id(f): median_of(each[id(f)], size) for f in fits if is_posterior(f)}):
        return lambda time: bias_corrected(drawn(time), central(time)[0])
    fitted = structure.draws(each | beliefs, size)
    return lambda time: bias_corrected(drawn(time), central(time)[0], fitted(time))


def bounds_cautions(fits: list[LifeEstimate]) -> Iterator[str]:
    """Yield the reasons why bounds from these fits together are rougher than usual."""
    weak = {id(f.data) for f in fits if not is_posterior(f) and f.data.n_failures < _FEW_FAILURES}
    if len(weak) >= _MANY_FITS:
        yield (
            f"{len(weak)} fits each rest on under {_FEW_FAILURES} failures. The system's bounds "
            "are then rough: in a series, the upper bounds on life and reliability are often too "
            "low."
        )
    lives = {(id(fit.data), repr(life_of(fit, "fit"))) for fit in fits}
    if len(lives) > len({data for data, _ in lives}):
        yield (
            "Different lives were fitted to the same data, so their errors are related. The "
            "bounds take them to move together, which is approximate."
        )


def carried_cautions(top: Node) -> Iterator[str]:
    """Yield each fit's cautions under its part's name; those that several data share, once."""
    data = {id(fit.data): fit.data for fit in top.fits if isinstance(fit.data, LifeData)}
    counts = Counter(text for each in data.values() for text in each.warnings)
    yield from (text for text, count in counts.items() if count > 1)
    names = {id(node.given): node.name for node in reversed([*top.walk()])}
    for fit in top.fits:
        yield from prefixed(names[id(fit)], (text for text in fit.warnings if counts[text] < 2))


def evidence(fits: list[LifeEstimate]) -> str:
    """Count the failures and suspensions behind the fits."""
    data = {id(fit.data): fit.data for fit in fits}.values()
    failures = _text.counted(sum(each.n_failures for each in data), "failure")
    running = sum(each.n_suspensions for each in data if isinstance(each, LifeData))
    return f"{failures} and {_text.counted(running, 'suspension')}"
