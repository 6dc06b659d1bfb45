"""The one way from a model and a sample to an optimum."""

from __future__ import annotations

from dataclasses import replace

from lifefit.data.sample import Sample
from lifefit.estimation.common_shape import common_shape
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.general import best_of_starts
from lifefit.estimation.life_stress import best_relation
from lifefit.estimation.optimum import Optimum
from lifefit.estimation.plain import estimate
from lifefit.estimation.threshold import best_threshold
from lifefit.estimation.varying_stress import best_exposure
from lifefit.models.base import Model
from lifefit.models.exposure import VaryingStress
from lifefit.models.location_scale import CommonShape, LifeStress, Plain
from lifefit.models.threshold import ThresholdModel


def maximise(model: Model | Estimator, sample: Sample) -> Optimum:
    """Fit every group, with a status for each that has no estimate.

    Any model can be fitted from its row terms and starts alone. Those with more structure take a
    quicker or safer way to the same maximum. An ``Estimator`` adds fixed parameters to a model, or
    asks for a plain family's line by rank regression instead.
    """
    estimator = model if isinstance(model, Estimator) else Estimator(model)
    match estimator.model:
        case LifeStress() as relation:
            return best_relation(estimator, relation, sample)
        case VaryingStress() as varying:
            return best_exposure(estimator, varying, sample)
        case CommonShape():
            return common_shape(estimator, sample)
        case Plain():
            return estimate(estimator, sample)
        case ThresholdModel():
            # Its likelihood is unbounded at the first failure, so only a profile is safe.
            return best_threshold(estimator, sample)
    # A shape that is given also steadies the first guess, which may need it in order to exist.
    family, fixed = estimator.family, estimator.fixed
    assert family.scale
    given = fixed.get("shape", fixed.get(family.scale.name)) if estimator.model.scalable else 1.0
    plain = Estimator.of(family, **({family.scale.name: given} if given else {}))
    base = estimate(plain, sample)
    # Under right truncation the family may run off to an endless life where this model does not.
    guess = base if sample.truncation is None else estimate(plain, replace(sample, truncation=None))
    return best_of_starts(estimator, base, guess)
