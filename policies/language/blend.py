"""A model of whole words, such as a neural one, made into a model of characters and mixed with the n-gram."""

from collections.abc import Callable
from functools import lru_cache

from policies.arrays import FloatArray
from policies.language.lexicon import Lexicon
from policies.language.mixture import Mixture
from policies.language.model import chance_of
from policies.language.search import likeliest_words
from policies.typing.text import last_word

WORDS_EXPONENT, NGRAM_EXPONENT = 0.93, 0.1
NGRAM_WORDS = 0.03
"""The share of words that come from the n-gram instead. It has the subject's own, and can spell any other."""
SURE_FIRST, SURE_SECOND = 0.1, 0.4
"""Two words are suggested together if the first is this likely, and the second then is."""


class Blend:
    """A `LanguageModel`. `forecast(text)` gives the probability of each word that may come after `text`."""

    def __init__(self, ngram: Mixture, forecast: Callable[[str], Lexicon]) -> None:
        self.alphabet = ngram.alphabet
        self._ngram, self._forecast = ngram, forecast
        self._next = lru_cache(maxsize=2000)(self._predict)

    def next(self, text: str) -> FloatArray:
        return self._next(text)

    def suggest(self, text: str, count: int) -> list[str]:
        """Pairs of words come on top of `count`."""
        words, pairs, typed = self._words(text, count), [], len(last_word(text))
        for first in words[:2]:
            added = first[typed:] + " "
            if chance_of(self, text, added) >= SURE_FIRST:
                seconds = self._words(text + added, 1)
                pairs += [
                    f"{first} {w}"
                    for w in seconds
                    if chance_of(self, text + added, w + " ") >= SURE_SECOND
                ]
        return words + pairs

    def _words(self, text: str, count: int) -> list[str]:
        return likeliest_words(text, count, self._next, self.alphabet, self._ngram.may_suggest)

    def _predict(self, text: str) -> FloatArray:
        """A character is as likely as all the words together that go on with it."""
        typed, ngram = last_word(text), self._ngram.next(text)
        before = text[: len(text) - len(typed)]
        if set(typed) - set(self.alphabet):
            return ngram
        spelled = max(chance_of(self._ngram, before, typed), 1e-200)
        words = self._forecast(before).next(typed, self.alphabet) + NGRAM_WORDS * spelled * ngram
        mixed: FloatArray = words**WORDS_EXPONENT * ngram**NGRAM_EXPONENT
        return mixed / float(mixed.sum())
