"""Whether the records go on past the warranty, and the data as censored there if they do not.

Censoring at the warranty is valid either way, and costs only precision where the records do go
on. So the later ages are fitted only if their failures are as many as the earlier ones imply.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from scipy import special

from lifefit import _options, _text
from lifefit._arrays import Array, quiet
from lifefit._cautions import Footnote
from lifefit._messages import tr, tr_count
from lifefit.data.sample import Sample
from lifefit.distributions.families import WEIBULL
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.plain import estimate
from lifefit.field.grouped import Grouped
from lifefit.field.peers import BETA_RANGE, ShapeProfiles
from lifefit.tables.records import Records

_Rows = TypeVar("_Rows", Sample, Records)
_SLACK = 1 + 1e-9
_LEVEL, _GROUP_LEVEL = 0.05, 0.01
# The failures from which a group is judged alone, and from which its beta beats the pooled one.
_FEWEST, _ENOUGH = 5, 30


def censored(rows: _Rows, limit: Array | float) -> _Rows:
    """End observation at an age. A claim whose interval spans that age came within it."""
    inside = (rows.upper <= limit * _SLACK) | (rows.lower * _SLACK < limit)
    upper = np.where(inside & (rows.upper < np.inf), np.minimum(rows.upper, limit), np.inf)
    lower, count, entry = np.minimum(rows.lower, limit), rows.count, rows.entry
    if entry is not None:
        count, entry = np.where(entry >= limit, 0.0, count), np.minimum(entry, limit)
    cut = replace(rows, lower=lower, upper=upper, count=count, entry=entry)
    return cut.where(count > 0) if isinstance(cut, Sample) else cut


def beyond(sample: Sample, limit: Array) -> Sample:
    """Return what ``censored`` leaves out: the older units, as entering at that age."""
    older = (sample.lower * _SLACK >= limit) & (sample.last_seen > limit * _SLACK)
    return replace(sample, entry=np.clip(limit, sample.start, sample.lower)).where(older)


def _outlasts(sample: Sample, limit: float) -> Array:
    """Tell which groups have a unit that was seen beyond the age."""
    return sample.groups.any(sample.last_seen > limit * _SLACK)


@dataclass(frozen=True, eq=False)
class LateFailures:
    """Each group's likelihood up to an age and in all, and its own log beta up to that age."""

    inside: ShapeProfiles
    whole: ShapeProfiles
    log_beta: Array
    error: Array
    outlasted: Array

    @classmethod
    @quiet
    def of(cls, sample: Sample, limit: float) -> LateFailures:
        """Summarise every group. A failure that may have come after the age counts as late."""
        surely = np.where(sample.upper <= limit * _SLACK, sample.upper, np.inf)
        inside = censored(replace(sample, upper=surely), limit)
        own = estimate(Estimator.of(WEIBULL), inside)
        usable = (inside.n_failures >= _FEWEST) & (own.b > BETA_RANGE[0]) & (own.b < BETA_RANGE[1])
        error = np.sqrt(own.variances[2]) / own.b
        log_beta = np.where(usable, np.log(own.b), np.nan)
        profiles = ShapeProfiles.of(inside), ShapeProfiles.of(sample)
        return cls(*profiles, log_beta, error, _outlasts(sample, limit))

    @classmethod
    def joined(cls, parts: list[LateFailures]) -> LateFailures:
        return cls(
            ShapeProfiles.joined([part.inside for part in parts]),
            ShapeProfiles.joined([part.whole for part in parts]),
            np.concatenate([part.log_beta for part in parts]),
            np.concatenate([part.error for part in parts]),
            np.concatenate([part.outlasted for part in parts]),
        )

    @property
    def count(self) -> Array:
        """Each group's failures beyond the age."""
        return self.whole.failures - self.inside.failures

    def _expected(self, log_beta: Array, error: Array) -> tuple[Array, Array]:
        """Return the late failures to expect, and how far one error in log beta moves them."""
        found, some = np.zeros((2, len(log_beta))), np.flatnonzero(self.inside.watched)
        if some.size:
            inside, whole = self.inside.take(some).curves(), self.whole.take(some).curves()
            for row, at in enumerate((log_beta[some], log_beta[some] + 0.01)):
                ratio = np.maximum(np.expm1(whole(at)[1] - inside(at)[1]), 0)
                found[row, some] = self.inside.failures[some] * ratio
        return found[0], (found[1] - found[0]) / 0.01 * error

    @quiet
    def together(self) -> tuple[float, float]:
        """Return the late failures to expect of all groups, and the chance of as few as came."""
        r, (log_beta, error) = self.inside.failures, self.inside.common_log_beta()
        own = (r >= _ENOUGH) & ~np.isnan(self.log_beta)
        mean, shift = self._expected(
            np.where(own, self.log_beta, log_beta), np.where(own, self.error, error)
        )
        variance = np.nansum(mean**2 / r) + np.sum(shift[own] ** 2) + np.sum(shift[~own]) ** 2
        total = mean.sum() if np.isfinite(variance) else np.nan
        return float(total), float(_at_most(self.count.sum(), total, variance))

    @quiet
    def scarce(self) -> Array:
        """Tell which groups, judged alone, have too few late failures."""
        mean, shift = self._expected(self.log_beta, self.error)
        chance = _at_most(self.count, mean, mean**2 / self.inside.failures + shift**2)
        return (chance < _GROUP_LEVEL) | ((self.count == 0) & (mean >= -np.log(_LEVEL)))


def _at_most(count: Array, mean: Array | float, variance: Array) -> Array:
    """Return the negative binomial's lower tail, for a Poisson mean that has that variance."""
    size = mean**2 / variance
    return special.betainc(size, count + 1, size / (size + mean))


@dataclass(frozen=True)
class Expiry:
    """A warranty that some units have outlasted, if any, and whether the claims end with it."""

    limit: float = np.inf
    ended: bool = False
    late: float = 0
    expected: float = 0

    @classmethod
    def judged(cls, limit: float, failures: LateFailures) -> Expiry:
        """Take the reading that suits all the groups together."""
        if not failures.outlasted.any():
            return cls()
        late, (expected, chance) = failures.count.sum(), failures.together()
        return cls(limit, bool(not late or 2 * late < expected or chance < _LEVEL), late, expected)

    def ends(self, sample: Sample, failures: LateFailures | None = None) -> Array:
        """Tell which groups to censor: all, or else those whose own claims end."""
        past = _outlasts(sample, self.limit)
        if self.ended or not past.any():
            return past
        return past & (failures or LateFailures.of(sample, self.limit)).scarce()

    def censor(self, grouped: Grouped, ends: Array) -> Grouped:
        """Censor the groups in ``ends``. They then count only the failures that are fitted."""
        if not ends.any():
            return grouped
        limits = grouped.sample.groups.spread(np.where(ends, self.limit, np.inf))
        sample = censored(grouped.sample, limits)
        n_failures = np.where(ends, sample.n_failures, grouped.n_failures)
        message = tr(
            "Fitted up to the warranty, at age {age:g}, where the claims end.", age=self.limit
        )
        expired: dict[int, str] = dict.fromkeys(np.flatnonzero(ends).tolist(), message)
        return replace(grouped, sample=sample, n_failures=n_failures, expired=expired)

    @property
    def footnotes(self) -> list[str]:
        """The reading, where it sets aside failures that did come."""
        return [Footnote(self.reading())] if self.ended and self.late else []

    def reading(self, groups: int = 0) -> str:
        """Say which reading was taken. ``groups`` were censored on their own evidence."""
        if self.limit == np.inf:
            return ""
        came = tr("No failure came after the warranty, at age {age:g}", age=self.limit)
        if self.late:
            came = tr_count(
                "{n:,} failure came after the warranty, at age {age:g}",
                "{n:,} failures came after the warranty, at age {age:g}",
                int(self.late),
                age=self.limit,
            )
        if self.expected > 0:
            expected = _text.figure(self.expected, 2)
            came += tr(", where the earlier ones imply about {expected}", expected=expected)
        if self.ended:
            taken = tr(
                "So the records were taken to end there: older units, failed or not, count as "
                "suspensions at that age."
            )
        elif groups:
            taken = tr(
                "So the records were taken to go on, and all ages were fitted, except in {groups} "
                "whose claims end.",
                groups=_text.counted(groups, "group"),
            )
        else:
            taken = tr("So the records were taken to go on, and all ages were fitted.")
        return came + ". " + taken


def read_warranty(sample: Sample, limit: float) -> tuple[Expiry, Array]:
    """Return the reading of the warranty, and the groups to censor."""
    if limit == np.inf or not _outlasts(sample, limit).any():
        return Expiry(), np.zeros(sample.groups.count, dtype=bool)
    failures = LateFailures.of(sample, limit)
    expiry = Expiry.judged(limit, failures)
    return expiry, expiry.ends(sample, failures)


def checked_warranty(warranty: object) -> float:
    """Return the age at which the warranty ends, infinite if there is none."""
    return np.inf if warranty is None else _options.number("warranty", warranty, positive=True)
