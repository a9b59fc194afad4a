"""What pressing keys does: to the text, the page, the voice and the subject's own pause."""

import re

from policies.keys import (
    BACKSPACE,
    DELETE_WORD,
    EMPTY,
    PAGE,
    PAUSE,
    SPEAK,
    WORD_SLOT,
    Keys,
    Layout,
    character_of,
    key_for,
    phrase_of,
    word_of,
)

RESUME_KEYS = ("r", "u", "n")
RESUME_ODDS = 10_000
"""Keys picked by chance resume typing no more than once in this many tries."""
_LAST_WORD = re.compile(r"(?:[^\W\d_]|')*\Z")


def last_word(text: str) -> str:
    """The letters typed so far of the word under way."""
    match = _LAST_WORD.search(text[-40:])
    return match[0] if match else ""


class Keyboard:
    """The typed text and the current page. `context` is earlier text, which cannot be deleted."""

    def __init__(self, layout: Layout, text: str = "", context: str = "") -> None:
        self.layout = layout
        self.context = context
        self.text = text
        self._undo: list[int] = []
        """Where each suggestion or phrase in the text starts and ends, so that backspace removes it whole."""
        self._spoken = (0, len(text))
        self._page = 0
        self.to_resume: Keys = ()
        """While the subject has paused: the keys that they have yet to select, in order."""

    @property
    def page(self) -> Keys:
        return self.layout.pages[self._page]

    def press(self, key: str) -> str:
        """Press a key, and return what is to be said aloud, if anything."""
        if self.to_resume:
            sequence = self._resume_sequence()
            restart = sequence[1:] if key == sequence[0] else sequence
            self.to_resume = self.to_resume[1:] if key == self.to_resume[0] else restart
            return ""
        if key == PAGE:
            self._page = (self._page + 1) % len(self.layout.pages)
        elif not (key.isdigit() or key in (BACKSPACE, EMPTY)):  # Digits come in runs, and may need mending.
            self._page = 0
        if key == PAUSE:
            self.to_resume = self._resume_sequence()
        elif key == SPEAK:
            return self._unspoken()
        elif key == BACKSPACE:
            self._cut(self._undo[-2] if self._undo[-1:] == [len(self.text)] else len(self.text) - 1)
        elif key == DELETE_WORD:
            self._cut(self.text.rstrip(" ").rfind(" ") + 1)
        elif added := self.addition(key):
            if len(added) > 1:
                self._undo += [len(self.text), len(self.text) + len(added)]
            all_said = self._spoken[1] == len(self.text)
            self.text += added
            if phrase := phrase_of(key):
                self._spoken = (self._spoken[1], len(self.text)) if all_said else self._spoken
                return phrase
        return ""

    @property
    def finished(self) -> str:
        """The text up to its last speech, or to the end of its last sentence."""
        return self.text[: max(self._spoken[1], *(self.text.rfind(mark) + 1 for mark in ".?!"))]

    def addition(self, key: str) -> str:
        """What a key would add to the text."""
        whole = self.context + self.text[-40:]
        if word := word_of(key):
            return word[len(last_word(whole)) :] + " "
        if phrase := phrase_of(key):
            return f"{phrase} " if whole[-1:] in ("", " ") else f" {phrase} "
        return character_of(key) or ""

    def _cut(self, length: int) -> None:
        self.text = self.text[: max(0, length)]
        while self._undo and self._undo[-1] > len(self.text):
            del self._undo[-2:]
        self._spoken = (min(self._spoken[0], len(self.text)), min(self._spoken[1], len(self.text)))

    def _unspoken(self) -> str:
        """The text typed since the last speech or, if there is none, what was said last."""
        if self.text[self._spoken[1] :].strip():
            self._spoken = (self._spoken[1], len(self.text))
        return self.text[self._spoken[0] : self._spoken[1]].strip()

    def _resume_sequence(self) -> Keys:
        keys = [key for key in self.layout.pages[0] if key not in (EMPTY, WORD_SLOT)]
        cycle = RESUME_KEYS if set(RESUME_KEYS) <= set(keys) else keys
        length = next(n for n in range(3, 20) if len(keys) ** n >= RESUME_ODDS)
        return tuple(cycle[index % len(cycle)] for index in range(length))


def has_typed(text: str, goal: str) -> bool:
    """Whether `text` is `goal`, allowing for the space that a suggested word adds at the end."""
    return text in (goal, goal + " ")


def wanted_key(keys: Keys, text: str, goal: str, context: str = "") -> str | None:
    """The key among `keys` that someone who has typed `text` wants next for `goal`; None once they are done.

    After an error that is backspace. Where the layout has none, they go on to the next character.
    """
    if has_typed(text, goal):
        return None
    if not goal.startswith(text) and (BACKSPACE in keys or PAGE in keys):
        return BACKSPACE if BACKSPACE in keys else PAGE
    if len(text) >= len(goal):
        return None
    words = (last_word(context + text) + goal[len(text) :]).split(" ")
    suggestions = ("_".join(words[:count]) + "_" for count in (2, 1))
    return next((key for key in (*suggestions, key_for(goal[len(text)]), PAGE) if key in keys), None)
