"""Get the bytes of a file, a stream or pasted text, and decode them."""

from __future__ import annotations

import codecs
import io
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TypeAlias

from lifefit._messages import joined, tr
from lifefit.errors import DataError
from lifefit.tables import limits

Source: TypeAlias = "str | os.PathLike[str] | IO[str] | IO[bytes]"
# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
# Words that a table of lives is likely to hold. Their bytes show which encoding wrote them.
_TELLING_WORDS = {
    "gb18030": "时间 寿命 状态 失效 故障 小时 编号 部件 数量 日期 删失 循环 样品 里程",
    "cp950": "時間 壽命 狀態 失效 故障 小時 編號 數量 日期 樣品",
    "cp932": "時間 寿命 状態 故障 番号 部品 日付 回数 打ち切り 打切 サイクル",
    "cp949": "시간 수명 상태 고장 번호 부품 수량 날짜 중단",
    "cp1251": "время Время ВРЕМЯ отказ Отказ наработка Наработка статус Статус часы Часы Дата",
    "koi8-r": "время Время отказ Отказ наработка Наработка",
}
_LIKELY = ("gb18030", "cp932", "cp950", "cp949", "cp1251", "cp1250")
_SAMPLED_BYTES = 2**16
_FOREIGN = r"[^\x00-\x7f\xa0]"
_SIGNS = "\u00b0\u00b5\u00b1\u00d7\u00b2\u00b3\u20ac\u2013\u2014\u2026"
_SIGNS += "\u00ab\u00bb\u2018\u2019\u201c\u201d\u201e"
# What Western text does not hold: long runs with no plain letter, a cell of nothing else, a sign
# within a word, or the two characters that cp1252 makes of one in UTF-8.
_GARBLED = re.compile(
    rf"(?!(.)\1\1){_FOREIGN}{{4,}}"
    rf"|(?<![^,;\t|\n\"])(?![{_SIGNS}]{{2}}|.[{_SIGNS}]){_FOREIGN}{{2,3}}(?![^,;\t|\n\"])"
    r"|[a-z][\xa3\xa5\xb3\xb9\xbc\xbe\xbf\u0192\u2020\u2021][a-z]|\u0192.\u0192|[\xc2\xc3][\xa1-\xbf]"
)
_TOO_LARGE = "The file has {} bytes"


def content_of(source: object) -> tuple[str, bytes]:
    """Return a name for the source, and what it holds. Text with a line break is pasted data."""
    if isinstance(source, str) and ("\n" in source or "\r" in source):
        return tr("pasted text"), source.encode(errors="replace")
    if isinstance(source, str) and source == "-":
        return tr("standard input"), _drained(getattr(sys.stdin, "buffer", sys.stdin).read)
    if hasattr(source, "read"):
        name = Path(str(source.name)).name if hasattr(source, "name") else tr("a stream")
        return name, _drained(source.read)
    if not isinstance(source, str | os.PathLike):
        raise DataError(
            f"Expected a path, an open file or pasted text, not {type(source).__name__}. For a "
            "DataFrame use LifeData.from_frame, and for a list LifeData(failures=...)."
        )
    try:
        path = Path(source).expanduser()
        if path.is_dir():
            raise DataError(f"{path} is a folder. Name a file in it.")
        limits.check(path.stat().st_size, limits.FILE_BYTES, _TOO_LARGE)
        if path.is_file():
            return path.name, path.read_bytes()
        with open(path, "rb") as stream:
            return path.name, _drained(stream.read)
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise DataError(f"Cannot read {source}: {reason}. Check the name and the folder.") from None


@contextmanager
def refusing(message: str, *kinds: type[Exception]) -> Iterator[None]:
    """Turn a parser's errors into a ``DataError``, whose message has a place for their text."""
    try:
        yield
    except DataError:
        raise
    except kinds as error:
        raise DataError(message.format(error)) from None


def _drained(read: Callable[[int], str | bytes]) -> bytes:
    content = io.BytesIO()
    with refusing("The stream cannot decode its text. Open it in binary mode.", UnicodeError):
        while block := read(2**24):
            content.write(block.encode(errors="replace") if isinstance(block, str) else block)
            limits.check(content.tell(), limits.FILE_BYTES, _TOO_LARGE)
    return content.getvalue()


def as_utf8(content: bytes, encoding: object) -> tuple[bytes, str]:
    """Return text as UTF-8 with Unix line ends, and the encoding that it had."""
    used = str(encoding or _encoding(content))
    if used != "utf-8":
        try:
            content = content.decode(used).encode()
        except (UnicodeError, LookupError) as error:
            raise DataError(
                f"The file is not {used} text ({error}). Name its encoding with encoding=."
            ) from None
    elif encoding and _encoding(content) != "utf-8":
        raise DataError("The file is not UTF-8 text. Leave out encoding=, or name the right one.")
    content = content.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a")
    if b"\0" in content:
        line = content.count(b"\n", 0, content.index(b"\0")) + 1
        raise DataError(
            f"Line {line} holds a NUL byte, so the file is damaged or is not text. Save it again "
            "as CSV, xlsx, xls, ods or Parquet."
        )
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content, used


def _encoding(content: bytes) -> str:
    for name, marks in _MARKS.items():
        if content.startswith(marks):
            return name
    head = content[:200]
    for zeros, name in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros):
            return name
    if content.isascii() or _fits(content, "utf-8"):
        return "utf-8"
    head = content[:_SAMPLED_BYTES]
    for name, words in _TELLING_WORDS.items():
        if any(word.encode(name) in head for word in words.split()) and _fits(content, name):
            return name
    return "cp1252"


def _fits(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeError:
        return False
    return True


def encoding_cautions(text: bytes, used: str, stated: object) -> tuple[str, ...]:
    """Warn if text that ``as_utf8`` took for cp1252, for want of any sign, reads as nonsense."""
    if stated or used != "cp1252":
        return ()
    head = text[: 16 * _SAMPLED_BYTES].decode(errors="ignore")
    if not (found := _GARBLED.search(head)):
        return ()
    before = re.split(r'[,;\t|\n" ]', head[max(found.start() - 20, 0) : found.start()])[-1]
    word = before + re.split(r'[,;\t\n" ]', head[found.start() : found.start() + 20])[0]
    raw = word.encode("cp1252")
    readings = [
        tr("encoding={name!r} for {word!r}", name=name, word=raw.decode(name))
        for name in ("utf-8", *_LIKELY)
        if _fits(raw, name) and raw.decode(name).isprintable()
    ]
    choices = joined(", ", readings) or tr("pass encoding=")
    return (
        tr(
            "The text is not UTF-8, and as cp1252 it has cells such as {word!r}. Name its "
            "encoding: {choices}.",
            word=word,
            choices=choices,
        ),
    )
