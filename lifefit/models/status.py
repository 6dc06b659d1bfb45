"""Why a group has no estimate, and what to do about it."""

from __future__ import annotations

from enum import IntEnum

from lifefit._messages import tr
from lifefit.distributions.location_scale import Family


class FitStatus(IntEnum):
    """The outcome of fitting one group."""

    OK = 0
    NO_FAILURES = 1
    NO_SURVIVAL = 2
    NO_SPREAD = 3
    NO_AGEING = 4
    OUT_OF_RANGE = 5
    NOT_CONVERGED = 6
    TOO_FEW_POINTS = 7
    NEVER_NEW = 8
    TOO_MANY_POINTS = 9
    WRONG_SIDE = 10
    TOO_FEW_TO_CORRECT = 11
    NO_THRESHOLD = 12
    THRESHOLD_TOO_LATE = 13
    NO_LIMIT = 14
    NO_MIXTURE = 15
    NO_SCALE = 16
    NO_SURVIVORS = 17
    BAD_START = 18
    NO_CORRECTION = 19


MAX_POINTS = 20_000_000

UNIDENTIFIED = tr("These right-truncated data cannot identify the scale of life")


def explain(status: int, family: Family) -> str:
    """Return the reason and the remedy, in the family's own terms."""
    if status == FitStatus.OK:
        return ""
    reason, remedy = explanation(status, family)
    return reason + " " + remedy


def explanation(status: int, family: Family) -> tuple[str, str]:
    """Return the reason for a status other than OK, and the remedy."""
    scale = family.scale.name if family.scale else tr("the shape")
    location, title = family.location.name, family.title
    rises = not family.scale or family.scale.power > 0
    shrinks = tr("{scale} shrinks to zero", scale=scale)
    fix_scale = tr(
        "Fix {scale} at a value from experience, with fixed={{{scale!r}: ...}}", scale=scale
    )
    match FitStatus(status):
        case FitStatus.NO_FAILURES:
            return (
                tr("There are no failures, so no life can be estimated."),
                tr("With a fixed beta, weibayes(data, beta=...) gives a lower bound on life."),
            )
        case FitStatus.NO_SURVIVAL:
            return (
                tr(
                    "Every unit had failed by its first inspection, so the data show only that "
                    "life is shorter than that."
                ),
                tr("Add units that were seen working, or inspect earlier."),
            )
        case FitStatus.NO_SPREAD:
            steep = tr("{scale} is unbounded", scale=scale) if rises else shrinks
            return (
                tr(
                    "The likelihood has no maximum: {steep}, because every failure can have "
                    "happened at one time and no unit outlived that time.",
                    steep=steep,
                ),
                tr("{fix_scale}, or test for longer.", fix_scale=fix_scale),
            )
        case FitStatus.NO_AGEING:
            flat = shrinks if rises else tr("{scale} grows", scale=scale)
            return (
                tr(
                    "The likelihood has no maximum: it keeps rising as {flat}, because older "
                    "units in these data fail too seldom for any {title} distribution.",
                    flat=flat,
                    title=title,
                ),
                tr("{fix_scale}, or add data on other ages.", fix_scale=fix_scale),
            )
        case FitStatus.OUT_OF_RANGE:
            return (
                tr(
                    "The best fit has a life beyond the range of floating-point numbers, because "
                    "the data say almost nothing about {scale}.",
                    scale=scale,
                ),
                fix_scale + ".",
            )
        case FitStatus.NO_THRESHOLD:
            return (
                tr(
                    "The likelihood has no interior maximum: it keeps rising as the threshold "
                    "gamma runs onto the first failure, which is no estimate."
                ),
                tr(
                    "Fix gamma from physical knowledge, or use the {title} with no threshold.",
                    title=title,
                ),
            )
        case FitStatus.NO_LIMIT:
            return (
                tr(
                    "These data do not determine a limit to the fraction that can fail: they do "
                    "not level off short of 100%."
                ),
                tr("Use the plain {title}.", title=title),
            )
        case FitStatus.NO_MIXTURE:
            return (
                tr(
                    "These data do not support two populations: at every maximum found, one has "
                    "collapsed onto a few failures, tied ages or one inspection interval, or "
                    "merged with the other."
                ),
                tr("Use the plain {title}, or label the failures and use fit_modes.", title=title),
            )
        case FitStatus.NO_SCALE:
            return (
                tr(
                    "{unidentified}: the likelihood keeps rising as {location} moves towards an "
                    "endless life, because the failures show no sign of tailing off before the "
                    "truncation. They may be any share of the population.",
                    unidentified=UNIDENTIFIED,
                    location=location,
                ),
                tr(
                    "Add the number of units that did not fail, as suspensions, and leave out "
                    "truncation=."
                ),
            )
        case FitStatus.TOO_FEW_TO_CORRECT:
            return (
                tr("There are too few failures to correct the bias of {scale}.", scale=scale),
                tr(
                    "Leave out bias_correction: the calibrated bounds allow for the bias in any "
                    "case."
                ),
            )
        case FitStatus.WRONG_SIDE:
            return (
                tr(
                    "No rising line through the fixed {location} fits these points.",
                    location=location,
                ),
                tr("Check its value, or use method='mle'."),
            )
        case other:
            return _IN_ANY_FAMILY[other]


_IN_ANY_FAMILY = {
    FitStatus.NOT_CONVERGED: (
        tr(
            "The maximum of the likelihood could not be located to full accuracy, so none is "
            "reported."
        ),
        tr("Check any fixed parameter against the data, or try another distribution."),
    ),
    FitStatus.TOO_FEW_POINTS: (
        tr(
            "Rank regression has no line: it needs a plotted failure time for each free "
            "parameter, and these data give too few distinct ones."
        ),
        tr("Use method='mle', or fix a parameter."),
    ),
    FitStatus.NEVER_NEW: (
        tr(
            "Rank regression needs the fraction failed since new, and no unit was watched from "
            "age 0."
        ),
        tr("Use method='mle', which allows for late entry."),
    ),
    FitStatus.TOO_MANY_POINTS: (
        tr(
            "Rank regression with one point a unit is limited to {most:,} failures.",
            most=MAX_POINTS,
        ),
        tr("Use ties='highest', ties='mean' or method='mle'."),
    ),
    FitStatus.THRESHOLD_TOO_LATE: (
        tr("The fixed gamma must lie below the first failure."),
        tr("Lower it."),
    ),
    FitStatus.NO_SURVIVORS: (
        tr(
            "Rank regression needs the fraction failed, and right-truncated data do not say how "
            "many units survived."
        ),
        tr("Use method='mle', which allows for that."),
    ),
    FitStatus.NO_CORRECTION: (
        tr("bias_correction does not allow for right truncation."),
        tr("Leave it out."),
    ),
    FitStatus.BAD_START: (
        tr("No maximum of the likelihood was found from the function's defaults."),
        tr("Give defaults nearer to the data, or fix a parameter that they do not determine."),
    ),
}
