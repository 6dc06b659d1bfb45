"""Which rows failed, from words, letters or codes."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from lifefit import _text
from lifefit._arrays import Array
from lifefit.errors import DataError
from lifefit.tables import hints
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
# These also name modes and findings, so they pick a column only if it holds nothing else.
_ALSO_FAILED = (
    "death deceased fracture rupture ruptured breakdown cracked nok not_ok nio bruch gebrochen "
    "versagen panne defaillant casse rompu falha falhou quebra fallado fallido averia guasto rotto "
    "obito tot verstorben muerto morto decede churned "
    "отказ 失效 故障 损坏 断裂 破断 死亡 고장"
)
_ALSO_SURVIVED = (
    "survival unbroken undamaged still_working still_in_service in_operation withdrawn io "
    "durchlaufer kein_bruch kein_ausfall ohne_bruch ohne_ausfall nicht_ausgefallen uberlebt "
    "in_betrieb en_service non_rompu survivant censura censurada suspensao suspenso suspendido "
    "sem_falha sin_falla sin_fallo operando funcionando censurato sospeso цензурировано исправен "
    "lebt vivo vivant "
    "работает 删失 右删失 截尾 未失效 正常 完好 运行 存活 生存 打ち切り 打切り 未破断 정상"
)
_ALL_WORDS = _WORDS | {
    plain(word).replace("_", " "): failed
    for words, failed in ((_ALSO_FAILED, True), (_ALSO_SURVIVED, False))
    for word in words.split()
}
# Kinds of censoring. Left and right alone are as often the sides of a machine.
_EARLIER = {"left", "left censored"}
_BETWEEN = {"interval", "interval censored"}
_ALL_WORDS |= dict.fromkeys(_EARLIER | _BETWEEN, True) | {"right": False}
_NO_STATUS = ({"m", "f"}, {"n", "s", "e", "w"})
_FLAGS = dict.fromkeys(["1", "true", "t", "yes", "y", "wahr", "ja", "vrai", "oui"], True)
_FLAGS |= dict.fromkeys(["0", "false", "no", "n", "falsch", "nein", "faux", "non"], False)
_ONE_MEANS = {"failed": True, "failures": True, "returned": True, "status": True}
_ONE_MEANS |= {"survived": False, "suspensions": False}
_NO_STATUS_HERE = (
    "If this column is no status, name the right one with status=, or pass status=False."
)
_MOST_LABELS, _MOST_LISTED = 1000, 12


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


def says_survived(cell: Any, *, negated: bool = True) -> bool:
    """Tell whether a text suggests a survivor: "still running", or if ``negated`` "no damage"."""
    text = label(cell)
    if negated and hints.NEGATION.search(text):
        return True
    known = len(text) > 1 and _ALL_WORDS.get(text) is False and text != "right"
    return known or bool(hints.SURVIVING.search(text) and not hints.FAILING.search(text))


def spells_out_status(cells: Cells) -> bool:
    """Tell whether every cell is a word for a failure or a survivor, and there are both."""
    if cells.dtype.kind in "fiubmM" or not all(label(c) in _ALL_WORDS for c in sample(cells[:20])):
        return False
    codes, values = distinct(cells)
    labels = {label(value) for value in values[:-1][:_MOST_LABELS]}
    both = set(map(_ALL_WORDS.get, labels)) == {True, False}
    return both and codes.min() >= 0 and labels != {"left", "right"}


def resemblance(cells: Cells) -> str | None:
    """Say how a column looks like a status: by its "words", "flags" (0/1, yes/no) or "codes"."""
    labels = [label(cell) for cell in dict.fromkeys(map(str, sample(cells)))]
    if not labels:
        return None
    words = [text for text in labels if text in _WORDS]
    if len(labels) > 1 and any(set(labels) <= letters for letters in _NO_STATUS):
        return None
    # A lone C among other letters is a design or a grade.
    if 2 * len(words) >= len(labels) and (set(words) != {"c"} or len(labels) == 1):
        return "words"
    if sum(text in _FLAGS for text in labels) >= min(2, len(labels)) and len(labels) <= 3:
        return "flags"
    return "codes" if set(labels) == {"1", "2"} else None


def read_status(reading: Reading, name: Any, rows: Array | bool = True) -> Array:
    """Return which rows failed. One of ``rows`` whose label is unknown becomes a problem."""
    cells = reading.use(name)
    codes, values = distinct(cells)
    labels = [label(value) for value in values[:_MOST_LABELS]]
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
        reading.problems.add(
            (blank & ~known)[codes] & rows,
            f"The status under {name!r} is missing",
            "Fill it in. If a blank means that the unit still runs, pass suspended=''.",
        )
        reading.problems.add(
            ~known[codes] & rows,
            f"The status under {name!r} is unknown",
            f"{_remedy(labels)} {_NO_STATUS_HERE}",
            cells,
        )
    spelt = dict(zip(labels[::-1], values[::-1], strict=True))
    sides = {
        option: [text for text in spelt if meanings.get(text) is failed]
        for option, failed in (("failed", True), ("suspended", False))
    }
    parts = [
        f"{_either([quoted(spelt[text]) if text else 'a blank' for text in texts])} is a {noun}"
        for texts, noun in zip(sides.values(), ("failure", "suspension"), strict=True)
        if texts and (texts != [""] or "" in labels[:-1] or codes.min(initial=0) < 0)
    ]
    merged = ", however it is spelt" * (len(spelt) < len(labels) - labels.count("") + 1)
    merged *= len(values) <= _MOST_LABELS
    reading.choose("status", name, f"Status: column {name!r}, where {_text.listed(parts)}{merged}.")
    censored = _censored_failures(reading, name, labels, codes, meanings)
    if len(spelt) <= _MOST_LISTED and not censored:
        reading.settled |= {
            option: [str(spelt[text]).strip() if text else "" for text in reversed(texts)]
            for option, texts in sides.items()
            if texts
        }
    if len(set(sides["failed"]) - _ALL_WORDS.keys() - _FLAGS.keys() | ({"1"} & spelt.keys())) > 1:
        # Several labels of failure are its modes.
        reading.kept.add(name)
    return np.array([meanings.get(text, False) for text in labels]).take(codes)


def _remedy(labels: list[str]) -> str:
    if not all(text.isdigit() for text in labels if text):
        return (
            "Write F or S, or list the labels with failed= and suspended=. For causes of failure, "
            "name the survivors' label alone with suspended=."
        )
    return (
        "If the numbers are causes of failure, name the survivors' code, as in suspended=0, or "
        "list the others with failed=. If they count failures, give the survivors' counts too, "
        "and pass time=, failures= and suspensions=."
    )


def _censored_failures(
    reading: Reading, name: Any, labels: list[str], codes: Array, meanings: dict[str, bool]
) -> bool:
    """Mark the rows that the status calls left or interval censored, and tell if there are any."""
    if (_EARLIER | _BETWEEN).isdisjoint(labels):
        return False
    stated = set(_given(reading.options.get("failed"))) - {"left censored"}
    if "interval" in labels:
        stated = set()
    earlier, between = (
        np.array([text in kind - stated and meanings.get(text, False) for text in labels])[codes]
        for kind in (_EARLIER, _BETWEEN)
    )
    if earlier.any():
        reading.left_censored = earlier
        reading.notes.append("A left-censored unit failed at some time before its age.")
    if "lower" not in reading.chosen:
        cause = f"The status under {name!r} is an interval, but there is one age"
        reading.problems.add(between, cause, "Name both ends, with lower= and upper=.")
    return bool(earlier.any() or between.any())


def _either(texts: list[str]) -> str:
    more = [f"{len(texts) - _MOST_LISTED:,} more"] * (len(texts) > _MOST_LISTED)
    return _text.listed(texts[:_MOST_LISTED] + more, "or")


def _given(value: Any) -> list[str]:
    several = isinstance(value, Iterable) and not isinstance(value, str)
    return [] if value is None else [label(item) for item in (value if several else [value])]


def _meanings(reading: Reading, name: Any, labels: set[str]) -> dict[str, bool]:
    plainly = len(labels) > 1 and labels <= _ALL_WORDS.keys()
    if plainly and not reading.options.keys() & {"failed", "suspended"} and not header(name).aside:
        return _ALL_WORDS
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
    true_false = "t" in labels or (labels == {"f"} and header(name).role == "failed")
    if labels & set(_WORDS) - ({"f"} if true_false else set()) or not labels & {*_FLAGS, "2", "f"}:
        return _ALL_WORDS | stated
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


def _causes(
    reading: Reading, name: Any, labels: set[str], stated: dict[str, bool]
) -> dict[str, bool] | None:
    """Read a column of causes, dates or remarks, where the user named only one side's labels."""
    rest = labels - stated.keys()
    if "status" not in reading.named and header(name).role not in ("failed", "status", "state"):
        return None
    if stated == {"": True} and not rest & (_WORDS.keys() | _FLAGS.keys()):
        return stated | dict.fromkeys(rest, False)
    survivors = {text for text, failed in stated.items() if not failed}
    if not survivors or any(failed and text for text, failed in stated.items()):
        return None
    # Among words such as F, an unknown one is a slip of the hand.
    worded = any(text in _WORDS and len(text) < 3 for text in rest) or {"failed", "fail"} & rest
    if worded or rest <= _FLAGS.keys() | _WORDS.keys() or any(map(says_survived, rest)):
        return None
    if survivors == {""} and ("0" in rest or "status" not in reading.named):
        return None
    if survivors != {""} and len(rest) < 2 and "status" not in reading.named:
        return None
    return dict.fromkeys(rest, True) | stated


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
        kinds = labels & (_BETWEEN | {"left censored"})
        meanings = (_ALL_WORDS if kinds else _WORDS) | meanings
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
