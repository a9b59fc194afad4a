"""Words with their frequencies, searched by prefix."""

from bisect import bisect_left
from collections.abc import Mapping
from copy import copy

import numpy as np

from policies.arrays import FloatArray


class Lexicon:
    """A sorted word list with cumulative frequencies, so that a prefix's total takes two binary searches."""

    def __init__(self, frequencies: Mapping[str, float]) -> None:
        # With its closing space, a whole word is just another prefix.
        self._words = sorted(word + " " for word in frequencies)
        self._cumulative = np.cumsum([0.0, *(frequencies[word[:-1]] for word in self._words)])

    @property
    def words(self) -> list[str]:
        return [word[:-1] for word in self._words]

    def reweighed(self, frequencies: FloatArray) -> "Lexicon":
        """The same `words`, with other frequencies."""
        other = copy(self)
        other._cumulative = np.concatenate([[0.0], frequencies.cumsum()])
        return other

    @property
    def frequencies(self) -> FloatArray:
        return np.diff(self._cumulative)

    def next(self, prefix: str, alphabet: str) -> FloatArray:
        """The total frequency of the words that go on from `prefix` with each character. `alphabet` is sorted."""
        low, high = self._span(prefix)
        edges = [bisect_left(self._words, prefix + character, low, high) for character in alphabet]
        below = self._cumulative[[*edges, high]]
        totals: FloatArray = below[1:] - below[:-1]
        return totals

    def has(self, prefix: str) -> bool:
        low, high = self._span(prefix)
        return low < high

    def _span(self, prefix: str) -> tuple[int, int]:
        return bisect_left(self._words, prefix), bisect_left(self._words, prefix + chr(0x10FFFF))
