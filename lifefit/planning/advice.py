"""What ``remaining_test`` says to do, in words."""

from __future__ import annotations

from lifefit import _text
from lifefit._messages import joined, tr, tr_count, tr_in
from lifefit.analysis.fit import Fit
from lifefit.analysis.parametric import model_of
from lifefit.data.life_data import counts_phrase
from lifefit.planning import _shared
from lifefit.results.requirement import Requirement

Row = dict[str, float]
MOST_UNITS = 1000
MORE_TIME, MORE_UNITS = tr("more time"), tr("more units")


def at_best(route: str) -> str:
    return tr("{route}, at best", route=route)


def unless_one_fails(route: str) -> str:
    return tr("{route}, if none fails", route=route)


def _action(row: Row, survivors: int, unit: str | None, *, blind: bool = False) -> str:
    time = _text.age(row["duration"], unit)
    odds = "" if blind else tr(" (chance {chance})", chance=_shared.rough(row["chance"]))
    if units := int(row["units"]):
        return (
            tr_count(
                "test {n:,} new unit for {time}",
                "test {n:,} new units for {time} each",
                units,
                time=time,
            )
            + odds
        )
    return (
        tr_count(
            "run the {n:,} survivor for another {time}",
            "run the {n:,} survivors for another {time}",
            survivors,
            time=time,
        )
        + odds
    )


def _either(actions: list[str]) -> str:
    if len(actions) < 2:
        return joined("", actions)
    return tr_in("actions", "{first}, or {second}", first=actions[0], second=actions[1])


def to_reach(target: float, rows: dict[str, Row], survivors: int, unit: str | None) -> list[str]:
    """Say what to do by each route, first for the routes that reach the target."""
    aim = _shared.rough(target)
    short = {
        MORE_TIME: tr("More time alone does not reach {aim}", aim=aim)
        if survivors
        else tr("No unit can run on"),
        MORE_UNITS: tr("Up to {most:,} new units do not reach {aim}", most=MOST_UNITS, aim=aim),
    }
    plans = [_action(rows[name], survivors, unit) for name in short if name in rows]
    sentences: list[str] = (
        [tr("To demonstrate it, {actions}.", actions=_either(plans))] if plans else []
    )
    for name in (name for name in short if name not in rows):
        best = rows.get(at_best(name))
        rest = tr(": at best, {action}.", action=_action(best, survivors, unit)) if best else "."
        sentences.append(short[name] + rest)
    return sentences


def if_none_fails(
    rows: dict[str, Row], survivors: int, unit: str | None, *, blind: bool
) -> list[str]:
    """Say what the least is that can pass. If ``blind``, its chance is not known."""
    names = [name for name in map(unless_one_fails, (MORE_TIME, MORE_UNITS)) if name in rows]
    least = [_action(rows[name], survivors, unit, blind=blind) for name in names]
    sentence = tr("The least that passes if none fails is to {actions}.", actions=_either(least))
    return [sentence] if least else []


def notes(fit: Fit, now: Requirement, size: int, seed: int) -> list[str]:
    call = f"weibayes(data, {fit.beta:g})" if fit.fixed else f"fit(data, {fit.dist!r})"
    return [
        tr("So far: {counts}. ", counts=counts_phrase(fit.data)) + now.conclusion,
        tr(
            "Judge the test once, at the planned end. Every look is another chance for a design "
            "that falls just short to pass: this one and the last can about double the risk of "
            "{risk}, and more looks raise it further.",
            risk=_text.percent(round(1 - now.confidence, 10)),
        ),
        tr(
            "{size:,} simulated futures (seed {seed}), each with its own draw of the parameters; "
            "chances have a standard error of up to {error:.2g}. Each is judged as "
            "{call}.check_requirement would, taking the {title} as known. analyze also allows for "
            "the choice of model, and may need more. While new units run, the survivors stay "
            "stopped. Unit time and failures are means, from now on.",
            size=size,
            seed=seed,
            error=0.5 / size**0.5,
            call=call,
            title=model_of(fit).title,
        ),
    ]
