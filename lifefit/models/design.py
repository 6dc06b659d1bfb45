"""Design matrices, centred and scaled so that no unit of a term matters to the arithmetic."""

from __future__ import annotations

import numpy as np

from lifefit._arrays import Array


def span_of(terms: Array) -> Array:
    """Return each column's range, or 1 where it is constant."""
    top, bottom = terms.max(axis=0), terms.min(axis=0)
    return np.where(top - bottom > 1e-12 * np.maximum(abs(top), abs(bottom)), top - bottom, 1.0)


def basis_of(terms: Array) -> Array:
    """Return the matrix that centres and scales each term after the first, which holds ones."""
    span = span_of(terms)
    basis = np.diag(1 / span)
    basis[0, 1:] = -terms.mean(axis=0)[1:] / span[1:]
    return basis


def standardised(terms: Array) -> Array:
    """Centre and scale the terms. Each column comes in one piece, for quick sums."""
    return (basis_of(terms).T @ terms.T).T
