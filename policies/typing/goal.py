"""Which key someone wants who has a text in mind."""

import re

from policies.typing.keys import BACKSPACE, SPACE, Keys, key_for, way_to
from policies.typing.text import CLOSING, last_word

_WORD = f"[^ {re.escape(''.join(CLOSING))}]"
_NEXT_WORDS = re.compile(f"({_WORD}*)(?: {_WORD}+)?")


def has_typed(text: str, goal: str) -> bool:
    """Whether `text` is `goal`, allowing for the space that a suggested word adds at the end."""
    return text in (goal, goal + " ")


def wanted_key(keys: Keys, text: str, goal: str, context: str = "") -> str | None:
    """The key among `keys` that someone who has typed `text` wants next for `goal`; None once they are done.

    After an error that is backspace. Where the layout has none, they go on to the next character.
    """
    if has_typed(text, goal):
        return None
    if (
        text.endswith(" ")
        and goal.startswith(text[:-1])
        and goal[len(text) - 1 :].startswith(CLOSING)
    ):
        return way_to(key_for(goal[len(text) - 1]) or "", keys)
    if not goal.startswith(text) and (repair := way_to(BACKSPACE, keys)):
        return repair
    if not (rest := goal[len(text) :]):
        return None
    if text.endswith(" ") and rest.startswith(
        CLOSING
    ):  # One space will go, so a space that is meant takes two.
        return way_to(SPACE, keys)
    words = _NEXT_WORDS.match(last_word(context + text) + rest)
    suggestions = [
        (words[group] + " ").replace(" ", SPACE) for group in (0, 1) if words and words[1]
    ]
    return next((key for key in suggestions if key in keys), None) or way_to(
        key_for(rest[0]) or "", keys
    )
