"""The options of a fit, checked once and shared by everything that fits."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypedDict

from lifefit import _options
from lifefit.distributions.base import Distribution
from lifefit.empirical.ranks import RANK_ALIASES, RANK_TITLES, TIE_TITLES
from lifefit.errors import DataError
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.fitting import METHOD_TITLES
from lifefit.estimation.stopping import STOPS
from lifefit.inference.bounds import DEFAULT_BOUNDS
from lifefit.inference.intervals import BOUNDS
from lifefit.inference.simulation import Simulation
from lifefit.models.base import Model
from lifefit.models.own import OwnModel
from lifefit.models.registry import MODELS

Dist = str | Callable[..., Distribution]


class FitOptions(TypedDict, total=False):
    """The keywords of ``fit``. None means the preset's value, or the default."""

    method: str | None
    ranks: str | None
    ties: str | None
    fixed: Mapping[str, float] | None
    confidence: float | None
    bounds: str | None
    preset: str | None
    stopped: str | None
    bias_correction: bool
    seed: int
    simulations: int | None


_DEFAULTS: FitOptions = {
    "method": "mle",
    "ranks": "bernard",
    "ties": "all",
    "fixed": {},
    "confidence": 0.9,
    "bounds": DEFAULT_BOUNDS,
    "bias_correction": False,
    "seed": 0,
}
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
        estimator = self.estimator
        return FitOptions(
            method=estimator.method,
            ranks=estimator.ranks,
            ties=estimator.ties,
            fixed=dict(estimator.fixed),
            confidence=self.confidence,
            bounds=self.bounds,
            preset=self.preset,
            stopped=estimator.stopped,
            bias_correction=estimator.bias_correction,
            seed=self.simulation.seed,
            simulations=self.simulation.size,
        )


def checked_settings(dist: Dist, options: FitOptions) -> Settings:
    """Check the options, and fill in those that were left out."""
    given = {name: value for name, value in options.items() if value is not None}
    preset = _options.choice("preset", given["preset"], PRESETS) if "preset" in given else None
    chosen = dict(_DEFAULTS) | dict(PRESETS.get(preset or "", {})) | given
    model = OwnModel.of(dist) if callable(dist) else MODELS[_options.choice("dist", dist, MODELS)]
    estimator = Estimator(
        model,
        _options.choice("method", chosen["method"], METHOD_TITLES),
        *checked_ranks(chosen["ranks"], chosen["ties"]),
        _checked_fixed(model, chosen["fixed"]),
        _options.choice("stopped", given["stopped"], STOPS) if "stopped" in given else None,
        bool(chosen["bias_correction"]),
    )
    if not (model.straight or estimator.is_maximum):
        raise DataError(
            f"The {model.title} distribution is no straight line on any paper, so it is fitted "
            "by plain maximum likelihood. Pass method='mle', with no bias_correction."
        )
    if estimator.bias_correction and estimator.method != "mle":
        raise DataError("bias_correction applies to method='mle' only. Leave one of them out.")
    confidence = _options.fraction("confidence", chosen["confidence"])
    bounds = _options.choice("bounds", chosen["bounds"], BOUNDS)
    simulation = checked_simulation(chosen["seed"], given.get("simulations"))
    return Settings(estimator, confidence, bounds, simulation, preset)


def checked_simulation(seed: object, size: object) -> Simulation:
    """Check a seed and a number of simulated samples."""
    seed = _options.whole_number("seed", seed)
    if size is None:
        return Simulation(seed)
    size = _options.whole_number("simulations", size, least=_FEWEST_SIMULATIONS)
    if size > _MOST_SIMULATIONS:
        raise DataError(f"simulations is limited to {_MOST_SIMULATIONS:,}, and was {size:,}.")
    return Simulation(seed, size)


def checked_ranks(ranks: object, ties: object) -> tuple[str, str]:
    """Check the names of a plotting position and a rule for ties."""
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
