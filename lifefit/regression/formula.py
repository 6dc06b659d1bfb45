"""Read a formula as data.

Nothing in a formula is run. Its columns and calls are picked out here, and worked out from a fixed
list of functions. formulaic sees only what joins them, with a plain name in place of each.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lifefit import _text
from lifefit._arrays import Array, quiet
from lifefit.errors import DataError
from lifefit.regression.stresses import THERMAL, Stress, thermal_stress
from lifefit.tables.grouping import Picker, find_column, key_columns

_OF_NUMBERS: dict[str, Callable[[Array], Array]] = {
    **dict.fromkeys(("log", "ln", "power"), np.log),
    **{"log10": np.log10, "log2": np.log2, "exp": np.exp, "sqrt": np.sqrt, "abs": np.abs},
    **{"inverse": np.reciprocal, "I": np.positive},
}
FUNCTIONS = (*_OF_NUMBERS, *THERMAL, "C")
_ARITHMETIC: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_EXAMPLE = "'design + log(load_kN)'"
# Crossing multiplies terms, so a short text could otherwise ask for millions.
_LONGEST, _MOST_CROSSED = 2000, 7
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


class _Token(NamedTuple):
    kind: str
    text: str
    column: Hashable = None


def _tokens(text: str, columns: Collection[Hashable]) -> Iterator[_Token]:
    """Cut a formula up. The longest name of a column wins, so spaces and units need no quotes."""
    names = {str(column).strip() for column in columns} - {""}
    names = {name for name in names if not re.fullmatch(rf"{_NUMBER}|\W", name)}
    bare = (
        rf"(?!{re.escape(name)}\s*\()" * (name.casefold() in map(str.casefold, (*FUNCTIONS, "Q")))
        + re.escape(name)
        + r"(?!\w)" * bool(re.match(r"\w", name[-1]))
        for name in sorted(names, key=len, reverse=True)
    )
    pattern = (
        rf"`(?P<quoted>[^`]*)`|(?P<bare>(?i:{'|'.join(bare) or '$^'}))"
        rf"|Q\(\s*(['\"])(?P<patsy>.*?)\3\s*\)|(?P<text>'[^']*'|\"[^\"]*\")"
        rf"|(?:np\.)?(?P<function>{'|'.join(FUNCTIONS)})(?=\s*\()"
        rf"|(?P<number>{_NUMBER})|(?P<word>[\w.]+)|(?P<sign>\*\*|\S)"
    )
    for match in re.finditer(pattern, text):
        kind = str(match.lastgroup)
        if kind in ("quoted", "patsy", "bare"):
            yield _Token("column", match[0], match[kind])
        else:
            yield _Token(kind, "**" if match[0] == "^" else match[kind])


def columns_in(*formulas: object, also: Collection[Hashable] = ()) -> Picker:
    """Return what picks, from a table's columns, those that the formulas or ``also`` name."""

    def pick(columns: list[Hashable]) -> list[Hashable]:
        texts = (text[:_LONGEST] for text in formulas if isinstance(text, str))
        named = [t.column for text in texts for t in _tokens(text, columns) if t.kind == "column"]
        return key_columns(columns, [*named, *also])

    return Picker(pick)


@dataclass(frozen=True, eq=False)
class Atom:
    """A column, or a function of some. In ``tree``, the name v0 stands for the first of them."""

    label: str
    tree: ast.expr
    columns: tuple[Hashable, ...]

    @classmethod
    def of(cls, column: Hashable) -> Atom:
        return cls(str(column), ast.Name("v0", ast.Load()), (column,))

    @property
    def is_bare(self) -> bool:
        return isinstance(self.tree, ast.Name)

    def _call(self, *names: str) -> tuple[str, object] | None:
        """Return the name and the option of one of those functions, if that is the whole atom."""
        match self.tree:
            case ast.Call(ast.Name(name), [ast.Name(), *rest], keywords) if name in names:
                match [*rest, *(keyword.value for keyword in keywords)]:
                    case []:
                        return name, None
                    case [ast.Constant(option)]:
                        return name, option
        return None

    @property
    def is_factor(self) -> bool:
        """Whether the user said so, with C."""
        return bool(self._call("C"))

    @property
    def is_log(self) -> bool:
        return bool(self._call("log", "ln", "log10", "log2", "power"))

    @property
    def as_power(self) -> tuple[Hashable, int]:
        """What the atom is a whole power of, and that power."""
        match tree := self.tree:
            case ast.Call(ast.Name("I"), [inner]):
                tree = inner
        match tree:
            case ast.BinOp(base, ast.Pow(), ast.Constant(int(power))):
                return (ast.dump(base).replace("eyring", "arrhenius"), self.columns), power
        return (ast.dump(tree).replace("eyring", "arrhenius"), self.columns), 1

    @property
    def reference(self) -> object:
        return (self._call("C") or (None, None))[1]

    @property
    def stress(self) -> Stress | None:
        call = self._call(*THERMAL)
        return call and thermal_stress(self.columns[0], *call)

    @quiet
    def values(self, columns: Mapping[Hashable, Array]) -> Array:
        """Work out a numeric atom. It is NaN or infinite where its function is not defined."""
        if stress := self.stress:
            own = columns[stress.column]
            return np.where(stress.impossible(own)[0], np.nan, stress.term(own))

        def value(node: ast.expr) -> Array:
            match node:
                case ast.Name(name) if re.fullmatch(r"v\d+", name):
                    return columns[self.columns[int(name[1:])]]
                case ast.Constant(int(number) | float(number)):
                    return np.array(float(min(number, 1e308)))
                case ast.Call(ast.Name("arrhenius"), [ast.Name(name), *rest], keywords) if (
                    re.fullmatch(r"v\d+", name)
                ):
                    own = ast.Call(node.func, [ast.Name("v0", ast.Load()), *rest], keywords)
                    if (atom := Atom(self.label, own, (self.columns[int(name[1:])],))).stress:
                        return atom.values(columns)
                case ast.UnaryOp(sign, operand) if type(sign) in _ARITHMETIC:
                    return _ARITHMETIC[type(sign)](value(operand))
                case ast.BinOp(left, sign, right) if type(sign) in _ARITHMETIC:
                    return _ARITHMETIC[type(sign)](value(left), value(right))
                case ast.Call(ast.Name(name), [argument], []) if name in _OF_NUMBERS:
                    return _OF_NUMBERS[name](value(argument))
            raise _unreadable(self.label)

        try:
            return value(self.tree)
        except RecursionError:
            raise _unreadable(self.label) from None


def _unreadable(label: str) -> DataError:
    return DataError(
        f"The term {label[:80]!r} cannot be read. C, arrhenius and eyring take one column, "
        "as in C(rig, 'R1') or arrhenius(temp, 'K'). The other functions take one "
        "expression in columns, numbers and + - * / **."
    )


def _atom(tokens: list[_Token], columns: Collection[Hashable], option: str) -> Atom:
    found = [find_column(columns, t.column, option) if t.kind == "column" else None for t in tokens]
    own = tuple(dict.fromkeys(name for name in found if name is not None))
    label = "".join(
        t.text + " " * (t.text == ",") if name is None else str(name)
        for t, name in zip(tokens, found, strict=True)
    )
    source = (
        f"v{own.index(name)}" if name is not None else t.text
        for t, name in zip(tokens, found, strict=True)
    )
    try:
        tree = ast.parse(" ".join(source), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise _unreadable(label) from None
    if not own:
        raise DataError(f"The term {label[:80]!r} names no column. Write one as in {_EXAMPLE}.")
    return Atom(label, tree, own)


@dataclass(frozen=True, eq=False)
class Formula:
    """Terms that are each a product of ``atoms``, given by their places. All have an intercept."""

    atoms: tuple[Atom, ...]
    terms: tuple[tuple[int, ...], ...]

    def label(self, term: tuple[int, ...]) -> str:
        return ":".join(self.atoms[at].label for at in term)

    def columns(self, term: tuple[int, ...]) -> set[Hashable]:
        return {column for at in term for column in self.atoms[at].columns}

    def contains(self, larger: tuple[int, ...], smaller: tuple[int, ...]) -> bool:
        """Tell whether one term is another times something more, as x**2 and x:y are to x."""
        more, less = (dict(self.atoms[at].as_power for at in term) for term in (larger, smaller))
        return more != less and all(more.get(base, 0) >= power for base, power in less.items())

    def led_by(self, atom: Atom) -> Formula:
        """Return this formula with one more term in front."""
        terms = (tuple(at + 1 for at in term) for term in self.terms)
        return Formula((atom, *self.atoms), ((0,), *terms))

    def __str__(self) -> str:
        return " + ".join(map(self.label, self.terms)) or "1"


def parse(text: object, columns: Collection[Hashable], option: str = "formula") -> Formula:
    """Read a formula over those columns, refusing anything else."""
    if not isinstance(text, str) or not text.strip() or len(text) > _LONGEST:
        raise DataError(
            f"{option} must be text such as {_EXAMPLE}, of at most {_LONGEST:,} characters, not "
            f"{str(text)[:80]!r}."
        )
    tokens = list(_tokens(text.strip().removeprefix("~"), columns))
    _check_words(tokens, text, columns, option)
    atoms: dict[str, Atom] = {}
    words = []
    while tokens:
        if not (size := _atom_size(tokens)):
            words.append(tokens.pop(0).text)
            continue
        atom, tokens = _atom(tokens[:size], columns, option), tokens[size:]
        atoms.setdefault(atom.label, atom)
        words.append(f"x{list(atoms).index(atom.label)}")
    terms, found = _terms(" ".join(words), text, option), list(atoms.values())
    used = sorted({at for term in terms for at in term})
    places = tuple(tuple(map(used.index, term)) for term in terms)
    return Formula(tuple(found[at] for at in used), places)


def _check_words(
    tokens: list[_Token], text: str, columns: Collection[Hashable], option: str
) -> None:
    if any(token.text == "~" for token in tokens):
        raise DataError(
            f"{option} takes no left side, as the lives come from the data. Write only what "
            f"follows the ~, as in {_EXAMPLE}."
        )
    for token, following in zip(tokens, [*(t.text for t in tokens[1:]), ""], strict=True):
        if token.kind == "word" and following != "=":
            known = _text.listed([repr(name) for name in list(columns)[:30]]) or "none"
            raise DataError(
                f"{token.text!r} in {option}={text[:200]!r} is no column and no listed function. "
                f"The columns to choose from: {known}. The functions: {', '.join(FUNCTIONS)}."
            )


def _atom_size(tokens: list[_Token]) -> int:
    """Count the tokens of the atom that comes first, or return 0 if none does."""
    size = int(tokens[0].kind == "column")
    if tokens[0].kind == "function":
        depth = np.cumsum([(t.text == "(") - (t.text == ")") for t in tokens[1:]])
        size = int(np.argmax(depth == 0)) + 2 if (depth == 0).any() else len(tokens)
    # In R's formulas x**2 is x crossed with itself, which would lose the square in silence.
    power = [t.kind if t.kind == "number" else t.text for t in tokens[size : size + 3]]
    if size and power[:2] == ["**", "number"]:
        return size + 2
    return size + 3 * bool(size and power == ["**", "-", "number"])


def _terms(joined: str, text: str, option: str) -> list[tuple[int, ...]]:
    """Expand the operators. ``joined`` holds nothing else, and the names x0, x1 and so on."""
    import formulaic

    refused = DataError(
        f"{option}={text[:200]!r} cannot be read. Join terms with + for a sum, : for an "
        f"interaction and * for both, up to {_MOST_CROSSED} times; (a + b + c)**2 gives every "
        "pair. Put arithmetic inside I(...). The intercept is always fitted."
    )
    plain = re.fullmatch(r"(?:(?:x\d+|[-+*:()1]|\*\* [23])(?: |$))+", joined)
    if not plain or joined.count(" * ") + 3 * joined.count("**") > _MOST_CROSSED:
        raise refused
    try:
        terms = [[factor.expr for factor in term.factors] for term in formulaic.Formula(joined)]
    except (formulaic.errors.FormulaicError, TypeError, ValueError, RecursionError):
        raise refused from None
    if terms[:1] != [["1"]] or any("1" in term for term in terms[1:]):
        raise refused
    return [tuple(int(name[1:]) for name in term) for term in terms[1:]]
