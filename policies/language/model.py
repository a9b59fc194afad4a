"""The interface of a language model."""

import math
from typing import Protocol

from policies.arrays import FloatArray


class LanguageModel(Protocol):
    """Predicts the next character of a text, and suggests how its last word ends."""

    alphabet: str
    """The characters that it predicts: a space first, then letters."""

    def next(self, text: str) -> FloatArray:
        """The probability (alphabet,) of each character coming after `text`."""

    def suggest(self, text: str, count: int) -> list[str]:
        """Up to `count` likely words that start with the last word of `text`, and are longer."""


def chance_of(model: LanguageModel, text: str, addition: str) -> float:
    """The probability that `text` goes on with `addition`."""
    return math.prod(
        model.next(text + addition[:place])[model.alphabet.index(character)]
        for place, character in enumerate(addition)
    )
