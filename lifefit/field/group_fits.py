"""Decide each group's model: its own, the recommended one of several, or a Weibayes fallback."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal, Self, get_args

import numpy as np

from lifefit import _options, _text
from lifefit._arrays import Array
from lifefit._messages import joined, tr, tr_in
from lifefit._progress import tracked
from lifefit.analysis.pipeline import USUAL_DISTS
from lifefit.analysis.settings import FitOptions, Settings, checked_settings
from lifefit.analysis.weibayes import weibayes_settings
from lifefit.data.groups import Groups
from lifefit.data.sample import Sample
from lifefit.diagnostics import fit_cautions
from lifefit.diagnostics.fit_cautions import ASSUMED_SHAPE, NO_SCALE, unwatched_caution
from lifefit.empirical.risk_sets import first_unwatched
from lifefit.errors import DataError
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.maximise import maximise
from lifefit.estimation.optimum import Optimum
from lifefit.estimation.plain import estimate, maximum_of
from lifefit.estimation.threshold import ThresholdOptimum
from lifefit.field.fit_check import FitCheck
from lifefit.field.grouped import Grouped
from lifefit.field.peers import ShapeProfiles
from lifefit.field.wording import followed
from lifefit.inference.bounds import DEFAULT_BOUNDS, objection
from lifefit.inference.selection import envelope, select
from lifefit.models.status import FitStatus, explain

Pooling = Literal["none", "partial"]
_DENIED = FitStatus.NO_THRESHOLD, FitStatus.THRESHOLD_TOO_LATE


@dataclass(frozen=True, eq=False)
class GroupFits:
    """Some groups, by their codes, fitted by one model.

    ``rivals`` are other models, each for those of the groups whose data do not rule it out.
    ``beta_error`` is the relative error of a beta that was pooled.
    """

    groups: Array
    optimum: Optimum
    status: Literal["ok", "fallback"] = "ok"
    rivals: tuple[GroupFits, ...] = ()
    beta_error: float = 0.0

    def covering(self, own: Array, bounds: Callable[[GroupFits], Array]) -> Array:
        """Widen the bounds in ``own``, whose last axis is the groups, to take in each rival's."""
        for rival in self.rivals:
            at = np.searchsorted(self.groups, rival.groups)
            own[..., at] = envelope([own[..., at], bounds(rival)])
        return own

    @property
    def covered(self) -> Array:
        """The names of the models that each group's bounds cover."""
        names = np.full(len(self.groups), self.optimum.estimator.name, dtype=object)
        for rival in self.rivals:
            names[np.searchsorted(self.groups, rival.groups)] += f" {rival.optimum.estimator.name}"
        return names


@dataclass(frozen=True)
class ModelChoice:
    """The candidates, and the Weibayes beta for groups with too few failures.

    ``fallback`` is that beta as it was asked for. With ``nested``, a group that shows no sign of a
    limit or of two populations gets the plain family, so that it still has a forecast of its own.
    With ``partial``, the groups are to be pooled.
    """

    candidates: tuple[Settings, ...]
    fallback: float | str | None
    min_failures: int
    beta: float | None
    beta_error: float = 0.0
    nested: bool = False
    partial: bool = False

    @classmethod
    def checked(cls, dist: object, options: FitOptions, fallback: object, fewest: object) -> Self:
        names = _options.names("dist", dist)
        names = list(USUAL_DISTS) if names == ["best"] else names
        candidates = tuple(checked_settings(name, options) for name in names)
        for settings in candidates:
            if reason := objection(settings.estimator, settings.bounds):
                raise DataError(reason)
        if fallback is not None:
            fallback = candidates[0].estimator.fixed.get("beta", fallback)
        fewest = _options.whole_number("min_failures", fewest)
        if isinstance(fallback, str):
            return cls(candidates, _options.choice("fallback", fallback, ["pooled"]), fewest, None)
        beta = None if fallback is None else _options.number("fallback", fallback, positive=True)
        return cls(candidates, beta, fewest, beta)

    def with_pooling(self, pooling: object) -> ModelChoice:
        """Check that option, and refuse those that contradict it."""
        if _options.choice("pooling", pooling, get_args(Pooling)) == "none":
            return self
        estimator = self.settings.estimator
        plain = estimator.model.straight and len(estimator.parameter_names) == 2
        for clash, reason in (
            (
                len(self.candidates) > 1 or not plain,
                "needs one family with a shape and a scale, such as dist='weibull' or 'lognormal'",
            ),
            (
                not estimator.is_maximum,
                "works from the likelihood, so it takes no rank regression and no bias_correction",
            ),
            (
                estimator.fixed or self.beta,
                "estimates every group's shape, so it takes no fixed= and no beta as fallback=",
            ),
            (
                self.settings.bounds != DEFAULT_BOUNDS,
                f"gives credible bounds, and not bounds={self.settings.bounds!r}",
            ),
        ):
            if clash:
                raise DataError(f"pooling='partial' {reason}. Change that, or leave out pooling=.")
        return replace(self, partial=True, fallback=None)

    @property
    def settings(self) -> Settings:
        """What all the candidates share: the method, the bounds and the confidence."""
        return self.candidates[0]

    @property
    def estimators(self) -> list[Estimator]:
        return [settings.estimator for settings in self.candidates]

    def pooled(self, profiles: ShapeProfiles) -> ModelChoice:
        """Find the pooled beta, if that is the fallback."""
        if self.fallback != "pooled":
            return self
        beta, error = profiles.pooled_beta()
        return replace(self, beta=beta, beta_error=error)

    def phrase(self) -> str:
        """Name the models, to start a sentence."""
        titles = _text.listed([estimator.title for estimator in self.estimators])
        if len(self.candidates) > 1:
            return tr("The recommended one of {titles}", titles=titles)
        return _text.sentence(tr_in("distribution", "{title}", title=titles))

    def fit_all(
        self,
        grouped: Grouped,
        blocks: Iterable[Array],
        use: Callable[[GroupFits], None],
        check: FitCheck,
    ) -> tuple[Array, Array]:
        """Fit and screen a block at a time. Return each group's status and message."""
        status, messages = (np.full(len(grouped.keys), t, object) for t in ("no_estimate", ""))
        for block in blocks:
            found, messages[block] = self.fit(grouped.sample.take(block), block)
            for fits in found:
                status[fits.groups] = fits.status
                use(fits)
                for each in (fits, *fits.rivals):
                    each.optimum.release()
                if fits.status == "ok":
                    check.screen(fits.optimum, fits.groups)
        for code, text in grouped.expired.items():
            messages[code] = followed(messages[code], text)
        for code, fault in grouped.faults.items():
            status[code], messages[code] = "bad_data", fault
        return status, messages

    def fit(self, sample: Sample, codes: Array) -> tuple[list[GroupFits], Array]:
        """Return the groups that get an answer, by model, and each group's message."""
        fits = [maximise(estimator, sample) for estimator in self.estimators]
        choice, covered = _selected(fits)
        refused = [fit.status != 0 for fit in fits if fit.estimator.fixed_slope is None]
        shapeless = np.all(refused or [np.zeros(len(codes), dtype=bool)], axis=0)
        messages = np.full(len(codes), "", dtype=object)
        enough = sample.n_failures >= (self.min_failures if self.beta else 0)
        found, waiting = [], np.ones(len(codes), dtype=bool)
        for position, fit in enumerate(fits):
            own, family = choice == position, fit.estimator.family
            for verdict in np.unique(fit.status[own & (fit.status != 0)]):
                messages[own & (fit.status == verdict)] = explain(verdict, family)
            if (chosen := np.flatnonzero(own & (fit.status == 0) & enough)).size:
                rivals = tuple(
                    GroupFits(codes[some], rival.take(some))
                    for rival, row in zip(fits, covered, strict=True)
                    if rival is not fit and (some := chosen[row[chosen]]).size
                )
                found.append(GroupFits(codes[chosen], fit.take(chosen), rivals=rivals))
                waiting[chosen] = False
                messages[chosen] = _cautions(found[-1].optimum, shapeless[chosen])
            plain = own & np.isin(fit.status, (FitStatus.NO_LIMIT, FitStatus.NO_MIXTURE)) & enough
            if self.nested and (chosen := np.flatnonzero(plain)).size:
                optimum = estimate(Estimator.of(family), sample.take(chosen))
                found.append(GroupFits(codes[chosen], optimum))
                waiting[chosen] = False
                messages[chosen] = tr(
                    "The data need no more than the plain {title}.", title=family.title
                )
        if self.beta and (chosen := np.flatnonzero(waiting)).size:
            options = {"fixed": {"beta": self.beta}, "stopped": self.settings.estimator.stopped}
            fit = estimate(weibayes_settings(options).estimator, sample.take(chosen))
            if (able := np.flatnonzero(fit.answerable)).size:
                groups = codes[chosen[able]]
                found.append(GroupFits(groups, fit.take(able), "fallback", (), self.beta_error))
                answered = chosen[able]
                # With failures enough, it is the model that gives no estimate, and that is said.
                denied = enough & np.isin(np.choose(choice, [f.status for f in fits]), _DENIED)
                reasons, messages[answered] = messages.copy(), self._fallback_message()
                for at in answered[denied[answered]]:
                    instead = tr("This row is Weibayes, with beta {beta:g}.", beta=self.beta)
                    messages[at] = followed(reasons[at], instead)
        return found, messages

    def _fallback_message(self) -> str:
        return tr(
            "Too few failures to fit a shape: Weibayes with the pooled beta, {beta:g}."
            if self.beta_error
            else "Too few failures to fit a shape: Weibayes with the given beta, {beta:g}.",
            beta=self.beta,
        )


def _selected(fits: list[Optimum]) -> tuple[Array, Array]:
    """Choose as ``analyze`` does. Return each group's model, and those that it must cover."""
    if len(fits) == 1:
        return np.zeros(len(fits[0].status), dtype=int), np.array([fits[0].status == 0])
    maxima = [maximum_of(fit) for fit in fits]
    loglik = np.where([fit.status == 0 for fit in fits], [top.loglik for top in maxima], np.nan)
    found = select([fit.estimator for fit in fits], loglik, fits[0].sample.n_units)
    return found.recommended, found.covered


def _cautions(optimum: Optimum, shapeless: Array) -> Array:
    estimator, sample = optimum.estimator, optimum.sample
    texts = np.full(sample.groups.count, "", dtype=object)
    if estimator.stopped:
        texts[optimum.stopping.contradicted] = tr("These data do not end at an exact failure.")
    texts[fit_cautions.ageing_unseen(optimum)] = fit_cautions.AGEING_UNSEEN
    if estimator.fixed_slope is None and estimator.family.scale:
        ends, failures = sample.upper.take(sample.failures[0]), sample.failures[1]
        texts[(sample.n_failures <= 2) | (failures.min(ends) == failures.max(ends))] = tr(
            "The data are weak: the shape rests on two failures, or on one "
            "failure time. Read the bounds, not the estimates."
        )
    texts[shapeless] = ASSUMED_SHAPE
    if isinstance(optimum, ThresholdOptimum):
        # What a threshold is worth differs from group to group, so each gets a fit's own cautions.
        for group in range(len(texts)):
            own = fit_cautions.fit_cautions(optimum.take(np.array([group])))
            said = [ASSUMED_SHAPE] * bool(shapeless[group]) + list(own)
            texts[group] = joined(" ", said) if said else ""
    else:
        for at in np.flatnonzero(sample.right_truncated)[:, None]:
            if NO_SCALE in fit_cautions.unseen_survivors(optimum.take(at)):
                texts[at] = NO_SCALE
    starts, ends = first_unwatched(optimum.completed)
    for at in np.flatnonzero(ends < np.inf):
        texts[at] = followed(texts[at], unwatched_caution(starts[at], ends[at]))
    return texts


def in_blocks(sample: Sample, rows: int, groups: int, progress: bool | None) -> Iterator[Array]:
    """Yield runs of groups with about that many rows, and at most that many groups."""
    blocks = Groups(np.maximum(sample.groups.sizes, rows // groups)).blocks(rows)
    return tracked([block for block in blocks if block.size], "groups", progress, len)
