"""Bring the gettext catalogues up to date with the source, or start one for a new language.

python docs/make_catalogue.py      # every catalogue in lifefit/locales
python docs/make_catalogue.py fr   # start French
"""

from __future__ import annotations

import ast
import io
import sys
from collections.abc import Iterator
from pathlib import Path

from babel.messages import Catalog, pofile

from lifefit._language import CATALOGUES, fields_of, has_words

PACKAGE = CATALOGUES.parent
# The context, the text, and its plural.
Entry = tuple[str | None, str, str | None]


def literals(node: ast.expr) -> list[str]:
    """Return the texts that an argument may be, or none if it is no literal."""
    if isinstance(node, ast.IfExp):
        return [*literals(node.body), *literals(node.orelse)]
    return [node.value] if isinstance(node, ast.Constant) and isinstance(node.value, str) else []


def entries_in(tree: ast.AST) -> Iterator[Entry]:
    """Yield the entries that a module needs, in the order of its lines."""
    calls = [node for node in ast.walk(tree) if isinstance(node, ast.Call)]
    for call in sorted(calls, key=lambda node: (node.lineno, node.col_offset)):
        name, given = ast.unparse(call.func).rpartition(".")[2], list(map(literals, call.args))
        if name in ("tr", "tr_in", "tr_count") and not all(given[: 1 + (name != "tr")]):
            raise ValueError(f"Line {call.lineno}: {name} needs literal templates.")
        if name == "tr":
            yield from ((None, text, None) for text in given[0] if has_words(text))
        elif name == "tr_in":
            yield from ((given[0][0], text, None) for text in given[1])
        elif name == "tr_count":
            yield None, given[0][0], given[1][0]
        elif name == "counted" and len(given) == 2:
            yield from ((None, f"{{n:,}} {noun}", f"{{n:,}} {noun}s") for noun in given[1])


def entries() -> dict[Entry, list[str]]:
    """Return every entry, with the files that use it."""
    found: dict[Entry, list[str]] = {}
    for path in sorted(PACKAGE.rglob("*.py"), key=Path.as_posix):
        name = path.relative_to(PACKAGE).as_posix()
        try:
            for entry in dict.fromkeys(entries_in(ast.parse(path.read_text("utf-8")))):
                found.setdefault(entry, []).append(name)
        except ValueError as error:
            raise SystemExit(f"{name}: {error}") from None
    return found


def written(code: str, translations: dict[Entry, str | tuple[str, ...]]) -> bytes:
    """Return the catalogue of the source's entries, with the translations that there are."""
    catalogue = Catalog(code, fuzzy=False, header_comment="# lifefit's reports and figures.")
    for (context, text, plural), files in entries().items():
        blank = ("",) * catalogue.num_plurals if plural else ""
        entry = catalogue.add(
            (text, plural) if plural else text,
            translations.get((context, text, plural), blank),
            [(name, None) for name in files],
            context=context,
        )
        entry.flags = {"python-brace-format"} if fields_of(text) else set()
    kept = "Language", "Plural-Forms", "MIME-Version", "Content-Type", "Content-Transfer-Encoding"
    header = "".join(f'"{name}: {v}\\n"\n' for name, v in catalogue.mime_headers if name in kept)
    content = io.BytesIO()
    pofile.write_po(content, catalogue, width=100, omit_header=True)
    return f'msgid ""\nmsgstr ""\n{header}\n'.encode() + content.getvalue().rstrip() + b"\n"


def translations_in(path: Path) -> dict[Entry, str | tuple[str, ...]]:
    """Return what a catalogue says for each entry."""
    catalogue = pofile.read_po(io.BytesIO(path.read_bytes())) if path.exists() else ()
    return {
        (entry.context, *(entry.id if entry.pluralizable else (entry.id, None))): entry.string
        for entry in catalogue
        if entry.id and not entry.fuzzy
    }


if __name__ == "__main__":
    for language in sys.argv[1:] or [path.stem for path in CATALOGUES.glob("*.po")]:
        target = CATALOGUES / f"{language}.po"
        target.write_bytes(written(language, translations_in(target)))
