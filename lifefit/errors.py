"""The errors and the warning that lifefit raises."""

from __future__ import annotations

import functools
import os
import sys
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from lifefit._progress import paused

# Cached properties and NumPy's errstate put frames of their own among ours.
_OURS = os.path.dirname(__file__) + os.sep, os.path.dirname(np.__file__), functools.__file__
_SILENT = ContextVar("silent", default=False)


class LifefitError(Exception):
    """Base of every error that lifefit raises on purpose.

    Examples
    --------
    >>> import lifefit as lf
    >>> try:
    ...     lf.fit(lf.LifeData(suspensions=[500, 600]))
    ... except lf.LifefitError as error:
    ...     print(type(error).__name__)
    NoEstimateError
    """


class DataError(LifefitError, ValueError):
    """The data or an option cannot be used. The message names the cause and the remedy.

    Examples
    --------
    >>> import lifefit as lf
    >>> try:
    ...     lf.Weibull(beta=-2, eta=1000)
    ... except lf.DataError as error:
    ...     print(error)
    beta must be a positive number, not -2.
    """


class NoEstimateError(LifefitError):
    """The data are valid but do not determine the model.

    Examples
    --------
    With no failure there is no fit, though an assumed shape still gives a lower bound on life.

    >>> import lifefit as lf
    >>> data = lf.LifeData(suspensions=[1000] * 20)
    >>> try:
    ...     fit = lf.fit(data)
    ... except lf.NoEstimateError:
    ...     fit = lf.weibayes(data, beta=2)
    >>> round(fit.b_life(10)["lower"].item())
    957
    """


class LifefitWarning(UserWarning):
    """A caution about a result. The same text stays on the result, in ``warnings``.

    Examples
    --------
    Silence the cautions, and read them from the result.

    >>> import lifefit as lf
    >>> from lifefit import planning
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", lf.LifefitWarning)
    ...     plan = planning.demonstration_test(reliability=0.9, life=100, duration=500, beta=2)
    >>> print(plan.warnings[0][:41])
    The test is 5 times longer than the life,
    """


@contextmanager
def silenced() -> Iterator[None]:
    """Issue no caution from this thread. ``warnings.catch_warnings`` would affect every thread."""
    token = _SILENT.set(True)
    try:
        yield
    finally:
        _SILENT.reset(token)


def warn(messages: Iterable[str], issued: Collection[str] = ()) -> None:
    """Issue cautions so that they point at the caller's line, except those ``issued`` before."""
    if _SILENT.get():
        return
    for message in (message for message in messages if message not in issued):
        frame, level = sys._getframe(), 1
        while frame.f_back and frame.f_code.co_filename.startswith(_OURS):
            frame, level = frame.f_back, level + 1
        with paused():
            warnings.warn(message, LifefitWarning, stacklevel=level)
