"""Plans: life tests of several kinds, spares, and designed experiments."""

from lifefit.planning.accelerated import AcceleratedTest, accelerated_test
from lifefit.planning.comparison import ComparisonTest, comparison_test
from lifefit.planning.counts import FailureCount, binomial_failures, largest_rate, poisson_failures
from lifefit.planning.demonstration import DemonstrationTest, demonstration_test
from lifefit.planning.experiments import run_sheet
from lifefit.planning.mtbf import MtbfTest, mtbf_test
from lifefit.planning.remaining import RemainingTest, remaining_test
from lifefit.planning.simulated import Precision, precision
from lifefit.planning.stock import Spares, spares
from lifefit.planning.sudden_death import SuddenDeathTest, sudden_death_test
from lifefit.planning.variance import Anova, anova

__all__ = [
    "AcceleratedTest",
    "Anova",
    "ComparisonTest",
    "DemonstrationTest",
    "FailureCount",
    "MtbfTest",
    "Precision",
    "RemainingTest",
    "Spares",
    "SuddenDeathTest",
    "accelerated_test",
    "anova",
    "binomial_failures",
    "comparison_test",
    "demonstration_test",
    "largest_rate",
    "mtbf_test",
    "poisson_failures",
    "precision",
    "remaining_test",
    "run_sheet",
    "spares",
    "sudden_death_test",
]
