"""Where repeated readings contradict their model."""

from __future__ import annotations

import numpy as np
from scipy import special

from lifefit import _text
from lifefit._arrays import Array
from lifefit._cautions import Limitation
from lifefit._messages import Message, tr
from lifefit.degradation.choice import Choice
from lifefit.degradation.least_squares import LEAST_ERROR, UnitFits
from lifefit.degradation.measured_fit import Reach, reach_of
from lifefit.degradation.mixed import MixedModel
from lifefit.degradation.model import ReadingsModel
from lifefit.degradation.paths import Path, Scaled
from lifefit.degradation.processes import Process
from lifefit.degradation.pseudo import PseudoModel, PseudoTimes
from lifefit.degradation.scaling import named_units
from lifefit.distributions.shapes import NORMAL
from lifefit.regression import residual_checks as checks
from lifefit.regression.stresses import label_of

# A pattern in the residuals is no matter below this share of the readings' range.
_SLIGHT = 0.002
_WILD, _NOISY, _LATE, _FEW_UNITS = 6.0, 0.5, 2.0, 5


def reach(pseudo: PseudoTimes) -> tuple[str, list[str]]:
    """Say how far the paths are extrapolated, at the conditions where that is least."""
    fits, scaled = pseudo.fits, pseudo.fits.scaled
    groups, readings, known = scaled.groups, scaled.readings, ~np.isnan(pseudo.times)
    levels, level = np.unique(readings.conditions, axis=0, return_inverse=True)
    if len(levels) > len(level) / 2:
        levels, level = levels[:, :0], 0 * level
    first, last = groups.min(fits.fitted), groups.max(fits.fitted)
    covered = (last - first) / (scaled.threshold - first)
    return reach_of(
        [
            Reach(
                np.quantile(pseudo.times[rows], 0.5, method="lower") / scaled.last[rows].max(),
                np.median(covered[rows]),
                label_of(readings.stresses, values) if levels.size else "",
            )
            for at, values in enumerate(levels)
            if (rows := (level.ravel() == at) & known & fits.determined).any()
        ]
    )


def _pattern(
    scaled: Scaled, residuals: Array, rows: Array | slice = slice(None)
) -> tuple[float, float]:
    """Test whether the units' residuals bend alike. Return the p-value, and the size of the bend.

    Each unit gives one number, so errors that persist within a unit do not mislead it.
    """
    index = scaled.groups.index[rows]
    x = 2 * scaled.t[rows] / np.maximum(scaled.last[index], 1e-300) - 1
    sizes, best = np.bincount(index), (1.0, 0.0)
    for degree in (2, 3, 4):
        each = (
            np.bincount(index, residuals * special.eval_legendre(degree, x)) / np.maximum(sizes, 1)
        )[sizes > 3]
        if len(each) > 2 and each.std():
            t = each.mean() / each.std(ddof=1) * len(each) ** 0.5
            best = min(
                best,
                (
                    6 * special.stdtr(len(each) - 1, -abs(t)),
                    abs(each.mean()) * (2 * degree + 1) ** 0.5,
                ),
            )
    return best


def _off_path(p: float, path: Path) -> list[str]:
    remedy = tr(
        "Look at plot_residuals(). Leave out any running-in, or fit only the last stage of the "
        "wear."
    )
    finding = tr("The readings bend away from the {path} path", path=path.title)
    return checks.failed_checks([(p, finding, remedy)])


def _wild(
    scaled: Scaled, errors: Array, level: Array, rows: Array | slice = slice(None)
) -> list[str]:
    """Name the reading that lies farthest from its path, if no error of reading explains it."""
    size, readings = np.abs(errors), scaled.readings
    worst = np.arange(len(scaled.t))[rows][size.argmax()]
    # Errors may change with age and with the reading, so it is judged among its like.
    # Its own unit's path has bent towards it, so the other units are the judges, if there are any.
    unit = scaled.groups.index
    judges = (unit[rows] != unit[worst]) | (len(np.unique(unit[rows])) < 3)
    alike = (np.abs(own[rows][judges] - own[worst]).argsort() for own in (scaled.t, level))
    usual = (
        max(np.quantile(size[judges][own[: max(20, len(size) // 10)]], 0.8) for own in alike) / 1.28
    )
    if size.max() < max(
        _WILD * usual * (1 + 8 / len(size)) * (1 + np.log10(len(size)) / 4), 100 * LEAST_ERROR
    ):
        return []
    return [
        tr(
            "The reading {value:g} of {named_units} at {time} lies far from its path, and may "
            "distort the lives. Check it, and look at plot_residuals().",
            value=readings.value[worst],
            named_units=named_units(readings, scaled.groups.index[[worst]]),
            time=_text.age(readings.time[worst], readings.time_unit),
        )
    ]


def _of_paths(fits: UnitFits) -> list[str]:
    if fits.spare < 3:
        return [
            tr(
                "The units have too few readings to check the shape of their paths, or to show "
                "the error of a reading. The bounds take both as known, and may be too narrow."
            )
        ]
    p, size = _pattern(fits.scaled, fits.residuals)
    cautions = _wild(fits.scaled, fits.residuals, fits.fitted) + _off_path(
        p, fits.form.path
    ) * bool(size > _SLIGHT)
    if fits.wanders and not cautions:
        cautions.append(
            Limitation(
                tr(
                    "Units wander from their paths: successive errors correlate by "
                    "{persistence:.2f}. The estimates take each unit's present rate to last, "
                    "which can overstate the spread of lives. Compare method='wiener'.",
                    persistence=fits.persistence[0],
                )
            )
        )
    return cautions


def _of_pseudo(model: PseudoModel, theta: Array, sudden: Array) -> list[str]:
    pseudo, readings, cautions = model.pseudo, model.scaled.readings, list[str]()
    if (far := pseudo.kinds == "censored").any():
        ages = np.unique(pseudo.horizons[far]) * model.scaled.time_scale
        age = _text.with_unit(_text.figure(ages[0]), readings.time_unit)
        age = tr("{age} or more", age=age) if len(ages) > 1 else age
        cautions.append(
            Limitation(
                tr(
                    "The path of {named_units} reaches the threshold too far ahead to trust, or "
                    "never, and counts as a suspension at {age}. horizon= sets that age.",
                    named_units=named_units(readings, far),
                    age=age,
                )
            )
        )
    if (unread := pseudo.kinds == "unread").any():
        cautions.append(
            Limitation(
                tr(
                    "There are too few readings for a path of {named_units}, which counts as a "
                    "suspension at its last reading.",
                    named_units=named_units(readings, unread),
                )
            )
        )
    if sudden.any():
        cautions.append(
            _text.sentence(
                tr(
                    "{units} failed before reaching the threshold. That counts as a life, but the "
                    "other units are taken to escape such a failure after the test, so lives may "
                    "be too high. method='mixed' lets the two kinds of failure compete.",
                    units=named_units(readings, sudden),
                )
            )
        )
    spread = np.exp(theta[1, 0]) * np.ptp(
        model.family.shape.ppf(special.ndtr(np.array([-0.5, 0.5])))
    )
    if (share := np.mean((model.errors / spread).clip(0, 1.5) ** 2)) > _NOISY**2:
        cautions.append(
            tr(
                "The error of the paths makes up about {share:.0%} of the variance of the pseudo "
                "times, so the estimates of early lives are too low. The bounds allow for that, "
                "and method='mixed' corrects the estimates too.",
                share=min(share, 1),
            )
        )
    return cautions


def _of_process(model: Process, steps: Array) -> list[str]:
    scaled, groups, cautions = model.scaled, model.steps.groups, []
    rows = np.flatnonzero(scaled.t > scaled.groups.previous(scaled.t, np.inf))
    sizes, random = np.maximum(groups.sizes, 2), model.random
    own = steps - random * groups.spread(groups.sum(steps) / sizes)
    if (sizes - 2).sum() >= 10 and own.any():
        # Each unit's sum of products of neighbours, less its mean if the steps are independent.
        excess = own @ groups.previous(own, 0.0) + random * (groups.sum(own**2) / sizes).sum()
        pairs = ((sizes - 2) / sizes) ** 2 * (sizes + 1) if random else sizes - 1
        error, rho = own @ own / (sizes - random).sum() * pairs.sum() ** 0.5, excess / (own @ own)
        p = 2 * special.ndtr(-abs(excess) / error) if abs(rho) > 0.1 else 1.0
        finding = (
            tr("A large step tends to be taken back, as when readings have errors")
            if rho < 0
            else tr("A large step tends to be followed by another")
        )
        cautions += checks.failed_checks(
            [(p, finding, tr("A process has no room for that: use method='mixed'."))]
        )
    if not model.rising:
        cautions += _wild(scaled, steps, scaled.groups.previous(scaled.y, 0.0), rows) or _off_path(
            _pattern(scaled, steps, rows)[0], model.path
        )
    if model.rising and (flat := model.steps.flat).any():
        kind = Message if flat.mean() > 0.1 else Limitation
        cautions.append(
            kind(
                tr(
                    "{flat:,} of {count:,} steps show no change, which a gamma process never "
                    "does. Each is taken as a third of the smallest change seen. If the readings "
                    "are rounded, compare method='mixed'.",
                    flat=flat.sum(),
                    count=len(flat),
                )
            )
        )
    return cautions


def of_model(choice: Choice, model: ReadingsModel, theta: Array, pseudo: PseudoTimes) -> list[str]:
    """Return the cautions about a fit, whatever the conditions of use."""
    readings = choice.scaled.readings
    if isinstance(model, Process):
        steps, scores = model.scores(theta)
        cautions = _of_process(model, steps)
    elif isinstance(model, MixedModel):
        scores, cautions = model.unit_scores(theta), _of_paths(model.fits)
    else:
        assert isinstance(model, PseudoModel)
        y = np.log(pseudo.ends)[..., None] + model.usual_y
        scores = checks.filled_scores(
            *NORMAL.from_logsf(model.logsf(y, theta, readings.conditions))[..., 0]
        )
        cautions = _of_paths(pseudo.fits) + _of_pseudo(model, theta, choice.sudden)
    if choice.method != "pseudo" and choice.sudden.any():
        cautions.append(
            Limitation(
                _text.sentence(
                    tr(
                        "{units} failed before reaching the threshold. Life includes such "
                        "failures as a second cause, which few of them determine.",
                        units=named_units(readings, choice.sudden),
                    )
                )
            )
        )
    if (late := pseudo.failed_at > _LATE * choice.scaled.seen_crossing).sum() > (
        ~np.isnan(pseudo.failed_at)
    ).sum() / 2:
        cautions.append(
            _text.sentence(
                tr(
                    "{units} really failed only long after passing threshold={threshold}, where "
                    "life is taken to end. Check that it is a reading, and not a change from new.",
                    units=named_units(readings, late),
                    threshold=f"{choice.scaled.limit:g}",
                )
            )
        )
    if not choice.trends:
        name = readings.value_name
        cautions.insert(
            0,
            tr(
                "{measure} shows no clear trend, so the estimates are mostly noise. Only the "
                "lower bounds mean anything, and method='mixed' gives the soundest.",
                measure="'" + name + "'" if isinstance(name, Message) else repr(name),
            ),
        )
    if len(scores) < _FEW_UNITS:
        alike = (
            tr("Units are taken to be alike")
            if choice.method in ("wiener", "gamma") and len(scores) < 3
            else tr("Read the bounds, not the estimates")
        )
        cautions.append(
            Limitation(
                tr(
                    "The data are weak: {units}. {alike}.",
                    units=_text.counted(len(scores), "unit"),
                    alike=alike,
                )
            )
        )
    level = np.unique(readings.conditions, axis=0, return_inverse=True)[1].ravel()
    along = choice.acceleration.log_speed(theta, readings.conditions)[:, 0] + 0 * scores
    cautions += checks.failed_checks(
        [
            (
                checks.p_of_shape(scores),
                tr("The units do not spread as the model has it"),
                tr("Look at plot() for odd units, or two kinds of them."),
            ),
            (
                checks.p_of_levels(scores, level, 1 + choice.acceleration.size),
                tr("The data reject the relation to stress"),
                tr(
                    "Look at plot() for a level that wears in another way, or try another relation."
                ),
            ),
            (
                checks.p_of_spread(scores, along),
                tr("The spread of the units changes with stress"),
                tr("Look at plot() for a level that wears in another way."),
            ),
        ]
    )
    return cautions + checks.other_columns(scores, readings.others)
