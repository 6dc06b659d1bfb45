"""Published results as lifefit computes them. Importing a module registers its results."""

from tests.published import accelerated, repairable, wear
from tests.published.figures import OURS, computed, entries, entry

__all__ = ["OURS", "accelerated", "computed", "entries", "entry", "repairable", "wear"]
