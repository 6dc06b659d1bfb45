"""Look up what to say of an unknown attribute, keyword or value."""

from __future__ import annotations

import difflib
import functools
import inspect
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING, TypeVar, cast

from lifefit._habits.names import ATTRIBUTES, KEYWORDS, MODULE, VALUES, Hint
from lifefit._progress import watched

_Callable = TypeVar("_Callable", bound=Callable[..., object])


def _plain(name: str) -> str:
    return name.lower().rstrip("_")


def _fitting(hints: Iterable[Hint], name: str, owners: Collection[str] = ()) -> Iterator[Hint]:
    name = _plain(name)
    for hint in hints:
        named = any(fnmatchcase(name, pattern) for pattern in hint.names.split())
        if named and (not hint.only or hint.only in owners):
            yield hint


def _module_hint(name: str) -> str | None:
    return next((hint.text for hint in _fitting(MODULE, name)), None)


# Libraries probe objects with hasattr, so the same questions recur.
@functools.lru_cache(maxsize=256)
def _nearest(name: str, known: tuple[str, ...], cutoff: float = 0.8) -> str | None:
    spelled = {_plain(each): each for each in known if each[0] != "_"}
    close = difflib.get_close_matches(_plain(name), spelled, 1, cutoff)
    return spelled[close[0]] if close else None


def no_name(name: str, known: tuple[str, ...]) -> AttributeError:
    """Return the error for a name that the package lacks."""
    missing = f"module 'lifefit' has no attribute {name!r}"
    if name.startswith("_"):
        return AttributeError(missing)
    same = _nearest(name, known, 1)
    hint = None if same else _module_hint(name)
    if not hint and (near := same or _nearest(name, known)):
        hint = f"Did you mean lf.{near}?"
    # With only a name, Python adds no guess of its own.
    return AttributeError(f"{missing}. {hint}" if hint else missing, name=name)


@functools.lru_cache(maxsize=256)
def _attribute_hint(name: str, owner: type, known: tuple[str, ...]) -> str | None:
    """Say what an object with the ``known`` attributes has in place of a name."""
    if (same := _plain(name)) in known:
        called = inspect.isfunction(inspect.getattr_static(owner, same, None))
        return f"Use `.{same}{'(...)' * called}`."
    for _, text, _ in _fitting(ATTRIBUTES, name, [base.__name__ for base in owner.__mro__]):
        if all(needed in known for needed in re.findall(r"`\.(\w+)", text)):
            return text
    return None


class Suggesting:
    """Answers an unknown attribute with the one that does the job."""

    def _parts_to_ask(self) -> Mapping[str, object]:
        """Return the attributes that may have what this object lacks, or their classes."""
        return {}

    if not TYPE_CHECKING:  # Type checkers would then allow any attribute.

        def __getattr__(self, name: str) -> object:
            if inspect.getattr_static(type(self), name, None) is not None:
                return object.__getattribute__(self, name)  # Let a property's own error show.
            raise no_attribute(self, name)


def no_attribute(subject: Suggesting, name: str) -> AttributeError:
    """Return the error for an attribute that an object lacks."""
    missing = f"{type(subject).__name__!r} object has no attribute {name!r}"
    hint = None if name.startswith("_") else next(_hints(subject, name), None)
    return AttributeError(f"{missing}. {hint}" if hint else missing, name=name)


def _hints(subject: Suggesting, name: str) -> Iterator[str]:
    owner: type = type(subject)
    known = tuple(dir(subject))
    if hint := _attribute_hint(name, owner, known):
        yield hint
    for path, part in subject._parts_to_ask().items():
        owner = part if isinstance(part, type) else type(part)
        if hint := _attribute_hint(name, owner, tuple(dir(part))):
            yield re.sub(r"`\.(?=\w)", f"`.{path}.", hint)
    if near := _nearest(name, known):
        yield f"Did you mean .{near}?"


def no_class_attribute(owner: type, name: str) -> AttributeError:
    """Return the error for an attribute that a class of distributions lacks."""
    missing = f"type object {owner.__name__!r} has no attribute {name!r}"
    if name == "fit":
        hint = _module_hint(f"fit_{owner.__name__}") or "Use `lf.fit(data)`, with dist=."
        missing += f". {hint}"
    return AttributeError(missing)


def guided(target: _Callable) -> _Callable:
    """Have a function, or a class, answer an unknown keyword with the one that does the job.

    A function that is no method is also ``watched``. A class says for itself which methods are.
    """
    function = vars(target)["__init__"] if isinstance(target, type) else target
    parameters = inspect.signature(function).parameters
    known, accepted = frozenset(parameters), tuple(name for name in parameters if name != "self")
    by_name = [name for name, p in parameters.items() if p.kind is p.KEYWORD_ONLY]

    @functools.wraps(function)
    def checked(*args: object, **options: object) -> object:
        if not known.issuperset(options):
            name = next(name for name in options if name not in known)
            raise TypeError(
                f"{target.__qualname__}() got an unexpected keyword argument {name!r}. "
                + _keyword_hint(name, target.__name__, accepted)
            )
        if by_name and len(args) > len(known) - len(by_name):
            placed = ", ".join(name for name in accepted if name not in by_name) or "nothing"
            raise TypeError(
                f"{target.__qualname__}() takes {placed} by position, and the rest by name: "
                f"{', '.join(f'{name}=' for name in by_name)}."
                + f" {_keyword_hint('time_col', '', accepted)}"
                * _names_columns(args)
            )
        return function(*args, **options)

    if isinstance(target, type):
        target.__init__ = checked  # type: ignore[misc]
        return target
    return cast("_Callable", checked if "." in target.__qualname__ else watched(checked))


def _names_columns(args: Sequence[object]) -> bool:
    """Tell a call like lifelines' ``fit(df, "T", "E")``."""
    return hasattr(args[0], "columns") and all(isinstance(name, str) for name in args[1:])


def _keyword_hint(name: str, owner: str, known: tuple[str, ...]) -> str:
    for _, text, only in _fitting(KEYWORDS, name, [owner]):
        needed = re.findall(r"`(\w+)=", text) or ["data"]
        if only or all(keyword in known for keyword in needed):
            return text
    if near := _nearest(name, known, 0.7):
        return f"Did you mean {near}=?"
    return f"It takes {', '.join(known) or 'none'}."


def nearest_value(
    option: str, word: str, allowed: Collection[str], *, exactly: bool = False
) -> str | None:
    """Return the allowed value of an option that a word most likely means."""
    if (meant := VALUES.get(option, {}).get(word)) is not None:
        return meant if meant in allowed else None
    return next(
        iter(difflib.get_close_matches(word, list(allowed), 1, 1 if exactly else 0.6)), None
    )
