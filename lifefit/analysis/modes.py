"""A released import path."""

from lifefit.modes.fit import Modes, fit_modes

__all__ = ["Modes", "fit_modes"]
