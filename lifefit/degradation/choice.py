"""Fit repeated readings under every path that suits them, and choose one."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lifefit import _text
from lifefit._arrays import Array
from lifefit._messages import joined, tr
from lifefit._progress import tracked
from lifefit.degradation.acceleration import Acceleration
from lifefit.degradation.comparing import compared
from lifefit.degradation.least_squares import UnitFits
from lifefit.degradation.mixed import MixedModel
from lifefit.degradation.model import ReadingsModel, WithSuddenFailures
from lifefit.degradation.paths import EXPONENTIAL, LINEAR, PATHS, Scaled, at_end
from lifefit.degradation.process_laws import Gamma, Wiener
from lifefit.degradation.pseudo import PseudoModel, PseudoTimes
from lifefit.degradation.scaling import named_units
from lifefit.distributions.location_scale import FAMILIES
from lifefit.errors import DataError, NoEstimateError
from lifefit.inference.induced import InducedOptimum
from lifefit.inference.selection import RULED_OUT_BY, TIED_WITHIN
from lifefit.regression.rivals import Rival, ranked

PROCESSES = {"wiener": Wiener, "gamma": Gamma}
# How units differ under each method. The first of each is the textbook's.
VARIANTS = {
    "pseudo": ("weibull", "lognormal"),
    "mixed": ("normal", "lognormal"),
    **dict.fromkeys(PROCESSES, ("common", "random")),
}
RATE_TITLES = {
    "normal": tr("normal rates"),
    "lognormal": tr("lognormal rates"),
    "common": tr("common rates"),
    "random": tr("random rates"),
}
_FEWEST_UNITS = 3
# In the choice of path. The plainer ones extrapolate to shorter lives than those that level off.
_HEAD_STARTS = {"linear": 2 * TIED_WITHIN, "power": TIED_WITHIN, "exponential": TIED_WITHIN}
# With this many readings, each further path costs seconds.
_MANY_READINGS = 20_000
# A failure is put down to wear if its path reaches the threshold within this share more.
_WORN_WITHIN = 1.1
# In standard deviations of a step. A gamma process has the longer tail, as it jumps.
_STRAYED, _JUMPED = 5.0, 12.0


def _preferred(paths: Mapping[str, float]) -> list[str]:
    """Return the paths that fit, in the order in which they are chosen."""
    fitting = (name for name, behind in paths.items() if behind < RULED_OUT_BY)
    return sorted(fitting, key=lambda name: paths[name] - _HEAD_STARTS.get(name, 0))


@dataclass(frozen=True, eq=False)
class Choice:
    """A user's options, of which ``path`` and ``variant`` are None if the data are to choose."""

    scaled: Scaled
    method: str
    path: str | None
    variant: str | None
    horizon: float | None

    @cached_property
    def acceleration(self) -> Acceleration:
        return Acceleration(self.scaled.readings.stresses, self.scaled.readings.conditions)

    @cached_property
    def least_squares(self) -> dict[str, tuple[UnitFits, float]]:
        return compared(self.scaled)

    @cached_property
    def _simplest(self) -> UnitFits:
        found = self.least_squares
        return found[_preferred({name: behind for name, (_, behind) in found.items()})[0]][0]

    def pseudo(self, path: str) -> PseudoTimes:
        """Return the pseudo times under a path, or under the best one if that has no fit."""
        kept = vars(self).setdefault("_pseudo", {})
        fits = self.least_squares[path][0] if path in self.least_squares else self._simplest
        return kept.setdefault(path, PseudoTimes(fits, self.horizon))

    @cached_property
    def sudden(self) -> Array:
        """Which units really failed, well before their readings said that they would."""
        pseudo = self.pseudo(self._simplest.form.path.name)
        fits, scaled, groups = pseudo.fits, self.scaled, self.scaled.groups
        early = (
            np.fmin(fits.crossings(scaled.threshold), scaled.seen_crossing)
            > _WORN_WITHIN * pseudo.failed_at
        )
        # Nor is it sudden if the readings stray enough from their paths to have got there.
        steps, strays = (own - groups.previous(own, np.nan) for own in (scaled.t, fits.residuals))
        wait = np.maximum(pseudo.failed_at - scaled.last, np.nanmedian(steps))
        spread = np.sqrt(np.nansum(strays**2) / np.nansum(steps) * wait)
        rise = np.diff(
            fits.form.value(np.array([scaled.last, pseudo.failed_at]), fits.lines.of), axis=0
        )[0]
        short = scaled.threshold - at_end(groups, scaled.y, last=True) - np.nan_to_num(rise)
        return early & ~(short < (_JUMPED if self.method == "gamma" else _STRAYED) * spread)

    def _model(self, path: str, variant: str) -> ReadingsModel:
        if self.method in PROCESSES:
            guess, kind = self._simplest.guess_at_speed(), PROCESSES[self.method]
            worn = np.where(
                self.sudden, np.nan, self.scaled.readings.failed_at / self.scaled.time_scale
            )
            return kind(
                self.scaled, self.acceleration, PATHS[path], guess, worn, random=variant == "random"
            )
        pseudo = self.pseudo(path)
        if self.method == "mixed":
            return MixedModel(pseudo.fits, self.acceleration, lognormal=variant == "lognormal")
        if (known := np.isfinite(pseudo.ends[1]).sum()) < 2 + self.acceleration.size:
            longer = (
                "Pass a longer horizon=" if self.horizon else "Check threshold=, test for longer"
            )
            raise NoEstimateError(
                f"Under the {path} path, {_text.counted(known, 'unit')} of {len(pseudo.times)} "
                f"reach the threshold, too few for a life. {longer}, or use method='mixed', which "
                "can give a lower bound."
            )
        return PseudoModel(pseudo, self.acceleration, FAMILIES[variant])

    def _optimum(self, path: str, variant: str) -> InducedOptimum:
        kept = vars(self).setdefault("_optima", {})
        if (path, variant) not in kept:
            found = InducedOptimum.of(model := self._model(path, variant))
            if self.method != "pseudo" and self.sudden.any():
                found = InducedOptimum.of(
                    WithSuddenFailures(model, found.theta, found.loglik, self.sudden)
                )
            kept[path, variant] = found
        return kept[path, variant]

    def _variants(self, path: str) -> list[str]:
        found = list(VARIANTS[self.method])
        if self.method == "mixed" and "c" in self.pseudo(path).fits.form.own:
            return ["lognormal", "normal"] if path == "exponential" else ["lognormal"]
        if self.method in PROCESSES and self.scaled.groups.count < _FEWEST_UNITS:
            return found[:1]
        return list(dict.fromkeys([*found, *filter(None, [self.variant])]))

    def _paths(self) -> Mapping[str, float]:
        """Return the AIC above the best of each path that the readings allow."""
        scaled, found = self.scaled, dict[str, float]()
        for name, path in PATHS.items():
            if path is not LINEAR and name != self.path and not self.trends:
                continue
            # So many readings that show no bend leave these two nothing to add to the power.
            straight = found.get("power", -np.inf) >= found.get("linear", 0.0)
            if path.has_rate and straight and len(scaled.t) > _MANY_READINGS and name != self.path:
                continue
            if self.method not in PROCESSES:
                found |= {name: self.least_squares[name][1]} if name in self.least_squares else {}
            elif (
                self._one_sign
                if path is EXPONENTIAL
                else path is LINEAR or len(np.unique(scaled.t)) > 2
            ):
                with suppress(*[NoEstimateError] * (path is not LINEAR)):
                    fitted = self._optimum(name, self.variant or self._variants(name)[-1])
                    found[name] = 2 * (path not in (LINEAR, EXPONENTIAL)) - 2 * fitted.loglik
        return {name: score - min(found.values()) for name, score in found.items()}

    @property
    def trends(self) -> bool:
        """Whether the readings clearly degrade. If not, no shape of path can be told from noise."""
        return bool(self.least_squares["linear"][0].trend)

    @property
    def _one_sign(self) -> bool:
        return bool((self.scaled.y * self.scaled.threshold > 0).all())

    def _check(self) -> None:
        scaled, readings, line = self.scaled, self.scaled.readings, self.least_squares["linear"][0]
        units = int(line.determined.sum()) - self.acceleration.size
        if (self.method == "mixed" or self.variant == "random") and units < _FEWEST_UNITS:
            raise NoEstimateError(
                f"The spread between units needs {_FEWEST_UNITS + self.acceleration.size} or more "
                "that were each read at two ages. Use method='wiener', whose units are alike."
            )
        if self.method == "mixed" and line.spare < 1:
            raise NoEstimateError(
                "With two readings for each unit, their error cannot be told from the spread "
                "between units. Use method='pseudo', or add readings."
            )
        if self.method in PROCESSES and (scaled.n_ages - 1).sum() < 3 + self.acceleration.size:
            raise NoEstimateError("A process needs more steps between readings than these.")
        before = scaled.groups.previous(scaled.t, np.inf) < scaled.t
        if (
            self.method == "gamma"
            and (back := before & (scaled.y < scaled.groups.previous(scaled.y, 0))).any()
        ):
            raise DataError(
                f"A gamma process never turns back, and {readings.value_name!r} does in "
                f"{_text.counted(back.sum(), 'step')}, first for "
                f"{named_units(readings, scaled.groups.index[back][:1])} at "
                f"{_text.age(readings.time[back][0], readings.time_unit)}. Use method='wiener', "
                "or method='mixed' if that is the error of the readings."
            )

    def _rival(self, path: str, variant: str, behind: float, *, covered: bool) -> Rival:
        options = {"path": path, ("dist" if self.method == "pseudo" else "rates"): variant}
        title = FAMILIES[variant].title if self.method == "pseudo" else RATE_TITLES[variant]
        name = joined(", ", (PATHS[path].title, title))
        return Rival(name, options, behind, self._optimum(path, variant), covered)

    def _path(self, paths: Mapping[str, float]) -> str:
        """Return the named path, or the first that both fits and gives a life."""
        if self.path is None:
            for name in (preferred := _preferred(paths)):
                with suppress(NoEstimateError):
                    self._optimum(name, self._wanted(name))
                    return name
            return preferred[0]
        if self.path == "exponential" and self.path not in paths and not self._one_sign:
            raise NoEstimateError(
                "An exponential path never reaches 0 or crosses it, so the readings and the "
                "threshold must all have one sign. For a change from new, use path='power'."
            )
        if self.path not in paths:
            raise NoEstimateError(
                f"There are too few readings to check a {self.path} path. Use path='linear'."
            )
        return self.path

    def _wanted(self, path: str) -> str:
        variants = self._variants(path)
        return self.variant if self.variant in variants else variants[0]

    def _gaps(self, path: str) -> tuple[str, dict[str, float]]:
        """Return the chosen variant, and the AIC above the best of each one on that path."""
        wanted, scores = self._wanted(path), {}
        for name in self._variants(path):
            with suppress(*[NoEstimateError] * (name != wanted)):
                scores[name] = 2 * (name == "random") - 2 * self._optimum(path, name).loglik
        gaps = {name: score - min(scores.values()) for name, score in scores.items()}
        stands = self.variant or gaps[wanted] < (
            TIED_WITHIN if self.method == "pseudo" else RULED_OUT_BY
        )
        return wanted if stands else min(gaps, key=gaps.__getitem__), gaps

    def rivals(self) -> list[Rival]:
        """Return the chosen model, then its path's other variants and the other paths."""
        self._check()
        path = self._path(paths := self._paths())
        (variant, gaps), found = self._gaps(path), []
        for name, gap in gaps.items():
            rival = self._rival(
                path, name, paths[path] + gap, covered=name == variant or not self.variant
            )
            found.append((rival, np.inf if name == variant else 0))
        for name, behind in tracked([own for own in paths.items() if own[0] != path], "paths"):
            rival, allowed = Rival(PATHS[name].title, {"path": name}, behind), self._variants(name)
            # The paths of a process were compared with random rates, which cover more.
            other = (self.variant or allowed[-1]) if self.method in PROCESSES else variant
            if rival.fits:
                with suppress(NoEstimateError):
                    rival = self._rival(
                        name,
                        other if other in allowed else allowed[0],
                        behind,
                        covered=not self.path,
                    )
            found.append((rival, 0))
        return [*ranked(found), *self._wandering(path)]

    def _wandering(self, path: str) -> list[Rival]:
        """Return a Wiener process for the bounds to cover, if the readings wander as one does."""
        fits = self.pseudo(path).fits
        wanders = fits.may_wander if "c" in fits.form.own else fits.wanders
        # A wrong path has errors that persist too.
        if self.method in PROCESSES or self.least_squares[path][1] >= RULED_OUT_BY or not wanders:
            return []
        process = replace(self, method="wiener", variant=None)
        vars(process)["least_squares"] = self.least_squares
        with suppress(NoEstimateError):
            optimum = process._optimum(path, process._variants(path)[-1])
            name = tr("{path}, Wiener process", path=PATHS[path].title)
            return [Rival(name, {"path": path, "method": "wiener"}, np.nan, optimum, True)]
        return []
