"""A released import path."""

from lifefit.results.requirement import Requirement

__all__ = ["Requirement"]
