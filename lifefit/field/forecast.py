"""Forecast the returns of one fleet, or of every group and of all together."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Literal, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _options, _text, errors
from lifefit._arrays import Array
from lifefit._cautions import Limitation, most_serious_first, prefixed
from lifefit._habits.guidance import guided
from lifefit._messages import tr, tr_in
from lifefit.analysis.fit_result import Fit, covered_fits
from lifefit.analysis.parametric import model_of
from lifefit.analysis.settings import Settings, checked_settings
from lifefit.analysis.weibayes import weibayes_settings
from lifefit.data.groups import Groups
from lifefit.data.life_data import LifeData, data_of, records_of, refuse_truncation, sample_of
from lifefit.distributions.base import logsf_of
from lifefit.distributions.families import WEIBULL
from lifefit.errors import DataError, NoEstimateError
from lifefit.estimation.optimum import PlainOptimum
from lifefit.field import fit_check, partial
from lifefit.field.counts import DRAWS
from lifefit.field.expiry import Expiry, censored, checked_warranty, read_warranty
from lifefit.field.forecast_table import COUNTS, Forecast, Prediction
from lifefit.field.group_fits import GroupFits, ModelChoice, Pooling, in_blocks
from lifefit.field.grouped import By, Grouped, grouped_records
from lifefit.field.misfit import Misfit, in_classes
from lifefit.field.mixture_draws import mixture_life
from lifefit.field.peers import ShapeProfiles
from lifefit.field.prediction import Fleet, ForecastSettings, IntervalName, fitted_life
from lifefit.field.recent import missing_returns
from lifefit.field.returns import Total, competing, fleets_of, group_returns, own_returns
from lifefit.field.wording import wording
from lifefit.inference.level import Level
from lifefit.inference.selection import envelope
from lifefit.io.inputs import Data
from lifefit.models.threshold import ThresholdModel
from lifefit.modes.fit import Modes, fit_modes
from lifefit.results.life import survival_draws
from lifefit.tables.grouping import key_label
from lifefit.tables.problems import Problems
from lifefit.tables.records import Records

# The units shipped in each unit of time, or by time from now; or either of those by group.
Schedule = float | Mapping[float, float]
Shipments = Schedule | Mapping[str, Schedule] | Mapping[Hashable, Schedule]


@guided
def forecast(
    source: Fit | Modes | Data,
    horizon: ArrayLike,
    *,
    by: By = None,
    dist: str | Sequence[str] = "weibull",
    future_shipments: Shipments | None = None,
    warranty: float | None = None,
    cost: float | None = None,
    confidence: float | None = None,
    interval: IntervalName = "calibrated",
    fallback: float | Literal["pooled"] | None = "pooled",
    min_failures: int = 5,
    pooling: Pooling = "none",
    columns: Mapping[str, object] | None = None,
    progress: bool | None = None,
) -> Forecast:
    """Forecast the failures among the units that are still running.

    Every suspension is taken to be still in service, unless dated records show that it has left. A
    unit that fails is not replaced. If another model fits far better and would change the
    forecast, a caution names it.

    Parameters
    ----------
    source : Fit, Modes, LifeData, table, path or Dask DataFrame
        Data are fitted by maximum likelihood. A path may be a folder or a pattern, as in ``read``.
        A Dask DataFrame is gathered in this process.
    horizon : float or list of float
        The ends of the periods, as times from now in the unit of the ages.
    by : str or list of str, optional
        The columns that name each row's group. Where only failed units name one, such as a part
        or a failure mode, every unit is at risk in each.
    dist : str or list of str
        Any distribution that ``fit`` takes, or several to choose among as in ``fit_groups``.
    future_shipments : float or dict, optional
        The units that enter service at the start of each unit of time, or a dict of units by time
        from now. With ``by``, a dict of either, by group.
    warranty : float, optional
        The age beyond which failures are not counted. If the claims end there, older units are
        censored at it, and a fit that was given is made again.
    cost : float, optional
        The cost of one return.
    confidence : float, optional
        Two-sided. By default the fit's own, or 0.9.
    interval : {"calibrated", "poisson"}
        A calibrated prediction interval includes both the random scatter of the count and the
        uncertainty of the fit. A Poisson one, as in Minitab, includes only the scatter.
    fallback, min_failures, columns, progress
        As in ``fit_groups``. By default a group with under five failures borrows the pooled beta,
        so that the total covers every group.
    pooling : {"none", "partial"}
        With "partial" and ``by``, every group is forecast from the hierarchical Bayes model that
        gives the total. Sparse groups gain the most, and the estimates add up to the total.

    Returns
    -------
    Forecast
        A DataFrame by horizon, or by group and horizon. ``estimate``, ``lower`` and ``upper`` count
        the failures from now to each horizon. ``period`` and its bounds count only those between
        the previous horizon and this one.

    Examples
    --------
    With a constant rate of 0.001, each of 1,000 units fails within 100 hours with a probability of
    1 - exp(-0.1):

    >>> import lifefit as lf
    >>> data = lf.LifeData(time=[200, 500], status=["F", "S"], count=[1, 1000])
    >>> known = lf.fit(data, "exponential", fixed={"rate": 0.001})
    >>> lf.forecast(known, 100).table.iloc[0, :3].round(1).tolist()
    [95.2, 80.0, 111.0]

    The returns of each part in the next 90 and 365 days:

    >>> returns = lf.forecast(lf.datasets.load("fleet"), [90, 365], by="part")
    >>> returns.loc["P200", "estimate"].round().tolist()
    [56.0, 278.0]
    """
    _options.flag("progress", progress)
    price = None if cost is None else _options.number("cost", cost, positive=True)
    given = source if isinstance(source, Fit | Modes) else None
    usual = Level(given.confidence) if given else Level()
    limit = checked_warranty(warranty)
    settings = ForecastSettings.checked(horizon, limit, usual.unless(confidence), interval)
    asked = {"horizon": settings.horizons.tolist(), "by": by, "warranty": warranty, "cost": cost}
    asked |= {"future_shipments": future_shipments, "confidence": settings.level.confidence}
    asked |= {"interval": interval, "dist": dist}
    if _options.choice("pooling", pooling, get_args(Pooling)) == "partial":
        if by is None:
            raise DataError("pooling='partial' borrows between groups. Name their column with by=.")
        asked["pooling"] = "partial"
    if by is None:
        data = given.data if given else data_of(grouped_records(source, (), columns))
        expiry, (ends,) = read_warranty(sample_of(data), limit)
        known = data_of(censored(records_of(data), limit)) if ends else data
        expiry = replace(expiry, ended=bool(ends))
        if given:
            fit = _refitted(given, known) if ends else given
        else:
            fit = _fitted(known, dist, fallback, min_failures)
            errors.warn(fit.warnings, data.warnings)
        refit = bool(given and ends)
        found = _forecast_one(fit, records_of(data), settings, future_shipments, expiry, refit)
        asked["dist"] = getattr(fit, "dist", dist)
    elif given:
        raise DataError("by= needs the data, not a fit. Pass fit.data.")
    else:
        models = ModelChoice.checked(dist, {"confidence": confidence}, fallback, min_failures)
        models = models.with_pooling(pooling)
        records = grouped_records(source, by, columns)
        found = _forecast_groups(records, by, models, settings, future_shipments, progress)
        asked |= {"fallback": fallback, "min_failures": min_failures}
    errors.warn(most_serious_first(found.cautions))
    return found.result(price, asked)


def _fitted(data: LifeData, dist: object, fallback: float | str | None, min_failures: int) -> Fit:
    """Fit one fleet, as ``fit_groups`` would."""
    if not isinstance(fallback, str | None) and data.n_failures < min_failures:
        return Fit(data, weibayes_settings({"fixed": {"beta": fallback}}))
    if isinstance(dist, str) and dist != "best":
        return _fitted_as_checked(data, checked_settings(dist, {}))
    models = ModelChoice.checked(dist, {}, None, 0)
    found = models.fit(sample_of(data), np.array([0]))[0]
    names = found[0].covered[0].split() if found else [models.estimators[0].name]
    own, *others = (checked_settings(name, {}) for name in names)
    return Fit(data, own, [Fit(data, settings) for settings in others])


def _fitted_as_checked(data: LifeData, settings: Settings) -> Fit:
    """Fit the rows, or else the classes of age on which a caution may have named this model.

    Along a flat ridge, the search can settle for the one and not for the other.
    """
    try:
        return Fit(data, settings)
    except NoEstimateError:
        if (model := settings.estimator.model).straight or isinstance(model, ThresholdModel):
            raise
    some = in_classes(sample_of(data).merged)
    columns = {name: getattr(some, name) for name in ("lower", "upper", "count", "entry")}
    problems = Problems(pd.RangeIndex(len(some.lower)))
    fit = Fit(data_of(replace(records_of(data), **columns, others={}, problems=problems)), settings)
    caution = tr(
        "Like ages were pooled, since for the rows as given the likelihood is too flat to find "
        "its maximum. Read the interval, not the estimate."
    )
    fit.warnings += (Limitation(caution),)
    return fit


def _refitted(source: Fit | Modes, data: LifeData) -> Fit | Modes:
    """Fit the same model, with the same options, to the same rows censored earlier."""
    if isinstance(source, Fit):
        return Fit(data, model_of(source).settings)
    records, codes = records_of(data), np.full(len(records_of(data).lower), -1)
    for code, fit in enumerate(source.values()):
        codes[(records_of(fit.data).upper < np.inf) & (records.upper < np.inf)] = code
    modes = list(source)
    labels = pd.Series([*modes, None], dtype=object).to_numpy()[codes]
    upper = np.where(codes < 0, np.inf, records.upper)
    labelled = data_of(replace(records, upper=upper, others={"mode": labels}))
    dists = {modes[c]: source[modes[c]].dist for c in np.unique(codes[records.count > 0]) if c >= 0}
    # The mode with the most failures has the options as given, and no borrowed shape.
    commonest = max(source.values(), key=lambda fit: fit.data.n_failures)
    return fit_modes(labelled, "mode", dists, **model_of(commonest).settings.options())


def _forecast_one(
    fit: Fit | Modes,
    records: Records,
    settings: ForecastSettings,
    future: object,
    expiry: Expiry,
    refit: bool,
) -> Prediction:
    """Forecast the units of ``records``. ``refit`` says that the user's own fit was replaced."""
    fleet = Fleet.of(records, settings, future)
    covered = covered_fits(fit) if isinstance(fit, Fit) else [fit]
    total = envelope([_intervals(one, fleet) for one in covered])
    if isinstance(fit, Modes):
        how, cautions = tr("{n} independent modes", n=len(fit)), []
        for mode, own in fit.items():
            if misfit := _misfit(own, len(fit)):
                cautions += prefixed(key_label(mode), [misfit.sentence("mode")])
    else:
        model = model_of(fit)
        title = _text.sentence(tr_in("distribution", "{title}", title=model.title))
        how = tr("{model} by {method}", model=title, method=model.method_name())
        if model.rivals:
            how += tr(", with intervals{covering}", covering=model.covering_phrase())
        cautions = [*model.coarse_ages]
        if not cautions and len(fleet.age) and (misfit := _misfit(fit)):
            misfit = misfit.forecasting(fleet)
            cautions = [misfit.sentence()] * misfit.matters(*total[:, 0, -1, 0])
    fits = fit.values() if isinstance(fit, Modes) else [fit]
    estimators = [model_of(one).settings.estimator for one in fits]
    cautions = missing_returns(records, settings.warranty, estimators) + cautions
    cautions += fleet.cautions(records)
    again = tr(
        "The model was fitted again, up to the warranty at age {age:g}, where the claims end. The "
        "fit that was given counts older units as survivors, so its own parameters and lives may "
        "be far off.",
        age=expiry.limit,
    )
    cautions += [Limitation(again)] if refit else expiry.footnotes
    return Prediction(total, records, fleet, how, expiry.reading(), cautions, fit.warnings)


def _intervals(fit: Fit | Modes, fleet: Fleet) -> Array:
    optimum = model_of(fit).optimum if isinstance(fit, Fit) else None
    if isinstance(optimum, PlainOptimum):
        return own_returns(optimum, fleet)[0]
    fitted = fitted_life(optimum) if optimum else lambda t, _: logsf_of(fit.distribution, t)[None]
    if mixed := mixture_life(optimum):
        return fleet.settings.intervals(*fleet.simulated(fitted, mixed), optimum)
    draws = survival_draws(fit, DRAWS)
    return fleet.settings.intervals(*fleet.simulated(fitted, lambda t, _: draws(t)), optimum)


def _misfit(fit: Fit, tests: int = 1) -> Misfit | None:
    check, optimum = fit_check.FitCheck(sample_of(fit.data), tests), model_of(fit).optimum
    if not optimum.status[0]:
        check.screen(optimum, np.array([0]))
    return check.misfits().get(0)


def _forecast_groups(
    records: Records,
    by: By,
    models: ModelChoice,
    settings: ForecastSettings,
    future: object,
    progress: bool | None,
) -> Prediction:
    refuse_truncation(records)
    grouped = Grouped.at_risk(records, by)
    grouped.refuse_clash(["horizon", "cost", "fit_status", "message", *COUNTS])
    cautions = grouped.stranded_survivors(refuse_blank=True)
    expiry, ends = read_warranty(grouped.sample, settings.warranty)
    grouped = expiry.censor(grouped, ends)
    keys, sample = grouped.keys, grouped.sample
    profiles = ShapeProfiles.of(sample)
    models = replace(models, nested=True).pooled(profiles)
    pool = partial.Pool(models, grouped, profiles) if models.partial else None
    fleet, whole_fleet = fleets_of(records, grouped, settings, future)
    fleet = competing(fleet, grouped, pool.models if pool else models)

    each = np.full((3, 2, len(settings.horizons), len(keys)), np.nan)
    candidates = fit_check.straight_families(models.estimators)
    # Groups that need no limit or second population have the family that the model is built on.
    base = models.estimators[0].family
    families = fit_check.plausible_families(candidates, sample) or [base if base.scale else WEIBULL]
    totals = [Total(family, sample, profiles, fleet) for family in families]

    def add(fits: GroupFits) -> None:
        each[..., fits.groups], moments = group_returns(fits, fleet)
        for total in totals:
            total.add(fits, moments, selected=len(models.candidates) > 1)

    # Lines are forecast many at once, as far as memory allows, and other models one by one.
    lines = all(estimator.model.straight for estimator in models.estimators)
    at_once = np.clip(8192 // len(settings.horizons), 8, 1024 if lines else 32)
    check, blocks = fit_check.FitCheck(sample), in_blocks(sample, 1 << 15, at_once, progress)
    if pool:
        status, messages = pool.fit_all(blocks, add, check)
        pooled, (exact, spread) = pool.returns(fleet), totals[0].moments()
        each[..., pool.members] = pooled.each
        whole = settings.intervals(exact + pooled.exact, spread + pooled.spread)
    else:
        status, messages = models.fit_all(grouped, blocks, add, check)
        whole = envelope([settings.intervals(*total.moments()) for total in totals])
    found = check.misfits(fleet).items()
    misfits = {code: m for code, m in found if not m or m.matters(*each[:, 0, -1, code])}
    fit_check.add_misfits(messages, misfits)
    if (absent := np.isnan(each[0, 0, 0])).all():
        raise NoEstimateError(f"No group has a forecast. For the first: {messages[0]}")

    # Either of these would bend the fits too, and another model is then no remedy.
    if not (cautions := cautions + fit_check.shared_rounding(grouped, models.settings)):
        cautions = fit_check.groups_caution(misfits, keys)
        if shared := fit_check.shared_misfit(models.estimators, sample, misfits):
            single = Groups.single(len(fleet.age))
            shared = shared.forecasting(replace(fleet, groups=single, kept=None))
            cautions += [shared.sentence("shared")] * shared.matters(*whole[:, 0, -1, 0])
    cautions = missing_returns(records, settings.warranty, models.estimators) + cautions
    cautions += fleet.cautions(records)
    if absent.any():
        cautions.append(
            tr(
                "The total leaves out {groups}, with {units} and {failures}. For the first, "
                "{group}: {message}",
                groups=_text.counted(absent.sum(), "group"),
                units=_text.counted(grouped.n_units[absent].sum(), "unit"),
                failures=_text.counted(grouped.n_failures[absent].sum(), "failure"),
                group=key_label(keys[absent.argmax()]),
                message=messages[absent.argmax()],
            )
        )
    cautions += expiry.footnotes

    how = _how_fitted(models, status)
    if totals[0].members.any():
        how += ". " + tr(
            "The groups' estimates add up to {returns}. The total comes instead from a "
            "hierarchical Bayes model of all the groups, since the errors of shapes that rest on "
            "few failures do not cancel in a sum",
            returns=_text.figure(np.nansum(each[0, 0, -1]), 3),
        )
    if len(candidates) > 1:
        titles = [family.title for family in families]
        how += ". " + tr(
            "The total's interval covers the {titles}", titles=_text.listed(titles, "and the")
        )
    reading, inherited = expiry.reading(len(grouped.expired)), grouped.records.provenance.cautions
    errors.warn(inherited, records.provenance.cautions)
    rows = pd.DataFrame({"fit_status": status, "message": messages}, keys)
    rows.attrs = wording(messages)
    return Prediction(whole, records, whole_fleet, how, reading, cautions, inherited, (rows, each))


def _how_fitted(models: ModelChoice, status: Array) -> str:
    groups, phrase = _text.counted(len(status), "group"), models.phrase()
    how = tr("{models} by maximum likelihood, for each of {groups}", models=phrase, groups=groups)
    if models.partial:
        members = _text.counted((status == "pooled").sum(), "group")
        how = tr(
            "{models} by partial pooling, in a hierarchical Bayes model of {groups}",
            models=phrase,
            groups=members,
        )
        if apart := (status == "ok").sum():
            how += tr("; {n:,} more, unlike the rest, by maximum likelihood", n=apart)
    if borrowed := (status == "fallback").sum():
        how += tr(
            "; {n:,} with too few failures by Weibayes, beta {beta:g}", n=borrowed, beta=models.beta
        )
    return how
