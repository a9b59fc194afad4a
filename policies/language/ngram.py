"""A character n-gram model with modified Kneser-Ney smoothing (Chen and Goodman 1998)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from policies.arrays import FloatArray, IntArray

COUNT_BITS = 14
GRAM_BITS = 64 - COUNT_BITS
DISCOUNT_SCALE = 1.2
"""Discounts this much above Chen and Goodman's estimates did best on held-out conversations."""
Codes = NDArray[np.uint8]


@dataclass(frozen=True)
class NGram:
    """Each n-gram is one integer, its symbols above its count, so that a sorted array is the whole index."""

    symbols: int
    table: NDArray[np.uint64]
    starts: IntArray
    """Where the n-grams of each length begin in the table, from length 1."""
    discounts: FloatArray
    """(order, 4): what is taken from a count of 0, 1, 2, and 3 or more."""

    @classmethod
    def count(cls, codes: Codes, symbols: int, order: int) -> Self:
        """Count the n-grams in `codes`. The highest code starts a sentence, and hides all context before it."""
        bits = symbols.bit_length()
        order = min(order, GRAM_BITS // bits)
        start = np.uint8(symbols - 1)
        grams, earlier = codes.astype(np.uint64), codes
        for back in range(1, order):
            before = np.roll(earlier, 1)
            earlier = np.where((earlier == start) & (back > 1), start, before)
            grams |= earlier.astype(np.uint64) << np.uint64(bits * back)
        tables, discounts = [], []
        for length in range(order, 0, -1):
            # Below the top order, an n-gram counts once for each different symbol that precedes it.
            grams &= np.uint64((1 << bits * length) - 1)
            grams.sort()
            first = np.flatnonzero(np.concatenate([[True], grams[1:] != grams[:-1]]))
            counts = np.diff(first, append=len(grams)).clip(max=(1 << COUNT_BITS) - 1)
            grams = grams[first]
            tables.append(grams << np.uint64(COUNT_BITS) | counts.astype(np.uint64))
            discounts.append(_discounts(counts))
        starts = np.cumsum([0, *map(len, tables[::-1])])
        return cls(symbols, np.concatenate(tables[::-1]), starts, np.array(discounts[::-1]))

    def next(
        self, context: list[int], base: FloatArray | None = None, shortest: int = 0
    ) -> FloatArray:
        """P(symbol | context), from the contexts of at least `shortest` symbols, backing off to `base`."""
        bits = self.symbols.bit_length()
        chances = np.full(self.symbols, 1 / self.symbols) if base is None else base
        prefix = 0
        if context[:1] == [self.symbols - 1]:
            context = context[:1] * len(self.discounts) + context
        for length in range(min(len(context) + 1, len(self.discounts))):
            if length:
                prefix |= context[-length] << bits * length + COUNT_BITS
            if length < shortest:
                continue
            grams = self.table[self.starts[length] : self.starts[length + 1]]
            low, high = grams.searchsorted(
                np.array([prefix, prefix | (1 << bits + COUNT_BITS) - 1], np.uint64)
            )
            if low == high:
                break
            # At most one entry for each symbol: too few for NumPy to be worth calling.
            taken = self.discounts[length].tolist()
            kept, total, left = [0.0] * self.symbols, 0, 0.0
            for entry in grams[low:high].tolist():
                count = entry & (1 << COUNT_BITS) - 1
                discount = taken[min(count, 3)]
                kept[entry >> COUNT_BITS & (1 << bits) - 1] = count - discount
                total, left = total + count, left + discount
            chances = (np.array(kept) + left * chances) / total
        return chances


def _discounts(counts: IntArray) -> list[float]:
    seen = np.bincount(counts.clip(max=5), minlength=6) + 1
    ratio = seen[1] / (seen[1] + 2 * seen[2])
    estimates = [k - (k + 1) * ratio * seen[k + 1] / seen[k] for k in (1, 2, 3)]
    return [
        0.0,
        *(
            float(np.clip(DISCOUNT_SCALE * estimate, 0.3, 0.97 * k))
            for k, estimate in enumerate(estimates, 1)
        ),
    ]
