"""The words, letters and flags that say whether a unit failed."""

from __future__ import annotations

import re
from collections.abc import Hashable

from lifefit.tables import hints
from lifefit.tables.headers import STATUS_ROLES, header, plain
from lifefit.tables.table import Cells, distinct, is_blank, sample


def _meanings(failed: str, survived: str) -> dict[str, bool]:
    sides = dict.fromkeys(failed.split(), True) | dict.fromkeys(survived.split(), False)
    return {plain(word).replace("_", " "): side for word, side in sides.items()}


WORDS = _meanings(
    "f fail failed fails failure failures event dead died broken broke fractured defective "
    "returned exact uncensored not_censored ausfall ausgefallen defekt defaillance fallo falla",
    "s c rc susp suspend suspended suspension suspensions cens censor censored right_censored "
    "running still_running run_out runout survived survivor surviving survive alive working ok "
    "operating operational in_service active pass passed unfailed not_failed no_failure intact "
    "nff ntf no_fault no_fault_found no_trouble_found no_defect_found no_problem_found "
    "zensiert intakt suspendu censure censurado",
)
# These also name modes and findings, so they pick a column only if it holds nothing else.
ALL_WORDS = WORDS | _meanings(
    "death deceased fracture rupture ruptured breakdown cracked nok not_ok nio bruch gebrochen "
    "versagen panne defaillant casse rompu falha falhou quebra fallado fallido averia guasto rotto "
    "obito tot verstorben muerto morto decede churned "
    "отказ 失效 故障 损坏 断裂 破断 死亡 고장 left_censored interval_censored",
    "survival unbroken undamaged still_working still_in_service in_operation withdrawn io "
    "durchlaufer kein_bruch kein_ausfall ohne_bruch ohne_ausfall nicht_ausgefallen uberlebt "
    "in_betrieb en_service non_rompu survivant censura censurada suspensao suspenso suspendido "
    "sem_falha sin_falla sin_fallo operando funcionando censurato sospeso цензурировано исправен "
    "lebt vivo vivant lauft lauft_noch "
    "работает 删失 右删失 截尾 未失效 正常 完好 运行 存活 生存 打ち切り 打切り 未破断 정상",
)
_KINDS = {"left": True, "interval": True, "right": False}
_NO_STATUS = ({"m", "f"}, {"n", "s", "e", "w"})
FLAGS = dict.fromkeys(["1", "true", "t", "yes", "y", "wahr", "ja", "vrai", "oui"], True)
FLAGS |= dict.fromkeys(["0", "false", "no", "n", "falsch", "nein", "faux", "non"], False)
MOST_LABELS = 1000


def label(cell: object) -> str:
    """Spell a status in one way: ``1.0`` is "1", and ``Right-Censored`` is "right censored"."""
    if is_blank(cell):
        return ""
    text = str(cell)
    text = text.lower() if text.isascii() else plain(text)
    if text.isalnum():
        return text
    text = re.sub(r"^(-?\d+)[.,]0+$", r"\1", text.strip(" '\t\r\n"))
    return re.sub(r"(?<=\w)[-_\s]+(?=\w)", " ", text).rstrip(".") or text


def is_status_word(cell: object) -> bool:
    return label(cell) in WORDS


def says_survived(cell: object, *, negated: bool = True) -> bool:
    """Tell whether a text suggests a survivor: "still running", or if ``negated`` "no damage"."""
    text = label(cell)
    if negated and hints.NEGATION.search(text):
        return True
    known = len(text) > 1 and ALL_WORDS.get(text) is False
    return known or bool(hints.SURVIVING.search(text) and not hints.FAILING.search(text))


def words_for(name: Hashable, labels: set[str]) -> dict[str, bool]:
    """Return the words that are understood in a column. A name like a status admits more."""
    role = header(name).role
    if not (hints.named(name, hints.OUTCOME, hints.FAILURE) or role in STATUS_ROLES):
        return WORDS
    # Left and right alone are as often the sides of a machine, and staff leave.
    censoring = "right" in labels and (labels - {"left", "right"} or role == "censor")
    return ALL_WORDS | _KINDS if censoring or "interval" in labels else ALL_WORDS


def spells_out_status(name: Hashable, cells: Cells) -> bool:
    """Tell whether every cell is a word for a failure or a survivor, and there are both."""
    if cells.dtype.kind in "fiubmM":
        return False
    if not all(label(cell) in ALL_WORDS or label(cell) in _KINDS for cell in sample(cells[:5])):
        return False
    codes, values = distinct(cells)
    labels = {label(value) for value in values[:-1][:MOST_LABELS]}
    return set(map(words_for(name, labels).get, labels)) == {True, False} and codes.min() >= 0


def resemblance(cells: Cells) -> str | None:
    """Say how a column looks like a status: by its "words", "flags" (0/1, yes/no) or "codes"."""
    labels = [label(cell) for cell in dict.fromkeys(map(str, sample(cells)))]
    if not labels or (len(labels) > 1 and any(set(labels) <= letters for letters in _NO_STATUS)):
        return None
    words = [text for text in labels if text in WORDS]
    # A lone C among other letters is a design or a grade.
    if 2 * len(words) >= len(labels) and (set(words) != {"c"} or len(labels) == 1):
        return "words"
    if sum(text in FLAGS for text in labels) >= min(2, len(labels)) and len(labels) <= 3:
        return "flags"
    return "codes" if set(labels) == {"1", "2"} else None
