"""The interface of a language model."""

import math
from typing import Protocol

from policies.arrays import FloatArray


class LanguageModel(Protocol):
    alphabet: str
    """The characters that it predicts: a space first, then letters."""

    def next(self, text: str) -> FloatArray:
        """The probability of each character of the alphabet coming after `text`."""

    def suggest(self, text: str, count: int) -> list[str]:
        """Up to `count` likely words that start with the unfinished word of `text`, and are longer."""


def chance_of(model: LanguageModel, text: str, addition: str) -> float:
    """The probability that `text` goes on with `addition`."""
    return math.prod(
        model.next(text + addition[:n])[model.alphabet.index(c)] for n, c in enumerate(addition)
    )
