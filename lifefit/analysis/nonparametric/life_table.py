"""A released import path."""

from lifefit.nonparametric.life_table import LifeTable, life_table

__all__ = ["LifeTable", "life_table"]
