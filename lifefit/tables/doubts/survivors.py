"""Columns that could say that some units did not fail."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator

import numpy as np

from lifefit import _text
from lifefit._messages import tr
from lifefit.tables import hints
from lifefit.tables.doubts.evidence import Evidence
from lifefit.tables.problems import quoted
from lifefit.tables.profiles import Profile, are_round
from lifefit.tables.status_words import FLAGS, label, says_survived

_MOST_CODES = 10
# Corrective and preventive maintenance, codes of both signs, and the usual letters.
_PAIRS_OF_ENDS = hints.pairs("cm/pm -1/1 f/s")
_PAIRS_OF_GROUPS = hints.pairs(
    "a/b x/y m/f l/r e/w h/l i/ii old/new low/high left/right front/rear top/bottom male/female "
    "before/after hot/cold dry/wet day/night inner/outer north/south east/west small/large "
    "indoor/outdoor alt/neu"
)


def survivor_doubts(evidence: Evidence) -> Iterator[str]:
    if evidence.stated("status", "failures"):
        return
    if not evidence.assumed_failed:
        yield from filter(None, (_second_status(evidence, c) for c in evidence.fresh))
        if evidence.column("returned") is not None:
            yield from filter(None, (_left_service(evidence, c) for c in evidence.fresh))
            yield from filter(None, (_sound_returns(evidence, c) for c in evidence.fresh))
        return
    plain = {c: _in_words(c) or _in_numbers(evidence, c) for c in evidence.fresh}
    gaps = {c: _in_gaps(evidence, c) for c in evidence.fresh if not plain[c]}
    flags = [_as_flag(evidence, c) for c in gaps if not gaps[c]]
    # The columns that only failures have are blank together, so one of them is enough.
    found = [*plain.values(), next(filter(None, gaps.values()), None), *flags]
    if any(found):
        yield from map(_all_failed, filter(None, found))
    elif len(evidence.fresh) == len(evidence.unused):
        yield from _tied_at_the_end(evidence)


def _all_failed(doubt: str) -> str:
    return tr(
        "Every row was read as a failure, but {doubt} If all did fail, pass status=False.",
        doubt=doubt,
    )


def _surviving(column: Profile) -> list[Hashable]:
    if column.numbers.size or column.dated or column.role in ("id", "system"):
        return []
    # Among groups, "none" is a level, such as no coating.
    negated = column.role != "group"
    return [value for value in column.values if says_survived(value, negated=negated)]


def _in_words(column: Profile) -> str | None:
    if not (words := _surviving(column)):
        return None
    options = _as_status(column, [str(word) for word in words[:_MOST_CODES]], blank_failed=True)
    return tr(
        "column {name!r} says {word}. If such units did not fail, check each label, and pass "
        "{options}.",
        name=column.name,
        word=quoted(words[0]),
        options=options,
    )


def _as_status(column: Profile, survivors: list[str], *, blank_failed: bool = False) -> str:
    """Write the options that read a column as the status, with its labels if they are few."""
    failures = [text for text in map(str, column.values) if text not in survivors]
    if len(failures) > _MOST_CODES or column.dated or column.numbers.size:
        failures = []
    failures += column.placeholders() if blank_failed else []
    sides = {"suspended": survivors, "failed": failures}
    listed = (f"{key}={some if some[1:] else some[0]!r}" for key, some in sides.items() if some)
    return ", ".join([f"status={column.name!r}", *listed])


def _in_numbers(evidence: Evidence, column: Profile) -> str | None:
    """Notice codes of causes with 0 for none, and the age at which each test was to stop."""
    numbers, codes = column.numbers, np.unique(column.filled)
    if column.running or len(codes) < 2 or column.role in ("id", "system"):
        return None
    reached = numbers == evidence.age
    if (numbers >= evidence.age).all() and reached.any() and not reached.all():
        if reached.sum() > 1 or len(codes) < len(numbers) / 2:
            return tr(
                "no age passes column {name!r} and some just reach it, as if those tests were "
                "stopped. If so, add a column of F and S.",
                name=column.name,
            )
        return None
    small = np.abs(codes).max() < _MOST_CODES and len(codes) < len(numbers)
    by_turns = len(codes) > 2 and (numbers[len(codes) :] == numbers[: -len(codes)]).all()
    plausible = not by_turns and column.role != "group" and not column.named(hints.MEASURE)
    coded = not (codes % 1).any() and 0 in codes[:2] and codes[0] >= -1
    telling = small or column.named(hints.FAILURE, hints.OUTCOME)
    if coded and telling and plausible and len(codes) <= 3 * _MOST_CODES:
        return tr(
            "column {name!r} holds codes ({seen}). If 0 means that a unit did not fail, pass "
            "status={name!r}, suspended=0.",
            name=column.name,
            seen=column.seen(),
        )
    return None


def _as_flag(evidence: Evidence, column: Profile) -> str | None:
    """Notice a column of few values, one of which could mean a survivor."""
    levels = len(column.values)
    few = 1 < levels <= min(_MOST_CODES, len(column.codes) - (not _mixed_findings(column)))
    if not few or column.dated or column.role in ("id", "system"):
        return None
    for code, value in enumerate(column.values):
        if evidence.end_together(column.codes == code):
            options = _as_status(column, [str(value)])
            return tr(
                "the rows with {value} under {name!r} all end at the greatest age. If they did "
                "not fail, pass {options}.",
                value=quoted(value),
                name=column.name,
                options=options,
            )
    telling = column.named(hints.OUTCOME) or _mixed_findings(column)
    if telling or (levels == 2 and not _names_groups(evidence, column)):
        return tr(
            "column {name!r} ({seen}) could be a status. If it is, pass status={name!r}, and say "
            "what its values mean with failed= and suspended=.",
            name=column.name,
            seen=column.seen(),
        )
    return None


def _mixed_findings(column: Profile) -> bool:
    """Tell whether some values name damage and others do not, in a column that is not of causes."""
    if column.role in ("group", "mode") or column.named(hints.CAUSE) or column.blank.any():
        return False
    damaged = [bool(hints.DAMAGE.search(label(value))) for value in column.values]
    return any(damaged) and not all(damaged)


def _names_groups(evidence: Evidence, column: Profile) -> bool:
    """Tell whether a column of two values plainly holds two groups, causes or remarks."""
    labels = [label(value) for value in column.values]
    if set(labels) in _PAIRS_OF_ENDS or all(re.fullmatch(r"z?pm0\d", text) for text in labels):
        return False
    causes = column.named(hints.CAUSE) and not set(labels) & FLAGS.keys()
    if causes or column.role in ("group", "mode"):
        return True
    if column.named(*hints.OF_THE_END) and not column.named(hints.MEASURE):
        return False
    if column.named(hints.REMARK) and column.blank.any():
        return True
    if column.numbers.size:
        return set(column.filled) != {1, 2} or _balanced(evidence, column)
    first, second = labels
    lettered = len(first) > 2 and first[:-1] == second[:-1]
    numbered = all(re.search(r"\d", text) for text in labels)
    return set(labels) in _PAIRS_OF_GROUPS or lettered or numbered or _balanced(evidence, column)


def _balanced(evidence: Evidence, column: Profile) -> bool:
    """Tell whether two values are laid out as an experiment is: in halves, or by turns."""
    first, second = (evidence.age[column.codes == code] for code in (0, 1))
    changes = np.count_nonzero(np.diff(column.codes))
    planned = len(first) == len(second) > 2 and changes in (1, max(len(column.codes) - 1, 7))
    overlap = first.max() > second.min() and second.max() > first.min()
    tied = any((ages == ages.max()).sum() > 1 for ages in (first, second))
    return bool(planned and overlap and not tied)


def _in_gaps(evidence: Evidence, column: Profile) -> str | None:
    """Notice a column that is filled in only for failures, or only for survivors."""
    blank = column.blank
    if not blank.any() or blank.all() or column.role in ("group", "id", "system"):
        return None
    name, marks = column.name, len(column.values) == 1 and not column.numbers.size
    remark = column.named(hints.REMARK)
    if evidence.end_together(~blank) or (marks and not remark and not column.dated):
        return tr(
            "only some have {values} under {name!r}. If the blank ones failed, pass "
            "status={name!r}, failed=''; if they survived, status={name!r}, suspended=''.",
            values=quoted(column.values[0]),
            name=name,
        )
    if _only_for_failures(evidence, column, remark):
        options = _as_status(column, column.placeholders())
        return tr(
            "column {name!r} has nothing in some. If those units did not fail, pass {options}.",
            name=name,
            options=options,
        )
    return None


def _only_for_failures(evidence: Evidence, column: Profile, remark: bool) -> bool:
    blank, age = column.blank, evidence.age
    if column.dated or column.named(hints.FAILURE, hints.OUTCOME):
        return True
    if evidence.end_together(blank) or "none" in str(column.placeholders()).lower():
        return True
    if remark or (not evidence.stated("time") and evidence.is_a_shorter_list(column)):
        return False
    oldest = blank.sum() > 1 and age[blank].min() >= age[~blank].max()
    alike = any(other is not column and (other.blank == blank).all() for other in evidence.unused)
    labels = not column.numbers.size and (len(column.values) < (~blank).sum() or blank.mean() > 0.2)
    return bool(oldest or labels or (alike and blank.sum() > 1))


def _tied_at_the_end(evidence: Evidence) -> Iterator[str]:
    """Notice a test that was stopped, in a table with no column to say so."""
    ages, codes = np.unique(evidence.age, return_inverse=True)
    if evidence.time is None or len(ages) < 3:
        return
    units = np.bincount(codes, evidence.count)
    stands_out = units[-1] > 2 * units[:-1].max() and len(evidence.age) < 1000
    planned = units[-1] == 2 and units[:-1].max() == 1 and are_round(ages[-1:])
    if stands_out or (planned and not are_round(ages[:-1])):
        doubt = tr(
            "{units} share the greatest age, {age:.12g}, as if the test was stopped there. If so, "
            "write it as {marked}, or add a column of F and S.",
            units=_text.counted(units[-1], "unit"),
            age=ages[-1],
            marked=f"{ages[-1]:.12g}+",
        )
        yield _all_failed(doubt)


def _second_status(evidence: Evidence, column: Profile) -> str | None:
    """Notice a column that contradicts the status that was read."""
    status = evidence.column("status")
    if status is None or len(column.values) < 2:
        return None
    censors = len(column.values) == 2 and column.named(hints.CENSORING)
    alike = (column.codes == 0) == evidence.failed
    if censors and alike.any() and not alike.all():
        example = column.seen()
    elif evidence.all_failed and (words := _surviving(column)):
        example = quoted(words[0])
    else:
        return None
    return tr(
        "The status was read from column {status!r}, and column {name!r} ({example}) could say "
        "otherwise. Choose with status=, such as status={status!r}.",
        status=status,
        name=column.name,
        example=example,
    )


def _sound_returns(evidence: Evidence, column: Profile) -> str | None:
    """Notice a reason for removal that says that some of the returns had not failed."""
    if evidence.column("status") is not None or column.role in ("group", "id", "system"):
        return None
    returns = Profile(column.name, column.cells[np.flatnonzero(evidence.failed)])
    if not 1 < len(returns.values) < len(returns.codes) or returns.numbers.size:
        return None
    sound = [str(value) for value in returns.values if says_survived(value, negated=False)]
    if not sound and not (column.named(hints.REMOVAL) and len(returns.values) <= _MOST_CODES):
        return None
    if sound:
        others = [str(value) for value in column.values if value not in returns.values]
        options = _as_status(column, sound + others + column.placeholders())
        advice = tr("If some are none, pass {options}.", options=options)
    else:
        advice = tr(
            "If some are none, pass status={name!r}, and say what its values mean with failed= "
            "and suspended=.",
            name=column.name,
        )
    example = quoted((sound or returns.values)[0])
    return tr(
        "Every return was read as a failure, whatever column {name!r} says, such as {example}. "
        "{advice} If all are, pass status=False.",
        name=column.name,
        example=example,
        advice=advice,
    )


def _left_service(evidence: Evidence, column: Profile) -> str | None:
    """Notice a date that only units with no return have."""
    if column.blank.all() or (~column.blank & evidence.failed).any() or not evidence.failed.any():
        return None
    if not column.dated or evidence.column("status") is not None:
        return None
    return tr(
        "Units with no return were taken as in service at the cut-off, but some have a date under "
        "{name!r}. If they left service then, fill it for all and pass cutoff={name!r}. If not, "
        "pass status=False.",
        name=column.name,
    )
