"""Turns a model of whole words, such as a neural one, into a model of characters."""

from collections.abc import Callable
from functools import lru_cache

from policies.arrays import FloatArray
from policies.language.lexicon import Lexicon
from policies.language.mixture import Mixture
from policies.language.model import chance_of
from policies.language.search import likeliest_words
from policies.typing.text import last_word

WORDS_EXPONENT = 0.93
"""The weight of the model of words in the log-linear mix."""
NGRAM_EXPONENT = 0.1
"""The weight of the n-gram in the log-linear mix."""
NGRAM_WORDS = 0.03
"""The share of words that come from the n-gram, which has the subject's own and can spell any."""
LEAST_SPELLING_CHANCE = 1e-200
"""A floor under the n-gram's chance of a word's letters, so that a long word cannot underflow."""

PAIR_STARTS = 2
"""How many of the likeliest words are tried as the first of a pair."""
LEAST_FIRST_CHANCE = 0.1
"""A word starts a suggested pair only if it is this likely."""
LEAST_SECOND_CHANCE = 0.4
"""A word ends a suggested pair only if it is this likely after the first."""


class Blend:
    """A `LanguageModel` that mixes a model of words with the n-gram.

    `forecast(text)` gives the probability of each word that may come after `text`.
    """

    def __init__(self, ngram: Mixture, forecast: Callable[[str], Lexicon]) -> None:
        self.alphabet = ngram.alphabet
        self._ngram = ngram
        self._forecast = forecast
        self._next = lru_cache(maxsize=2000)(self._predict)

    def next(self, text: str) -> FloatArray:
        return self._next(text)

    def suggest(self, text: str, count: int) -> list[str]:
        """Up to `count` likely words, and after them any likely pairs of words."""
        words = self._words(text, count)
        pairs = [pair for first in words[:PAIR_STARTS] for pair in self._pairs(text, first)]
        return words + pairs

    def _words(self, text: str, count: int) -> list[str]:
        return likeliest_words(text, count, self._next, self.alphabet, self._ngram.may_suggest)

    def _pairs(self, text: str, first: str) -> list[str]:
        """The word `first` with its likeliest successor, if both are likely enough."""
        added = first[len(last_word(text)) :] + " "
        if chance_of(self, text, added) < LEAST_FIRST_CHANCE:
            return []
        return [
            f"{first} {second}"
            for second in self._words(text + added, 1)
            if chance_of(self, text + added, second + " ") >= LEAST_SECOND_CHANCE
        ]

    def _predict(self, text: str) -> FloatArray:
        """The chance (alphabet,) of each next character: the sum over the words that have it."""
        by_ngram = self._ngram.next(text)
        begun = last_word(text)
        if set(begun) - set(self.alphabet):
            return by_ngram
        before = text[: len(text) - len(begun)]
        spelled = max(chance_of(self._ngram, before, begun), LEAST_SPELLING_CHANCE)
        forecast = self._forecast(before).next(begun, self.alphabet)
        by_words = forecast + NGRAM_WORDS * spelled * by_ngram
        mixed: FloatArray = by_words**WORDS_EXPONENT * by_ngram**NGRAM_EXPONENT
        return mixed / float(mixed.sum())
