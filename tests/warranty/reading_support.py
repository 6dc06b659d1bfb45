"""Small tables of claims and sales, and what the tests of their reading share."""

import numpy as np
import pandas as pd

from lifefit.warranty.ledger import KEYS
from lifefit.warranty.reading import read_ledger

# January 2024, in months from January 1970.
JAN, FEB, MAR, APR, MAY, JUN = range(648, 654)
MONTHLY = "month,units\n2024-01,100\n2024-02,200\n"


def read(claims, sales=MONTHLY, **options):
    return read_ledger(claims, sales, **{"cutoff": "2024-06-30"} | options)


def account(ledger):
    return ledger.account["claims"].to_dict()


def reasons(ledger):
    return ledger.set_aside["reason"].to_dict()


def keys(ledger):
    return ledger.claims[list(KEYS)].to_numpy().tolist()


def lots(ledger):
    """List the lots, with -1 for a month of sale that is not known."""
    return ledger.lots.fillna(-1).to_numpy().tolist()


def notes(ledger):
    return " ".join(ledger.provenance.notes)


def fleet(seed, n_claims=600, n_units=3000):
    """Return clean claims and a row for each unit, all dated before 2025."""
    rng = np.random.default_rng(seed)

    def days(most, size):
        return pd.to_timedelta(rng.integers(0, most, size), "D")

    built = pd.Timestamp("2023-01-01") + days(365, n_units)
    sales = pd.DataFrame({"vin": [f"V{n}" for n in range(n_units)], "built": built})
    sales["sold"] = built + days(60, n_units)
    claims = sales.iloc[rng.integers(0, n_units, n_claims)].reset_index(drop=True)
    claims["part"] = rng.choice(["pump", "seal", "fan"], n_claims)
    claims["failed"] = claims["sold"] + days(250, n_claims)
    claims["booked"] = claims["failed"] + days(40, n_claims)
    claims["km"] = rng.integers(1, 30_000, n_claims)
    claims["cost"] = rng.lognormal(5, 1, n_claims).round(2)
    return claims, sales


def assert_same(ledger, other):
    for name in ("claims", "lots", "account"):
        pd.testing.assert_frame_equal(getattr(ledger, name), getattr(other, name))
    pd.testing.assert_index_equal(ledger.parts, other.parts)
    for name, value in vars(ledger).items():
        assert not np.isscalar(value) or value == getattr(other, name), name
