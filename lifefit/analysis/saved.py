"""A released import path."""

from lifefit._loading import load_fit

__all__ = ["load_fit"]
