"""The table of results for groups that are all in memory."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lifefit import _text, errors
from lifefit._arrays import Array, quiet
from lifefit._cautions import most_serious_first
from lifefit.errors import DataError
from lifefit.field.causes import grouped_at_risk, stranded_survivors
from lifefit.field.expiry import Expiry, in_groups, read_warranty
from lifefit.field.fit_check import (
    FitCheck,
    group_messages,
    groups_caution,
    misfit_together,
    rivals_returns,
    rounding_together,
    together_caution,
)
from lifefit.field.grouped import Grouped, add_messages, in_blocks, refuse_clash
from lifefit.field.misfit import Misfit
from lifefit.field.outlook import Outlook
from lifefit.field.peers import PeerSummary
from lifefit.field.plan import Plan, Share
from lifefit.field.returns import competing, share_returns
from lifefit.inference import goodness
from lifefit.inference.bounds import DEFAULT_BOUNDS, is_power_law, objection
from lifefit.inference.estimands import Coefficient, Estimand, Percentile, Reliability
from lifefit.inference.intervals import interval, methods_used
from lifefit.inference.level import Level
from lifefit.results.tables import named_bounds
from lifefit.tables.records import Provenance, Records

_ENDS = ("", "_lower", "_upper")
_TEXTS = ("fit_status", "message", "dist", "bounds", "covered")


@dataclass(frozen=True, eq=False)
class Batch:
    """What to fit to each group, and what to report of it.

    ``expiry`` is the reading of the warranty, once all the groups have been seen.
    """

    plan: Plan
    percents: Array
    times: Array
    side: str
    param_bounds: bool
    goodness: bool
    outlook: Outlook | None
    fdr: float | None
    rank_by: str | None
    warranty: float
    expiry: Expiry | None = None

    def __post_init__(self) -> None:
        numeric = [name for name in self.columns() if name not in _TEXTS]
        if self.rank_by is not None and self.rank_by not in numeric + ["peer_ratio"] * bool(
            self.fdr
        ):
            raise DataError(
                f"rank_by={self.rank_by!r} is not one of {', '.join(numeric)}. For 'returns', "
                "pass horizon= too."
            )

    def _parameters(self) -> list[str]:
        names = [n for s in self.plan.candidates for n in s.estimator.parameter_names]
        return list(dict.fromkeys(names + ["beta", "eta"] * bool(self.plan.fallback)))

    def _estimands(self) -> list[tuple[Estimand, list[str]]]:
        asked = [
            (
                Percentile(self.percents / 100),
                [_text.b_label(p).lower() for p in self.percents],
            ),
            (Reliability(self.times), [f"r{time:.12g}" for time in self.times]),
        ]
        return [(estimand, names) for estimand, names in asked if names]

    def columns(self) -> list[str]:
        """Return the names of the columns, before any flags and ranks."""
        ends = _ENDS if self.param_bounds else _ENDS[:1]
        answers = [name for _, names in self._estimands() for name in names]
        answers += ["returns"] * bool(self.outlook)
        names = ["n_units", "n_failures", "fit_status", "message"]
        names += [name + end for name in self._parameters() for end in ends]
        names += [
            "loglik",
            *(name + end for name in answers for end in _ENDS),
            "aic",
            "aicc",
            "bic",
        ]
        names += ["r2", "anderson_darling", "kolmogorov_smirnov"] * self.goodness
        names += ["dist", "bounds"] + ["covered"] * (len(self.plan.candidates) > 1)
        return list(dict.fromkeys(names))

    def blank_columns(self, size: int) -> dict[str, Array]:
        """Return the columns for that many groups, yet to be filled."""
        columns = {
            name: np.full(size, "", dtype=object) if name in _TEXTS else np.full(size, np.nan)
            for name in self.columns()
        }
        return columns | {name: np.zeros(size, np.int64) for name in ("n_units", "n_failures")}

    def run(self, records: Records, by: Any, progress: bool | None) -> pd.DataFrame:
        """Fit, flag and rank all the groups."""
        issued, (records, grouped) = records.provenance.cautions, grouped_at_risk(records, by)
        refuse_clash(grouped.keys.names, [*self.columns(), "rank", "confidence", "side"])
        cautions = stranded_survivors(grouped)
        expiry, ends = read_warranty(grouped.sample, self.warranty)
        grouped = in_groups(grouped, self.warranty, ends)
        needed = self.fdr or self.plan.fallback == "pooled"
        summary: Any = PeerSummary.of(grouped.sample) if needed else None
        batch = replace(self, plan=self.plan.resolved(lambda: summary), expiry=expiry)
        table, misfits = batch.table(records, grouped, ends, progress)
        table = batch.finished(table, summary)
        cautions += rounding_together(self.plan, records, grouped.sample)
        cautions += groups_caution(misfits, grouped.keys)
        if shared := misfit_together(self.plan, grouped.sample, misfits):
            cautions.append(together_caution(shared))
        facts = replace(self, expiry=expiry).facts
        table.attrs = facts(records.provenance, records.time_unit, cautions, ends.sum())
        errors.warn(table.attrs["warnings"], issued)
        return table

    def facts(
        self, provenance: Provenance, time_unit: str | None, cautions: list[str], censored: int
    ) -> dict[str, Any]:
        """Return what holds for every row: the settings, what was read, and the cautions."""
        settings = self.plan.settings
        estimator = settings.estimator
        facts = {
            "method": estimator.method,
            "ranks": estimator.ranks,
            "confidence": settings.confidence,
        }
        facts |= {"side": self.side, "bounds": settings.bounds, "time_unit": time_unit}
        options = {"dist": [s.estimator.name for s in self.plan.candidates], **settings.options()}
        options |= {"percent": self.percents.tolist(), "side": self.side, "fdr": self.fdr}
        options |= {"fallback": self.plan.fallback, "min_failures": self.plan.min_failures}
        options |= {
            "horizon": self.outlook and self.outlook.horizons.item(),
            "rank_by": self.rank_by,
        }
        notes, footnotes = provenance.notes, []
        if self.expiry:
            options["warranty"], notes = self.warranty, (*notes, self.expiry.reading(censored))
            footnotes = self.expiry.footnotes
        warnings = most_serious_first(cautions, provenance.cautions, footnotes)
        read = {"warnings": warnings, "notes": notes, "source": provenance.source}
        return facts | read | {"options": options}

    @quiet
    def table(
        self,
        records: Records,
        grouped: Grouped,
        ends: Array,
        progress: bool | None,
        partitions: int = 1,
    ) -> tuple[pd.DataFrame, dict[int, Misfit | None]]:
        """Return a row for each group, and those that do not fit. ``ends`` were censored."""
        sample, columns = grouped.sample, self.blank_columns(len(grouped.keys))
        columns["n_units"][:], columns["n_failures"][:] = grouped.n_units, grouped.n_failures
        columns["fit_status"][:] = "no_estimate"
        fleet = self.outlook and self.outlook.fleet(records, grouped.codes, grouped.keys)
        if self.outlook and fleet:
            fleet = competing(fleet, grouped, self.plan, self.outlook)
        check = FitCheck(sample, partitions)
        for block in in_blocks(sample.groups.sizes, *self._block_size(grouped), progress):
            shares, columns["message"][block] = self.plan.fit(sample.take(block))
            for share in shares:
                chosen, found = block[share.groups], self._answers(share)
                if self.outlook and fleet:
                    returns = share_returns(share, block, fleet, self.plan, self.outlook)[0]
                    found |= named_bounds("returns", returns[:, 0, 0])
                for name, values in found.items():
                    columns[name][chosen] = values
                if share.status == "ok":
                    check.screen(share.optimum, chosen)
        if self.expiry:
            add_messages(
                columns["message"], dict.fromkeys(np.flatnonzero(ends), self.expiry.message)
            )
        misfits = check.misfits()
        forecasts = rivals_returns(misfits, fleet, self.outlook) if self.outlook and fleet else {}
        add_messages(columns["message"], group_messages(misfits, forecasts), first=True)
        for code, fault in grouped.faults.items():
            columns["fit_status"][code], columns["message"][code] = "bad_data", fault
        return pd.DataFrame(columns, index=grouped.keys, copy=False), misfits

    def _block_size(self, grouped: Grouped) -> tuple[int, int]:
        """Return rows and groups enough to keep NumPy busy, and few enough to stay in the cache."""
        settings = self.plan.settings
        if settings.estimator.method != "mle" or self.outlook:
            return 1 << 15, 256
        if settings.bounds == "fisher":
            return 1 << 16, 1 << 13
        short = all(is_power_law(s.estimator) for s in self.plan.candidates)
        return 1 << 15, 1024 if short and not grouped.sample.inspected.any() else 128

    def _answers(self, share: Share) -> dict[str, Any]:
        optimum = share.optimum
        estimator, loglik = optimum.estimator, optimum.loglik
        found: dict[str, Any] = {"fit_status": share.status, "dist": estimator.name}
        found |= optimum.parameters()
        found |= goodness.information_criteria(loglik, estimator.n_free, optimum.sample.n_units)
        if self.goodness:
            found |= goodness.statistics(optimum)
        answer, found["bounds"] = self._bounded(share)
        if len(self.plan.candidates) > 1:
            found["covered"] = share.covered
        rivals = [self._bounded(rival)[0] for rival in share.rivals]
        for estimand, names in self._estimands():
            values = share.covering(answer(estimand), [rival(estimand) for rival in rivals])
            for row, name in enumerate(names):
                found |= named_bounds(name, values[:, row])
        for name in estimator.parameter_names * self.param_bounds:
            given = [estimator.fixed[name]] * 3 if name in estimator.fixed else None
            found |= named_bounds(name, given or answer(Coefficient(name))[:, 0])
        return found

    def _bounded(self, share: Share) -> tuple[Callable[[Estimand], Array], Array]:
        """Return what gives estimates with their bounds, and each group's method of bounds."""
        optimum, settings = share.optimum, self.plan.settings
        requested = (
            DEFAULT_BOUNDS if objection(optimum.estimator, settings.bounds) else settings.bounds
        )
        if share.status == "fallback" and requested == DEFAULT_BOUNDS:
            requested = "exact"  # As in `weibayes`.
        level = Level.of(settings.confidence, self.side)

        def answer(estimand: Estimand) -> Array:
            return np.array(interval(optimum, estimand, level, requested, settings.simulation))

        return answer, methods_used(optimum, requested, settings.simulation)

    def finished(self, table: pd.DataFrame, summary: PeerSummary | None) -> pd.DataFrame:
        """Add what depends on all the groups: the flags and the ranks."""
        if self.fdr and summary:
            table = table.assign(**summary.against_peers(self.fdr))
        if self.rank_by is None:
            return table
        more_is_worse = self.rank_by.startswith(("returns", "n_", "peer", "rate"))
        rank = table[self.rank_by].rank(method="min", ascending=not more_is_worse)
        return table.assign(rank=rank.astype("Int64")).sort_values("rank", kind="stable")
