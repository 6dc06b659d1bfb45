"""The options of a fit, checked once and shared by everything that fits."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, TypedDict, cast

from lifefit import _options
from lifefit._habits.guidance import nearest_value
from lifefit.distributions.base import Distribution
from lifefit.empirical.ranks import RANK_ALIASES, RANK_TITLES, TIE_TITLES
from lifefit.errors import DataError
from lifefit.estimation.estimator import METHOD_TITLES, Estimator
from lifefit.estimation.stopping import STOPS
from lifefit.inference.bounds import DEFAULT_BOUNDS
from lifefit.inference.intervals import BOUNDS, BoundsName
from lifefit.inference.simulation import Simulation
from lifefit.models.base import Model
from lifefit.models.own import OwnModel
from lifefit.models.registry import MODELS

Dist = str | Callable[..., Distribution]
Method = Literal["mle", "rrx", "rry"]
Ranks = Literal["bernard", "exact", "mean", "hazen", "kaplan-meier"]
Ties = Literal["all", "highest", "mean"]
Preset = Literal["weibull++", "minitab", "weibullr"]
Stopped = Literal["failure", "time"]


class FitOptions(TypedDict, total=False):
    """The keywords of ``fit``. None means the preset's value, or the default."""

    method: Method | None
    ranks: Ranks | None
    ties: Ties | None
    fixed: Mapping[str, float] | None
    confidence: float | None
    bounds: BoundsName | None
    preset: Preset | None
    stopped: Stopped | None
    bias_correction: bool
    seed: int
    simulations: int | None


PRESETS: dict[str, FitOptions] = {
    "weibull++": {"method": "rrx", "ranks": "exact", "ties": "highest", "bounds": "fisher"},
    "minitab": {"method": "mle", "ranks": "bernard", "bounds": "fisher", "confidence": 0.95},
    "weibullr": {"method": "rrx", "ranks": "exact", "ties": "all", "bounds": "pivotal"},
}
_FEWEST_SIMULATIONS, _MOST_SIMULATIONS = 99, 1_000_000


@dataclass(frozen=True)
class Settings:
    """A model, and how its uncertainty is to be stated."""

    estimator: Estimator
    confidence: float
    bounds: str
    simulation: Simulation
    preset: str | None

    def options(self) -> FitOptions:
        """Return the keywords that give these settings, whatever the defaults."""
        held = vars(self.estimator) | vars(self) | {"fixed": dict(self.estimator.fixed)}
        simulation = {"seed": self.simulation.seed, "simulations": self.simulation.size}
        return options_among(held | simulation)


def options_among(values: Mapping[str, object]) -> FitOptions:
    """Pick the keywords of ``fit`` out of some named values, such as a function's ``locals()``."""
    names = (name for name in FitOptions.__annotations__ if name in values)
    return cast(FitOptions, {name: values[name] for name in names})


def checked_settings(dist: Dist, options: Mapping[str, object]) -> Settings:
    """Check the options, and fill in those that were left out."""
    given = {name: value for name, value in options.items() if value is not None}
    preset = _options.choice("preset", given["preset"], PRESETS) if "preset" in given else None
    given = {**PRESETS.get(preset or "", {}), **given}
    model = _model_named(dist)
    estimator = Estimator(
        model,
        _options.choice("method", given.get("method", "mle"), METHOD_TITLES),
        *checked_ranks(given.get("ranks", "bernard"), given.get("ties", "all")),
        _checked_fixed(model, given.get("fixed", {})),
        _options.choice("stopped", given["stopped"], STOPS) if "stopped" in given else None,
        _options.flag("bias_correction", given.get("bias_correction")),
    )
    if not (model.straight or estimator.is_maximum):
        raise DataError(
            f"The {model.title} distribution is no straight line on any paper, so it is fitted "
            "by plain maximum likelihood. Pass method='mle', with no bias_correction."
        )
    if estimator.bias_correction and estimator.method != "mle":
        raise DataError("bias_correction applies to method='mle' only. Leave one of them out.")
    confidence = _options.fraction("confidence", given.get("confidence", 0.9))
    bounds = _options.choice("bounds", given.get("bounds", DEFAULT_BOUNDS), BOUNDS)
    seed, size = _options.whole_number("seed", given.get("seed", 0)), None
    if "simulations" in given:
        size = _options.whole_number("simulations", given["simulations"], least=_FEWEST_SIMULATIONS)
        if size > _MOST_SIMULATIONS:
            raise DataError(f"simulations is limited to {_MOST_SIMULATIONS:,}, and was {size:,}.")
    return Settings(estimator, confidence, bounds, Simulation(seed, size), preset)


def _model_named(dist: Dist) -> Model:
    if not callable(dist):
        return MODELS[_options.choice("dist", dist, MODELS)]
    # A class of lifefit's, or a family of SciPy's, is no function that makes a first guess.
    name = str(getattr(dist, "name", None) or getattr(dist, "__name__", "")).lower()
    if hasattr(dist, "rvs") and (meant := nearest_value("dist", name, MODELS, exactly=True)):
        raise DataError(f"Give the distribution by its name, as in dist={meant!r}.")
    return OwnModel.of(dist)


def checked_ranks(ranks: object, ties: object) -> tuple[str, str]:
    position = _options.choice("ranks", ranks, RANK_TITLES, RANK_ALIASES)
    return position, _options.choice("ties", ties, TIE_TITLES)


def _checked_fixed(model: Model, fixed: object) -> dict[str, float]:
    names = model.fixable
    if isinstance(fixed, Mapping) and set(fixed) <= set(names):
        return {name: model.named[name].parameter.checked(value) for name, value in fixed.items()}
    if names != model.parameter_names:
        allowed = ", ".join(names) or "no parameter"
        raise DataError(f"The {model.title} distribution can have {allowed} fixed, not {fixed!r}.")
    raise DataError(
        f"fixed={fixed!r} does not name parameters of the {model.title} distribution, which "
        f"has {', '.join(names)}. Pass, for example, fixed={{{names[0]!r}: 2}}."
    )
