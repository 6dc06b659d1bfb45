"""What groups share, and which of them differ: a pooled Weibull beta, and tests against peers.

Both need only each group's likelihood as a function of beta, which is tabulated in one pass.
So partitions on many machines can be summarised apart and joined.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit.data.sample import Sample
from lifefit.errors import NoEstimateError

LOG_BETAS = np.linspace(np.log(0.1), np.log(25), 28)
_ROUNDS = 5
BETA_RANGE = np.exp(LOG_BETAS[[1, -2]])


@dataclass(frozen=True, eq=False)
class ShapeProfiles:
    """Each group's failures r and, for each tabulated beta, the terms of its likelihood.

    With hazard c t^beta, that is ``shape_term + r log c - c exposure``. A failure within an
    interval counts half of the interval as exposure, which is right to second order.
    """

    failures: Array
    shape_term: Array
    log_exposure: Array

    @classmethod
    @quiet
    def of(cls, sample: Sample) -> ShapeProfiles:
        terms = np.zeros((2, len(LOG_BETAS), sample.groups.count))
        for block in sample.groups.blocks(1 << 16):
            some = sample.take(block)
            groups, failed, count = some.groups, some.failed, some.count
            top = np.log(groups.max(some.last_seen))
            top = np.where(np.isfinite(top), top, 0.0)
            low, high, entry = (
                np.log(t) - groups.spread(top) for t in (some.lower, some.last_seen, some.start)
            )
            inexact, betas = failed & ~some.exact, np.exp(LOG_BETAS)[:, None]
            spans, weight = groups.where(inexact), count[inexact]
            end, width = high[inexact], (low - high)[inexact]
            for at, beta in enumerate(betas[:, 0]):
                seen = np.exp(beta * low)
                if weight.size:
                    seen[inexact] = (seen[inexact] + np.exp(beta * end)) / 2
                    terms[0, at, block] = spans.dot(np.log(-np.expm1(beta * width)), weight)
                seen = seen if some.entry is None else seen - np.exp(beta * entry)
                terms[1, at, block] = np.log(groups.dot(seen, count)) + beta * top
            logs = groups.where(failed).dot(high[failed], count[failed]) + top * some.n_failures
            terms[0][:, block] += betas * logs + np.log(betas) * groups.dot(
                count, failed & ~inexact
            )
        return cls(sample.n_failures, *terms)

    @classmethod
    def joined(cls, parts: Iterable[ShapeProfiles]) -> ShapeProfiles:
        fields = [(p.failures, p.shape_term, p.log_exposure) for p in parts]
        return cls(*(np.concatenate(arrays, axis=-1) for arrays in zip(*fields, strict=True)))

    def take(self, chosen: Array) -> ShapeProfiles:
        curves = self.shape_term[:, chosen], self.log_exposure[:, chosen]
        return ShapeProfiles(self.failures[chosen], *curves)

    @property
    def watched(self) -> Array:
        """Which groups have any running time."""
        return np.isfinite(self.log_exposure.sum(axis=0))

    def curves(self, log_age: float = 0.0) -> Callable[[Array], Array]:
        """Return a function from each group's log beta to its shape term and its log exposure.

        Both are for ages in units of ``exp(log_age)``, and are NaN beyond the tabulated betas.
        """
        from scipy.interpolate import CubicSpline

        shift, cells = np.exp(LOG_BETAS)[:, None] * log_age, len(LOG_BETAS) - 1
        tables = np.array([self.shape_term - self.failures * shift, self.log_exposure - shift])
        # A spline is linear in its values. Each cell has a row for each group, so that a look-up
        # of groups with like betas reads neighbouring memory.
        basis = CubicSpline(np.arange(cells + 1), np.eye(cells + 1)).c.transpose(1, 2, 0)
        size, width = len(self.failures), LOG_BETAS[1] - LOG_BETAS[0]
        # A row of eight coefficients is placed to fill one line of the processor's cache.
        room, group = np.empty(8 * (cells * size + 1)), np.arange(size)
        pieces = room[-room.ctypes.data % 64 // 8 :][: 8 * cells * size].reshape(-1, 8)
        values = tables.transpose(2, 0, 1).reshape(2 * size, -1)
        np.matmul(values, basis, out=pieces.reshape(cells, 2 * size, 4))

        def at(log_beta: Array) -> Array:
            x = (log_beta - LOG_BETAS[0]) / width
            if x.min(initial=0) >= 0 and x.max(initial=0) < cells:
                x -= (whole := np.floor(x))
            else:
                x -= (whole := np.floor(np.fmin(np.fmax(x, 0), cells - 1)))
                x[np.abs(x - 0.5) > 0.5] = np.nan
            cell = whole.astype(np.intp)
            c = pieces.take((cell * size + group).ravel(), axis=0).T.reshape(2, 4, *x.shape)
            found = np.multiply(c[:, 0], x, order="C")
            for power in (1, 2):
                found += c[:, power]
                found *= x
            found += c[:, 3]
            return found

        return at

    @quiet
    def common_log_beta(self) -> tuple[float, float]:
        """Return the log of the beta that suits all groups, and its standard error or NaN."""
        some = self.failures > 0
        terms = self.shape_term[:, some] - self.failures[some] * self.log_exposure[:, some]
        return _peak(terms.sum(axis=1))

    def pooled_beta(self) -> tuple[float, float]:
        """Return the beta that suits all groups, each with its own life, and its relative error."""
        log_beta, error = self.common_log_beta()
        if np.isnan(error):
            raise NoEstimateError(
                "The groups together do not determine a beta. Give one from experience, such as "
                "fallback=1.5."
            )
        # Rounded, so that the beta which is printed is the one that was used.
        return float(f"{np.exp(log_beta):.4g}"), error

    @quiet
    def against_peers(self, fdr: float) -> dict[str, Array]:
        """Test each group's count of failures against the others' Weibull.

        Groups that clearly differ are left out of the yardstick, lest one bad part make all the
        rest look good.
        """
        from scipy.interpolate import CubicSpline
        from statsmodels.stats.multitest import multipletests

        r, tested = self.failures, self.watched
        ratio, p, q = np.full((3, len(r)), np.nan)
        peers, curves = tested, self.log_exposure[:, tested]
        for _ in range(_ROUNDS if tested.sum() > 1 and r.any() else 0):
            pooled = special.logsumexp(self.log_exposure[:, peers], axis=1)
            log_beta = _peak(self.shape_term[:, peers].sum(axis=1) - r[peers].sum() * pooled)[0]
            logs = CubicSpline(LOG_BETAS, curves)(log_beta)
            own, among, count = np.exp(logs - logs.max()), peers[tested], r[tested]
            others = np.maximum(own[among].sum() - own * among, 0)
            theirs = count[among].sum() - count * among
            share = own / (own + others)
            # Given both counts together, this group's is binomial.
            high = np.where(count > 0, special.betainc(count, theirs + 1, share), 1.0)
            low = np.where(theirs > 0, special.betaincc(count + 1, theirs, share), 1.0)
            ratio[tested] = (count / own) / (theirs / others)
            p[tested] = np.minimum(2 * np.minimum(low, high), 1)
            q[tested] = multipletests(p[tested], method="fdr_bh")[1]
            # High counts go first: until they are out, ordinary groups look low.
            worse = (q < fdr) & (ratio > 1) & peers
            rest = peers & ~(worse if worse.any() else q < fdr)
            if (rest == peers).all() or 2 * rest.sum() <= tested.sum() or not r[rest].any():
                break
            peers = rest
        differs = np.where(q < fdr, np.where(ratio > 1, "worse", "better"), "").astype(object)
        return {"peer_ratio": ratio, "p_value": p, "q_value": q, "differs": differs}


def _peak(profile: Array) -> tuple[float, float]:
    """Return the log beta at the top of a tabulated profile, and its standard error."""
    from scipy.interpolate import make_interp_spline

    best = int(np.nanargmax(profile)) if np.isfinite(profile).all() else 0
    if best in (0, len(profile) - 1) or np.ptp(profile) < 1e-6:
        return float(LOG_BETAS[best]), np.nan
    curve = make_interp_spline(LOG_BETAS, profile, k=7)
    fine = np.linspace(LOG_BETAS[best - 1], LOG_BETAS[best + 1], 40_001)
    near = 200 * int(np.argmax(curve(fine[::200])))
    fine = fine[max(near - 200, 0) : near + 201]
    top = fine[np.argmax(curve(fine))]
    return float(top), float(1 / np.sqrt(-curve(top, 2)))
