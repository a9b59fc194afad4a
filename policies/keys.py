"""Keys and layouts. A key is named by a symbol with no space in it.

`a` types itself, `_` a space, and `<` is backspace. `hello_` and `a_lot_` are suggestions, `{thank_you}` a stored
phrase, and `[speak]` a command. The empty symbol is a cell with no key.
"""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from policies.errors import PolicyError

SPACE, BACKSPACE, EMPTY = "_", "<", ""
PAGE, SPEAK, PAUSE, DELETE_WORD = COMMANDS = "[page]", "[speak]", "[pause]", "[delete-word]"
WORD_SLOT = "[word]"
Keys = tuple[str, ...]


def key_for(character: str) -> str | None:
    """The key that types `character`; None for `_` and `<`, whose symbols name other keys."""
    return {" ": SPACE, SPACE: None, BACKSPACE: None}.get(character, character)


def character_of(key: str) -> str | None:
    return None if len(key) != 1 or key == BACKSPACE else key.replace(SPACE, " ")


def word_of(key: str) -> str | None:
    return key[:-1].replace(SPACE, " ") if len(key) > 1 and key.endswith(SPACE) else None


def phrase_of(key: str) -> str | None:
    return key[1:-1].replace(SPACE, " ") if len(key) > 2 and key[0] + key[-1] == "{}" else None


@dataclass(frozen=True)
class Layout:
    """Pages of the same shape, each a grid of keys, row by row."""

    name: str
    pages: tuple[Keys, ...]
    columns: int

    def __post_init__(self) -> None:
        for page in self.pages:
            keys = [key for key in page if key not in (EMPTY, WORD_SLOT)]
            if len(keys) < 2:
                raise PolicyError(f"The layout {self.name} needs at least two keys on a page.")
            if repeated := [key for key, count in Counter(keys).items() if count > 1]:
                raise PolicyError(f"The layout {self.name} has {' '.join(repeated)} twice. Give each key once.")
            if (PAGE in page) != (len(self.pages) > 1):
                raise PolicyError(f"In the layout {self.name}, a {PAGE} key goes on both of two pages, or on none.")

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.pages[0]) // self.columns, self.columns

    @cached_property
    def keys(self) -> Keys:
        return tuple(dict.fromkeys(key for page in self.pages for key in page if key not in (EMPTY, WORD_SLOT)))

    @cached_property
    def characters(self) -> str:
        return "".join(filter(None, map(character_of, self.keys)))

    def lacks(self, text: str) -> list[str]:
        """The characters of `text` that no key types."""
        return sorted(set(text) - set(self.characters))


def as_typed(text: str) -> str:
    """Text as keys type it: lower case, with one kind of space and of apostrophe."""
    return re.sub(rf"[\s{SPACE}]", " ", text).replace("\N{RIGHT SINGLE QUOTATION MARK}", "'").lower()
