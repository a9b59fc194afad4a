"""A user's own language model, with its answers checked and carried over to our alphabet."""

import re

import numpy as np

from bci_app import user_code
from policies.arrays import FloatArray
from policies.language.mixture import Mixture
from policies.language.search import likeliest_words
from policies.typing.text import last_word

KIND = "language model"
FLOOR = 1e-4
"""The n-gram's share, so that no character is impossible."""


class UserLanguage:
    """It needs `alphabet` and `next`. Without `suggest`, suggestions are searched for by its characters."""

    def __init__(self, name: str, ngram: Mixture) -> None:
        self._name, self._ngram, self.alphabet = name, ngram, ngram.alphabet
        self._model = user_code.maker(name, KIND)()
        self.next("")

    def next(self, text: str) -> FloatArray:
        with user_code.blaming(self._name, KIND):
            alphabet, given = self._model.alphabet, np.asarray(self._model.next(text), dtype=float)
            if given.shape != (len(alphabet),) or not (
                np.isfinite(given).all() and given.min() >= 0 and given.any()
            ):
                raise ValueError("`next` must give a probability for each character of `alphabet`")
            by_character = dict(zip(alphabet, given / given.sum(), strict=True))
        chances: FloatArray = np.array(
            [by_character.get(c, 0.0) for c in self.alphabet]
        ) + FLOOR * self._ngram.next(text)
        return chances / float(chances.sum())

    def suggest(self, text: str, count: int) -> list[str]:
        if not hasattr(self._model, "suggest"):
            return likeliest_words(text, count, self.next, self.alphabet, self._ngram.may_suggest)
        with user_code.blaming(self._name, KIND):
            words = dict.fromkeys(word.lower() for word in self._model.suggest(text, count))
        return [
            word for word in words if re.fullmatch(rf"{re.escape(last_word(text))}[\w']+", word)
        ]
