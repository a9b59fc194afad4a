"""Keys and layouts. A key is named by a symbol with no space in it.

`a` types itself, `_` a space, and `<` is backspace. `hello_` and `a_lot_` are suggestions, `{Thank_you}` is a stored
phrase, `«Hello»` an earlier message, and `[speak]` a command. The empty symbol is a cell with no key.
"""

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

from policies.errors import PolicyError

SPACE, BACKSPACE, EMPTY = "_", "<", ""
PAGE, MENU, LATIN, YES_NO = TURNS = "[page]", "[menu]", "[latin]", "[yes-no]"
DELETE_WORD, NEW, SHIFT, PAUSE = EDITS = "[delete-word]", "[new]", "[shift]", "[pause]"
SPEAK, CALL, STORE, CLIPBOARD, TYPE, SLOWER, FASTER = REQUESTS = (
    "[speak]", "[call]", "[store]", "[clipboard]", "[type]", "[slower]", "[faster]"
)  # fmt: skip
COMMANDS = *TURNS, *EDITS, *REQUESTS
CONFIRM, CANCEL, WAKE = "[confirm]", "[cancel]", "[wake]"
CONFIRMED = CALL, TYPE
"""These do nothing until the subject confirms them."""
WORD_SLOT, PHRASE_SLOT, EARLIER_SLOT = SLOTS = "[word]", "[phrase]", "[earlier]"

Keys = tuple[str, ...]


def key_for(character: str) -> str | None:
    """The key that types `character`; None for `_` and `<`, whose symbols name other keys."""
    return {" ": SPACE, "\n": NEW, SPACE: None, BACKSPACE: None}.get(character, character)


def character_of(key: str) -> str | None:
    return None if len(key) != 1 or key == BACKSPACE else key.replace(SPACE, " ")


def word_of(key: str) -> str | None:
    return key[:-1].replace(SPACE, " ") if len(key) > 1 and key.endswith(SPACE) else None


def phrase_of(key: str) -> str | None:
    return _inside(key, "{}")


def earlier_of(key: str) -> str | None:
    return _inside(key, "«»")


def key_of(words: str, brackets: str = "{}") -> str:
    """The key of a phrase or, with other brackets, of an earlier message."""
    return brackets[0] + SPACE.join(words.split()) + brackets[1]


def _inside(key: str, brackets: str) -> str | None:
    return key[1:-1].replace(SPACE, " ") if len(key) > 2 and key[0] + key[-1] == brackets else None


def way_to(key: str, keys: Keys) -> str | None:
    """The one of `keys` that is `key`, or else leads towards the page that has it."""
    way = MENU if len(key) > 1 else LATIN if key.isascii() and key.isalpha() else PAGE
    return next((each for each in (key, CANCEL, WAKE, way, PAGE) if each and each in keys), None)


@dataclass(frozen=True)
class Layout:
    """Pages of the same shape, each a grid of keys, row by row. The page key turns between the first two."""

    name: str
    pages: tuple[Keys, ...]
    columns: int
    entries: Keys = ()
    """The key that opens each further page."""

    def __post_init__(self) -> None:
        for page in self.pages:
            keys = [key for key in page if key not in (EMPTY, *SLOTS)]
            if len(keys) < 2:
                raise PolicyError(f"The layout {self.name} needs at least two keys on a page.")
            if repeated := [key for key, count in Counter(keys).items() if count > 1]:
                raise PolicyError(
                    f"The layout {self.name} has {' '.join(repeated)} twice. Give each key once."
                )
            if (PAGE in page) != (len(self.pages) > 1):
                raise PolicyError(
                    f"In the layout {self.name}, a {PAGE} key goes on each of several pages, or on none."
                )

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.pages[0]) // self.columns, self.columns

    @cached_property
    def keys(self) -> Keys:
        return tuple(
            dict.fromkeys(key for page in self.pages for key in page if key not in (EMPTY, *SLOTS))
        )

    @cached_property
    def characters(self) -> str:
        return "".join(filter(None, map(character_of, self.keys)))

    def lacks(self, text: str) -> list[str]:
        """The characters of `text` that no key types."""
        return sorted(set(text) - set(self.characters) - {"\n" if NEW in self.keys else ""})

    def has_phrase(self, phrase: str) -> bool:
        """The page of yes and no does not count."""
        pages = [
            page
            for page, entry in zip(self.pages, ("", "", *self.entries), strict=False)
            if entry != YES_NO
        ]
        return any(key_of(phrase) in page for page in pages)

    def with_phrase(self, phrase: str) -> "Layout":
        """With a key for it in the first free place, if it has none and there is one."""
        pages = [list(page) for page in self.pages]
        if not self.has_phrase(phrase) and (
            page := next((page for page in pages if PHRASE_SLOT in page), None)
        ):
            page[page.index(PHRASE_SLOT)] = key_of(phrase)
        return replace(self, pages=tuple(map(tuple, pages)))


def as_typed(text: str) -> str:
    """Text as keys type it: lower case, with one kind of space and of apostrophe. Its length stays the same."""
    plain = re.sub(rf"[\s{SPACE}]", " ", text).replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")
    return plain.replace("İ", "i").lower()
