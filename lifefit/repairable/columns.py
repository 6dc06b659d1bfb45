"""What the readers of event histories and of up/down logs share."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lifefit import _options, _text
from lifefit._arrays import Array
from lifefit._cautions import most_serious_first
from lifefit._messages import tr
from lifefit.io.reading import read_table
from lifefit.tables import hints
from lifefit.tables.frames import as_pandas
from lifefit.tables.grouping import find_column, grouping, key_label
from lifefit.tables.headers import header
from lifefit.tables.numbers import tidied
from lifefit.tables.records import Provenance
from lifefit.tables.roles import Reading
from lifefit.tables.table import Cells, Table, distinct


def load(source: object, options: Mapping[str, object]) -> Table:
    """Return the cells of a table or a file."""
    if (frame := as_pandas(source)) is None:
        return read_table(source, options)
    system = options.get("system")
    names = [name for name in frame.index.names if header(name).role in ("system", "id")]
    repeated = [name for name in names if not frame.index.get_level_values(name).is_unique]
    keys = repeated if system is None else system or names
    return Table.of(frame, {k: v for k, v in options.items() if v is not None}, keys)


def provenance(reading: Reading) -> Provenance:
    cautions = most_serious_first(reading.cautions)
    return Provenance(tuple(reading.notes), cautions, reading.table.source)


def read_systems(
    reading: Reading, system: object, *, several: bool = False
) -> tuple[Array, pd.Index]:
    """Return each row's position among the systems, and their names.

    Where the rows must be of ``several`` systems, a hint in a column's name is enough.
    """
    table = reading.table
    if system is None:
        ids, others = reading.with_role("id"), reading.with_role(None, "id", "group")
        repeated = [n for n in ids if _n_values(table.columns[n]) < len(table)]
        system = reading.one("system", reading.with_role("system") or repeated)
        spare = [n for n in others if _n_values(table.columns[n]) > 1]
        hinted = [n for n in spare if hints.named(n, hints.SYSTEM)]
        if system is None and several and len(hinted) == 1:
            system = hinted[0]
        if system is None and spare:
            reading.cautions.append(
                tr(
                    "All rows were read as one system. If a column such as {name!r} names the "
                    "systems, pass system={name!r}; if not, system=False.",
                    name=(hinted or spare)[0],
                )
            )
    if system is None or system is False:
        reading.notes.append(tr("All rows are of one system."))
        return np.zeros(len(table), dtype=np.int64), pd.Index([1], name="system")
    names = [find_column(table.columns, n, "system") for n in _options.names("system", system)]
    cells = {n: reading.use(n) for n in names}
    if table.from_file:
        cells = {n: tidied(column, table.separator) for n, column in cells.items()}
    groups = grouping(cells, names, "system")
    reading.problems.add(groups.missing[groups.codes], "The system is missing", "Fill it in.")
    reading.problems.raise_any()
    reading.notes.append(
        tr("System: column {names}.", names=_text.listed([repr(n) for n in names]))
    )
    spelt = pd.Index([key_label(key).strip().casefold() for key in groups.keys])
    if not spelt.is_unique:
        alike = groups.keys[spelt == spelt[spelt.duplicated()][0]]
        reading.cautions.append(
            tr(
                "{names} were read as different systems. If they are one, spell them alike.",
                names=_text.listed([repr(key) for key in alike]),
            )
        )
    return groups.codes, groups.keys.to_flat_index().rename("system")


def _n_values(cells: Cells) -> int:
    return len(distinct(cells)[1]) - 1
