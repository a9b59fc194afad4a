"""The chance of each character of a layout, from a language model that knows only letters."""

from collections.abc import Callable

import numpy as np

from policies.arrays import FloatArray
from policies.language.model import LanguageModel
from policies.typing.text import CLOSING, is_in_a_number

OPENING = tuple("\n(¿¡")
"""The characters that a word follows with no space between."""
STOPS = ".,?!\N{ARABIC COMMA}\N{ARABIC QUESTION MARK}"
NUMBER_SEPARATORS = "-/:.,"

STOPS_AT_WORD_END = 0.08
"""The share of word endings that are one of STOPS."""
STOPS_AFTER_SPACE = 0.02
"""The chance of one of STOPS after a space, such as the one that a suggestion adds."""
UNKNOWN_SHARE = 0.004
"""The share of all characters that the language model lacks."""
UNKNOWN_DIGIT_WEIGHT = 3.0
"""A digit's part of UNKNOWN_SHARE, where a punctuation mark has 1."""
UNKNOWN_LETTER_WEIGHT = 0.3
"""A foreign letter's part of UNKNOWN_SHARE, where a punctuation mark has 1."""
AFTER_UNKNOWN_WEIGHT = 3
"""After a character that the model lacks, our own guess counts this much beside the model's 1."""


class Characters:
    """Extends a language model to all of a layout's `characters`, by rules of thumb.

    Every array here is a distribution (characters,) in their order.
    """

    def __init__(self, characters: str, language: LanguageModel) -> None:
        self._characters = characters
        self._language = language
        alphabet = language.alphabet
        self._index = np.array([alphabet.find(character) for character in characters], dtype=int)
        """Each character's place in the model's alphabet, or -1."""
        self._digit = self._distribution(str.isdigit)
        self._space = self._distribution(str.isspace)
        self._stop = self._distribution(lambda character: character in STOPS)
        self._separator = self._distribution(lambda character: character in NUMBER_SEPARATORS)
        self._foreign_letter = self._distribution(
            lambda character: character.isalpha() and character not in alphabet
        )
        self._unknown = self._distribution(self._weight_if_unknown)

    def after(self, text: str) -> FloatArray:
        """The probability of each character coming after `text`."""
        chances = self._by_the_model(text)
        last = text[-1:]
        # The model reads all but its letters as spaces, and so cannot know what follows them.
        if last.isdigit():
            chances = self._after_digit(chances)
        elif is_in_a_number(text):
            chances = self._between_digits(chances, last)
        elif last not in self._language.alphabet and last not in OPENING:
            chances = chances + AFTER_UNKNOWN_WEIGHT * self._after_unknown(last)
        normalised: FloatArray = chances / chances.sum()
        return normalised

    def _by_the_model(self, text: str) -> FloatArray:
        """The model's prediction, with a little added for the characters that it lacks."""
        predicted = self._language.next(text)
        word_ends = float(predicted[0])  # A model's alphabet starts with the space.
        stops = STOPS_AT_WORD_END * word_ends
        if text.endswith(" "):
            stops += STOPS_AFTER_SPACE
        is_known = self._index >= 0
        chances = np.where(is_known, predicted[self._index], UNKNOWN_SHARE * self._unknown)
        with_stops: FloatArray = chances + stops * self._stop
        return with_stops

    def _after_digit(self, chances: FloatArray) -> FloatArray:
        """Mix the model's `chances` with a number that most likely goes on."""
        return 0.03 * chances + 0.8 * self._digit + 0.11 * self._space + 0.06 * self._separator

    def _between_digits(self, chances: FloatArray, last: str) -> FloatArray:
        """Mix the model's `chances` with a number's next group. Punctuation may have ended it."""
        mixed = 0.15 * chances + 0.8 * self._digit
        if last in CLOSING:
            mixed += 0.1 * self._space
        return mixed

    def _after_unknown(self, last: str) -> FloatArray:
        """Guess that a foreign word mostly goes on, and that a space follows punctuation."""
        if last.isalpha():
            return 0.8 * self._foreign_letter + 0.2 * self._space
        return self._space

    def _weight_if_unknown(self, character: str) -> float:
        if character in self._language.alphabet:
            return 0.0
        if character.isdigit():
            return UNKNOWN_DIGIT_WEIGHT
        return UNKNOWN_LETTER_WEIGHT if character.isalpha() else 1.0

    def _distribution(self, weight_of: Callable[[str], float]) -> FloatArray:
        """Each character's weight, scaled to sum to 1. All are 0 if none has any."""
        weights: FloatArray = np.array(list(map(weight_of, self._characters)), dtype=float)
        total = float(weights.sum())
        return weights / total if total else weights
