"""Data and helpers that several test modules share."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import lifefit as lf
from lifefit.cli import main

ROOT = Path(__file__).parents[1]
CASES = ROOT / "tests" / "cases"
REFERENCE = Path(os.environ.get("LIFEFIT_REFERENCE", ROOT.parent / "shared" / "reference"))
needs_reference = [
    pytest.mark.reference,
    pytest.mark.skipif(not REFERENCE.is_dir(), reason="the reference data sets are absent"),
]
cautions_allowed = pytest.mark.filterwarnings("ignore::lifefit.LifefitWarning")

SIX = lf.LifeData([16, 34, 53, 75, 93, 120])
DESIGN_A = lf.LifeData([412, 608, 755, 790, 930, 1105, 1290], [500, 1500, 1500])
DESIGN_B = lf.LifeData([820, 1150, 1410, 1675, 1980], [640] + [2000] * 6)


def printed(text):
    """Match a figure to the digits that its source prints."""
    mantissa, _, power = text.partition("e")
    decimals = len(mantissa.partition(".")[2]) - int(power or 0)
    return pytest.approx(float(text), abs=0.5001 * 10.0**-decimals, rel=0)


def all_printed(texts):
    return [printed(text) for text in texts.split()]


def row(table, position=0):
    return list(table.iloc[position])


def reference(dataset, **options):
    return lf.read(REFERENCE / f"{dataset}.csv", **options)


def all_rows(*tables):
    """Stack tables. ``pd.concat`` of pandas 2 warns under NumPy 2.5 where one lacks some dates."""
    return pd.DataFrame([record for table in tables for record in table.to_dict("records")])


def right_censored(time, failed, **columns):
    frame = pd.DataFrame({"time": time, "status": np.where(failed, "F", "S"), **columns})
    return lf.LifeData.from_frame(frame)


def intervals(lower, upper, **columns):
    return lf.LifeData.from_frame(pd.DataFrame({"lower": lower, "upper": upper, **columns}))


def lives(data):
    """Return each unit's lower and upper time, in order."""
    frame = data.frame
    return sorted(map(tuple, frame[["lower", "upper"]].to_numpy().repeat(frame["count"], axis=0)))


def command(*arguments, status=0, **options):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False, **options)
    assert result.exit_code == status, result.output
    return result
