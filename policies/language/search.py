"""Suggestions from a model of characters, which therefore agree with it."""

import heapq
from collections.abc import Callable

from policies.arrays import FloatArray
from policies.typing.text import last_word

MOST_EXPANSIONS = 120
LEAST_LIKELY_SUGGESTION = 0.003


def likeliest_words(
    text: str,
    count: int,
    predict: Callable[[str], FloatArray],
    alphabet: str,
    may_suggest: Callable[[str], bool],
) -> list[str]:
    """The likeliest words that end the last one of `text`, found best first in the tree of words.

    `predict` gives the chances of the character after a text. `may_suggest` says whether a prefix starts a word
    that is fit to suggest, or with a space after it, is one.
    """
    typed = last_word(text)
    frontier, found, expansions = [(-1.0, "")], list[str](), 0
    while frontier and len(found) < count and expansions < MOST_EXPANSIONS:
        cost, added = heapq.heappop(frontier)
        if not may_suggest(typed + added) or added == " ":
            continue
        if added.endswith(" "):
            found.append(typed + added[:-1])
            continue
        expansions += 1
        for character, chance in zip(
            alphabet, (-cost * predict(text + added)).tolist(), strict=True
        ):
            if chance > LEAST_LIKELY_SUGGESTION:
                heapq.heappush(frontier, (-chance, added + character))
    return found
