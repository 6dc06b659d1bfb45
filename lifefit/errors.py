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

# Cached properties and NumPy's errstate put frames of their own among ours.
_OURS = os.path.dirname(__file__) + os.sep, os.path.dirname(np.__file__), functools.__file__
_SILENT = ContextVar("silent", default=False)


class LifefitError(Exception):
    """Base of every error that lifefit raises on purpose."""


class DataError(LifefitError, ValueError):
    """The data or an option cannot be used. The message names the cause and the remedy."""


class NoEstimateError(LifefitError):
    """The data are valid but do not determine the model."""


class LifefitWarning(UserWarning):
    """A caution about a result. The same text stays on the result, in ``warnings``."""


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
        warnings.warn(message, LifefitWarning, stacklevel=level)
