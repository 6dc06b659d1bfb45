"""Life-data analysis: from failure times to fits, bounds, BX lives and probability plots."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING
from typing import Any as _Any

from lifefit import datasets
from lifefit._habits.guidance import no_name as _no_name
from lifefit._version import __version__
from lifefit.analysis.fit import Fit, fit
from lifefit.analysis.new_axes import new_axes
from lifefit.analysis.pipeline import Analysis, analyze
from lifefit.analysis.ranks import median_ranks
from lifefit.analysis.weibayes import weibayes
from lifefit.data.life_data import LifeData
from lifefit.distributions.base import Distribution
from lifefit.distributions.combined import FirstOf, Mixture
from lifefit.distributions.composed import Conditional, LimitedPopulation, Threshold
from lifefit.distributions.custom import Custom
from lifefit.distributions.families import (
    Exponential,
    Gumbel,
    Loglogistic,
    Lognormal,
    Normal,
    Weibull,
)
from lifefit.distributions.gamma import Erlang, Gamma
from lifefit.distributions.uniform import Uniform
from lifefit.errors import DataError, LifefitError, LifefitWarning, NoEstimateError
from lifefit.io.reading import read
from lifefit.io.writing import write_table
from lifefit.results.life import LifeEstimate
from lifefit.results.requirement import Requirement
from lifefit.results.result import Result

if _TYPE_CHECKING:
    from lifefit._loading import load_fit
    from lifefit.comparison.compare import compare
    from lifefit.comparison.result import Comparison
    from lifefit.composition import Report
    from lifefit.fatigue.fit import FatigueFit, fit_fatigue
    from lifefit.fatigue.staircase import StaircaseFit, fit_staircase
    from lifefit.field.backtest import backtest
    from lifefit.field.fit_groups import fit_groups
    from lifefit.field.forecast import forecast
    from lifefit.field.forecast_table import Forecast
    from lifefit.field.presentation import plot_groups, report_groups
    from lifefit.field.rates import failure_rates
    from lifefit.modes.fit import Modes, fit_modes
    from lifefit.nonparametric.describe import Description, describe
    from lifefit.nonparametric.estimators import kaplan_meier, nelson_aalen, turnbull
    from lifefit.nonparametric.life_table import LifeTable, life_table
    from lifefit.nonparametric.step_estimate import StepEstimate
    from lifefit.plots.numbers import plot_data
    from lifefit.regression.fit import AcceleratedFit, fit_alt
    from lifefit.regression.regression import RegressionFit, fit_regression

__all__ = [
    "AcceleratedFit",
    "Analysis",
    "Comparison",
    "Conditional",
    "Custom",
    "DataError",
    "Description",
    "Distribution",
    "Erlang",
    "Exponential",
    "FatigueFit",
    "FirstOf",
    "Fit",
    "Forecast",
    "Gamma",
    "Gumbel",
    "LifeData",
    "LifeEstimate",
    "LifeTable",
    "LifefitError",
    "LifefitWarning",
    "LimitedPopulation",
    "Loglogistic",
    "Lognormal",
    "Mixture",
    "Modes",
    "NoEstimateError",
    "Normal",
    "RegressionFit",
    "Report",
    "Requirement",
    "Result",
    "StaircaseFit",
    "StepEstimate",
    "Threshold",
    "Uniform",
    "Weibull",
    "__version__",
    "analyze",
    "backtest",
    "compare",
    "datasets",
    "describe",
    "failure_rates",
    "fit",
    "fit_alt",
    "fit_fatigue",
    "fit_groups",
    "fit_modes",
    "fit_regression",
    "fit_staircase",
    "forecast",
    "kaplan_meier",
    "life_table",
    "load_fit",
    "median_ranks",
    "nelson_aalen",
    "new_axes",
    "plot_data",
    "plot_groups",
    "read",
    "report_groups",
    "turnbull",
    "weibayes",
    "write_table",
]

# These load when first used, which keeps the import and a first fit quick.
_SUBPACKAGES = ("bayes", "degradation", "planning", "repairable", "systems", "warranty")
_ON_DEMAND = {
    "AcceleratedFit": "regression.fit",
    "fit_alt": "regression.fit",
    "RegressionFit": "regression.regression",
    "fit_regression": "regression.regression",
    "FatigueFit": "fatigue.fit",
    "fit_fatigue": "fatigue.fit",
    "StaircaseFit": "fatigue.staircase",
    "fit_staircase": "fatigue.staircase",
    "Comparison": "comparison.result",
    "compare": "comparison.compare",
    "Modes": "modes.fit",
    "fit_modes": "modes.fit",
    "Description": "nonparametric.describe",
    "describe": "nonparametric.describe",
    "kaplan_meier": "nonparametric.estimators",
    "nelson_aalen": "nonparametric.estimators",
    "turnbull": "nonparametric.estimators",
    "LifeTable": "nonparametric.life_table",
    "life_table": "nonparametric.life_table",
    "StepEstimate": "nonparametric.step_estimate",
    "load_fit": "_loading",
    "Report": "composition",
    "plot_data": "plots.numbers",
    "backtest": "field.backtest",
    "fit_groups": "field.fit_groups",
    "forecast": "field.forecast",
    "Forecast": "field.forecast_table",
    "plot_groups": "field.presentation",
    "report_groups": "field.presentation",
    "failure_rates": "field.rates",
}


def __getattr__(name: str) -> _Any:
    if name in _SUBPACKAGES:
        return _import_module(f"lifefit.{name}")
    if name in _ON_DEMAND:
        return getattr(_import_module(f"lifefit.{_ON_DEMAND[name]}"), name)
    raise _no_name(name, tuple(__dir__()))


def __dir__() -> list[str]:
    return [*__all__, *_SUBPACKAGES]
