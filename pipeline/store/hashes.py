"""Hashes of rows of numbers, which do not change when a conversion of units changes the last digits."""

from collections.abc import Iterable

import numpy as np

from ...models.declare import Array

MIXER = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio, as in Fibonacci hashing


def rounded_hashes(columns: Iterable[Array], count: int, bits: int) -> Array:
    """A hash for each of `count` rows, from the leading `bits` of its values.

    Accepted files store these hashes, so the calculation must never change.
    """
    hashes = np.zeros(count, dtype=np.uint64)
    for column in columns:
        mantissa, exponent = np.frexp(np.asarray(column, dtype=float))
        rounded = np.ldexp(np.round(mantissa * 2**bits) / 2**bits, exponent) + 0.0  # and -0 becomes 0
        hashes ^= np.where(np.isfinite(rounded), rounded, np.inf).view(np.uint64)
        for _ in range(3):
            hashes = (hashes ^ (hashes >> np.uint64(32))) * MIXER + MIXER
    return hashes
