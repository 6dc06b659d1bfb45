"""Cautions come most serious first, and the serious ones before the answer."""

import pickle

import numpy as np
import pytest

import lifefit as lf
from lifefit.analysis.parametric import model_of
from lifefit.diagnostics import fit_cautions
from lifefit.estimation.maximise import maximise
from tests.support import cautions_allowed

pytestmark = cautions_allowed
FOOTNOTE = "Left out as no unit"


def sheet(times):
    rows = "".join(f"{time:.1f},F,{'ab'[at % 2]}\n" for at, time in enumerate(times))
    return lf.read(f"hours,status,mode\n{rows}Source: lab book 7,,\n")


# Two tight clusters, which no straight line fits.
CLUSTERS = np.append(np.linspace(100, 120, 15), np.linspace(1000, 1200, 15))


def test_a_poor_fit_comes_before_a_footnote():
    data = sheet(CLUSTERS)
    assert data.warnings[0].startswith(FOOTNOTE)
    for result in (lf.analyze(data), lf.fit(data).check_requirement(50)):
        assert "fit is poor" in result.warnings[0]
        assert result.warnings[-1].startswith(FOOTNOTE)


@pytest.mark.parametrize("call", [lf.fit, lf.analyze, lambda data: lf.fit_modes(data, "mode")])
def test_weak_data_come_before_a_footnote(call):
    warnings = call(sheet([10, 25])).warnings
    assert len(warnings) > 1
    assert not warnings[0].startswith(FOOTNOTE)


def test_a_requirement_says_first_why_it_may_be_wrong():
    text = " ".join(repr(lf.fit(sheet(CLUSTERS)).check_requirement(50)).split())
    assert text.index("fit is poor") < text.index("B10 of at least") < text.index(FOOTNOTE)


def test_the_order_survives_pickling():
    data = pickle.loads(pickle.dumps(sheet([10, 25])))
    assert lf.fit(data).warnings[-1].startswith(FOOTNOTE)


@pytest.mark.parametrize("kind", ["early", "cluster", "threshold", "limited", "none"])
@pytest.mark.parametrize("units", [150, 900])
def test_a_first_look_at_richer_models_misses_nothing_that_full_searches_find(
    kind, units, monkeypatch
):
    random = np.random.default_rng(7)
    lives, odd = 1000 * random.weibull(2, units), random.random(units) < 0.3
    other = {"early": lives / 30, "cluster": 400 + lives / 50, "limited": np.inf}.get(kind, lives)
    lives = np.where(odd, other, lives) + 900 * (kind == "threshold")
    data = lf.LifeData(lives[lives < 3000], np.full(np.sum(lives >= 3000), 3000.0))
    optimum = model_of(lf.fit(data)).optimum
    found = fit_cautions.better_models(optimum, 0.0)
    monkeypatch.setattr(
        fit_cautions, "_if_promising", lambda model, weibull, _: maximise(model, weibull.sample)
    )
    assert found == fit_cautions.better_models(optimum, 0.0)
    assert bool(found) == (kind != "none")
