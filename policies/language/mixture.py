"""The built-in language model: character n-grams mixed with word frequencies, and the subject's own text."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from policies.arrays import FloatArray
from policies.language.lexicon import Lexicon
from policies.language.ngram import Codes, NGram
from policies.language.search import likeliest_words
from policies.typing.text import last_word

SENTENCE = "\x01"
"""Stands before each sentence. It is the last of the n-gram's symbols."""
ORDER = 10
CONTEXT = 24
UNLISTED = 3e-8
"""The frequency that is left for the words that no list has, wherever a word may branch."""
WORD_LIST_EXPONENT = 0.15
"""An exponent that marks down what the word list finds unlikely, such as typos in the n-grams' training text."""
OWN_WEIGHT, OWN_SHORTEST = 0.5, 2
OWN_DISCOUNTS = (0.0, 0.7, 1.0, 1.2)
"""Fixed Kneser-Ney discounts: a subject's text is too short to estimate them, and a name typed once must count."""


class TextNormaliser:
    """Reduces any text to an alphabet's words, single spaces and sentence starts."""

    def __init__(self, alphabet: str) -> None:
        self.symbols = alphabet + SENTENCE
        self._outside_alphabet = re.compile(f"[^{re.escape(alphabet[1:])}{SENTENCE}]+")
        self._codes = str.maketrans({symbol: code for code, symbol in enumerate(self.symbols)})

    def plain(self, text: str) -> str:
        text = "." + text.lower().replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")
        text = self._outside_alphabet.sub(" ", re.sub(r"[.?!\n][\W\d]*", f" {SENTENCE}", text))
        return text.replace(f"{SENTENCE} ", SENTENCE).lstrip(" ")

    def codes(self, plain: str) -> Codes:
        return np.frombuffer(plain.translate(self._codes).encode("latin-1"), np.uint8)


@dataclass(frozen=True)
class Corpus:
    """A language's n-grams, its word frequencies, the words fit to suggest, and the word list's weight in the mix."""

    alphabet: str
    ngram: NGram
    words: Lexicon
    suggestible: Lexicon
    words_weight: float


class Mixture:
    """A `LanguageModel` that interpolates a corpus with n-grams of the subject's own text."""

    def __init__(self, corpus: Corpus, own_text: str = "") -> None:
        self.alphabet = corpus.alphabet
        self._corpus = corpus
        self._normaliser = TextNormaliser(corpus.alphabet)
        self._own: dict[str, tuple[NGram, Lexicon]] = {}
        self._learned: dict[str, str] = {}
        self._next = lru_cache(maxsize=20_000)(self._predict)
        self._suggest = lru_cache(maxsize=5000)(self._search)
        self.learn(own_text, "earlier")

    def learn(self, text: str, source: str = "now") -> None:
        """Take `text` as the subject's own, in place of what came from the same source before."""
        if self._learned.get(source, "") == text:
            return
        self._learned[source], plain = text, self._normaliser.plain(text + " ")
        words = Counter(plain.replace(SENTENCE, " ").split())
        if words:
            ngram = NGram.count(self._normaliser.codes(plain), len(self._normaliser.symbols), ORDER)
            self._own[source] = (
                replace(ngram, discounts=np.tile(OWN_DISCOUNTS, (len(ngram.discounts), 1))),
                Lexicon(words),
            )
        elif self._own.pop(source, None) is None:
            return
        self._next.cache_clear()
        self._suggest.cache_clear()

    def page_in(self) -> None:
        """Read the memory-mapped n-gram table through once, so that no prediction has to wait for the disk."""
        self._corpus.ngram.table[::512].sum()

    def next(self, text: str) -> FloatArray:
        return self._next(self._context(text))

    def suggest(self, text: str, count: int) -> list[str]:
        context = self._context(text)
        return self._suggest(context, count) if last_word(context) == last_word(text) else []

    def may_suggest(self, prefix: str) -> bool:
        """Whether it starts a dictionary word that is no slur, or one of the subject's own. A space ends a word."""
        return self._corpus.suggestible.has(prefix) or any(
            words.has(prefix) for _, words in self._own.values()
        )

    def _context(self, text: str) -> str:
        return _trimmed(self._normaliser.plain(text[-3 * CONTEXT :]))

    def _predict(self, context: str) -> FloatArray:
        corpus, codes = self._corpus, self._normaliser.codes(context).tolist()
        chances = corpus.ngram.next(codes)
        letters = chances[:-1] / chances[:-1].sum()
        listed = corpus.words.next(last_word(context), self.alphabet) + UNLISTED * letters
        weight, listed = corpus.words_weight, listed / listed.sum()
        mixed = ((1 - weight) * letters + weight * listed) * listed ** (
            WORD_LIST_EXPONENT * (1 - weight)
        )
        chances[:-1] = mixed / mixed.sum()
        for ngram, _ in self._own.values():
            chances = (1 - OWN_WEIGHT) * chances + OWN_WEIGHT * ngram.next(
                codes, chances, OWN_SHORTEST
            )
        predicted: FloatArray = chances[:-1] / chances[:-1].sum()
        return predicted

    def _search(self, context: str, count: int) -> list[str]:
        return likeliest_words(
            context, count, lambda text: self._next(_trimmed(text)), self.alphabet, self.may_suggest
        )


def _trimmed(plain: str) -> str:
    """As much as the model can use: the n-gram's context within this sentence, and all of the last word."""
    plain = plain[max(0, plain.rfind(SENTENCE)) :]
    return plain[-max(ORDER - 1, min(CONTEXT, len(last_word(plain)) + 1)) :]
