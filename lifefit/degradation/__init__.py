"""Life from readings of wear, drift or strength."""

from lifefit.degradation.destructive_fit import DestructiveFit, fit_destructive
from lifefit.degradation.repeated import fit
from lifefit.degradation.repeated_fit import DegradationFit

__all__ = ["DegradationFit", "DestructiveFit", "fit", "fit_destructive"]
