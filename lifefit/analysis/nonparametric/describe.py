"""A released import path."""

from lifefit.nonparametric.describe import Description, describe

__all__ = ["Description", "describe"]
