"""The scrambled Sobol and Halton points of ``scipy.stats.qmc``, which takes long to import."""

from __future__ import annotations

import functools
import itertools
import math
from pathlib import Path

import numpy as np
import scipy

from lifefit._arrays import Array

_BITS = 30
# Joe and Kuo's polynomials and first direction numbers (2008, SIAM J. Sci. Comput. 30, 2635-2654).
_TABLE = Path(scipy.__file__).parent / "stats" / "_sobol_direction_numbers.npz"


@functools.cache
def _table() -> tuple[Array, Array]:
    with np.load(_TABLE) as stored:
        return stored["poly"].astype(np.int32), stored["vinit"].astype(np.int32)


def _directions(polynomial: int, first: list[int], count: int) -> list[int]:
    """Return that many direction numbers, by Bratley and Fox's recurrence."""
    degree = polynomial.bit_length() - 1
    found = first[:degree] if degree else [1] * count
    while len(found) < count:
        new = found[-degree]
        for back in range(1, degree + 1):
            new ^= (polynomial >> degree - back & 1) * found[-back] << back
        found.append(new)
    return [number << _BITS - 1 - at for at, number in enumerate(found[:count])]


def sobol(dimensions: int, size: int, seed: int) -> Array:
    """Return a row for each point, scrambled by a random linear matrix and a digital shift."""
    try:
        polynomials, firsts = (own[np.arange(dimensions)].tolist() for own in _table())
    except (OSError, KeyError, IndexError):
        # SciPy does not promise to keep its table there.
        from scipy.stats import qmc

        return qmc.Sobol(dimensions, seed=seed).random(size)
    random, powers = np.random.default_rng(seed), 1 << np.arange(_BITS)
    shift = random.integers(2, size=(dimensions, _BITS), dtype=np.uint32) @ powers
    matrix = np.tril(random.integers(2, size=(dimensions, _BITS, _BITS), dtype=np.uint32), -1)
    count = size.bit_length()
    plain = np.array([_directions(*own, count) for own in zip(polynomials, firsts, strict=True)])
    digits = plain[:, None] // powers[::-1, None] % 2
    points = shift[None]
    for direction in (powers[::-1] @ ((matrix @ digits + digits) % 2)).T:
        # In the order of a Gray code, the second half mirrors the first.
        points = np.vstack([points, points[::-1][: size - len(points)] ^ direction])
    return points / 2**_BITS


def halton(dimensions: int, size: int, seed: int) -> Array:
    """Return a row for each point, with each digit permuted at random (Owen 2017)."""
    random, points = np.random.default_rng(seed), np.zeros((dimensions, size))
    primes = (n for n in itertools.count(2) if all(n % factor for factor in range(2, n)))
    for column, base in zip(points, primes, strict=False):
        rest, worth = np.arange(size), 1 / base
        for _ in range(math.ceil(54 / math.log2(base)) - 1):
            rest, digit = np.divmod(rest, base)
            column += random.permutation(base)[digit] * worth
            worth /= base
    return points.T
