"""``fit_alt``: from a test's data, stresses and profiles to its fit."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Literal, get_args

import numpy as np

from lifefit import _options
from lifefit._habits.guidance import guided
from lifefit.data.life_data import records_of
from lifefit.distributions.location_scale import FAMILIES
from lifefit.errors import DataError, warn
from lifefit.inference.stress_bounds import StressBoundsName
from lifefit.io.inputs import Data, as_life_data
from lifefit.regression.accelerated_fit import AcceleratedFit
from lifefit.regression.experiment import Experiment, with_fixed
from lifefit.regression.profiles import keys_of, schedule_of, tables_of
from lifefit.regression.shared_fit import Conditions
from lifefit.regression.stresses import Relation, levels_of, read_stresses, stresses_of
from lifefit.tables.grouping import key_columns

StressDist = Literal["weibull", "lognormal", "exponential"]


@guided
def fit_alt(
    data: Data,
    dist: StressDist = "weibull",
    *,
    stress: Mapping[str, Relation],
    use: Conditions | None = None,
    fixed: Mapping[str, float] | None = None,
    profile: Conditions | None = None,
    by: Hashable = None,
    temperature_unit: Literal["C", "K", "F"] | None = None,
    confidence: float | None = None,
    bounds: StressBoundsName | None = None,
) -> AcceleratedFit:
    """Fit an accelerated life test by maximum likelihood: stress scales life, and keeps its shape.

    Parameters
    ----------
    data : LifeData, path or table
        Lives under any censoring, with a column for each stress that is constant.
    dist : {"weibull", "lognormal", "exponential"}
    stress : dict
        Each stress column's relation: "arrhenius", "eyring", "power" (the inverse power law) or
        "exponential".
    use : dict, optional
        The conditions of use, such as ``{"temp_c": 40}``, for the summary, plots and factors. Or
        a mission, as in ``at``.
    fixed : dict, optional
        Parameters that are known, by their names in ``params``: an activation energy in eV, as in
        ``{"temp_c": 0.7}``, minus the exponent of a power, or the shape.
    profile : table or path, or a dict of them by group, optional
        Stress that changed during the test: ``start``, ``end`` and the stress, with a row for each
        step. A column such as ``volts_end`` makes a step a ramp. A column that the data have too
        gives each group its own rows.
    by : str, optional
        The data's column of groups, for a dict of profiles.
    temperature_unit : {"C", "K", "F"}, optional
        For Arrhenius and Eyring. Needed unless the column's name gives it, as ``temp_c`` does.
    confidence : float, default 0.9
    bounds : {"calibrated", "likelihood", "fisher"}, default "calibrated"

    Returns
    -------
    AcceleratedFit

    Raises
    ------
    NoEstimateError
        If the data do not determine the model, as with failures at one level only.

    Examples
    --------
    >>> import lifefit as lf
    >>> steps = {"end": [100, 200, 300], "volts": [10, 20, 30]}
    >>> hours = [95, 130, 155, 170, 190, 205, 210, 220, 235, 250]
    >>> fit = lf.fit_alt(hours, stress={"volts": "power"}, profile=steps, fixed={"beta": 2})
    >>> fit.params.index.tolist()
    ['intercept', 'volts', 'beta']
    """
    family = FAMILIES[_options.choice("dist", dist, get_args(StressDist))]
    if not isinstance(stress, Mapping) or not stress:
        raise DataError(
            "stress must give each stress column a relation, as in "
            f"stress={{'temp_c': 'arrhenius'}}, not {stress!r}."
        )
    confidence = 0.9 if confidence is None else _options.fraction("confidence", confidence)
    tables = tables_of(profile, list(stress))
    if not isinstance(by, Hashable):
        raise DataError(f"by must name one column of the data, not {by!r}.")
    if by is not None and not tables:
        raise DataError("by= names the groups of profile=. For a factor, use fit_regression.")
    data = as_life_data(data, keys_of(stress, tables, by))
    columns = records_of(data).others
    varied = [n for own in tables.values() for n in own.ends if not key_columns(columns, [n])]
    stresses = stresses_of(dict.fromkeys([*columns, *varied]), stress, temperature_unit)
    relations, estimator = with_fixed(family, stresses, {} if fixed is None else fixed)
    if tables:
        schedule = schedule_of(data, stresses, tables, by)
        steps = np.unique(np.vstack([[*p.first, *p.last] for p in schedule.profiles]), axis=0)
        terms, offset = relations(steps)
        steps = steps[np.isfinite(terms.sum(axis=1) + offset)]
        test = Experiment(
            data, estimator, relations, steps, schedule.sample, schedule.level, schedule
        )
        cautions = schedule.cautions
    else:
        values, cautions = read_stresses(data, stresses)
        test = Experiment(data, estimator, relations, *levels_of(data, values))
    fit = AcceleratedFit(
        test, use, confidence, "calibrated" if bounds is None else bounds, cautions
    )
    warn(fit.warnings, data.warnings)
    return fit
