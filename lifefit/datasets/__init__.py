"""The data sets that come with lifefit. ``datasets/README.md`` credits their sources."""

from __future__ import annotations

from pathlib import Path as _Path
from typing import TYPE_CHECKING as _TYPE_CHECKING

from lifefit import _options
from lifefit.data.life_data import LifeData as _LifeData
from lifefit.io.reading import read as _read

__all__ = ["load", "names", "path"]


def _folder() -> _Path:
    # A wheel carries the files inside the package, and a checkout keeps them beside it.
    packaged = _Path(__file__).parent / "files"
    return packaged if packaged.is_dir() else _Path(__file__).parents[2] / "datasets"


def names() -> list[str]:
    """Return the names of the data sets.

    Examples
    --------
    >>> import lifefit as lf
    >>> lf.datasets.names()
    ['capacitor', 'cracks', 'fleet', 'genfan', 'ifluid', 'imotor', 'turbine', 'valveSeat']
    """
    return sorted(file.stem for file in _folder().glob("*.csv"))


def path(name: str) -> _Path:
    """Return the CSV file of a data set.

    Parameters
    ----------
    name : str
        One of ``names()``, in any case; or "warranty/claims" or "warranty/sales".

    Examples
    --------
    >>> import lifefit as lf
    >>> lf.datasets.path("genfan").read_text().splitlines()[:3]
    ['time (h),status,count', '450,F,1', '460,S,1']
    """
    known = {stem.lower(): stem for stem in (*names(), "warranty/claims", "warranty/sales")}
    return _folder() / f"{known[_options.choice('name', name, known)]}.csv"


def load(name: str) -> _LifeData:
    """Load a data set.

    Parameters
    ----------
    name : str
        One of ``names()``, in any case.

    Returns
    -------
    LifeData

    Examples
    --------
    >>> import lifefit as lf
    >>> fans = lf.datasets.load("genfan")
    >>> fans.n_units, fans.n_failures, fans.time_unit
    (70, 12, 'h')
    """
    return _read(path(name))


if not _TYPE_CHECKING:  # Type checkers would then allow any name.

    def __getattr__(name: str) -> object:
        raise AttributeError(
            f"module 'lifefit.datasets' has no attribute {name!r}. Load a data set by its name, "
            "as in `lf.datasets.load('genfan')`. `lf.datasets.names()` lists them."
        )
