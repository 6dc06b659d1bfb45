"""A released import path."""

from lifefit.regression.fit import AcceleratedFit, fit_alt

__all__ = ["AcceleratedFit", "fit_alt"]
