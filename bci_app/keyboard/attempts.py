"""A typing session, split into one attempt for each phrase."""

from dataclasses import dataclass

from bci_app.keyboard.phrase import Phrase
from bci_app.store.events import LogEvent, of_kind
from bci_app.store.session import Session
from policies.keyboard import has_typed


@dataclass(frozen=True)
class Attempt:
    """The stretch of a session in which one phrase is copied, or in which the subject spells freely."""

    phrase: Phrase | None
    start_text: str
    events: list[LogEvent]

    @property
    def text(self) -> str:
        selections = of_kind(self.events, "selection")
        return str(selections[-1]["text"]) if selections else self.start_text

    def as_reported(self, text: str) -> str:
        """`text` without the space that a last suggestion brings and, in a copy, in the phrase's letter case."""
        if self.phrase is None:
            return text.rstrip(" ")
        return self.phrase.as_written(self.phrase.goal if has_typed(text, self.phrase.goal) else text)


def attempts_in(session: Session) -> list[Attempt]:
    attempts: list[Attempt] = []
    for event in session.events:
        if event["kind"] == "phrase":
            attempts.append(Attempt(event["phrase"] and Phrase.parse(event["phrase"]), event["text"], []))
        if attempts:
            attempts[-1].events.append(event)
    return attempts
