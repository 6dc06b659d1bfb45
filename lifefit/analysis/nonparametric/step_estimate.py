"""A released import path."""

from lifefit.nonparametric.step_estimate import StepEstimate

__all__ = ["StepEstimate"]
