"""The confidence and side of bounds, and the exact bounds on a Poisson mean."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from lifefit.inference import level
from lifefit.results.tables import bounds_table


class Level(level.Level):
    """A checked confidence and side."""

    def table(self, columns: Any, index: Any, used: str, most: float = np.inf) -> pd.DataFrame:
        """Return a table from its three columns, with an open side at 0 or ``most``."""
        values = np.column_stack(list(columns)).astype(float)
        if used and self.side != "two-sided":
            values[:, 1 if self.side == "upper" else 2] = 0 if self.side == "upper" else most
        return bounds_table(values, index, self, used)
