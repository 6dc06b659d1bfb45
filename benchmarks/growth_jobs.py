"""The jobs of ``growth.py``, and their simulated data. Files go to the working directory."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas import DataFrame
from workloads import intervals

import lifefit as lf
from lifefit import bayes, degradation, planning, repairable, systems, warranty
from tests.studies.forecasts import lives


class Job(NamedTuple):
    """``make`` gives the input of a size, and ``work`` is measured on it."""

    name: str
    size: int
    unit: str
    make: Callable[[int], Any]
    work: Callable[[Any], Any]

    def ready(self, size: int) -> Callable[[], str]:
        given = self.make(size)
        return lambda: str(self.work(given))


def _random() -> np.random.Generator:
    return np.random.default_rng(20)


def complete(rows: int) -> np.ndarray:
    return 1000 * _random().weibull(2, rows)


def grouped(groups: int) -> DataFrame:
    return lives(30 * groups, group=30)


def in_groups(rows: int, groups: int = 3) -> DataFrame:
    return lives(rows).assign(part=np.arange(rows) % groups)


def with_modes(rows: int, modes: int = 3) -> DataFrame:
    frame = lives(rows)
    names = pd.Series(np.arange(rows) % modes).map("M{}".format)
    return frame.assign(mode=names.where(frame["status"] == "F"))


def wide(columns: int) -> DataFrame:
    others = DataFrame(_random().normal(size=(2000, columns)).round(3)).add_prefix("x")
    return lives(2000).join(others)


def service(rows: int) -> DataFrame:
    random, cutoff = _random(), pd.Timestamp("2025-01-01")
    shipped = cutoff - pd.to_timedelta(random.integers(30, 1000, rows), "D")
    returned = shipped + pd.to_timedelta(np.ceil(2 * complete(rows)), "D")
    frame = DataFrame({"serial": np.arange(rows), "shipped": shipped, "cutoff": cutoff})
    return frame.assign(returned=returned.where(returned < cutoff))


def on_disk(make: Callable[[int], DataFrame], suffix: str) -> Callable[[int], str]:
    def written(size: int) -> str:
        frame, path = make(size), f"{size}.{suffix}"
        (frame.to_csv if suffix == "csv" else frame.to_excel)(path, index=False)
        return path

    return written


def folder(files: int) -> Path:
    (path := Path(f"folder{files}")).mkdir(exist_ok=True)
    for number, rows in lives(100 * files, group=100).groupby("part"):
        rows.to_csv(path / f"{number}.csv", index=False)
    return path


def covariates(rows: int, columns: int = 3, levels: int = 3) -> DataFrame:
    random = _random()
    numbers = DataFrame(random.normal(size=(rows, columns))).add_prefix("x")
    frame = lives(rows).join(numbers).assign(lot=[f"L{n % levels}" for n in range(rows)])
    return frame.assign(time=frame["time"] * np.exp(0.3 * numbers["x0"]))


def regression(frame: DataFrame) -> lf.RegressionFit:
    return lf.fit_regression(frame, " + ".join(frame.columns[2:]))


def stressed(rows: int, levels: int = 4) -> DataFrame:
    volts = np.linspace(10, 40, levels)[np.arange(rows) % levels]
    frame = lives(rows)
    return frame.assign(time=frame["time"] * (20 / volts) ** 2, volts=volts)


def stepped(rows: int, steps: int = 4, profiles: int = 1) -> dict[str, Any]:
    """Return the arguments of a step test, which rises to 40 V or less in 1,500 hours."""
    ends, tests, tables = np.linspace(0, 1500, steps + 1), [], []
    for number, worn in enumerate(np.array_split(complete(rows), profiles)):
        volts = np.linspace(10, 40 - 10 * number / profiles, steps)
        exposure = np.append(0, np.cumsum(np.diff(ends) * (volts / 20) ** 2))
        ages = np.interp(worn, exposure, ends)
        tests.append(DataFrame({"time": ages, "failed": ages < 1500, "rig": number}))
        tables.append(DataFrame({"end": ends[1:], "volts": volts, "rig": number}))
    return {"data": pd.concat(tests, ignore_index=True), "profile": pd.concat(tables)}


alt = partial(lf.fit_alt, stress={"volts": "power"}, use={"volts": 5})


def mission(steps: int) -> tuple[lf.AcceleratedFit, dict[str, Any]]:
    return alt(stressed(60)), {"duration": np.ones(steps), "volts": _random().uniform(3, 9, steps)}


def specimens(count: int) -> DataFrame:
    random, mpa = _random(), np.resize([380.0, 340, 300, 280, 270], count)
    room = np.maximum(mpa - random.lognormal(5.37, 0.03, count), 1e-9)
    life = np.exp(30.3 - 5.1 * np.log(room) + random.normal(0, 0.3, count))
    return DataFrame({"mpa": mpa, "cycles": np.minimum(life, 2e4), "failed": life < 2e4})


def staircase(count: int) -> DataFrame:
    mpa, rows = 300, []
    for strength in _random().normal(300, 10, count):
        rows.append((mpa, strength < mpa))
        mpa += -10 if strength < mpa else 10
    return DataFrame(rows, columns=["mpa", "failed"])


def readings(units: int, each: int = 20, kind: str = "line", *, uneven: bool = False) -> DataFrame:
    random, shape = _random(), (units, each)
    hours = np.tile(np.linspace(0, 1000, each), (units, 1))
    hours = np.sort(random.uniform(0, 1000, shape)) if uneven else hours
    rate, steps = random.lognormal(np.log(0.004), 0.2, (units, 1)), np.diff(hours, prepend=0)
    error = random.normal(0, 0.1, shape)
    wear = {
        "line": lambda: random.normal(0, 0.2, (units, 1)) + rate * hours + error,
        "saturating": lambda: (
            -random.lognormal(2.7, 0.05, (units, 1)) * np.expm1(-rate * hours / 4) + error
        ),
        "wiener": lambda: (rate * steps + 0.2 * error * steps**0.5).cumsum(axis=1),
        "gamma": lambda: random.gamma(0.2 * steps, 5 * rate).cumsum(axis=1),
    }[kind]()
    unit = np.arange(units).repeat(each)
    return DataFrame({"unit": unit, "hours": hours.ravel(), "wear": wear.ravel()})


def wear(method: str) -> Callable[[DataFrame], lf.Result]:
    return partial(degradation.fit, threshold=10, method=method)


def pulls(count: int) -> DataFrame:
    weeks = np.resize([0.0, 2, 4, 8, 16], count)
    return DataFrame({"weeks": weeks, "newtons": _random().normal(90 - 2 * weeks, 4)})


def books(claims: int, parts: int = 1, months: int = 36) -> Callable[[], warranty.Book]:
    """Return what reads about so many claims, which are booked a few weeks after they arise."""
    random, end = _random(), pd.Timestamp("2025-01-01")
    starts, units = pd.date_range(end=end, periods=months + 1, freq="MS")[:-1], 30 * claims
    sales = DataFrame({"sold": starts.strftime("%Y-%m"), "quantity": units // months})
    size = 2 * claims
    sold = starts[random.integers(months, size=size)]
    sold += pd.to_timedelta(random.integers(28, size=size), "D")
    failed = sold + pd.to_timedelta(np.ceil(1090 * random.random(size) ** 0.7), "D")
    booked = failed + pd.to_timedelta(random.geometric(1 / 25, size), "D")
    table = DataFrame({"serial": np.arange(size), "sold": sold, "failed": failed, "booked": booked})
    table["part"] = pd.Series(random.integers(parts, size=size)).map("P{}".format)
    table["cost"] = random.lognormal(5, 0.5, size).round(2)
    options = {"cutoff": "2024-12-31", "warranty_months": 36, "by": "part"}
    return partial(warranty.read, table[booked < end], sales, **options)


def outlook(read: Callable[[], warranty.Book]) -> list[str]:
    book = read()
    return [str(each) for each in (book, book.forecast(12), book.reserve(), book.changes())]


def events(fleet: int, each: int = 10) -> DataFrame:
    ages = np.sort(1000 * _random().random((fleet, each + 1)) ** 0.7)
    frame = DataFrame({"system": np.arange(fleet).repeat(each + 1), "time": ages.ravel()})
    return frame.assign(status=np.tile([*"F" * each, "S"], fleet))


def repairs(frame: DataFrame) -> list[str]:
    history, ask = repairable.read(frame), repairable
    jobs = (ask.mcf, ask.rocof, ask.running_rocof, ask.trend, ask.fit)
    return [str(history), *(str(job(history)) for job in jobs)]


def log(rows: int) -> DataFrame:
    return DataFrame({"uptime": complete(rows), "downtime": _random().lognormal(1, 0.5, rows)})


def parts(count: int) -> list[systems.Part]:
    return [systems.Part(f"P{n}", lf.Weibull(2, 1000 + n)) for n in range(count)]


def ladder(count: int) -> systems.System:
    """Return a network of two rails with rungs between them."""
    edges = [("in", "a0"), ("in", "b0"), (f"a{count // 3}", "out")]
    for n in range(count // 3):
        edges += [(f"a{n}", f"a{n + 1}"), (f"b{n}", f"b{n + 1}"), (f"a{n + 1}", f"b{n + 1}")]
    return systems.network([(*edge, p) for edge, p in zip(edges, parts(len(edges)), strict=True)])


def drawn(plot: Callable[[Any, str], Any]) -> Callable[[Any], Any]:
    return lambda data: plot(data, "figure.png")


def reloaded(result: Any) -> lf.Result:
    result.save("saved.json")
    return lf.load_fit("saved.json")


def chapters(count: int) -> None:
    fits = [lf.fit(complete(20) + n) for n in range(count)]
    lf.Report("Fits").add(fits).save("report.docx")


def same(size: int) -> int:
    return size


EXPOSURE = {"exposure": "time", "failures": "n", "time_unit": "h"}
# fmt: off
JOBS = [Job(*fields) for fields in (
    ("read CSV", 200_000, "rows", on_disk(in_groups, "csv"), lf.read),
    ("read CSV of dates", 100_000, "rows", on_disk(service, "csv"), lf.read),
    ("read CSV, wide", 50, "columns", on_disk(wide, "csv"), lf.read),
    ("read Excel", 4000, "rows", on_disk(in_groups, "xlsx"), lf.read),
    ("read a folder", 10, "files", folder, lf.read),
    ("write_table, Excel", 1500, "rows", in_groups, lambda t: lf.write_table(t, "table.xlsx")),
    ("fit", 100_000, "rows", lives, lf.fit),
    ("fit, B10 alone", 10**6, "rows", lives, lambda t: lf.fit(t).b_life()),
    ("fit, intervals", 10_000, "rows", intervals, lf.fit),
    ("fit, gamma", 2000, "rows", lives, lambda t: lf.fit(t, "gamma")),
    ("fit, rank regression", 50_000, "rows", lives, lambda t: lf.fit(t, method="rrx")),
    ("weibayes", 100_000, "rows", lives, lambda t: lf.weibayes(t, 2)),
    ("analyze", 50_000, "rows", lives, lf.analyze),
    ("plot of a fit", 100_000, "rows", lives, drawn(lambda t, to: lf.fit(t).plot(to))),
    ("save and load", 10_000, "rows", lives, lambda t: reloaded(lf.fit(t))),
    *((f"report, {form}", 30_000, "rows", lives,
       lambda t, to=f"report.{form}": lf.fit(t).report(to))
      for form in ("html", "pdf", "docx", "pptx", "xlsx")),
    ("Report of many fits", 1, "fits", same, chapters),
    ("compare", 50_000, "rows", in_groups, lambda t: lf.compare(t, "part")),
    ("compare", 2, "groups", grouped, lambda t: lf.compare(t, "part")),
    ("fit_modes", 50_000, "rows", with_modes, lf.fit_modes),
    ("fit_modes", 5, "modes", lambda n: with_modes(30 * n, n), lf.fit_modes),
    ("kaplan_meier", 200_000, "rows", lives, lf.kaplan_meier),
    ("nelson_aalen", 200_000, "rows", lives, lf.nelson_aalen),
    ("turnbull", 10_000, "rows", intervals, lf.turnbull),
    ("median_ranks", 10_000, "rows", lives, lf.median_ranks),
    ("life_table", 200_000, "rows", lives, lambda t: lf.life_table(t, width=100)),
    ("describe", 100_000, "rows", complete, lf.describe),
    ("failure_rates", 3000, "groups", grouped,
     lambda t: lf.failure_rates(t.assign(n=1), "part", **EXPOSURE)),
    ("fit_groups", 3000, "groups", grouped, lambda t: lf.fit_groups(t, "part")),
    ("fit_groups, pooled", 200, "groups", grouped,
     lambda t: lf.fit_groups(t, "part", pooling="partial")),
    ("report_groups", 300, "groups", grouped,
     lambda t: lf.report_groups(lf.fit_groups(t, "part"), "groups.xlsx")),
    ("forecast", 200_000, "rows", lives, lambda t: lf.forecast(t, 100)),
    ("forecast by group", 200, "groups", grouped, lambda t: lf.forecast(t, 100, by="part")),
    ("backtest", 100_000, "rows", service, lambda t: lf.backtest(t, 90)),
    ("regression", 20_000, "rows", covariates, regression),
    ("regression, numbers", 3, "columns", lambda n: covariates(1000, n), regression),
    ("regression, a factor", 5, "levels", lambda n: covariates(20 * n, 1, n), regression),
    ("accelerated test", 10_000, "rows", stressed, alt),
    ("accelerated test", 500, "levels", lambda n: stressed(10 * n, n), alt),
    ("accelerated test, a mission", 200, "steps", mission, lambda g: g[0].at(g[1])),
    ("step test", 500, "rows", stepped, lambda given: alt(**given)),
    ("step test", 40, "steps", lambda n: stepped(100, n), lambda given: alt(**given)),
    ("step test", 3, "profiles", lambda n: stepped(20 * n, 4, n), lambda given: alt(**given)),
    ("fatigue", 50, "specimens", specimens, partial(lf.fit_fatigue, stress="mpa")),
    ("staircase", 10_000, "specimens", staircase, partial(lf.fit_staircase, stress="mpa")),
    ("degradation, pseudo times", 200, "units", readings, wear("pseudo")),
    ("degradation, pseudo times", 500, "readings a unit", partial(readings, 20), wear("pseudo")),
    ("degradation, mixed", 40, "units", readings, wear("mixed")),
    ("degradation, Wiener", 100, "units", partial(readings, kind="wiener"), wear("wiener")),
    ("degradation, Wiener at uneven ages", 50, "units",
     partial(readings, kind="wiener", uneven=True), wear("wiener")),
    ("degradation, gamma", 50, "units", partial(readings, kind="gamma"), wear("gamma")),
    ("destructive test", 5000, "units", pulls, partial(degradation.fit_destructive, threshold=40)),
    ("warranty: read, forecast, reserve, changes", 50_000, "claims", books, outlook),
    ("warranty: the same", 10, "parts", lambda n: books(100 * n, n), outlook),
    ("warranty: the same", 12, "months", lambda n: books(100 * n, 1, n), outlook),
    ("warranty: report", 3, "parts", lambda n: books(100 * n, n),
     lambda read: read().report("warranty.xlsx")),
    ("repairable: read, mcf, rocof, trend, fit", 3000, "systems", events, repairs),
    ("repairable: the same", 20_000, "events", partial(events, 3), repairs),
    ("repairable: read_log", 200_000, "rows", log, repairable.read_log),
    ("systems, series", 100, "parts", parts, lambda p: systems.series(*p)),
    ("systems, k out of n", 50, "parts", parts, lambda p: systems.k_out_of_n(len(p) // 2, *p)),
    ("systems, network", 30, "parts", same, ladder),
    ("systems, Markov", 100, "states", np.ones,
     lambda rates: systems.birth_death(rates, 2 * rates, down=[len(rates)])),
    ("systems, parts_count", 2000, "rows",
     lambda n: {"part": np.arange(n), "count": np.ones(n), "rate": 1e-9 * complete(n)},
     systems.parts_count),
    ("Bayes", 20_000, "rows", lives, partial(bayes.fit_weibull, beta=(1, 3))),
    ("planning, spares", 3000, "units", lives,
     lambda t: planning.spares(lf.fit(t), ages=t, time=99)),
    ("planning, remaining_test", 10, "units", lives,
     lambda t: planning.remaining_test(t, 250)),
    ("planning, anova", 200_000, "rows", in_groups,
     lambda t: planning.anova(t[["time", "part"]], "time", by="part")),
    ("planning, anova", 3, "treatments", lambda n: in_groups(1000 * n, n),
     lambda t: planning.anova(t[["time", "part"]], "time", by="part")),
)]
# fmt: on
