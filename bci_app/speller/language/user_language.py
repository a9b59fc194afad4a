"""A user's own language model, with its answers checked and carried over to our alphabet."""

import re

import numpy as np

from bci_app import user_code
from policies.arrays import FloatArray
from policies.language.mixture import Mixture
from policies.language.search import likeliest_words
from policies.typing.text import last_word

KIND = "language model"
"""What error messages call the user's code."""
NGRAM_SHARE = 1e-4
"""The n-gram's share of each prediction, so that no character is impossible."""


class UserLanguage:
    """A `LanguageModel` around the user's, which needs only `alphabet` and `next`.

    If theirs has no `suggest`, suggestions are searched for by its characters.
    """

    def __init__(self, name: str, ngram: Mixture) -> None:
        self.alphabet = ngram.alphabet
        self._name = name
        self._ngram = ngram
        self._model = user_code.maker(name, KIND)()
        self.next("")  # A model that is broken fails here, before anyone types.

    def next(self, text: str) -> FloatArray:
        by_character = self._checked_chances(text)
        theirs = np.array([by_character.get(character, 0.0) for character in self.alphabet])
        chances: FloatArray = theirs + NGRAM_SHARE * self._ngram.next(text)
        return chances / float(chances.sum())

    def suggest(self, text: str, count: int) -> list[str]:
        if not hasattr(self._model, "suggest"):
            return likeliest_words(text, count, self.next, self.alphabet, self._ngram.may_suggest)
        with user_code.blaming(self._name, KIND):
            words = dict.fromkeys(word.lower() for word in self._model.suggest(text, count))
        completes_last_word = re.compile(rf"{re.escape(last_word(text))}[\w']+")
        return [word for word in words if completes_last_word.fullmatch(word)]

    def _checked_chances(self, text: str) -> dict[str, float]:
        """The probability that the user's model gives each of its own characters after `text`."""
        with user_code.blaming(self._name, KIND):
            alphabet = self._model.alphabet
            weights = np.asarray(self._model.next(text), dtype=float)
            if weights.shape != (len(alphabet),) or not _can_be_normalised(weights):
                raise ValueError("`next` must give a probability for each character of `alphabet`")
            return dict(zip(alphabet, weights / weights.sum(), strict=True))


def _can_be_normalised(weights: FloatArray) -> bool:
    return bool(np.isfinite(weights).all() and weights.min() >= 0 and weights.any())
