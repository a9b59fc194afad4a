"""Keys, and what pressing them does to a text."""

from collections import Counter
from dataclasses import dataclass

from policies.errors import PolicyError

SPACE = "_"
BACKSPACE = "<"


@dataclass(frozen=True)
class Layout:
    """A grid of keys, row by row. A key is named by its symbol."""

    name: str
    keys: tuple[str, ...]
    columns: int

    def __post_init__(self) -> None:
        if len(self.keys) < 2:
            raise PolicyError(f"The layout {self.name} needs at least two keys.")
        if repeated := [key for key, count in Counter(self.keys).items() if count > 1]:
            raise PolicyError(f"The layout {self.name} has {' '.join(repeated)} twice. Give each key once.")

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.keys) // self.columns, self.columns

    def lacks(self, text: str) -> list[str]:
        """The characters of `text` that no key types."""
        return sorted({character for character in text if key_for(character) not in self.keys})


def key_for(character: str) -> str:
    return {" ": SPACE, BACKSPACE: ""}.get(character, character)


def press(text: str, key: str) -> str:
    """The text after `key` is pressed."""
    if key == BACKSPACE:
        return text[:-1]
    return text + (" " if key == SPACE else key)


def wanted_key(keys: tuple[str, ...], text: str, goal: str) -> str | None:
    """The key that someone who has typed `text` presses next to reach `goal`; None once they are done.

    After an error that is backspace. Where the layout has none, they go on to the next character.
    """
    if BACKSPACE in keys and not goal.startswith(text):
        return BACKSPACE
    return key_for(goal[len(text)]) if len(text) < len(goal) else None
