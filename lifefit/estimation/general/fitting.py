"""Fit any model, by the one engine or by the general route."""

from __future__ import annotations

from dataclasses import replace

from lifefit.data.sample import Sample
from lifefit.estimation.fitting import estimate
from lifefit.estimation.general.curved import fit_curved
from lifefit.estimation.general.threshold import fit_threshold
from lifefit.estimation.general.variants import Curved
from lifefit.estimation.optimum import Estimator, Optimum


def fit_estimator(estimator: Estimator, sample: Sample) -> Optimum:
    """Return the estimates, with a verdict for each group that has none."""
    if estimator.variant is None:
        return estimate(estimator, sample)
    if not isinstance(estimator.variant, Curved):
        return fit_threshold(estimator, sample, estimate)
    # A shape that is given also steadies the first guess, which may need it in order to exist.
    scale = estimator.family.scale
    assert scale
    given = estimator.fixed.get("shape", estimator.fixed.get(scale.name))
    shapes = {scale.name: given} if given else {}
    return fit_curved(estimator, estimate(replace(estimator, variant=None, fixed=shapes), sample))
