"""A released import path."""

from lifefit.regression.life import LifeAtStress

__all__ = ["LifeAtStress"]
