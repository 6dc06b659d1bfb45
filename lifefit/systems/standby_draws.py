"""A standby block under thousands of draws of its fits: a coarser sum, good enough for bounds."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit.results.life import SurvivalDraws
from lifefit.systems.convolution import StandbyLife

_NOISE = 1e-13


@quiet
def standby_draws(units: Sequence[SurvivalDraws], life: StandbyLife) -> SurvivalDraws:
    """Return the log reliability of the block under each draw of its units."""
    low, middle, high = life.ppf([0.25, 0.5, 0.75])
    narrowness = np.nan_to_num(middle / (high - low), nan=1.0) * len(units) ** 0.5
    cells = int(2 ** np.ceil(np.log2(np.clip(32 * narrowness, 128, 2048))))

    def failed_by(time: Array) -> list[Array]:
        found = {unit: -np.expm1(unit(time)) for unit in set(units)}
        return [found[unit] for unit in units]

    @lru_cache(maxsize=16)
    def octave(power: int) -> Array:
        """Return the fraction failed on an even grid from half of 2 ** power up to it."""
        end = 2.0**power
        ends = failed_by(np.array([0.0, end / 2 / len(units), end, np.inf]))
        early = all((f[:, 2] - f[:, 0]).max() < 1e-17 for f in ends)
        late = all((f[:, 3] - f[:, 1]).max() < _NOISE for f in ends)
        if early or late:
            settled = _at_once([f[:, 0 if early else 3] for f in ends], life.switch)
            return np.broadcast_to(settled[:, None], (len(settled), cells // 2 + 1))
        *others, rest = failed_by(np.linspace(0, end, cells + 1))
        for unit in reversed(others):
            after = 1 - life.switch + life.switch * rest
            spectra = np.fft.rfft([np.diff(unit), (after[:, 1:] + after[:, :-1]) / 2], 2 * cells)
            rest = unit[:, :1] * after
            rest[:, 1:] += np.fft.irfft(spectra[0] * spectra[1])[:, :cells]
        return rest[:, cells // 2 :].copy()

    @quiet
    def logsf(time: Array) -> Array:
        columns = []
        for share, power in zip(*np.frexp(np.clip(time, 1e-300, 1e300)), strict=True):
            grid, (place, part) = octave(int(power)), divmod((share - 0.5) * cells, 1)
            columns.append((1 - part) * grid[:, int(place)] + part * grid[:, int(place) + 1])
        failed = np.maximum(np.transpose(columns), 0.0)
        return np.where(failed > 1 - _NOISE, -np.inf, np.log1p(-failed))

    return logsf


def _at_once(failed: list[Array], switch: float) -> Array:
    """Return the chance that the block fails, at ages where each unit fails at once or never."""
    rest = failed[-1]
    for unit in reversed(failed[:-1]):
        rest = unit * (1 - switch + switch * rest)
    return rest
