"""The typed text: a line for each message, in lower case, with its capitals kept beside it."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from policies.typing.keys import as_typed

CLOSING = tuple(".,?!:;)%\N{ARABIC COMMA}\N{ARABIC SEMICOLON}\N{ARABIC QUESTION MARK}\n")
"""The characters that take the place of one space before them."""
SENTENCE_ENDS = ".?!\n"
LONGEST_WORD = 40
"""The characters that are searched for the start of a word, so that a long text costs no more."""
LONGEST_NUMBER = 20
"""The characters that are searched for the start of a number."""

_LAST_WORD = re.compile(r"(?:[^\W\d_]|')*\Z")
_SENTENCE_START = re.compile(r"(?:^|[.?!] )[^\w\n]*(\w)", re.MULTILINE)
_ENGLISH_I = re.compile(r"(?<![\w'.@/-])(i)(?![\w@/-]|\.\w)")
"""The word "i", but not in an abbreviation or an address."""
_IN_A_NUMBER = re.compile(
    r"""
    ( \d[-/:.,()]?   # a digit, perhaps with a separator after it
    | \+             # the start of a country code
    | ( \d{3} | \d[ -]\d+ | [+]\d+ | \b0\d+ | \d\) ) [ ]   # a telephone number's group, and a space
    ) \Z
    """,
    re.VERBOSE,
)


def last_word(text: str) -> str:
    """The letters typed so far of the word under way."""
    match = _LAST_WORD.search(text[-LONGEST_WORD:])
    return match[0] if match else ""


def is_in_a_number(text: str) -> bool:
    """Whether a digit is likely next: after one, or within a date or a telephone number."""
    return bool(_IN_A_NUMBER.search(text[-LONGEST_NUMBER:]))


def capitalised(text: str, capitals: Iterable[int], language: str) -> str:
    """`text` with capitals at the places given, at each sentence's start, and for English "I"."""
    places = set(capitals)
    places.update(match.start(1) for match in _SENTENCE_START.finditer(text))
    if language == "en":
        places.update(match.start(1) for match in _ENGLISH_I.finditer(text))
    characters = list(text)
    for place in places:
        if 0 <= place < len(text):
            characters[place] = _capital(text[place], language)
    return "".join(characters)


def _capital(letter: str, language: str) -> str:
    """The capital of `letter`. One such as ß, whose capital is two letters, stays as it is."""
    if letter == "i" and language == "tr":
        return "İ"
    capital = letter.upper()
    return capital if len(capital) == 1 else letter


def messages_in(text: str, capitals: Iterable[int], language: str) -> list[str]:
    """The messages in `text`, as they are shown and spoken."""
    lines = capitalised(text, capitals, language).split("\n")
    return [line.strip() for line in lines if line.strip()]


class _Span(NamedTuple):
    start: int
    end: int


class Text:
    """The text being edited. It knows what was last spoken, and what backspace would remove."""

    def __init__(self, typed: str = "", capitals: Iterable[int] = ()) -> None:
        self.typed = typed
        self.capitals = set(capitals)
        """The places of the capitals that the subject asked for."""
        self._whole_additions: list[_Span] = []
        """Where each suggestion or phrase lies, so that backspace removes it whole."""
        self._spoken = _Span(0, len(typed))

    @property
    def message_start(self) -> int:
        """The place at which the message under way starts."""
        return self.typed.rfind("\n") + 1

    @property
    def finished_length(self) -> int:
        """The length up to the last speech, or to the end of the last sentence."""
        sentence_end = max(self.typed.rfind(mark) + 1 for mark in SENTENCE_ENDS)
        return max(self._spoken.end, sentence_end)

    def add(self, written: str, *, is_spoken: bool = False) -> None:
        """Append `written`. If it `is_spoken` as it is added, `speak` need not say it again."""
        start = len(self.typed)
        unspoken = self.typed[max(self._spoken.end, self.message_start) :]
        self.typed += as_typed(written)
        for place, character in enumerate(written, start):
            if character.isupper():
                self.capitals.add(place)
        added = _Span(start, len(self.typed))
        if len(written) > 1:
            self._whole_additions.append(added)
        if is_spoken and not unspoken:
            self._spoken = added

    def end_message(self) -> None:
        """Start a new line, unless the message under way is empty."""
        self.cut(len(self.typed.rstrip(" ")))
        if self.typed[self.message_start :]:
            self.typed += "\n"

    def backspace(self) -> None:
        """Remove the last character, or the whole suggestion or phrase that ends the text."""
        if self._whole_additions and self._whole_additions[-1].end == len(self.typed):
            self.cut(self._whole_additions[-1].start)
        else:
            self.cut(len(self.typed) - 1)

    def delete_word(self) -> None:
        """Remove the last word of the message under way."""
        word_start = self.typed.rstrip(" ").rfind(" ") + 1
        self.cut(max(self.message_start, word_start))

    def cut(self, length: int) -> None:
        """Keep only the first `length` characters."""
        self.typed = self.typed[: max(0, length)]
        length = len(self.typed)
        while self._whole_additions and self._whole_additions[-1].end > length:
            self._whole_additions.pop()
        self.capitals = {place for place in self.capitals if place < length}
        self._spoken = _Span(min(self._spoken.start, length), min(self._spoken.end, length))

    def speak(self) -> slice:
        """Mark what is new in the latest message as spoken, and return where it lies.

        If nothing is new since the last speech, return where that speech lies.
        """
        latest_message_start = self.typed.rstrip().rfind("\n") + 1
        start = max(self._spoken.end, latest_message_start)
        if self.typed[start:].strip():
            self._spoken = _Span(start, len(self.typed))
        return slice(self._spoken.start, self._spoken.end)
