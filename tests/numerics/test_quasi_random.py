"""Sobol and Halton points, against SciPy's."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.stats import qmc

from lifefit._numerics import quasi_random


@pytest.mark.parametrize(("dimensions", "size", "seed"), [(1, 1, 0), (2, 256, 0), (300, 1024, 7)])
def test_sobol_points_are_scipys(dimensions, size, seed):
    expected = qmc.Sobol(dimensions, seed=seed).random(size)
    assert np.array_equal(quasi_random.sobol(dimensions, size, seed), expected)


def test_sobol_points_need_no_table(monkeypatch, tmp_path):
    expected = quasi_random.sobol(5, 64, 1)
    monkeypatch.setattr(quasi_random, "_TABLE", tmp_path / "missing.npz")
    quasi_random._table.cache_clear()
    assert np.array_equal(quasi_random.sobol(5, 64, 1), expected)


@pytest.mark.parametrize(("dimensions", "size", "seed"), [(2, 2000, 0), (6, 333, 4)])
def test_halton_points_are_scipys(dimensions, size, seed):
    expected = qmc.Halton(dimensions, seed=seed).random(size)
    assert quasi_random.halton(dimensions, size, seed) == pytest.approx(expected, abs=1e-15)


def test_bounds_from_several_fits_do_not_import_scipy_stats():
    code = (
        "import sys, lifefit as lf; from lifefit import systems;"
        "lives = [30, 45, 80, 110, 150, 170, 190, 200];"
        "systems.series(lf.fit(lives, 'gamma'), lf.fit(lives[1:])).b_life();"
        "str(lf.fit_modes(lf.LifeData(time=lives, mode=[*'AAABBABB'])));"
        "assert 'scipy.stats' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)
