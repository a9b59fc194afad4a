"""From a conversation to the probability of each next word, in one pass of the network."""

import threading
from functools import lru_cache
from pathlib import Path

import numpy as np

from bci_app.speller.language.neural.network import Network
from policies.language.conversation import Conversation, Turn
from policies.language.lexicon import Lexicon

EXAMPLES = """Everyday conversations.

Them: Do you want to watch a film tonight?
Me: no i am too tired maybe tomorrow

Them: I lost my keys again.
Me: did you look in the car

Me: could you help me with this

Me: i would like something to drink

Me: how was your day

Me: thank you so much

Me: i am not feeling well today

Me: what time is dinner

Me: please call my sister

Me: i love you

Me: can we go outside for a while

"""
"""They set the style: short, spoken, and in lower case as it is typed."""
MOST_WORDS, STEP_WORDS = 60, 20
"""Of a long text the network gets the end. Its start moves in steps, since all after it must be worked out again."""


class Forecaster:
    """A word is as likely as its first token, with or without a capital. Words that share one split it by frequency."""

    def __init__(self, folder: Path, lexicon: Lexicon) -> None:
        self._network, self._lexicon, self._lock = Network(folder), lexicon, threading.Lock()
        words, frequencies = lexicon.words, lexicon.frequencies
        spellings = [[" " + spell(word) for word in words] for spell in (str.lower, str.capitalize)]
        self._first = np.array([self._network.first_tokens(spelling) for spelling in spellings])
        self._shares = (
            frequencies / np.bincount(self._first.ravel(), np.tile(frequencies, 2))[self._first]
        )
        self.forecast = lru_cache(maxsize=16)(self._forecast)

    def _forecast(self, conversation: Conversation, text: str) -> Lexicon:
        words = text[conversation.said :].split()
        words = words[max(0, len(words) - MOST_WORDS + STEP_WORDS - 1) // STEP_WORDS * STEP_WORDS :]
        pieces = [
            EXAMPLES,
            *map(_line, conversation.turns),
            "Me:",
            *(f" {word[-40:]}" for word in words),
        ]
        with self._lock:
            tokens = self._network.after(pieces)
        chances = (tokens[self._first] * self._shares).sum(axis=0)
        return self._lexicon.reweighed(chances / chances.sum())


def _line(turn: Turn) -> str:
    return f"{'Me' if turn.is_own else 'Them'}: {turn.words}\n"
