"""A released import path."""

from lifefit.comparison.compare import Comparison, compare

__all__ = ["Comparison", "compare"]
