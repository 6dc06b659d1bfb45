"""Put a report's sections in order, in its language, and number their tables and figures."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import pandas as pd

from lifefit import errors
from lifefit._language import Language
from lifefit._messages import Message, tr
from lifefit._version import __version__
from lifefit.reports import images
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Picture, Table
from lifefit.reports.document import Caption, Figure, Grid, Item, Text, Title
from lifefit.reports.sections import Content, Illustration, Section

# XML cannot hold these, and they could reorder or hide the text around them.
_UNPRINTABLE = re.compile(
    "[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
_NUMBER = re.compile(r"[<>\u2264\u2265]? ?[-+]?[\d.,]+(e[-+]?\d+)?%?( .*\d.*)?")
_BOUND = re.compile(r"(^|[ _])(lower|upper)$|^(from|to)$")
_SHEET_NAME = 31


def printable(text: str) -> str:
    """Write each control character as its escape, so that every format can show it."""
    text = str(text).replace("\r\n", "\n").replace("\t", " ")
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


class Layout:
    """The ``items`` and ``sheets`` of a report. A ``lone`` section's title is the report's."""

    def __init__(self, sections: Sequence[Section], language: Language, *, lone: bool) -> None:
        self.items: list[Item] = []
        self.sheets: dict[str, pd.DataFrame] = {}
        self._language, self._heading = language, ""
        self._counts: Counter[str] = Counter()
        self._in_english: set[str] = set()
        results = [section for section in sections if section.title]
        if results and not lone and (results[1:] or sections[0] is not results[0]):
            self._add_summary(results)
        numbers = {section: at for at, section in enumerate(results, 1)} if results[1:] else {}
        for section in sections:
            if section.title:
                self._heading = section.title
                self._add([Heading(section.title)] * (not lone), 1 + section.is_nested)
            self._add(section.content, 1 + bool(section.title and not lone), own=not section.title)
            self._add_sheets(section, numbers.get(section, 0))
        self._add_origins(results)
        if self._in_english:
            errors.warn([self._note_of_english()])

    def _say(self, text: str, *, own: bool = False) -> str:
        said = self._language.say(text)
        unchanged = said == text and len(re.findall(r"\b[a-z]{2,} ", text)) > 3 and not own
        if self._language.code != "en" and (unchanged or self._language.lacks(text)):
            self._in_english.add(text)
        return printable(said)

    def _add(self, content: Iterable[Content], level: int, *, own: bool = False) -> None:
        for block in content:
            if isinstance(block, Heading):
                self._heading = block.text
                self.items.append(Title(self._say(block.text, own=True), level))
            elif isinstance(block, Caution):
                self.items.append(Text(self._say(block.text), "caution", self._say(tr("Caution."))))
            elif isinstance(block, Paragraph):
                self.items.append(Text(self._say(block.text, own=own)))
            elif isinstance(block, Table):
                self.items.append(self._grid(block, "" if own else self._heading))
            elif isinstance(block, Illustration):
                self.items.append(Figure(self._caption(tr("Figure"), block.caption), block.image))
                self._check_locale(block)
            elif isinstance(block, Picture):
                image = images.drawn(block, self._language)
                self.items.append(Figure(self._caption(tr("Figure"), block.caption), image))

    def _check_locale(self, figure: Illustration) -> None:
        """Tell of a plot that was drawn in English, where 1,200 would be read as 1.2."""
        if "en" in figure.locales and self._language.decimal != ".":
            note = tr("The numbers in this figure are in the English form: 1,200.5.")
            self.items.append(Text(self._say(note), "note"))
            advice = f"Draw it with plot(language={self._language.locale!r})."
            errors.warn([f"Figure {self._counts['Figure']} was drawn in English. {advice}"])

    def _caption(self, noun: str, text: str) -> Caption:
        self._counts[noun] += 1
        return Caption(self._say(noun), self._counts[noun], self._say(text, own=True))

    def _grid(self, table: Table, heading: str) -> Grid:
        english = table.cells()
        cells = [[self._say(cell, own=True) for cell in row] for row in english]
        numeric = [
            2 * sum(bool(_NUMBER.fullmatch(cell)) for cell in column[1:])
            >= max(sum(map(bool, column[1:])), 1)
            for column in zip(*english, strict=True)
        ]
        caption = self._caption(tr("Table"), table.caption or heading)
        bounds = [at for at, name in enumerate(english[0]) if _BOUND.search(name)]
        return Grid(caption, cells, table.values(), [False, *numeric[1:]], bounds)

    def _add_summary(self, results: Sequence[Section]) -> None:
        """Open with every decision, verdicts first. A caution that several share stands once."""
        self._add([Heading(tr("Summary"))], 1)
        warned: list[Block] = []
        for section in sorted(results, key=lambda each: not each.is_verdict):
            fresh = [block for block in section.decision if block not in warned]
            if len(fresh) < len(section.decision):
                fresh.insert(0, Caution(tr("A caution above holds for this result too.")))
            warned += [block for block in fresh if isinstance(block, Caution)]
            self._add([Heading(section.title), *fresh], 2)

    def _add_sheets(self, section: Section, number: int) -> None:
        for name, table in section.sheets.items():
            if not section.title:
                name = f"{self._say(tr('Table'))} {self._counts['Table']}"
            self.sheets[f"{number} {name}"[:_SHEET_NAME] if number else str(name)] = table

    def _add_origins(self, results: Sequence[Section]) -> None:
        self._add([Heading(tr("To reproduce this"))], 1)
        origins: dict[tuple[Paragraph, ...], list[str]] = {}
        for section in results:
            origins.setdefault(tuple(section.origin), []).append(self._say(section.title, own=True))
        for origin, titles in origins.items():
            label = "; ".join(dict.fromkeys(titles)) + "." if results[1:] else ""
            for line in origin:
                code = not isinstance(line.text, Message)
                self.items.append(Text(self._say(line.text, own=code), "note", label))
                label = ""
        made = tr("Made with lifefit {version}.", version=__version__)
        self.items.append(Text(self._say(made), "note"))

    def _note_of_english(self) -> str:
        """Tell the reader, for whom 1,200 may be 1.2, and return the caution for the author."""
        note = tr(
            "Some sentences of this report are in English. Their numbers may be in the English "
            "form, in which 1,200.5 is twelve hundred and a half."
        )
        self.items.insert(0, Text(self._language.say(note), "note"))
        return (
            f"{len(self._in_english)} of the report's texts have no translation into "
            f"{self._language.locale!r}, and stay in English, such as: "
            f"{min(self._in_english)[:80]!r}. The report says so. If the result was loaded from "
            "a file of an earlier version, fit the data again; or complete the catalogue."
        )
