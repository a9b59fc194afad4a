"""A typing session, split into one attempt for each phrase."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from bci_app.speller.phrase import Phrase
from bci_app.store.events import LogEvent, of_kind
from bci_app.store.session import Session
from policies.typing.goal import has_typed
from policies.typing.keyboard import Keyboard


@dataclass(frozen=True)
class Attempt:
    """The stretch of a session in which one phrase is copied, or in which the subject spells freely."""

    phrase: Phrase | None
    start_text: str
    events: list[LogEvent]

    @property
    def text(self) -> str:
        return str(self._latest["text"])

    @property
    def capitals(self) -> tuple[int, ...]:
        return tuple(self._latest.get("capitals", ()))

    @property
    def _latest(self) -> LogEvent:
        return [self.events[0], *of_kind(self.events, "selection")][-1]

    def messages(self, session: Session) -> list[str]:
        """As they were shown, so with no capital where they go on from a phrase's first words."""
        context, language = self.phrase.context if self.phrase else "", session.settings.language
        keyboard = Keyboard(
            session.layout, self.text, context, capitals=self.capitals, language=language
        )
        return list(filter(None, [*keyboard.earlier, keyboard.message.strip()]))

    def as_reported(self, text: str) -> str:
        """`text` without the space that a last suggestion brings."""
        if self.phrase is None:
            return text.rstrip(" \n")
        return self.phrase.goal if has_typed(text, self.phrase.goal) else text


def attempts_in(session: Session) -> list[Attempt]:
    attempts: list[Attempt] = []
    for event in session.events:
        if event["kind"] == "phrase":
            attempts.append(
                Attempt(event["phrase"] and Phrase.parse(event["phrase"]), event["text"], [])
            )
        if attempts:
            attempts[-1].events.append(event)
    return attempts


def retyped(session: Session, symbols: Iterator[str]) -> str:
    """The text that `symbols` give in place of the session's selections, under the rules that it ran with."""
    texts, is_first_release = [], session.version < 2
    for attempt in attempts_in(session):
        context = attempt.phrase.context if attempt.phrase else ""
        keyboard = Keyboard(
            session.layout, attempt.start_text, context, closes_up=not is_first_release
        )
        for symbol in islice(symbols, len(of_kind(attempt.events, "selection"))):
            if symbol or not is_first_release:
                keyboard.press(symbol)
        texts.append(attempt.as_reported(keyboard.text))
    return "\n".join(texts)
