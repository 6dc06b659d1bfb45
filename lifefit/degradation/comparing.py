"""Compare the shapes of path by their least-squares fits."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lifefit._arrays import Array
from lifefit._progress import tracked
from lifefit.degradation.least_squares import FEWEST_SPARE, LEAST_ERROR, UnitFits
from lifefit.degradation.paths import PATHS, Scaled, forms_of

# In AIC: the most that a gap within chance counts, and by how much a simpler form may be worse.
_TIE_BREAK, _SIMPLER = 1.5, 4.0
# Weights that were themselves estimated can favour a form by this share of its sum of squares.
_MISWEIGHED = 0.03


def _score(fit: UnitFits, line: UnitFits, sigma: float) -> float:
    """Return an AIC. Sigma allows for the degrees of freedom, which is half of the usual charge."""
    extra = (len(fit.form.own) - 2) * fit.scaled.groups.count + bool(fit.form.shared)
    return float(2 * max(line.spare, 0) * np.log(sigma) + extra)


def _later(fit: UnitFits) -> tuple[Array, float]:
    """Return each unit's sum of squares, and sigma, without readings that are set to the start.

    Those may be exact, or may hide an error that shifts the unit's whole path.
    """
    scaled, groups = fit.scaled, fit.scaled.groups
    if scaled.start is None:
        return fit.lines.squares, fit.sigma
    first = (scaled.t == 0) & (fit.leverage < 1 - 1e-9)
    squares = (
        fit.lines.squares - groups.sum(np.where(first, fit.residuals**2 / (1 - fit.leverage), 0))
    ).clip(0)
    spare = (groups.sizes - groups.sum(1.0 * (scaled.t == 0)) - len(fit.form.own)).clip(0).sum()
    return squares, max((squares.sum() / max(spare - bool(fit.form.shared), 1)) ** 0.5, LEAST_ERROR)


def compared(scaled: Scaled) -> dict[str, tuple[UnitFits, float]]:
    """Return each path in its best form, with its AIC above the best path's.

    Where two forms give each unit other coefficients, chance alone moves the AIC by the root of
    the number of units, and only a difference beyond that counts (Vuong 1989, Econometrica 57).
    """
    forms = [form for path in PATHS.values() for form in forms_of(path, scaled)]
    line, *others = (UnitFits.best(form, scaled) for form in tracked(forms, "paths"))
    units, enough = scaled.groups.count, 0.9 * line.determined.sum()
    plain = fits = [
        line,
        *(
            f
            for f in others
            if f.spare >= max(FEWEST_SPARE, units / 2) and f.determined.sum() >= enough
        ),
    ]
    if (weights := min(fits, key=lambda fit: _score(fit, line, fit.sigma)).weights) is not None:
        # Unweighted, a form would win merely by following the largest errors.
        fits = [UnitFits.best(fit.form, replace(scaled, weights=weights)) for fit in plain]
    scores = {fit: _score(fit, line, fit.sigma) for fit in fits}
    later = {fit: _later(fit) for fit in fits}
    kinds = {fit: fit.form if "c" in fit.form.own else fit.form.own for fit in fits}
    leaders = {
        kind: min((f for f in fits if kinds[f] == kind), key=scores.__getitem__)
        for kind in kinds.values()
    }
    across = {fit: _score(fit, line, later[fit][1]) for fit in leaders.values()}
    best, found = min(across, key=across.__getitem__), dict[str, tuple[UnitFits, float]]()
    for fit, unweighted in zip(fits, plain, strict=True):
        leader, name = leaders[kinds[fit]], fit.form.path.name
        gap, each = (
            across[leader] - across[best],
            (later[leader][0] - later[best][0]) / later[best][1] ** 2,
        )
        chance = 2 * min(each.std(), 2 * best.inflation) * units**0.5
        chance += _MISWEIGHED * line.spare * (weights is not None)
        counted = max(gap - chance, 0.0) + min(gap, _TIE_BREAK * min(gap / (chance + 1e-9), 1))
        behind = (scores[fit] - scores[leader] + counted) / best.inflation + fit.uneven_starts
        if name not in found or behind < found[name][1] - _SIMPLER:
            found[name] = unweighted, behind
    least = min(behind for _, behind in found.values())
    return {name: (fit, behind - least) for name, (fit, behind) in found.items()}
