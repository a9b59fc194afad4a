"""Words with their frequencies, searched by prefix."""

import sys
from bisect import bisect_left
from collections.abc import Mapping
from copy import copy

import numpy as np

from policies.arrays import FloatArray

_LAST_CHARACTER = chr(sys.maxunicode)


class Lexicon:
    """Sorted words with cumulative frequencies. A prefix's total takes two binary searches."""

    def __init__(self, frequencies: Mapping[str, float]) -> None:
        # With its closing space, a whole word is just another prefix.
        self._words = sorted(word + " " for word in frequencies)
        self._cumulative = np.cumsum([0.0, *(frequencies[word] for word in self.words)])

    @property
    def words(self) -> list[str]:
        return [word[:-1] for word in self._words]

    @property
    def frequencies(self) -> FloatArray:
        """The frequency (words,) of each of `words`."""
        return np.diff(self._cumulative)

    def reweighed(self, frequencies: FloatArray) -> "Lexicon":
        """A lexicon of the same `words`, with other `frequencies` (words,)."""
        other = copy(self)
        other._cumulative = np.concatenate([[0.0], frequencies.cumsum()])
        return other

    def next(self, prefix: str, alphabet: str) -> FloatArray:
        """For each character, the total frequency of the words that go on with it from `prefix`.

        `alphabet` must be sorted.
        """
        low, high = self._span(prefix)
        edges = [bisect_left(self._words, prefix + character, low, high) for character in alphabet]
        below = self._cumulative[[*edges, high]]
        totals: FloatArray = below[1:] - below[:-1]
        return totals

    def has(self, prefix: str) -> bool:
        """Whether any word starts with `prefix`. A space at its end asks for the whole word."""
        low, high = self._span(prefix)
        return low < high

    def _span(self, prefix: str) -> tuple[int, int]:
        """The range of the sorted words that start with `prefix`."""
        low = bisect_left(self._words, prefix)
        high = bisect_left(self._words, prefix + _LAST_CHARACTER)
        return low, high
