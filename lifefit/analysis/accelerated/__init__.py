"""A released import path."""

from lifefit.regression.fit import AcceleratedFit, fit_alt
from lifefit.regression.life import LifeAtStress

__all__ = ["AcceleratedFit", "LifeAtStress", "fit_alt"]
