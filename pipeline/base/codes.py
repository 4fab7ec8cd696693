"""Numbers that loggers write where they have no reading."""

import numpy as np

from ...models.declare import Array

NINES = [
    9999,
    99999,
    999999,
    9999999,
    99999999,
    999.9,
    999.99,
    999.999,
    9999.9,
    9999.99,
    9999.999,
    99999.9,
    99999.99,
]
WORD_ENDS = [
    32767,
    32768,
    3276.7,
    3276.8,
    327.67,
    327.68,
    65535,
    6553.5,
    655.35,
    2147483647,
    2147483648,
    4294967295,
]
CODES = np.array(
    [*NINES, *WORD_ENDS, *(-code for code in (*NINES, *WORD_ENDS, 999, 6999, 7999, 8888, 888.88, 99.99))]
)
FAR = 3  # times the span of the true readings


def is_code(printed: Array) -> Array:
    """Which values, in the file's unit, are such numbers and stand far from the column's others."""
    found = np.zeros(len(printed), dtype=bool)
    large = np.flatnonzero(np.abs(printed) > 99)
    if len(large) > 1000:  # a glance at the ends spares a long column the search
        ends = np.array([np.nanmin(printed), np.nanmax(printed)])
        large = large if np.isin(ends.round(3), CODES).any() else large[:0]
    found[large] = np.isin(printed[large].round(3), CODES)
    if not found.any():
        return found
    others = printed[~found & ~np.isnan(printed)]
    if not len(others):  # a channel that is not connected
        return found & (printed < 0) if len(printed) < 3 else found
    gap = np.maximum(printed - others.max(), others.min() - printed)
    return found & (gap > FAR * np.ptp(others)) & (gap > 0.5 * np.abs(printed))
