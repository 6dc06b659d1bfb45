"""Which rows failed, from words, letters or codes."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from lifefit import _text
from lifefit._arrays import Array
from lifefit.errors import DataError
from lifefit.tables.headers import header, plain
from lifefit.tables.problems import quoted
from lifefit.tables.reading import Reading
from lifefit.tables.table import Cells, distinct, is_blank, sample

_FAILED = (
    "f fail failed fails failure failures event dead died broken broke fractured defective "
    "returned exact uncensored not_censored ausfall ausgefallen defekt defaillance fallo falla"
)
_SURVIVED = (
    "s c rc susp suspend suspended suspension suspensions cens censor censored right_censored "
    "running still_running run_out runout survived survivor surviving survive alive working ok "
    "operating operational in_service active pass passed unfailed not_failed no_failure intact "
    "nff ntf no_fault no_fault_found no_trouble_found no_defect_found no_problem_found "
    "zensiert intakt suspendu censure censurado"
)
_WORDS = {
    word.replace("_", " "): failed
    for words, failed in ((_FAILED, True), (_SURVIVED, False))
    for word in words.split()
}
_FLAGS = dict.fromkeys(["1", "true", "t", "yes", "y", "wahr", "ja", "vrai", "oui"], True)
_FLAGS |= dict.fromkeys(["0", "false", "no", "n", "falsch", "nein", "faux", "non"], False)
_ONE_MEANS = {"failed": True, "failures": True, "returned": True, "status": True}
_ONE_MEANS |= {"survived": False, "suspensions": False}
_MOST_LABELS = 1000


def label(cell: Any) -> str:
    """Spell a status in one way: ``1.0`` is "1", and ``Right-Censored`` is "right censored"."""
    if is_blank(cell):
        return ""
    text = str(cell)
    text = text.lower() if text.isascii() else plain(text)
    if text.isalnum():
        return text
    text = re.sub(r"^(-?\d+)[.,]0+$", r"\1", text.strip(" '\t\r\n"))
    return re.sub(r"(?<=\w)[-_\s]+(?=\w)", " ", text).rstrip(".") or text


def is_status_word(cell: Any) -> bool:
    """Tell whether a cell is a word such as F or suspended."""
    return label(cell) in _WORDS


def resemblance(cells: Cells) -> str | None:
    """Say how a column looks like a status: by its "words", "flags" (0/1, yes/no) or "codes"."""
    labels = [label(cell) for cell in dict.fromkeys(map(str, sample(cells)))]
    if not labels:
        return None
    words = [text for text in labels if text in _WORDS]
    # A lone C among other letters is a design or a grade.
    if 2 * len(words) >= len(labels) and (set(words) != {"c"} or len(labels) == 1):
        return "words"
    if sum(text in _FLAGS for text in labels) >= min(2, len(labels)) and len(labels) <= 3:
        return "flags"
    return "codes" if set(labels) == {"1", "2"} else None


def read_status(reading: Reading, name: Any) -> Array:
    """Return which rows failed. A row whose label is unknown becomes a problem."""
    cells = reading.use(name)
    codes, values = distinct(cells)
    labels = [label(value) for value in values[:_MOST_LABELS]]
    labels += ["?"] * (len(values) - len(labels))
    meanings = _meanings(reading, name, set(labels) - {""})
    known = np.array([text in meanings for text in labels])
    if not known[:-1].all() or (not known[-1] and codes.min(initial=0) < 0):
        blank = np.array([not text for text in labels])
        reading.problems.add(
            (blank & ~known)[codes],
            f"The status under {name!r} is missing",
            "Fill it in. If a blank means that the unit still runs, pass suspended=''.",
        )
        reading.problems.add(
            ~known[codes],
            f"The status under {name!r} is unknown",
            "Write F or S, or list the labels with failed= and suspended=. If this column is no "
            "status, name the right one with status=, or pass status=False.",
            cells,
        )
    spelt = dict(zip(labels[::-1], values[::-1], strict=True))
    parts = [
        f"{_text.listed([quoted(spelt[text]) if text else 'a blank' for text in texts], 'or')} is "
        f"a {noun}"
        for failed, noun in ((True, "failure"), (False, "suspension"))
        if (texts := [t for t in spelt if meanings.get(t) is failed])
    ]
    merged = ", however it is spelt" * (len(spelt) < len(labels) - labels.count("") + 1)
    reading.notes.append(f"Status: column {name!r}, where {_text.listed(parts)}{merged}.")
    return np.array([meanings.get(text, False) for text in labels]).take(codes)


def _given(value: Any) -> list[str]:
    several = isinstance(value, Iterable) and not isinstance(value, str)
    return [] if value is None else [label(item) for item in (value if several else [value])]


def _meanings(reading: Reading, name: Any, labels: set[str]) -> dict[str, bool]:
    plainly = len(labels) > 1 and labels <= _WORDS.keys()
    if plainly and not reading.options.keys() & {"failed", "suspended"} and not header(name).aside:
        return _WORDS
    failed, suspended = (_given(reading.options.get(key)) for key in ("failed", "suspended"))
    if both := set(failed) & set(suspended):
        raise DataError(f"{both.pop()!r} is in both failed= and suspended=. Keep it in one.")
    stated = dict.fromkeys(failed, True) | dict.fromkeys(suspended, False)
    if set(stated) - {""}:
        return _completed(reading, name, labels, stated)
    if legend := _legend(header(name).aside):
        return _completed(reading, name, labels, legend | stated)
    true_false = "t" in labels or (labels == {"f"} and header(name).role == "failed")
    if labels & set(_WORDS) - ({"f"} if true_false else set()) or not labels & {*_FLAGS, "2", "f"}:
        return _WORDS | stated
    role = header(name).role
    undecided = (
        role not in _ONE_MEANS
        or ("2" in labels and "0" not in labels)
        or (true_false and (role == "status" or "t" not in labels))
    )
    if undecided:
        codes = sorted(labels)[:4]
        raise DataError(
            f"Column {name!r} holds {_text.listed(codes)}, and programs disagree on which means a "
            f"failure. Say which with failed=, such as failed={codes[0]!r}."
        )
    one = _ONE_MEANS[role or ""]
    if role == "status":
        reading.cautions.append(
            f"Under {name!r}, 1 (or true, or yes) was read as a failure, and 0 as a suspension. "
            "Pass failed=1 to confirm that, or failed=0 if it is the reverse."
        )
    return {text: flag == one for text, flag in (_FLAGS | {"f": False}).items()} | stated


def _legend(aside: str) -> dict[str, bool]:
    """Read the key in a header such as ``Status (0=failed, 1=running)``."""
    pairs = [(label(a), label(b)) for a, b in re.findall(r"(\w+) ?[=:] ?(\w+)", aside)]
    pairs += [(b, a) for a, b in pairs]
    return {code: _WORDS[word] for code, word in pairs if word in _WORDS and code not in _WORDS}


def _completed(
    reading: Reading, name: Any, labels: set[str], stated: dict[str, bool]
) -> dict[str, bool]:
    """Extend the meanings that were stated to the labels that were not."""
    meanings = dict(stated)
    for text, failed in stated.items():
        if text in _FLAGS and not labels & {"2"}:
            meanings = {t: failed == (f == _FLAGS[text]) for t, f in _FLAGS.items()} | meanings
    agreeing = all(_WORDS.get(text, failed) == failed for text, failed in stated.items())
    if agreeing and not (stated.keys() & _FLAGS.keys() and "t" in labels):
        meanings = _WORDS | meanings
    rest, sides = labels - set(meanings), {meanings[text] for text in labels & set(meanings)}
    if len(rest) == 1 and len(sides) == 1 and len(set(stated.values())) == 1:
        (other,), (side,) = rest, sides
        if side in stated.values():
            meanings[other] = not side
            if not other.lstrip("-").isdigit():
                kind, option = ("suspension", "suspended") if side else ("failure", "failed")
                reading.cautions.append(
                    f"{other!r}, the only other label under {name!r}, was read as a {kind}. Pass "
                    f"{option}={other!r} to confirm that."
                )
    return meanings
