"""What pressing keys does: to the text and the page, and what it asks of the world outside."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from policies.typing import keys as k
from policies.typing.keys import Keys, Layout
from policies.typing.text import CLOSING, Text, capitalised, is_in_a_number, last_word, messages_in

RESUME_KEYS = ("r", "u", "n")
RESUME_ODDS = 10_000
"""Keys picked by chance from the whole page resume typing no more than once in this many tries."""
CAREFUL, SPOKEN, CONFIRMING = 0.98, 0.99, 0.995
"""The least confidence for a key that backspace cannot undo, for one that speaks at once, and for a confirmation."""


@dataclass(frozen=True)
class Request:
    """One of `keys.REQUESTS`, with the words that it is about."""

    kind: str
    words: str = ""


class Keyboard:
    """The typed text and the current page.

    `context` is text before this one, which cannot be deleted, and `earlier` the messages of other runs. Without
    `closes_up`, as in sessions of format version 1, a space before punctuation stays. If it `dozes`, a selection
    that gives no key leaves only one that wakes it.
    """

    def __init__(
        self,
        layout: Layout,
        text: str = "",
        context: str = "",
        *,
        capitals: Iterable[int] = (),
        language: str = "en",
        earlier: Sequence[str] = (),
        closes_up: bool = True,
        dozes: bool = False,
    ) -> None:
        self.layout, self.context = layout, context
        self._text, self._language, self._earlier, self._closes_up = (
            Text(text, capitals),
            language,
            earlier,
            closes_up,
        )
        self._dozes, self.page_number = dozes, 0
        self.has_just_turned = self.is_shifted = self.is_dozing = False
        self.to_resume: Keys = ()
        """While the subject has paused: the keys that they have yet to select, in order."""
        self.asks: str | None = None
        """The key that awaits confirmation."""

    @property
    def text(self) -> str:
        return self._text.typed

    @property
    def capitals(self) -> tuple[int, ...]:
        """The places of those that the subject asked for."""
        return tuple(sorted(self._text.capitals))

    @property
    def finished(self) -> int:
        return self._text.finished

    @property
    def message(self) -> str:
        """The one under way, as it is shown."""
        start = self._text.message_start
        context = "" if start else self.context
        capitals = (place - start + len(context) for place in self._text.capitals if place >= start)
        return capitalised(context + self.text[start:], capitals, self._language)[len(context) :]

    @property
    def earlier(self) -> list[str]:
        """The finished messages, oldest first."""
        return [
            *self._earlier,
            *messages_in(self.text[: self._text.message_start], self.capitals, self._language),
        ]

    @property
    def is_typing(self) -> bool:
        """False in the pause or a doze, in a confirmation, and on the page of yes and no."""
        return not (self.to_resume or self.asks or self.is_dozing or self._entry == k.YES_NO)

    @property
    def page(self) -> Keys:
        """The keys on offer, with slots for suggestions. Whatever the state, the way to a call is among them."""
        page = self.layout.pages[self.page_number]
        if self.asks:
            rows, columns = self.layout.shape
            start = (rows - 1) // 2 * columns
            places = [start, start + max(1, columns - 1)]
            if page[places[0]] == self.asks:  # A gaze that lingers must not confirm.
                places.reverse()
            answers = dict(zip(places, (k.CONFIRM, k.CANCEL), strict=True))
            return self._with_call([answers.get(place, k.EMPTY) for place in range(len(page))])
        if self.to_resume:
            sequence = self._resume_sequence()
            return self._with_call([key if key in sequence else k.EMPTY for key in page])
        if self.is_dozing:
            rows, columns = self.layout.shape
            middle = (rows - 1) // 2 * columns + (columns - 1) // 2
            return self._with_call(
                [k.WAKE if place == middle else k.EMPTY for place in range(len(page))]
            )
        latest = iter(
            dict.fromkeys(k.key_of(m, "«»") for m in self.earlier[::-1])
            if k.EARLIER_SLOT in page
            else ()
        )
        filled = (next(latest, k.EMPTY) if key == k.EARLIER_SLOT else key for key in page)
        return tuple(k.EMPTY if key == k.PHRASE_SLOT else key for key in filled)

    def least_confidence(self, key: str) -> float:
        """How sure the planner must be of this key, whatever its threshold."""
        if key == k.CONFIRM:
            return CONFIRMING
        if k.phrase_of(key) or k.earlier_of(key):
            return SPOKEN
        is_lasting = key in (k.STORE, k.CLIPBOARD, k.SLOWER, k.FASTER, k.YES_NO) or (
            self.to_resume and not self.asks
        )
        return CAREFUL if is_lasting else 0.0

    def press(self, key: str) -> Request | None:
        """The empty key stands for a selection that gave none. It calls off whatever was half done."""
        asked, self.asks = self.asks, key if key in k.CONFIRMED else None
        self.is_dozing = self._dozes and key == k.EMPTY and not self.to_resume
        if self.asks:
            return None
        if self.to_resume and not asked:
            sequence = self._resume_sequence()
            restart = sequence[1:] if key == sequence[0] else sequence
            self.to_resume = self.to_resume[1:] if key == self.to_resume[0] else restart
            return None
        request = (
            Request(asked, self._latest_message) if asked and key == k.CONFIRM else self._do(key)
        )
        self._turn(key)
        return request

    def addition(self, key: str) -> str:
        """What a key would add to the text."""
        whole = self.context + self.text[-40:]
        if word := k.word_of(key):
            return word[len(last_word(whole)) :] + " "
        if phrase := k.phrase_of(key):
            return f" {phrase} " if whole[-1:].strip() else f"{phrase} "
        return k.character_of(key) or ""

    def _do(self, key: str) -> Request | None:
        text = self._text
        match key:
            case k.PAUSE:
                self.to_resume = self._resume_sequence()
            case k.SHIFT:
                self.is_shifted = not self.is_shifted
            case k.BACKSPACE:
                text.backspace()
            case k.DELETE_WORD:
                text.delete_word()
            case k.NEW:
                text.end_message()
            case k.SPEAK:
                said = capitalised(self.text, text.capitals, self._language)[text.speak()].strip()
                return Request(k.SPEAK, said) if said else None
            case k.STORE if message := self._latest_message:
                self.layout = self.layout.with_phrase(message)
                return Request(k.STORE, message if self.layout.has_phrase(message) else "")
            case k.CLIPBOARD | k.SLOWER | k.FASTER:
                return Request(key, self._latest_message)
            case _ if added := self.addition(key):
                self._add(added, key)
        said = k.phrase_of(key) or k.earlier_of(key) or ""
        return Request(k.SPEAK, said) if said else None

    def _add(self, added: str, key: str) -> None:
        text = self._text
        if self._closes_up and added in CLOSING and self.text.endswith(" "):
            text.cut(len(self.text) - 1)
        if self.is_shifted and added[0].isalpha():
            text.capitals.add(len(self.text) - len(last_word(self.text) if k.word_of(key) else ""))
            self.is_shifted = False
        text.add(added, is_spoken=bool(k.phrase_of(key)))

    def _turn(self, key: str) -> None:
        """A page turns back by itself, unless more of its keys are likely to be wanted."""
        self.has_just_turned = key in k.TURNS
        goes_on = (
            key.isalpha()
            if self._entry == k.LATIN
            else k.character_of(key) and is_in_a_number(self.text)
        )
        if key == k.PAGE:
            self.page_number = 0 if self.page_number else min(1, len(self.layout.pages) - 1)
        elif key in self.layout.entries:
            self.page_number = 2 + self.layout.entries.index(key)
        elif not (goes_on or key == k.BACKSPACE or self._entry == k.YES_NO):
            self.page_number = 0

    @property
    def _entry(self) -> str | None:
        return self.layout.entries[self.page_number - 2] if self.page_number > 1 else None

    @property
    def _latest_message(self) -> str:
        return self.message.strip() or "".join(self.earlier[-1:])

    def _with_call(self, keys: list[str]) -> Keys:
        if k.CALL in self.layout.keys and self.asks != k.CALL and k.EMPTY in keys:
            keys[len(keys) - 1 - keys[::-1].index(k.EMPTY)] = k.CALL
        return tuple(keys)

    def _resume_sequence(self) -> Keys:
        keys = [key for key in self.layout.pages[0] if key not in (k.EMPTY, *k.SLOTS, *k.CONFIRMED)]
        apart = keys[1 :: len(keys) // 3] if k.CALL in self.layout.keys and len(keys) > 20 else keys
        cycle = RESUME_KEYS if set(RESUME_KEYS) <= set(keys) else apart
        length = next((n for n in range(3, 20) if len(keys) ** n >= RESUME_ODDS), 3)
        return tuple(cycle[index % len(cycle)] for index in range(length))
