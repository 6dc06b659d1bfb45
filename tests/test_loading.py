"""Loading a saved fit imports only what that fit needs."""

import subprocess
import sys

import lifefit as lf
from tests.support import DESIGN_A


def test_a_plain_fit_loads_no_other_analysis(tmp_path):
    lf.fit(DESIGN_A).save(path := tmp_path / "fit.json")
    code = "import sys, lifefit as lf; lf.load_fit(sys.argv[1]); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code, path], capture_output=True, text=True, check=True
    )
    others = {"lifefit.degradation", "lifefit.fatigue", "lifefit.regression"}
    assert others & set(loaded.stdout.split()) == set()
