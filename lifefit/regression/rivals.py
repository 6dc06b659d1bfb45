"""The models that were tried on one test, and how the answer moves between them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from lifefit import _text
from lifefit._messages import joined, tr
from lifefit.inference.induced import InducedOptimum
from lifefit.inference.selection import RULED_OUT_BY

# Another model is worth a caution if it moves B10 by this factor.
_MOVED = 1.25
# In AIC. One of several rivals gets 6 ahead of the true model by chance too often for a caution.
_CONTRADICTED = 10.0


class Rival(NamedTuple):
    """A model that was tried, how far its AIC lies above the best, and its fit if it has one.

    ``options`` are the keywords that ask for it, and ``covered`` says that the bounds take it in.
    ``behind`` is NaN for one that fits by another test than the AIC.
    """

    name: str
    options: Mapping[str, object]
    behind: float
    optimum: InducedOptimum | None = None
    covered: bool = False

    @property
    def fits(self) -> bool:
        return not self.behind >= RULED_OUT_BY

    @property
    def call(self) -> str:
        return ", ".join(f"{name}={value!r}" for name, value in self.options.items())


def ranked(found: Sequence[tuple[Rival, float]]) -> list[Rival]:
    """Put the chosen model first, and the rest from the best down.

    Each comes with its AIC as ``behind``, with ``covered`` if the user's options allow it, and with
    its head start in the choice. Those allowed stay covered if they fit about as well.
    """
    allowed = [
        (rival.behind - start, at) for at, (rival, start) in enumerate(found) if rival.covered
    ]
    chosen, rivals = min(allowed)[1], [rival for rival, _ in found]
    best, bar = (
        min(r.behind for r in rivals),
        min(r.behind for r in rivals if r.covered) + RULED_OUT_BY,
    )
    order = sorted(range(len(rivals)), key=lambda at: (at != chosen, rivals[at].behind))
    return [
        r._replace(
            behind=r.behind - best, covered=r is rivals[chosen] or (r.covered and r.behind < bar)
        )
        for r in (rivals[at] for at in order)
    ]


def ruled_out(rivals: Sequence[Rival]) -> list[str]:
    """Caution if the data contradict the chosen model, as they can one that was named."""
    own, best = rivals[0], min(rivals, key=lambda rival: rival.behind)
    caution = tr(
        "Another model fits far better, by {behind:,.0f} in AIC, so lives and bounds may be "
        "wrong. Pass {call}, and look at plot_residuals().",
        behind=own.behind,
        call=best.call,
    )
    return [caution] * bool(own.behind > _CONTRADICTED)


def movement(rivals: Sequence[Rival], table: pd.DataFrame, unit: str | None) -> tuple[str, bool]:
    """Say what B10 is under the models that fit as well, and whether that is worth a caution.

    The table has a row for each rival. Where the chosen one is ruled out, the others fit better.
    """
    table, equal = table.reset_index(drop=True), rivals[0].fits
    others, never = table.iloc[1:][table["fits"].iloc[1:]], ""
    if paths := _text.listed([rivals[at].name for at in others.index[others["life"].isna()]]):
        never = (
            tr(
                "Under the {paths} path, which fits as well, too few units fail for a life.",
                paths=paths,
            )
            if equal
            else tr(
                "Under the {paths} path, which fits better, too few units fail for a life.",
                paths=paths,
            )
        )
    if (others := others.dropna(subset="life")).empty:
        return never or tr("No other model that was tried fits as well.") * (len(table) > 1), False
    ends = others.sort_values("life").iloc[sorted({0, len(others) - 1})]
    least, *most = (
        tr("{life} ({name})", life=_text.with_unit(_text.figure(life), unit), name=rivals[at].name)
        for at, life in zip(ends.index, ends["life"], strict=True)
    )
    lives = _text.between(least, *most) if most else least
    moved = (
        tr("Under another model that fits as well, B10 is {lives}.", lives=lives)
        if equal
        else tr("Under another model that fits better, B10 is {lives}.", lives=lives)
    )
    loose, ending = others["ratio"][~others["covered"]], tr("The bounds allow for that.")
    if len(loose):
        ending = tr("The bounds take what you named as known: leave it out to allow for that.")
    text = joined(" ", filter(None, [moved, ending, never]))
    return text, bool((~loose.between(1 / _MOVED, _MOVED) & loose.notna()).any())
