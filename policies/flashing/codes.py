"""Modulated Gold codes (Thielen et al. 2015), and their places on a keyboard.

In a c-VEP speller each key flickers by its own code: it is lit during the bits that are 1.
"""

from functools import cache

import numpy as np
from scipy.signal import max_len_seq

from policies.arrays import BoolArray

PREFERRED_PAIRS = {6: ([1], [5, 2, 1]), 7: ([3], [3, 2, 1]), 9: ([4], [6, 4, 3])}
"""For each length of shift register, the taps of a preferred pair of m-sequences.

The cross-correlation of such a pair takes only three values.
"""
FIRST_BITS = 90
"""Codes are compared on this many of their first bits, since most selections are over by then."""
DISTANT_WEIGHT = 0.5
"""How much a likeness to any code in use counts, beside a likeness to a neighbour's."""


def gold_codes(count: int) -> BoolArray:
    """Return a family (codes, bits) of at least `count` Gold codes.

    Each is the sum, modulo 2, of one m-sequence and a shift of another.
    """
    register = next(length for length in PREFERRED_PAIRS if 2**length - 1 >= count)
    first, second = (
        max_len_seq(register, taps=taps)[0].astype(bool) for taps in PREFERRED_PAIRS[register]
    )
    return np.array([first ^ np.roll(second, shift) for shift in range(len(first))])


def modulated(codes: BoolArray) -> BoolArray:
    """Follow each bit of `codes` (codes, bits) with its opposite, which doubles their length.

    Flashes then last for one or two bits, and all keys are equally bright.
    """
    return np.stack([codes, ~codes], axis=-1).reshape(len(codes), -1)


@cache
def codes_for(rows: int, columns: int) -> tuple[str, ...]:
    """Give each cell a code, row by row, as a string of 0s and 1s.

    Each cell takes the free code that is least like those of its neighbours so far.
    """
    codes = modulated(gold_codes(rows * columns))
    signs = np.where(codes[:, :FIRST_BITS], 1.0, -1.0)
    likeness = signs @ signs.T  # (codes, codes): bits that agree, less bits that differ.
    placed: list[int] = []
    for cell in range(rows * columns):
        neighbours = [placed[other] for other in _earlier_neighbours(cell, columns)]
        like_a_neighbour = likeness[neighbours].max(axis=0, initial=-FIRST_BITS)
        like_any = likeness[placed].max(axis=0, initial=0)
        cost = like_a_neighbour + DISTANT_WEIGHT * like_any
        cost[placed] = np.inf
        placed.append(int(cost.argmin()))
    return tuple("".join(map(str, code.astype(int))) for code in codes[placed])


def _earlier_neighbours(cell: int, columns: int) -> list[int]:
    """The cells that touch `cell` and come before it: one to its left, and three above."""
    row, column = divmod(cell, columns)
    around = [(row, column - 1), (row - 1, column - 1), (row - 1, column), (row - 1, column + 1)]
    return [r * columns + c for r, c in around if r >= 0 and 0 <= c < columns]
