"""The chance of each character that a layout has, from a language model that knows only letters."""

from collections.abc import Callable

import numpy as np

from policies.arrays import FloatArray
from policies.language.model import LanguageModel
from policies.typing.text import CLOSING, is_in_a_number

PUNCTUATION, PUNCTUATION_AFTER_SPACE = 0.08, 0.02
"""The share of word endings that are punctuation, and of what follows a space, such as a suggestion's."""
OTHER_CHARACTERS = 0.004
"""The share of all characters that the language model lacks."""
OPENING = tuple("\n(¿¡")


class Characters:
    def __init__(self, characters: str, language: LanguageModel) -> None:
        self._language = language
        self._index = np.array(
            [language.alphabet.find(character) for character in characters], dtype=int
        )

        def among(weight: Callable[[str], float]) -> FloatArray:
            weights: FloatArray = np.array(
                [weight(character) for character in characters], dtype=float
            )
            return weights / (float(weights.sum()) or 1)

        self._digit, self._space = among(str.isdigit), among(str.isspace)
        self._stop = among(lambda c: c in ".,?!\N{ARABIC COMMA}\N{ARABIC QUESTION MARK}")
        self._separator = among(lambda c: c in "-/:.,")
        self._foreign = among(lambda c: c.isalpha() and c not in language.alphabet)
        self._other = among(
            lambda c: (
                (c not in language.alphabet) * (3 if c.isdigit() else 0.3 if c.isalpha() else 1)
            )
        )

    def after(self, text: str) -> FloatArray:
        predicted, last = self._language.next(text), text[-1:]
        stops = PUNCTUATION * predicted[0] + PUNCTUATION_AFTER_SPACE * (last == " ")
        chances = (
            np.where(self._index >= 0, predicted[self._index], OTHER_CHARACTERS * self._other)
            + stops * self._stop
        )
        # The model reads all but its letters as spaces, and so cannot know what follows them.
        if last.isdigit():
            chances = (
                0.03 * chances + 0.8 * self._digit + 0.11 * self._space + 0.06 * self._separator
            )
        elif is_in_a_number(text):
            chances = 0.15 * chances + 0.8 * self._digit + 0.1 * (last in CLOSING) * self._space
        elif last not in self._language.alphabet and last not in OPENING:
            chances += 3 * (
                0.8 * self._foreign + 0.2 * self._space if last.isalpha() else self._space
            )
        normalised: FloatArray = chances / chances.sum()
        return normalised
