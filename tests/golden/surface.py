"""The public surface of the code as it is now: its names, signatures, commands and flags."""

import functools
import importlib
import inspect

import click
import make_reference
import pandas as pd

from lifefit.cli import main

MODULES = [importlib.import_module(f"lifefit{name}") for name in make_reference.MODULES]
_PROTOCOLS = ("__getitem__", "__iter__", "__len__", "__contains__", "_repr_html_")


@functools.cache
def classes():
    """Return the exported classes, and those that public calls return."""
    values = [getattr(module, name) for module in MODULES for name in module.__all__]
    return {*filter(inspect.isclass, values), *make_reference._results(values)}


def members(cls):
    """Return the names that lifefit gives a class, without those from pandas or Python."""
    owners = [base for base in cls.__mro__ if base.__module__.startswith("lifefit")]
    names = {name for owner in owners for name in vars(owner)}
    return sorted(name for name in names if name[0] != "_" or name in _PROTOCOLS)


def methods(cls, inherited=False):
    """Return a class's public methods, less those that it takes unchanged from a public base."""
    bases = [base for base in cls.__mro__[1:] if base in classes() and not inherited]
    return [
        name
        for name in members(cls)
        if name[0] != "_"
        and inspect.isroutine(getattr(cls, name))
        and not isinstance(getattr(cls, name), functools.cached_property)
        and not any(same_member(cls, base, name) for base in bases)
    ]


def same_member(one, other, name):
    return inspect.getattr_static(one, name, 0) is inspect.getattr_static(other, name, 1)


def commands():
    return dict(make_reference._leaves(main, "lifefit"))


def entry_points():
    """Return all that needs a golden master, as pairs of an owner and a name."""
    found = {tuple(path.rsplit(" ", 1)) for path in commands()}
    for module in MODULES:
        names = [name for name in module.__all__ if inspect.isfunction(getattr(module, name))]
        found |= {(module.__name__, name) for name in names}
    for cls in classes():
        if not issubclass(cls, Exception):
            found |= {(cls.__name__, name) for name in ["(attributes)", *methods(cls)]}
    return found


def interface():
    """Return what each name and command offers, as facts that an addition leaves true."""
    facts = {}
    for module in MODULES:
        facts[module.__name__] = list(module.__all__)
        for name in module.__all__:
            if inspect.isfunction(value := getattr(module, name)):
                facts[f"{module.__name__}.{name}"] = arguments(value)
    for cls in sorted(classes(), key=lambda cls: cls.__name__):
        bases = [
            f"is a {base.__name__}"
            for base in cls.__mro__[1:]
            if base in classes() or base is pd.DataFrame or issubclass(base, Exception)
        ]
        facts[cls.__name__] = [*bases, *members(cls)]
        if "Parameters\n" in (cls.__doc__ or ""):  # Otherwise only lifefit builds it.
            facts[f"{cls.__name__}()"] = arguments(cls)
        for name in methods(cls, inherited=True):
            facts[f"{cls.__name__}.{name}"] = arguments(getattr(cls, name))
    for keywords in (make_reference.ColumnOptions, make_reference.FitOptions):
        facts[f"keywords in {keywords.__name__}"] = list(keywords.__annotations__)
    for path, command in {"lifefit (the command)": main, **commands()}.items():
        facts[path] = _flags(command)
    return facts


def import_paths():
    """Return the module that defines each public function and class."""
    values = [getattr(module, name) for module in MODULES for name in module.__all__]
    defined = {*filter(inspect.isfunction, values), *classes()}
    return sorted(f"{value.__module__}:{value.__name__}" for value in defined)


def arguments(function):
    given = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    facts, required = [], []
    for position, p in enumerate(given):
        if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            facts.append(f"* at {position}" if p.kind is p.VAR_POSITIONAL else "**")
            continue
        place = {p.KEYWORD_ONLY: "by name", p.POSITIONAL_ONLY: f"only at {position}"}
        default = "" if p.default is p.empty else f"={p.default!r}"
        facts.append(f"{p.name}{default} {place.get(p.kind, f'at {position}')}")
        required += [p.name] * (not default)
    return [*facts, f"requires only ({', '.join(sorted(required))})"]


def _flags(command):
    facts = []
    for p in command.params:
        if isinstance(p, click.Argument):
            facts.append(f"argument {p.name}")
            continue
        takes = "nothing" if p.is_flag else p.type.name + ", repeated" * p.multiple
        plain = type(p.default) in (str, int, float, tuple)
        default = f", default {p.default!r}" if plain else ", on" * (p.default is True)
        facts += [f"{flag} takes {takes}{default}" for flag in p.opts]
        facts += [f"{p.opts[0]} {choice}" for choice in getattr(p.type, "choices", ())]
    required = sorted(p.opts[0] for p in command.params if p.required)
    return [*facts, f"requires only ({', '.join(required)})"]
