"""``degradation.fit``: life from repeated readings."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Literal

import numpy as np

from lifefit import _options
from lifefit._arrays import quiet
from lifefit._progress import watched
from lifefit.degradation.choice import VARIANTS, Choice
from lifefit.degradation.paths import PATHS
from lifefit.degradation.reading import read_readings
from lifefit.degradation.readings import Readings
from lifefit.degradation.repeated_fit import METHODS, DegradationFit
from lifefit.degradation.scaling import scaled_of
from lifefit.errors import DataError, warn
from lifefit.io.inputs import Data
from lifefit.regression.stresses import Relation

PathName = Literal["best", "linear", "power", "exponential", "logarithmic", "saturating"]
_DISTS = "weibull", "lognormal", "loglogistic"
# A saved file has no infinity.
_FARTHEST = 1e30


@watched
def fit(
    table: Data,
    *,
    threshold: float,
    unit: str | Sequence[str] | None = None,
    time: str | None = None,
    value: str | Sequence[Hashable] | None = None,
    relative: Literal["ratio", "change"] | None = None,
    path: PathName = "best",
    method: Literal["pseudo", "mixed", "wiener", "gamma"] = "pseudo",
    dist: Literal["weibull", "lognormal", "loglogistic"] | None = None,
    rates: Literal["normal", "lognormal", "common", "random"] | None = None,
    horizon: float | None = None,
    stress: Mapping[str, Relation] | None = None,
    use: Mapping[str, float] | None = None,
    status: str | Literal[False] | None = None,
    confidence: float | None = None,
    **reading: object,
) -> DegradationFit:
    """Estimate life from repeated readings of a measure that rises or falls to a threshold.

    Where ``path``, ``dist`` or ``rates`` is left out, the data choose, and the bounds cover the
    other choices that fit about as well.

    Parameters
    ----------
    table : path or table
        Long, with a row for each reading; or wide, with a row or a column for each unit.
    threshold : float
        The reading at which a unit has failed.
    unit, time, value : str, optional
        The columns, where their names or contents leave a doubt.
    relative : {"ratio", "change"}, optional
        For a threshold that refers to each unit's own reading at age 0: a ratio such as 0.7, or a
        change such as -3.
    path : {"best", "linear", "power", "exponential", "logarithmic", "saturating"}
    method : {"pseudo", "mixed", "wiener", "gamma"}
        Pseudo failure times; a mixed-effects model, for noisy or few readings; or a process, for a
        measure that wanders. A gamma process never turns back.
    dist : {"weibull", "lognormal", "loglogistic"}, optional
        The distribution of the pseudo times.
    rates : str, optional
        How the units' rates differ: "normal" or "lognormal" in a mixed model, and "common" or
        "random" in a process.
    horizon : float, optional
        The age beyond which a pseudo time counts as a suspension. By default it is 5 times the
        length of the test or 3 times the median pseudo time, whichever is more.
    stress : dict, optional
        Each stress column's relation, as in ``fit_alt``. Stress speeds up time.
    use : dict, optional
        The conditions of use, such as ``{"temp_c": 40}``.
    status : str or False, optional
        The column that marks units that really failed, or gives the age at which they did.
    confidence : float, default 0.9
    **reading
        ``time_unit``, ``temperature_unit``, ``failed``, ``sheet``, ``decimal`` and the other
        options of a file, as in ``read``.

    Returns
    -------
    DegradationFit

    Examples
    --------
    >>> from lifefit import degradation
    >>> sheet = {"hours": [0, 100, 200, 300], "A": [0.0, 1.1, 1.9, 3.0], "B": [0.1, 1.4, 3.0, 4.5],
    ...          "C": [0.0, 0.9, 1.6, 2.4]}
    >>> degradation.fit(sheet, threshold=5, path="linear").times.round().to_dict()
    {'A': 507.0, 'B': 336.0, 'C': 628.0}
    """
    named = {"unit": unit, "time": time, "value": value, "status": status, "stress": stress}
    readings = read_readings(table, **named, **reading)  # type: ignore[arg-type]
    options = {"threshold": threshold, "path": path, "method": method, "dist": dist, "rates": rates}
    found = fit_readings(
        readings, **options, relative=relative, horizon=horizon, use=use, confidence=confidence
    )
    warn(found.warnings)
    return found


@quiet
def fit_readings(readings: Readings, **given: object) -> DegradationFit:
    """Check the options of ``fit``, and fit readings that have been read."""
    method = _options.choice("method", given["method"], METHODS)
    path = _options.choice(
        "path",
        "best" if given["path"] is None else given["path"],
        ("best", *PATHS),
        {"log": "logarithmic"},
    )
    dist = _options.optional_choice("dist", given["dist"], _DISTS)
    if method == "pseudo" and given["rates"] is not None:
        raise DataError("rates= is for the other methods. For pseudo times, use dist=.")
    rates = _options.optional_choice("rates", given["rates"], VARIANTS[method])
    horizon = (
        _FARTHEST
        if isinstance(given["horizon"], float) and given["horizon"] == np.inf
        else given["horizon"]
    )
    horizon = None if horizon is None else _options.number("horizon", horizon, positive=True)
    level = (
        0.9 if given["confidence"] is None else _options.fraction("confidence", given["confidence"])
    )
    if isinstance(given["threshold"], str) and "%" in given["threshold"]:
        raise DataError("threshold= is a number. For 70% of new, give 0.7 with relative='ratio'.")
    threshold, relative = _options.number("threshold", given["threshold"]), given["relative"]
    relative = _options.optional_choice("relative", relative, ("ratio", "change"))
    scaled = scaled_of(readings, threshold, relative)
    variant = dist if method == "pseudo" else rates
    choice = Choice(scaled, method, None if path == "best" else path, variant, horizon)
    options = {"threshold": threshold, "path": path, "method": method, "dist": dist, "rates": rates}
    return DegradationFit(
        choice, options | {"relative": relative, "horizon": horizon}, given["use"], level
    )
