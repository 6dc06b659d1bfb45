"""A released import path."""

from lifefit.nonparametric.estimators import kaplan_meier, nelson_aalen, turnbull

__all__ = ["kaplan_meier", "nelson_aalen", "turnbull"]
