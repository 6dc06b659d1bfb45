"""The forecast of one fleet: fit it or take its fit, check that, and count the returns."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._arrays import Array, quiet
from lifefit._cautions import Limitation, prefixed
from lifefit.analysis.fit import Fit, covered_fits, optimum_of, settings_of
from lifefit.analysis.parametric import model_of
from lifefit.analysis.settings import Settings, checked_settings
from lifefit.analysis.weibayes import weibayes_settings
from lifefit.analysis.wording import method_name
from lifefit.data.life_data import LifeData, data_of, records_of, sample_of
from lifefit.distributions.base import logsf_of
from lifefit.errors import NoEstimateError
from lifefit.estimation.optimum import LocationScaleOptimum
from lifefit.field.expiry import Expiry, censored, read_warranty
from lifefit.field.fit_check import FitCheck
from lifefit.field.forecast_table import Forecast, Terms, fleet_cautions, frame_of
from lifefit.field.misfit import Misfit, in_classes
from lifefit.field.mixture_draws import mixture_life
from lifefit.field.outlook import Outlook
from lifefit.field.plan import Plan
from lifefit.field.prediction import DRAWS, Fleet
from lifefit.inference.selection import envelope
from lifefit.inference.survival import LogSurvival, fitted_survival
from lifefit.models.threshold import ThresholdModel
from lifefit.modes.fit import Modes, fit_modes
from lifefit.results.life import survival_draws
from lifefit.tables.grouping import key_label
from lifefit.tables.problems import Problems


def in_warranty(data: LifeData, limit: float) -> tuple[LifeData, Expiry | None]:
    """Return the data to fit, censored at the warranty if their claims end there."""
    expiry, ends = read_warranty(sample_of(data), limit)
    if expiry is None or not ends[0]:
        return data, expiry
    return data_of(censored(records_of(data), limit)), replace(expiry, ended=True)


def fitted(data: LifeData, dist: Any, fallback: float | str | None, min_failures: int) -> Fit:
    """Fit one fleet, as ``fit_groups`` would."""
    if not isinstance(fallback, str | None) and data.n_failures < min_failures:
        return Fit(data, weibayes_settings({"fixed": {"beta": fallback}}))
    if isinstance(dist, str) and dist != "best":
        return _fitted_as_checked(data, checked_settings(dist, {}))
    plan = Plan.checked(dist, {}, None, 0)
    shares = plan.fit(sample_of(data))[0]
    names = shares[0].covered[0].split() if shares else [plan.settings.estimator.name]
    own, *others = (checked_settings(name, {}) for name in names)
    return Fit(data, own, [Fit(data, settings) for settings in others])


def _fitted_as_checked(data: LifeData, settings: Settings) -> Fit:
    """Fit the rows, or else the classes of age on which a caution may have named this model.

    Along a flat ridge, the search can settle for the one and not for the other.
    """
    try:
        return Fit(data, settings)
    except NoEstimateError:
        if settings.estimator.model.straight or isinstance(
            settings.estimator.model, ThresholdModel
        ):
            raise
    some = in_classes(sample_of(data).merged)
    columns = {name: getattr(some, name) for name in ("lower", "upper", "count", "entry")}
    problems = Problems(pd.RangeIndex(len(some.lower)))
    fit = Fit(data_of(replace(records_of(data), **columns, others={}, problems=problems)), settings)
    fit.warnings += (
        Limitation(
            "Like ages were pooled, since for the rows as given the likelihood is too flat to find "
            "its maximum. Read the interval, not the estimate."
        ),
    )
    return fit


def refitted(source: Fit | Modes, data: LifeData) -> Fit | Modes:
    """Fit the same model, with the same options, to the same rows censored earlier."""
    if isinstance(source, Fit):
        return Fit(data, settings_of(source))
    records, codes = records_of(data), np.full(len(records_of(data).lower), -1)
    for code, fit in enumerate(source.values()):
        codes[(records_of(fit.data).upper < np.inf) & (records.upper < np.inf)] = code
    modes = list(source)
    labels = pd.Series([*modes, None], dtype=object).to_numpy()[codes]
    upper = np.where(codes < 0, np.inf, records.upper)
    labelled = data_of(replace(records, upper=upper, others={"mode": labels}))
    dists = {modes[c]: source[modes[c]].dist for c in np.unique(codes[records.count > 0]) if c >= 0}
    # The mode with the most failures has the options as given, and no borrowed shape.
    options = settings_of(max(source.values(), key=lambda fit: fit.data.n_failures)).options()
    return fit_modes(labelled, "mode", dists, **options)


def forecast_one(
    fit: Fit | Modes,
    data: LifeData,
    expiry: Expiry | None,
    outlook: Outlook,
    future: Any,
    cost: float | None,
    *,
    refit: bool,
) -> Forecast:
    """Forecast the units of ``data``. ``refit`` says that the user's own fit was replaced."""
    records = records_of(data)
    fleet = outlook.fleet(records, np.zeros(len(records.lower), dtype=int), pd.Index([0]), future)
    covered = covered_fits(fit) if isinstance(fit, Fit) else [fit]
    answers = envelope([_answers(one, fleet, outlook) for one in covered])
    table = frame_of(answers, pd.Index(outlook.horizons, name="horizon"), cost)
    if isinstance(fit, Modes):
        how, cautions = f"{len(fit)} independent modes", _misfit_modes(fit)
    else:
        model = model_of(fit)
        how = f"{_text.sentence(model.title)} by {method_name(model.settings.estimator)}"
        how += f", with intervals{model.covering_phrase()}" * bool(model.rivals)
        cautions = [*model.coarse_ages] or _misfit_cautions(
            fit, fleet, outlook, tuple(answers[:, 0, -1, 0])
        )
    cautions += fleet_cautions(records, outlook, fleet)
    if expiry and refit:
        cautions.append(
            Limitation(
                f"The model was fitted again, up to the warranty at age {expiry.limit:g}, where "
                "the claims end. The fit that was given counts older units as survivors, so its "
                "own parameters and lives may be far off."
            )
        )
    elif expiry:
        cautions += expiry.footnotes
    reading = expiry.reading() if expiry else ""
    terms = Terms(records, outlook, fleet, how, tuple(cautions), fit.warnings, reading)
    return Forecast._of(table, table, terms)


def _answers(fit: Fit | Modes, fleet: Fleet, outlook: Outlook) -> Array:
    optimum = getattr(fit, "_optimum", None)
    if isinstance(optimum, LocationScaleOptimum):
        at_estimates = fitted_survival(optimum)
    else:
        life = fit.distribution
        at_estimates = quiet(lambda age, _: logsf_of(life, age)[None])
    lives = at_estimates, mixture_life(optimum) or _drawn(fit)
    return outlook.answer(*outlook.moments(fleet, *lives), optimum)


def _drawn(fit: Fit | Modes) -> LogSurvival:
    drawn = survival_draws(fit, DRAWS)
    return lambda age, _: drawn(age)


def _misfit(fit: Fit, tests: int = 1) -> Misfit | None:
    check = FitCheck(sample_of(fit.data), tests)
    if not optimum_of(fit).status[0]:
        check.screen(optimum_of(fit), np.array([0]))
    return check.misfits().get(0)


def _misfit_cautions(
    fit: Fit, fleet: Fleet, outlook: Outlook, answer: tuple[float, ...]
) -> list[str]:
    if not len(fleet.age) or not (misfit := _misfit(fit)):
        return []
    returns = misfit.returns(fleet, outlook)
    return [misfit.sentence(returns)] * misfit.matters(returns, *answer)


def _misfit_modes(modes: Modes) -> list[str]:
    return [
        caution
        for mode, fit in modes.items()
        if (misfit := _misfit(fit, len(modes)))
        for caution in prefixed(key_label(mode), [misfit.sentence(how="This mode needs")])
    ]
