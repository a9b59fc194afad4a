"""Modulated Gold codes (Thielen et al. 2015), and their places on a keyboard."""

from functools import cache

import numpy as np
from scipy.signal import max_len_seq

from policies.arrays import BoolArray

PREFERRED_PAIRS = {6: ([1], [5, 2, 1]), 7: ([3], [3, 2, 1]), 9: ([4], [6, 4, 3])}
"""By the length of the shift register: the taps of two m-sequences whose cross-correlation has three values."""
FIRST_BITS = 90
"""Most selections are over by then, so codes are compared on these."""


def gold_codes(count: int) -> BoolArray:
    """(codes, bits): a family of at least `count`, each a sum of one m-sequence and a shift of another."""
    register = next(length for length in PREFERRED_PAIRS if 2**length - 1 >= count)
    first, second = (
        max_len_seq(register, taps=taps)[0].astype(bool) for taps in PREFERRED_PAIRS[register]
    )
    return np.array([first ^ np.roll(second, shift) for shift in range(len(first))])


def modulated(codes: BoolArray) -> BoolArray:
    """Each bit becomes itself and its opposite. Flashes then last one or two bits, and all keys are equally bright."""
    return np.stack([codes, ~codes], axis=-1).reshape(len(codes), -1)


@cache
def codes_for(rows: int, columns: int) -> tuple[str, ...]:
    """A code for each cell, row by row. Each takes the free one that is least like those of its neighbours so far."""
    codes = modulated(gold_codes(rows * columns))
    signs = np.where(codes[:, :FIRST_BITS], 1.0, -1.0)
    alike = signs @ signs.T
    placed: list[int] = []
    for cell in range(rows * columns):
        row, column = divmod(cell, columns)
        around = [(row, column - 1), *((row - 1, column + step) for step in (-1, 0, 1))]
        neighbours = [placed[r * columns + c] for r, c in around if r >= 0 and 0 <= c < columns]
        # The second term leans towards a code that is unlike all others in use.
        cost = alike[neighbours].max(axis=0, initial=-FIRST_BITS) + 0.5 * alike[placed].max(
            axis=0, initial=0
        )
        cost[placed] = np.inf
        placed.append(int(cost.argmin()))
    return tuple("".join(map(str, code.astype(int))) for code in codes[placed])
