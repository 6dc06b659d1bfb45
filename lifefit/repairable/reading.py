"""A released import path."""

from lifefit.repairable.event_tables import read

__all__ = ["read"]
