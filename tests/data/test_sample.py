import numpy as np
import pandas as pd
import pytest

from lifefit.data.groups import Groups
from lifefit.data.sample import Sample


@pytest.mark.parametrize("groups", [1, 3, 300])
def test_many_rows_merge_as_pandas_groups_them(groups):
    random = np.random.default_rng(0)
    lower = random.integers(0, 50, 3000) / 7
    upper = np.where(random.random(3000) < 0.6, lower, np.inf)
    sample = Sample.of(lower, upper, np.ones(3000), groups=Groups(np.full(groups, 3000 // groups)))
    rows = pd.DataFrame({"group": sample.groups.index, "lower": lower, "upper": upper})
    merged = sample.merged
    found = np.column_stack([merged.groups.index, merged.lower, merged.upper, merged.count])
    assert (found == rows.groupby(list(rows)).size().reset_index().to_numpy()).all()
    assert merged.merged is merged
