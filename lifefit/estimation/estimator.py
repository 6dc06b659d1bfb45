"""What is to be fitted, and how."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from lifefit._messages import tr
from lifefit.distributions.location_scale import Family
from lifefit.models.base import Model
from lifefit.models.location_scale import Plain

METHOD_TITLES = {
    "mle": tr("maximum likelihood"),
    "rrx": tr("rank regression on X"),
    "rry": tr("rank regression on Y"),
}


@dataclass(frozen=True)
class Estimator:
    """A model, a method of fitting it, and the parameters that are given."""

    model: Model
    method: str = "mle"
    ranks: str = "bernard"
    ties: str = "all"
    fixed: Mapping[str, float] = field(default_factory=dict)
    stopped: str | None = None
    bias_correction: bool = False
    bound_without_failures: bool = False

    @classmethod
    def of(cls, family: Family, **fixed: float) -> Estimator:
        """Return plain maximum likelihood for a family."""
        return cls(Plain.of(family), fixed=fixed)

    @property
    def family(self) -> Family:
        """The family whose paper the model is drawn on."""
        return self.model.family

    @property
    def name(self) -> str:
        return self.model.name

    @property
    def title(self) -> str:
        """The distribution's name in a sentence."""
        return self.model.title

    @property
    def parameter_names(self) -> tuple[str, ...]:
        return self.model.parameter_names

    @property
    def is_maximum(self) -> bool:
        """Whether the estimates are at the maximum of the likelihood."""
        return self.method == "mle" and not self.bias_correction

    @property
    def fixed_slope(self) -> float | None:
        """The value of b = 1 / sigma, where it is not estimated."""
        scale = self.family.scale
        if scale is None:
            return 1.0
        return self.fixed[scale.name] ** scale.power if scale.name in self.fixed else None

    @property
    def fixed_mu(self) -> float | None:
        """The value of mu, where it is not estimated."""
        location = self.family.location
        if location.name not in self.fixed:
            return None
        return float(location.to_engine(self.fixed[location.name]))

    @property
    def n_free(self) -> int:
        return len(self.parameter_names) - len(self.fixed)

    @property
    def free(self) -> list[int]:
        """The positions of the coordinates that are estimated."""
        given = {self.model.named[name].position for name in self.fixed}
        return [at for at in range(len(self.parameter_names)) if at not in given]
