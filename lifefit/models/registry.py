"""The models that users ask for by name."""

from __future__ import annotations

from lifefit._messages import tr_in
from lifefit.distributions.families import EXPONENTIAL, LOGNORMAL, WEIBULL
from lifefit.distributions.location_scale import FAMILIES
from lifefit.models.base import Model
from lifefit.models.birnbaum_saunders import BirnbaumSaunders
from lifefit.models.gamma import GammaModel
from lifefit.models.location_scale import Plain
from lifefit.models.mixture import LimitedModel, MixtureModel
from lifefit.models.threshold import ThresholdModel

MODELS: dict[str, Model] = {
    model.name: model
    for model in (
        *map(Plain.of, FAMILIES.values()),
        GammaModel("gamma", tr_in("distribution", "gamma"), WEIBULL),
        BirnbaumSaunders(
            "birnbaum_saunders", tr_in("distribution", "Birnbaum-Saunders"), LOGNORMAL
        ),
        ThresholdModel("weibull3", tr_in("distribution", "three-parameter Weibull"), WEIBULL),
        ThresholdModel(
            "exponential2", tr_in("distribution", "two-parameter exponential"), EXPONENTIAL
        ),
        MixtureModel("weibull_mixture", tr_in("distribution", "two-population Weibull"), WEIBULL),
        MixtureModel(
            "lognormal_mixture", tr_in("distribution", "two-population lognormal"), LOGNORMAL
        ),
        LimitedModel(
            "weibull_limited", tr_in("distribution", "limited-population Weibull"), WEIBULL
        ),
        LimitedModel(
            "lognormal_limited", tr_in("distribution", "limited-population lognormal"), LOGNORMAL
        ),
    )
}
