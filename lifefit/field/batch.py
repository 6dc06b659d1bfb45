"""The table of results for groups that are all in memory."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from lifefit import _options, _text, errors
from lifefit._arrays import Array, quiet
from lifefit._cautions import Limitation, most_serious_first
from lifefit._messages import tr
from lifefit.analysis.settings import FitOptions
from lifefit.data.life_data import refuse_truncation
from lifefit.errors import DataError
from lifefit.field import fit_check, partial
from lifefit.field.expiry import Expiry, checked_warranty, read_warranty
from lifefit.field.group_fits import GroupFits, ModelChoice, in_blocks
from lifefit.field.grouped import By, Grouped
from lifefit.field.peers import ShapeProfiles
from lifefit.field.prediction import Fleet, ForecastSettings
from lifefit.field.recent import missing_returns
from lifefit.field.returns import competing, group_returns
from lifefit.field.wording import wording
from lifefit.inference import goodness
from lifefit.inference.bounds import DEFAULT_BOUNDS, objection
from lifefit.inference.estimands import Coefficient, Estimand, Percentile, Reliability
from lifefit.inference.intervals import interval, methods_used
from lifefit.inference.level import Level
from lifefit.results.tables import named_bounds
from lifefit.tables.grouping import key_label
from lifefit.tables.options import checked_options
from lifefit.tables.records import Provenance, Records

TRUNCATED = Limitation(
    tr(
        "The data are right-truncated, so only each distribution's shape says how many units have "
        "yet to fail, and no fit is tested. If only some units can fail, the lives are theirs "
        "alone."
    )
)
_ENDS = ("", "_lower", "_upper")
_TEXTS = ("fit_status", "message", "dist", "bounds", "covered")


class Batch:
    """What to fit to each group, and what to report of it: the checked options of ``fit_groups``.

    ``asked`` holds its own keywords by name, and ``options`` those of ``fit``. Whoever has seen all
    the groups sets ``expiry``, and the pooled beta in ``models``.
    """

    expiry = Expiry()

    def __init__(self, dist: object, asked: Mapping[str, object], options: FitOptions) -> None:
        checked_options(options, FitOptions.__annotations__)
        time, horizon, fdr, rank_by = map(asked.get, ("time", "horizon", "fdr", "rank_by"))
        models = ModelChoice.checked(dist, options, asked["fallback"], asked["min_failures"])
        self.models = replace(models, nested=horizon is not None).with_pooling(asked["pooling"])
        self.level = Level.of(models.settings.confidence, asked["side"])
        self.warranty = checked_warranty(asked["warranty"])
        self.fdr = None if fdr is None else _options.fraction("fdr", fdr)
        self.rank_by = None if rank_by is None else str(rank_by).lower()
        self._horizon = None
        if horizon is not None:
            self._horizon = _options.number("horizon", horizon, positive=True)
        self._param_bounds = _options.flag("param_bounds", asked["param_bounds"])
        self._goodness = _options.flag("goodness_of_fit", asked["goodness_of_fit"])
        if self._goodness and self.models.partial:
            raise DataError(
                "goodness_of_fit judges each group's own fit. Leave out that, or pooling='partial'."
            )
        self._percents = percents = _options.percents(asked["percent"])
        self._estimands: dict[Estimand, list[str]] = {
            Percentile(percents / 100): [_text.b_label(percent).lower() for percent in percents]
        }
        if time is not None:
            times = _options.ages("time", time)
            self._estimands[Reliability(times)] = [f"r{age:.12g}" for age in times]
        numeric = [name for name in self._names() if name not in _TEXTS]
        if self.rank_by not in [None, *numeric, *["peer_ratio"] * bool(self.fdr)]:
            raise DataError(
                f"rank_by={self.rank_by!r} is not one of {', '.join(numeric)}. For 'returns', "
                "pass horizon= too."
            )

    def refuse_cluster(self) -> None:
        if self.models.partial:
            raise DataError(
                "pooling='partial' needs all the groups in one process. Use pandas, as by "
                "`.compute()`, or the command with no cluster."
            )

    def _names(self) -> list[str]:
        """Return the names of the columns, before any flags and ranks."""
        parameters = [name for model in self.models.estimators for name in model.parameter_names]
        parameters += ["beta", "eta"] * bool(self.models.fallback)
        answers = [name for names in self._estimands.values() for name in names]
        answers += ["returns"] * bool(self._horizon)
        names = ["n_units", "n_failures", "fit_status", "message"]
        names += [n + end for n in parameters for end in (_ENDS if self._param_bounds else [""])]
        names += ["loglik", *(n + end for n in answers for end in _ENDS), "aic", "aicc", "bic"]
        names += ["r2", "anderson_darling", "kolmogorov_smirnov"] * self._goodness
        names += ["dist", "bounds"] + ["covered"] * (len(self.models.candidates) > 1)
        return list(dict.fromkeys(names))

    def blank_columns(self, size: int) -> dict[str, Array]:
        columns = {
            name: np.full(size, "", dtype=object) if name in _TEXTS else np.full(size, np.nan)
            for name in self._names()
        }
        return columns | {name: np.zeros(size, np.int64) for name in ("n_units", "n_failures")}

    def run(self, records: Records, by: By, progress: bool | None) -> pd.DataFrame:
        """Fit, flag and rank all the groups."""
        if self._horizon or self.fdr or self.warranty < np.inf or self.models.fallback == "pooled":
            refuse_truncation(records, "A batch with horizon, warranty, fdr or a pooled fallback")
        if self.models.partial:
            refuse_truncation(records, "Partial pooling")
        grouped, profiles, pool = Grouped.at_risk(records, by), None, None
        grouped.refuse_clash([*self._names(), "rank", "confidence", "side"])
        cautions = grouped.stranded_survivors()
        self.expiry, ends = read_warranty(grouped.sample, self.warranty)
        grouped = self.expiry.censor(grouped, ends)
        if self.fdr or self.models.fallback == "pooled" or self.models.partial:
            profiles = ShapeProfiles.of(grouped.sample)
            self.models = self.models.pooled(profiles)
            pool = partial.Pool(self.models, grouped, profiles) if self.models.partial else None
        table, misfits, messages = self.table(grouped, progress, pool=pool)
        if self._horizon:
            cautions += missing_returns(records, self.warranty, self.models.estimators)
        if records.truncation is not None:
            cautions.append(TRUNCATED)
        cautions += fit_check.shared_rounding(grouped, self.models.settings)
        cautions += fit_check.groups_caution(misfits, grouped.keys)
        if shared := fit_check.shared_misfit(self.models.estimators, grouped.sample, misfits):
            cautions.append(shared.sentence("shared"))
        table, poor = self.finished(table, profiles), grouped.keys[list(misfits)]
        read = grouped.records.provenance
        table.attrs = self.facts(read, records.time_unit, cautions, poor, len(grouped.expired))
        table.attrs |= wording(messages)
        errors.warn(table.attrs["warnings"], records.provenance.cautions)
        return table

    def facts(
        self, read: Provenance, unit: str | None, cautions: list[str], poor: pd.Index, expired: int
    ) -> dict[str, object]:
        """Return a table's attrs. The ``poor`` groups do not fit, and ``expired`` were censored."""
        models, settings = self.models, self.models.settings
        options = {"dist": [model.name for model in models.estimators], **settings.options()}
        options |= {"percent": self._percents.tolist(), "side": self.level.side, "fdr": self.fdr}
        options |= {"fallback": models.fallback, "min_failures": models.min_failures}
        options |= {"horizon": self._horizon, "rank_by": self.rank_by}
        facts = {key: options[key] for key in ("method", "ranks", "confidence", "side", "bounds")}
        if models.partial:
            options["pooling"], facts["bounds"] = "partial", partial.BOUNDS
        warnings = most_serious_first(cautions, read.cautions, self.expiry.footnotes)
        facts |= {"time_unit": unit, "warnings": warnings, "notes": read.notes}
        facts |= {"source": read.source, "options": options}
        if reading := self.expiry.reading(expired):
            options["warranty"], facts["claims_end"] = self.warranty, self.expiry.ended
            facts["notes"] = (*read.notes, reading)
        return facts | ({"misfits": list(map(key_label, poor))} if len(poor) else {})

    @quiet
    def table(
        self,
        grouped: Grouped,
        progress: bool | None = False,
        partitions: int = 1,
        pool: partial.Pool | None = None,
    ) -> tuple[pd.DataFrame, fit_check.Misfits, Array]:
        """Return a row for each group, those that do not fit, and each group's message."""
        columns, fleet = self.blank_columns(len(grouped.keys)), None
        columns["n_units"][:], columns["n_failures"][:] = grouped.n_units, grouped.n_failures
        if self._horizon:
            ahead = ForecastSettings(np.array([self._horizon]), self.warranty, self.level)
            fleet = competing(
                Fleet.of(grouped, ahead), grouped, pool.models if pool else self.models
            )

        def fill(fits: GroupFits) -> None:
            for name, values in self._answers(fits, fleet).items():
                columns[name][fits.groups] = values

        blocks = in_blocks(grouped.sample, *self._block_size(), progress)
        check = fit_check.FitCheck(grouped.sample, partitions)
        if pool:
            status, messages = pool.fit_all(blocks, fill, check)
            for name, values in self._pooled_answers(pool, fleet).items():
                columns[name][pool.members] = values
        else:
            status, messages = self.models.fit_all(grouped, blocks, fill, check)
        fit_check.add_misfits(messages, misfits := check.misfits(fleet))
        columns |= {"fit_status": status, "message": messages}
        return pd.DataFrame(columns, index=grouped.keys, copy=False), misfits, messages

    def _block_size(self) -> tuple[int, int]:
        """Return rows and groups enough to keep NumPy busy, and few enough to stay in the cache."""
        settings = self.models.settings
        if settings.estimator.method != "mle" or self._horizon:
            return 1 << 15, 256
        if settings.bounds == "fisher":
            return 1 << 16, 1 << 13
        if not all(estimator.model.straight for estimator in self.models.estimators):
            return 1 << 15, 128
        return 1 << 15, 1024

    def _answers(self, fits: GroupFits, fleet: Fleet | None) -> dict[str, object]:
        optimum, estimator, sample = fits.optimum, fits.optimum.estimator, fits.optimum.sample
        found: dict[str, object] = {"dist": estimator.name, **optimum.parameters()}
        found |= goodness.information_criteria(optimum.loglik, estimator.n_free, sample.n_units)
        if self._goodness:
            found |= goodness.statistics(optimum)
        found["bounds"] = methods_used(optimum, self._method(fits), self.models.settings.simulation)
        if len(self.models.candidates) > 1:
            found["covered"] = fits.covered
        for estimand, names in self._estimands.items():
            values = self._bounds(estimand, fits)
            for row, name in enumerate(names):
                found |= named_bounds(name, values[:, row])
        alone = replace(fits, rivals=())
        for name in estimator.parameter_names * self._param_bounds:
            given = [estimator.fixed[name]] * 3 if name in estimator.fixed else None
            found |= named_bounds(name, given or self._bounds(Coefficient(name), alone)[:, 0])
        if fleet:
            found |= named_bounds("returns", group_returns(fits, fleet)[0][:, 0, 0])
        return found

    def _pooled_answers(self, pool: partial.Pool, fleet: Fleet | None) -> dict[str, object]:
        """Answer for a pool's members. They are at no maximum, so they have no loglik or AIC."""
        estimator = self.models.settings.estimator
        found: dict[str, object] = {"dist": estimator.name, "bounds": partial.BOUNDS}
        for name in estimator.parameter_names:
            values = pool.interval(Coefficient(name), self.level)[:, 0]
            found |= named_bounds(name, values) if self._param_bounds else {name: values[0]}
        for estimand, names in self._estimands.items():
            values = pool.interval(estimand, self.level)
            for row, name in enumerate(names):
                found |= named_bounds(name, values[:, row])
        if fleet:
            found |= named_bounds("returns", pool.returns(fleet).each[:, 0, 0])
        return found

    def _method(self, fits: GroupFits) -> str:
        """Name the bounds to ask for. A fallback has by default the exact ones of ``weibayes``."""
        asked = self.models.settings.bounds
        if asked == DEFAULT_BOUNDS or objection(fits.optimum.estimator, asked):
            return "exact" if fits.status == "fallback" else DEFAULT_BOUNDS
        return asked

    def _bounds(self, estimand: Estimand, fits: GroupFits) -> Array:
        """Return the estimates, with bounds that cover the rivals'."""
        method, simulation = self._method(fits), self.models.settings.simulation
        own = np.array(interval(fits.optimum, estimand, self.level, method, simulation))
        return fits.covering(own, lambda rival: self._bounds(estimand, rival))

    def finished(self, table: pd.DataFrame, profiles: ShapeProfiles | None) -> pd.DataFrame:
        """Add what depends on all the groups: the flags and the ranks."""
        if self.fdr and profiles:
            table = table.assign(**profiles.against_peers(self.fdr))
        if self.rank_by is None:
            return table
        more_is_worse = self.rank_by.startswith(("returns", "n_", "peer", "rate"))
        rank = table[self.rank_by].rank(method="min", ascending=not more_is_worse)
        return table.assign(rank=rank.astype("Int64")).sort_values("rank", kind="stable")
