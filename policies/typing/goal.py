"""Which key to select next, in order to type a given text."""

import re

from policies.typing.keys import BACKSPACE, SPACE, Keys, key_for, way_to
from policies.typing.text import CLOSING, last_word

_IN_A_WORD = f"[^ {re.escape(''.join(CLOSING))}]"
_UP_TO_TWO_WORDS = re.compile(f"(?P<first>{_IN_A_WORD}*)(?: {_IN_A_WORD}+)?")


def has_typed(text: str, goal: str) -> bool:
    """Whether `text` is `goal`, allowing for the space that a suggested word adds at the end."""
    return text in (goal, goal + " ")


def wanted_key(keys: Keys, text: str, goal: str, context: str = "") -> str | None:
    """The key among `keys` that leads from `text` towards `goal`, or None once that is typed.

    After an error it is backspace. If the layout has none, it is the key of the next character.
    """
    if has_typed(text, goal):
        return None
    if _closing_up_mends(text, goal):
        return way_to(key_for(goal[len(text) - 1]), keys)
    if not goal.startswith(text):
        repair = way_to(BACKSPACE, keys)
        if repair:
            return repair
    remainder = goal[len(text) :]
    if not remainder:
        return None
    if text.endswith(" ") and remainder.startswith(CLOSING):
        # Punctuation will replace one space, so a space that is meant takes two.
        return way_to(SPACE, keys)
    suggestion = _suggestion_for(last_word(context + text) + remainder, keys)
    return suggestion or way_to(key_for(remainder[0]), keys)


def _closing_up_mends(text: str, goal: str) -> bool:
    """Whether `text` is right but for a last space, where `goal` has punctuation to replace it."""
    if not text.endswith(" "):
        return False
    return goal.startswith(text[:-1]) and goal[len(text) - 1 :].startswith(CLOSING)


def _suggestion_for(upcoming: str, keys: Keys) -> str | None:
    """The key among `keys` that suggests the first two words of `upcoming`, or else its first."""
    match = _UP_TO_TWO_WORDS.match(upcoming)
    if match is None or not match["first"]:
        return None
    for words in (match[0], match["first"]):
        key = words.replace(" ", SPACE) + SPACE
        if key in keys:
            return key
    return None
