"""Read a status column: which rows failed."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterable

import numpy as np

from lifefit import _text
from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.errors import DataError
from lifefit.tables import status_words
from lifefit.tables.headers import header
from lifefit.tables.problems import first_listed, quoted
from lifefit.tables.roles import Reading
from lifefit.tables.status_words import FLAGS, MOST_LABELS, WORDS, label, says_survived, words_for
from lifefit.tables.table import distinct

_ONE_MEANS = {"failed": True, "failures": True, "returned": True, "status": True}
_ONE_MEANS |= {"survived": False, "suspensions": False}
_NO_STATUS_HERE = tr(
    "If this column is no status, name the right one with status=, or pass status=False."
)
_EARLIER, _BETWEEN = {"left", "left censored"}, {"interval", "interval censored"}
_MOST_LISTED = 12


def is_failure(labels: str) -> str:
    return tr("{labels} is a failure", labels=labels)


def is_suspension(labels: str) -> str:
    return tr("{labels} is a suspension", labels=labels)


def read_status(
    reading: Reading,
    name: Hashable,
    rows: Array | bool = True,
    *,
    failure: Callable[[str], str] = is_failure,
    suspension: Callable[[str], str] = is_suspension,
) -> Array:
    """Return which rows failed. One of ``rows`` whose label is unknown becomes a problem.

    ``failure`` and ``suspension`` say, for the note, what the labels of each side mean.
    """
    cells = reading.use(name)
    codes, values = distinct(cells)
    labels = [label(value) for value in values[:MOST_LABELS]]
    labels += ["?"] * (len(values) - len(labels))
    meanings = _meanings(reading, name, set(labels) - {""})
    known = np.array([text in meanings for text in labels])
    if not known.any() and 1 < len(set(labels) - {""}) <= _MOST_LISTED:
        raise DataError(
            f"The status under {name!r} is unknown: {_either(list(map(quoted, values[:-1])))}. Say "
            f"which are failures with failed=, and which are not with suspended=. {_NO_STATUS_HERE}"
        )
    if not known[:-1].all() or (not known[-1] and codes.min(initial=0) < 0):
        blank = np.array([not text for text in labels])
        cause = tr("The status under {name!r} is missing", name=name)
        remedy = tr(
            "Fill it in. If a blank means that the unit still runs, pass suspended=''; if that it "
            "failed, failed=''."
        )
        reading.problems.add((blank & ~known)[codes] & rows, cause, remedy)
        cause = tr("The status under {name!r} is unknown", name=name)
        advice = _remedy(labels) + " " + _NO_STATUS_HERE
        reading.problems.add(~known[codes] & rows, cause, advice, cells)
    spelt = dict(zip(labels[::-1], values[::-1], strict=True))
    sides = {
        option: [text for text in spelt if meanings.get(text) is failed]
        for option, failed in (("failed", True), ("suspended", False))
    }
    parts = [
        say(_either([quoted(spelt[text]) if text else tr("a blank") for text in texts]))
        for texts, say in zip(sides.values(), (failure, suspension), strict=True)
        if texts and (texts != [""] or "" in labels[:-1] or codes.min(initial=0) < 0)
    ]
    merged = len(spelt) < len(labels) - labels.count("") + 1 and len(values) <= MOST_LABELS
    key = _text.listed(parts) + tr(", however it is spelt") * merged
    note = tr("Status: column {name!r}, where {key}.", name=name, key=key)
    reading.choose("status", name, note if parts else tr("Status: column {name!r}.", name=name))
    censored = _censored_failures(reading, name, labels, codes, meanings)
    if len(spelt) <= _MOST_LISTED and not censored:
        reading.chosen |= {
            option: [str(spelt[text]).strip() if text else "" for text in reversed(texts)]
            for option, texts in sides.items()
            if texts
        }
    # Several labels of failure are its modes.
    modes = set(sides["failed"]) - status_words.ALL_WORDS.keys() - FLAGS.keys()
    if len(modes | ({"1"} & spelt.keys())) > 1:
        reading.kept.add(name)
    return np.array([meanings.get(text, False) for text in labels])[codes]


def _remedy(labels: list[str]) -> str:
    if not all(text.isdigit() for text in labels if text):
        return tr(
            "Write F or S, or list the labels with failed= and suspended=. For causes of failure, "
            "name the survivors' label alone with suspended=."
        )
    return tr(
        "If the numbers are causes of failure, name the survivors' code, as in suspended=0, or "
        "list the others with failed=. If they count failures, give the survivors' counts too, "
        "and pass time=, failures= and suspensions=."
    )


def _censored_failures(
    reading: Reading, name: Hashable, labels: list[str], codes: Array, meanings: dict[str, bool]
) -> bool:
    """Mark the rows that the status calls left or interval censored, and tell if there are any."""
    if (_EARLIER | _BETWEEN).isdisjoint(labels):
        return False
    sure = "interval" in labels or (
        "right" in labels and meanings.get("right") is False and not reading.options.get("failed")
    )
    unsure = set() if sure else {"left"}
    earlier, between = (
        np.array([text in kind - unsure and meanings.get(text, False) for text in labels])[codes]
        for kind in (_EARLIER, _BETWEEN)
    )
    if earlier.any():
        reading.left_censored = earlier
        reading.notes.append(tr("A left-censored unit failed at some time before its age."))
    if "lower" not in reading.chosen:
        cause = tr("The status under {name!r} is an interval, but there is one age", name=name)
        reading.problems.add(between, cause, tr("Name both ends, with lower= and upper=."))
    return bool(earlier.any() or between.any())


def _either(texts: list[str]) -> str:
    return first_listed(texts, _MOST_LISTED, "or")


def _as_typed(reading: Reading, name: Hashable, text: str) -> str:
    """Return a label as its column first spells it."""
    cells = (cell for cell in distinct(reading.columns[name])[1] if isinstance(cell, str))
    return next((cell.strip() for cell in cells if label(cell) == text), text)


def _given(value: object) -> list[str]:
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [label(item) for item in value]
    return [] if value is None else [label(value)]


def _meanings(reading: Reading, name: Hashable, labels: set[str]) -> dict[str, bool]:
    words = words_for("status" if "status" in reading.named else name, labels)
    plainly = len(labels) > 1 and labels <= words.keys()
    if plainly and not reading.stated("failed", "suspended") and not header(name).aside:
        return words
    failed, suspended = (_given(reading.options.get(key)) for key in ("failed", "suspended"))
    if both := set(failed) & set(suspended):
        raise DataError(f"{both.pop()!r} is in both failed= and suspended=. Keep it in one.")
    stated = dict.fromkeys(failed, True) | dict.fromkeys(suspended, False)
    if (causes := _causes(reading, name, labels, stated)) is not None:
        return causes
    if set(stated) - {""}:
        return _completed(reading, name, labels, stated)
    if legend := _legend(header(name).aside):
        return _completed(reading, name, labels, legend | stated)
    role = header(name).role
    true_false = "t" in labels or (labels == {"f"} and role == "failed")
    if labels & set(WORDS) - ({"f"} if true_false else set()) or not labels & {*FLAGS, "2", "f"}:
        return words | stated
    letters = true_false and (role == "status" or "t" not in labels)
    if role not in _ONE_MEANS or letters or ("2" in labels and "0" not in labels):
        codes = [_as_typed(reading, name, text) for text in sorted(labels)[:4]]
        raise DataError(
            f"Column {name!r} holds {_text.listed(codes)}, and programs disagree on which means a "
            f"failure. Say which with failed=, such as failed={codes[0]!r}."
        )
    if role == "status":
        reading.cautions.append(
            tr(
                "Under {name!r}, 1 (or true, or yes) was read as a failure, and 0 as a "
                "suspension. Pass failed=1 to confirm that, or failed=0 if it is the reverse.",
                name=name,
            )
        )
    return {t: flag == _ONE_MEANS[role] for t, flag in (FLAGS | {"f": False}).items()} | stated


def _causes(
    reading: Reading, name: Hashable, labels: set[str], stated: dict[str, bool]
) -> dict[str, bool] | None:
    """Read a column of causes, dates or remarks, where the user named only one side's labels."""
    rest = labels - stated.keys()
    if "status" not in reading.named and header(name).role not in ("failed", "status", "state"):
        return None
    if stated == {"": True} and not rest & (WORDS.keys() | FLAGS.keys()):
        return stated | dict.fromkeys(rest, False)
    survivors = {text for text, failed in stated.items() if not failed}
    if not survivors or any(failed and text for text, failed in stated.items()):
        return None
    # Beside "failed" an unknown word is a slip of the hand, and a negative code is a missing value.
    worded = rest & {"f", "s", "c", "fail", "failed", "failure", "dead", "died", "event"}
    if worded or rest <= FLAGS.keys() | WORDS.keys() or any(text[0] == "-" for text in rest):
        return None
    if survivors == {""}:
        usable = "0" not in rest and "status" in reading.named
    else:
        usable = len(rest) > 1 and survivors - {""} <= labels
    if not usable or any(says_survived(text) for text in rest):
        return None
    if survivors != {""} and len(rest) <= _MOST_LISTED and not all(map(str.isdigit, rest)):
        listed = _either([quoted(_as_typed(reading, name, text)) for text in sorted(rest)])
        reading.cautions.append(
            tr(
                "Under {name!r}, {listed} was read as a failure. List those that are with failed= "
                "to confirm that, and add any other to suspended=.",
                name=name,
                listed=listed,
            )
        )
    return dict.fromkeys(rest, True) | stated


def _legend(aside: str) -> dict[str, bool]:
    """Read the key in a header such as ``Status (0=failed, 1=running)``."""
    pairs = [(label(a), label(b)) for a, b in re.findall(r"(\w+) ?[=:] ?(\w+)", aside)]
    pairs += [(b, a) for a, b in pairs]
    return {code: WORDS[word] for code, word in pairs if word in WORDS and code not in WORDS}


def _completed(
    reading: Reading, name: Hashable, labels: set[str], stated: dict[str, bool]
) -> dict[str, bool]:
    """Extend the meanings that were stated to the labels that were not."""
    meanings = dict(stated)
    for text, failed in stated.items():
        if text in FLAGS and not labels & {"2"}:
            meanings = {t: failed == (f == FLAGS[text]) for t, f in FLAGS.items()} | meanings
    agreeing = all(WORDS.get(text, failed) == failed for text, failed in stated.items())
    if agreeing and not (stated.keys() & FLAGS.keys() and "t" in labels):
        kinds = labels & (_BETWEEN | {"left censored"})
        meanings = (words_for("status", labels) if kinds else WORDS) | meanings
    rest, sides = labels - set(meanings), {meanings[text] for text in labels & set(meanings)}
    if len(rest) == len(sides) == 1 and sides == set(stated.values()):
        (other,), (side,) = rest, sides
        meanings[other] = not side
        if not other.lstrip("-").isdigit():
            reading.cautions.append(
                tr(
                    "{label!r}, the only other label under {name!r}, was read as a suspension. "
                    "Pass suspended={label!r} to confirm that."
                    if side
                    else "{label!r}, the only other label under {name!r}, was read as a failure. "
                    "Pass failed={label!r} to confirm that.",
                    label=_as_typed(reading, name, other),
                    name=name,
                )
            )
    return meanings
