"""Recognise a sudden-death test, and describe its groups' first failures."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit.analysis.fitted_model import FittedModel
from lifefit.data.life_data import records_of
from lifefit.data.sample import Sample
from lifefit.distributions.base import from_logsf
from lifefit.empirical.ranks import plot_points
from lifefit.estimation.stopping import grid_steps
from lifefit.inference.bounds import is_power_law
from lifefit.tables.records import UNEQUAL_GROUPS

# Unless the user says so, a pattern of ties is believed only if rounding could hardly give it.
_FEWEST_AGES, _COARSE_STEPS_A_FAILURE = 3, 10


@dataclass(frozen=True, eq=False)
class FirstFailures:
    """Groups of ``size`` units. In ``sample`` each is one life, the least of its units'."""

    model: FittedModel
    size: int
    sample: Sample

    def points(self) -> tuple[Array, Array]:
        """Return the first failures, ranked among the groups."""
        points = plot_points(self.sample, self.model.estimator.ranks, self.model.estimator.ties)
        return points.time, points.probability

    @quiet
    def ages(self, probability: Array) -> Array:
        """Return the ages by which those fractions of groups fail: their reliability is R^size."""
        return from_logsf(self.model.distribution, np.log1p(-probability) / self.size)

    def parameters(self) -> dict[str, float]:
        """Return the parameters of the least life, where it is of the units' own family."""
        model = self.model
        if not is_power_law(model.estimator):
            return {}
        shrunk = self.ages(np.array([0.5])).item() / model.distribution.median()
        scale = model.estimator.family.location
        return model.parameters | {scale.name: model.parameters[scale.name] * shrunk**scale.power}


def first_failures(model: FittedModel, *, stated: bool = False) -> FirstFailures | None:
    """Return the groups of a sudden-death test, if the rows show them and all are of one size.

    Each failure must have the same number of suspensions at its very age, and any other
    suspensions must come in whole groups. The rows alone decide that, so subsets and saved fits
    need no record of the groups.
    """
    sample = model.optimum.sample
    if not (sample.rankable[0] and (sample.lower[~sample.failed] == sample.upper.min()).any()):
        return None
    ages, at = np.unique(sample.lower, return_inverse=True)
    units, failures = np.bincount(at, sample.count), np.bincount(at, sample.count * sample.failed)
    failing = np.flatnonzero(failures)
    size = units[failing[0]] / failures[failing[0]]
    if len(failing) < 2 or size < 2 or size % 1 or (units % size).any():
        return None
    survivors = units / size - failures
    # The last failure may also have ended the test, for groups that were still running.
    if survivors[failing[:-1]].any() or survivors.min() < 0:
        return None
    # One large group would pass for that, and groups that tie for two of their mean size.
    mistakable = survivors[failing[-1]] or failures.max() > 1
    if mistakable and UNEQUAL_GROUPS in records_of(model.data).provenance.notes:
        return None
    if not (stated or sample.sudden_death or _beyond_rounding(model, ages[failing])):
        return None
    upper = np.concatenate([ages, np.full(len(ages), np.inf)])
    groups = Sample.of(np.tile(ages, 2), upper, np.concatenate([failures, survivors]))
    return FirstFailures(model, int(size), groups)


@quiet
def _beyond_rounding(model: FittedModel, ages: Array) -> bool:
    if len(ages) < _FEWEST_AGES or model.estimator.stopped == "time":
        return False
    failures = Sample.of(ages, ages, np.ones(len(ages)))
    return not grid_steps(failures, _COARSE_STEPS_A_FAILURE * failures.n_failures)[0]
