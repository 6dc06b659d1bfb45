"""Show that a long job is advancing, where a person is watching.

The outermost public call owns one line of stderr. A thread that ends with the call draws it: the
call's name and seconds, or a bar for the outermost ``tracked`` loop. ``TQDM_DISABLE=1`` in the
environment silences it all.
"""

from __future__ import annotations

import contextvars
import functools
import inspect
import os
import sys
import threading
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from numbers import Integral
from time import monotonic
from typing import TextIO, TypeVar, cast

_Item = TypeVar("_Item")
_Callable = TypeVar("_Callable", bound=Callable[..., object])

# Seconds before anything is shown, and between redraws.
_DELAY, _TICK = 1.0, 0.25
_WIDTH = 79
# A call is quick within these seconds and rows, and routine after so many quick ones in a row.
_QUICK, _FEW_ROWS, _ROUTINE = 0.02, 10_000, 10
# Of LifeData, of NumPy and pandas, and of Polars.
_SIZES = ("n_units", "size", "height")
# Users call these in loops of their own, where a thread for each call would be felt.
_ARITHMETIC = ("pdf", "cdf", "sf", "ppf")
_SUMMARIES = ("__repr__", "_repr_html_")
_FLAGS = {"True": True, "1": True, "False": False, "0": False}


@dataclass
class _Loop:
    unit: str
    total: int
    start: float
    done: int = 0


class _Line:
    """What a call shows. With no stream it shows nothing, and nor does any call within it."""

    def __init__(self, name: str, stream: TextIO | None) -> None:
        self.name, self.stream, self.start = name, stream, monotonic()
        self.loop: _Loop | None = None
        self.shown, self.paused = "", False
        self.pen, self.ended = threading.Lock(), threading.Event()
        self.drawer: threading.Thread | None = None

    def begin(self) -> None:
        if self.drawer is None and self.stream is not None:
            # The caller's context tells Jupyter which cell the text belongs to.
            run = contextvars.copy_context().run
            self.drawer = threading.Thread(target=run, args=(self.keep_drawn,), daemon=True)
            with suppress(RuntimeError):  # Python in a browser has no threads.
                self.drawer.start()

    def end(self) -> None:
        self.ended.set()
        if self.drawer is not None and self.drawer.is_alive():
            self.drawer.join()

    def keep_drawn(self) -> None:
        wait = _DELAY
        while not self.ended.wait(wait):
            text, wait = self.text(), _TICK
            with self.pen:
                self.draw("" if self.paused else text)
        with self.pen:
            self.draw("")

    def text(self) -> str:
        now, loop, width = monotonic(), self.loop, _width(self.stream)
        # A run of short loops would only flicker.
        if loop is None or now - loop.start < _DELAY / 2:
            return f"{self.name}: {now - self.start:.0f} s"[:width]
        from tqdm import tqdm

        # Only the text: an instance of tqdm would leave a thread and a lock behind.
        plain = "utf" not in str(getattr(self.stream, "encoding", "")).lower()
        return tqdm.format_meter(
            loop.done, loop.total, now - loop.start, width, self.name, plain, f" {loop.unit}"
        )

    def draw(self, text: str) -> None:
        if self.stream is not None and text != self.shown:
            # The cursor goes back, so that what others print starts at the margin.
            with suppress(OSError, ValueError):
                self.stream.write(f"\r{text:<{len(self.shown)}}\r")
                self.stream.flush()
            self.shown = text


class _Current(threading.local):
    def __init__(self) -> None:
        self.line: _Line | None = None
        # The latest run of quick calls: how many of each function, and when the last one ended.
        self.quick, self.until = Counter[object](), 0.0


_CURRENT = _Current()


def _width(stream: TextIO | None) -> int:
    with suppress(AttributeError, OSError, ValueError):
        if stream and (columns := os.get_terminal_size(stream.fileno()).columns):
            return min(columns - 1, _WIDTH)
    return _WIDTH


def _is_watched() -> bool:
    """Tell whether stderr is a terminal or a notebook, and not shared with other workers."""
    try:
        seen = type(sys.stderr).__module__.startswith("ipykernel") or sys.stderr.isatty()
    except (AttributeError, OSError, ValueError):
        return False
    if not seen or threading.current_thread() is not threading.main_thread():
        return False
    processes = sys.modules.get("multiprocessing.process")
    return processes is None or processes.parent_process() is None


def _is_disabled() -> bool:
    return os.environ.get("TQDM_DISABLE", "").lower() not in ("", "0", "false")


@contextmanager
def working(name: str, show: bool | None = None, *, routine: bool = False) -> Iterator[None]:
    """Show the name and the seconds of a block that lasts, unless an outer one is shown.

    By default that is at a terminal and in a notebook. ``show=False`` silences all within. A
    ``routine`` block gets its thread only once a loop in it has lasted.
    """
    outer = _CURRENT.line
    if show is not False and (outer is not None or not (show or _is_watched())):
        yield
        return
    line = _Line(name, None if show is False or _is_disabled() else sys.stderr)
    try:
        _CURRENT.line = line
        if not routine:
            line.begin()
        yield
    finally:
        # A loop that an error cut short is closed late, when its call has already ended.
        if outer is None or not outer.ended.is_set():
            _CURRENT.line = outer
        line.end()


def is_shown() -> bool:
    """Tell whether the current call shows its progress, for a library that draws its own."""
    line = _CURRENT.line
    return _is_watched() and not _is_disabled() if line is None else line.stream is not None


@contextmanager
def paused() -> Iterator[None]:
    """Wipe the line, and keep it away while something else is printed."""
    if (line := _CURRENT.line) is None or line.paused:
        yield
        return
    try:
        with line.pen:
            line.paused = True
            line.draw("")
        yield
    finally:
        line.paused = False


def tracked(
    items: Collection[_Item],
    unit: str,
    show: bool | None = None,
    size: Callable[[_Item], int] = lambda item: 1,
) -> Iterator[_Item]:
    """Yield the items, with a bar if they last. Each counts as ``size`` of the unit.

    Of nested loops only the outermost has one. ``show`` is as in ``working``.
    """
    with working("lifefit", show):
        line = _CURRENT.line
        if line is None or line.loop is not None or len(items) < 2:
            yield from items
            return
        line.loop = loop = _Loop(unit, sum(map(size, items)), monotonic())
        try:
            for item in items:
                yield item
                loop.done += size(item)
                if monotonic() - line.start > _QUICK:
                    line.begin()
        finally:
            line.loop = None


def _is_large(given: object) -> bool:
    """Tell data that may have many rows. ``len`` would have a Dask frame compute itself."""
    if isinstance(given, str | os.PathLike):
        return os.path.exists(given)
    sizes = [getattr(given, name) for name in _SIZES if hasattr(type(given), name)]
    sizes += [len(given)] if isinstance(given, Sequence) else []
    return any(isinstance(size, Integral) and int(size) > _FEW_ROWS for size in sizes)


def watched(function: _Callable) -> _Callable:
    """Have a public call show that it is ``working``, as far as its ``progress=`` allows."""
    own = function.__name__
    name = f"lifefit {'summary' if own in _SUMMARIES else own.strip('_')}"

    @functools.wraps(function)
    def shown(*args: object, **options: object) -> object:
        asked = options.get("progress")
        if asked is None and (_CURRENT.line is not None or not _is_watched()):
            return function(*args, **options)
        # A thread takes as long as a small fit, so a user's loop of those goes without.
        if monotonic() - _CURRENT.until > _QUICK:
            _CURRENT.quick.clear()
        given = *args, *options.values()
        routine = _CURRENT.quick[function] >= _ROUTINE and not any(map(_is_large, given))
        # Any other value is for the function to refuse.
        with working(name, _FLAGS.get(str(asked)), routine=routine and asked is None):
            start, found = monotonic(), function(*args, **options)
            _CURRENT.quick[function] += 1
            if monotonic() - start > _QUICK:
                _CURRENT.quick.clear()
        _CURRENT.until = monotonic()
        return found

    return cast("_Callable", shown)


class Watched:
    """Has the public methods, the summary and the lazy attributes of a class ``watched``."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for name, member in list(vars(cls).items()):
            is_public = name in _SUMMARIES or not (name.startswith("_") or name in _ARITHMETIC)
            if isinstance(member, functools.cached_property):
                member.func = watched(member.func)
            elif inspect.isfunction(member) and is_public:
                setattr(cls, name, watched(member))
