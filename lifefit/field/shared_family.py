"""Which family of lives suits many groups, each too small to tell."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from lifefit._arrays import quiet
from lifefit.data.sample import Sample
from lifefit.distributions.location_scale import Family
from lifefit.estimation.common_shape import common_shape, total_loglik
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.fitting import estimate
from lifefit.inference.selection import select

_FEWEST_FAILURES = 5


def straight_families(estimators: Iterable[Estimator]) -> list[Family]:
    """Return the families of those models that have a free location and a free shape."""
    return list(dict.fromkeys(m.family for m in estimators if m.n_free == 2 and m.model.straight))


@quiet
def plausible_families(families: list[Family], sample: Sample) -> list[Family]:
    """Return the families that the groups together do not rule out, the recommended one first.

    With a shape for each group, the small-sample bias of many maxima adds up in the lognormal's
    favour. With one shape for all, unlike shapes favour the Weibull. So both must agree.
    """
    if len(families) < 2 or not sample.n_failures.any():
        return families
    estimators, units = (
        [Estimator.of(family) for family in families],
        sample.n_units.sum(keepdims=True),
    )
    each = np.array([estimate(estimator, sample).loglik for estimator in estimators])
    own = each[:, (sample.n_failures >= _FEWEST_FAILURES) & np.isfinite(each).all(axis=0)].sum(1)
    common = np.nan_to_num(
        [total_loglik(common_shape(estimator, sample)) for estimator in estimators]
    )
    apart, alike, both = (
        select(estimators, v[:, None], units) for v in (own, common, (own + common) / 2)
    )
    first = int(both.recommended[0])
    others = np.flatnonzero(apart.covered[:, 0] | alike.covered[:, 0])
    return [families[at] for at in dict.fromkeys([first, *others.tolist()])]
