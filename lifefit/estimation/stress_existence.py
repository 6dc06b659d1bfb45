"""Whether an accelerated test determines its model, decided from the rows before any search.

A concave log-likelihood lacks a maximum where some direction never lowers it. Each level limits
such a direction by two ages: the oldest at which a unit was seen working, and the youngest by
which one had failed.
"""

from __future__ import annotations

import numpy as np

from lifefit._arrays import Array, evenly
from lifefit.data.sample import Sample
from lifefit.distributions.location_scale import Family
from lifefit.errors import NoEstimateError

_ROUNDING, _FEW_ROWS = 1e-9, 200


def check_existence(
    family: Family, sample: Sample, design: Array, offset: Array, *, free_shape: bool
) -> None:
    """Raise ``NoEstimateError`` unless the levels, one to a row of ``design``, settle the model."""
    size, failing = design.shape[1], sample.n_failures > 0
    if not failing.any():
        raise NoEstimateError(
            "There are no failures, so neither life nor the effect of stress can be estimated. "
            "Test for longer, or at higher stress."
        )
    if len(design) >= size and rank_of(design) < size:
        raise NoEstimateError(
            "The stresses are collinear: one is constant, or they change together from level to "
            "level, so their effects cannot be told apart. Leave one out, or add a level that "
            "changes one stress alone."
        )
    if failing.sum() < size:
        raise NoEstimateError(
            f"Units failed at only {failing.sum()} of the stress levels, and this model needs "
            f"failures at {size} or more to estimate the effect of stress. Test for longer, add a "
            "level, or give fit_alt that effect from experience, with fixed=."
        )
    if rank_of(design, failing) < size:
        raise NoEstimateError(
            "The stresses are collinear among the levels that had failures, so their effects "
            "cannot be told apart. Leave one out, or test the other levels for longer."
        )
    oldest = sample.groups.max(sample.lower * (sample.lower > sample.start))
    outlived = np.where(oldest > 0, family.axis(oldest), -np.inf) - offset
    first_failed = family.axis(sample.groups.min(sample.upper)) - offset
    survived = np.isfinite(outlived)
    level = np.concatenate([np.flatnonzero(survived), np.flatnonzero(failing)])
    sign = np.repeat([-1, 1], [survived.sum(), failing.sum()])[:, None]
    if rank_of(design, survived & failing) < size and _separated(sign * design[level]):
        raise NoEstimateError(
            "The likelihood has no maximum: at too many levels every unit had failed by its "
            "first inspection, which shows only that life is shorter than that. Inspect earlier, "
            "or add a level."
        )
    limits = np.concatenate([-outlived[survived], first_failed[failing]])
    if not (family.scale and free_shape) or (outlived > first_failed + _ROUNDING).any():
        return
    # Any rows that no line fits settle it, so a few are tried before a very large set.
    tried = evenly(len(level), _FEW_ROWS), slice(None)
    if all(_on_line(sign[some] * design[level[some]], limits[some]) for some in tried):
        raise NoEstimateError(
            f"The likelihood has no maximum in {family.scale.name}: every failure can lie exactly "
            "on one life-stress line that no unit outlived, so the data show no scatter. Add "
            "failures, or inspect more often."
        )


def rank_of(design: Array, among: Array | None = None) -> int:
    """Return the rank of a centred and scaled design, or of the rows in a mask."""
    rows = np.arange(len(design)) if among is None else np.flatnonzero(among)
    if (
        len(rows) > _FEW_ROWS
        and rank_of(design[rows[evenly(len(rows), _FEW_ROWS)]]) == design.shape[1]
    ):
        return design.shape[1]
    return int(np.linalg.matrix_rank(design[rows], tol=1e-7)) if len(rows) else 0


def _separated(rows: Array) -> bool:
    """Tell whether some direction d has rows @ d <= 0, and not all 0."""
    from scipy.optimize import linprog

    found = linprog(rows.sum(0), A_ub=rows, b_ub=np.zeros(len(rows)), bounds=(-1, 1))
    return bool(found.fun < -1e-6)


def _on_line(rows: Array, limits: Array) -> bool:
    """Tell whether some line d has rows @ d <= limits, by making the worst excess least."""
    from scipy.optimize import linprog

    size = rows.shape[1]
    found = linprog(
        np.eye(size + 1)[-1],
        A_ub=np.column_stack([rows, -np.ones(len(rows))]),
        b_ub=limits,
        bounds=[(None, None)] * size + [(-1, None)],
    )
    return bool(found.fun <= _ROUNDING)
