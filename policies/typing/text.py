"""The typed text: a line for each message, in lower case, with its capitals kept beside it."""

import re
from collections.abc import Iterable

from policies.typing.keys import as_typed

CLOSING = tuple(".,?!:;)%\N{ARABIC COMMA}\N{ARABIC SEMICOLON}\N{ARABIC QUESTION MARK}\n")
"""Each of these takes the place of one space before it."""
_LAST_WORD = re.compile(r"(?:[^\W\d_]|')*\Z")
_SENTENCE_START = re.compile(r"(?:^|[.?!] )[^\w\n]*(\w)", re.MULTILINE)
_ENGLISH_I = re.compile(r"(?<![\w'.@/-])(i)(?![\w@/-]|\.\w)")
_IN_A_NUMBER = re.compile(r"(\d[-/:.,()]?|\+|(\d{3}|\d[ -]\d+|[+]\d+|\b0\d+|\d\)) )\Z")


def last_word(text: str) -> str:
    """The letters typed so far of the word under way."""
    match = _LAST_WORD.search(text[-40:])
    return match[0] if match else ""


def is_in_a_number(text: str) -> bool:
    """Whether a digit is likely next: after one, or between the groups of a date or telephone number."""
    return bool(_IN_A_NUMBER.search(text[-20:]))


def capitalised(text: str, capitals: Iterable[int], language: str) -> str:
    """With capitals at the places given, at the start of each sentence, and for English "I"."""
    patterns = (_SENTENCE_START, _ENGLISH_I) if language == "en" else (_SENTENCE_START,)
    characters = list(text)
    for place in {
        *capitals,
        *(match.start(1) for pattern in patterns for match in pattern.finditer(text)),
    }:
        if 0 <= place < len(text):
            capital = "İ" if (text[place], language) == ("i", "tr") else text[place].upper()
            characters[place] = capital if len(capital) == 1 else text[place]
    return "".join(characters)


def messages_in(text: str, capitals: Iterable[int], language: str) -> list[str]:
    """As they are shown and spoken."""
    return [
        line.strip() for line in capitalised(text, capitals, language).split("\n") if line.strip()
    ]


class Text:
    def __init__(self, typed: str = "", capitals: Iterable[int] = ()) -> None:
        self.typed, self.capitals = typed, set(capitals)
        self._undo: list[int] = []
        """Where each suggestion or phrase starts and ends, so that backspace removes it whole."""
        self._spoken = (0, len(typed))

    @property
    def message_start(self) -> int:
        return self.typed.rfind("\n") + 1

    @property
    def finished(self) -> int:
        """The length up to the last speech, or to the end of the last sentence."""
        return max(self._spoken[1], *(self.typed.rfind(mark) + 1 for mark in ".?!\n"))

    def add(self, written: str, *, is_spoken: bool = False) -> None:
        start, all_said = (
            len(self.typed),
            not self.typed[max(self._spoken[1], self.message_start) :],
        )
        self.typed += as_typed(written)
        self.capitals |= {
            start + place for place, character in enumerate(written) if character.isupper()
        }
        if len(written) > 1:
            self._undo += [start, len(self.typed)]
        if is_spoken and all_said:
            self._spoken = (start, len(self.typed))

    def end_message(self) -> None:
        self.cut(len(self.typed.rstrip(" ")))
        if self.typed[self.message_start :]:
            self.typed += "\n"

    def backspace(self) -> None:
        self.cut(self._undo[-2] if self._undo[-1:] == [len(self.typed)] else len(self.typed) - 1)

    def delete_word(self) -> None:
        self.cut(max(self.message_start, self.typed.rstrip(" ").rfind(" ") + 1))

    def cut(self, length: int) -> None:
        self.typed = self.typed[: max(0, length)]
        length = len(self.typed)
        while self._undo and self._undo[-1] > length:
            del self._undo[-2:]
        self.capitals = {place for place in self.capitals if place < length}
        self._spoken = (min(self._spoken[0], length), min(self._spoken[1], length))

    def speak(self) -> slice:
        """What is new in the latest message since the last speech or, if nothing is, what was said last."""
        start = max(self._spoken[1], self.typed.rstrip().rfind("\n") + 1)
        if self.typed[start:].strip():
            self._spoken = (start, len(self.typed))
        return slice(*self._spoken)
