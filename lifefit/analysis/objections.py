"""Where the data contradict what an analysis assumes."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lifefit._cautions import Limitation
from lifefit.analysis.settings import checked_settings
from lifefit.analysis.wording import goodness_phrase, titles
from lifefit.diagnostics.column_cautions import named, pooling_caution
from lifefit.diagnostics.curvature import SIGNS, better_models
from lifefit.diagnostics.fit_cautions import ASSUMED_SHAPE
from lifefit.diagnostics.other_columns import findings

if TYPE_CHECKING:
    from lifefit.analysis.fit import Fit
    from lifefit.analysis.pipeline import Analysis


def objections(result: Analysis) -> dict[str, str]:
    """Return each caution that the answer may be wrong, causes before symptoms, by its reason."""
    fit = result.recommended
    columns = findings([result.data])
    found = {
        f"life differs with {named(columns)}": pooling_caution(columns),
        "the ages are rounded": result.fits.get(("weibull", "mle"), fit)._coarse_ages,
        "the shape is assumed": _assumed_shape(result),
        "the fit is poor": [] if _unrejected(result) else [goodness_phrase(fit)],
    }
    # Mixed or rounded lives bend the plot too, and a richer model is then no remedy.
    if not (columns or found["the ages are rounded"]):
        richer = (checked_settings(name, {}).estimator for name in SIGNS)
        better = better_models(fit._optimum, fit._p_values["p_value"], richer)
        found["another kind of model fits far better"] = better
    return {reason: caution for reason, cautions in found.items() for caution in cautions}


def lesser_doubts(result: Analysis) -> list[str]:
    """Return the cautions that leave the bounds standing."""
    fit, others = result.recommended, _unrejected(result)
    if not others or fit in others:
        return fit._unwatched()
    return [
        *fit._unwatched(),
        Limitation(
            f"A test of fit rejects the {titles([fit])} (p = {fit._p_values['p_value']:.2g}), but "
            f"not the {titles(others, 'or the')}, which the bounds also cover. Read the bounds, "
            "not the estimates."
        ),
    ]


def _unrejected(result: Analysis) -> list[Fit]:
    fits = result._envelope.fits
    # Tests simulate, so the others are tried only if the recommended model fails its own.
    if not fits[0]._rejected:
        return [fits[0]]
    return [fit for fit in fits[1:] if not fit._rejected]


def _assumed_shape(result: Analysis) -> list[str]:
    refused = any(method == "mle" for _, method in result._refusals)
    return [ASSUMED_SHAPE] * (
        refused and result.recommended._settings.estimator.fixed_slope is not None
    )
