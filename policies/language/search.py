"""Finds suggestions by a model of characters, so that the two always agree."""

import heapq
from collections.abc import Callable

from policies.arrays import FloatArray
from policies.typing.text import last_word

MOST_EXPANSIONS = 120
"""The most predictions that one search asks for, which bounds its time."""
LEAST_LIKELY_SUGGESTION = 0.003
"""The search drops a prefix that is no more likely than this."""


def likeliest_words(
    text: str,
    count: int,
    predict: Callable[[str], FloatArray],
    alphabet: str,
    may_suggest: Callable[[str], bool],
) -> list[str]:
    """Up to `count` words that complete the last one of `text`, by best-first search.

    `predict` gives the chances (alphabet,) of the character after a text. `may_suggest` says
    whether a prefix starts a word that is fit to suggest or, if it ends in a space, is one.
    """
    begun = last_word(text)
    frontier = [(-1.0, "")]  # Chances are negated, since a heap gives its least first.
    found: list[str] = []
    expansions = 0
    while frontier and len(found) < count and expansions < MOST_EXPANSIONS:
        negated_chance, added = heapq.heappop(frontier)
        if added == " " or not may_suggest(begun + added):
            continue
        if added.endswith(" "):
            found.append(begun + added[:-1])
            continue
        expansions += 1
        chances = -negated_chance * predict(text + added)
        for character, chance in zip(alphabet, chances.tolist(), strict=True):
            if chance > LEAST_LIKELY_SUGGESTION:
                heapq.heappush(frontier, (-chance, added + character))
    return found
