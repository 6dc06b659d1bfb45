"""How many units a target needs."""

from __future__ import annotations

import itertools
from bisect import bisect_left

from scipy import special

from lifefit import _options, _text
from lifefit._progress import watched
from lifefit.distributions.base import Distribution
from lifefit.errors import DataError
from lifefit.systems.blocks import probability
from lifefit.systems.build import series
from lifefit.systems.convolution import MOST_UNITS, partial_sums
from lifefit.systems.questions import one_age
from lifefit.systems.system import structure_of

_MOST = 10**9
# So that two parts of 0.9 do give 0.99, though neither number is exact in binary.
_ROUNDING = 1e-9


@watched
def required_redundancy(
    unit: object,
    target: float,
    *,
    time: float | None = None,
    k: int = 1,
    confidence: float | None = None,
    cold: bool = False,
    switch: float = 1.0,
) -> int:
    """Return the fewest identical, independent units that reach a reliability.

    Parameters
    ----------
    unit : float, Distribution, fit, Part or System
    target : float
        Such as 0.999.
    time : float, optional
        The length of the mission, if the unit has a life.
    k : int
        How many must work.
    confidence : float, optional
        Reach the target at this one-sided confidence, not only at the estimate. It needs a fit.
    cold : bool
        Whether the spares wait in cold standby, instead of ageing from the start.
    switch : float
        The chance that each changeover in cold standby succeeds.

    Returns
    -------
    int
        The units in all, spares included.

    Examples
    --------
    >>> import lifefit as lf
    >>> from lifefit import systems
    >>> systems.required_redundancy(0.9, 0.999)
    3
    >>> systems.required_redundancy(lf.Exponential(rate=0.001), 0.99, time=1000, cold=True)
    5
    """
    target, k = _options.fraction("target", target), _options.whole_number("k", k, least=1)
    one, switch, cold = series(unit), probability("switch", switch), _options.flag("cold", cold)
    structure = structure_of(one)
    age, allowed = one_age(time, structure.top.lives).item(), (1 - target) * (1 + _ROUNDING)
    if cold and (k > 1 or confidence is not None):
        raise DataError(
            "cold=True takes neither k= nor confidence=. For bounds, ask standby(unit, copies=n)."
        )
    if cold:
        return _cold(one.distribution, age, allowed, switch)
    if switch < 1:
        raise DataError("switch applies to cold standby: pass cold=True as well.")
    if confidence is None:
        failed = structure.life.cdf(age)
    elif structure.top.fits:
        failed = one.unreliability(age, confidence=confidence, side="upper")["upper"].iloc[0]
    else:
        raise DataError("confidence needs a fit: a probability or a distribution has no bounds.")

    def enough(n: int) -> bool:
        return bool(special.betainc(n - k + 1, k, failed) <= allowed)

    counts = range(k, max(k, _MOST) + 1)
    if not enough(counts[-1]):
        raise DataError(f"The unit is all but sure to fail, so no number of them gives {target}.")
    return counts[bisect_left(counts, True, key=enough)]


def _cold(life: Distribution, age: float, allowed: float, switch: float) -> int:
    lost = 0.0  # The chance that a changeover has failed the block.
    for n, total in enumerate(partial_sums(itertools.repeat(life, MOST_UNITS)), 1):
        needed = switch ** (n - 1) * total.cdf(age)
        if lost + needed <= allowed:
            return n
        lost += needed * (1 - switch)
        if lost > allowed:
            raise DataError(
                f"Failed changeovers alone hold the reliability below {_text.probability(1 - lost)}"
                ", however many spares there are. Improve the switch or the unit."
            )
    raise DataError(f"More than {MOST_UNITS} units are needed. Plan spares instead.")
