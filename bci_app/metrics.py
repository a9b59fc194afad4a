"""How well a typing session went, worked out from its log."""

from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from bci_app.phrase import Phrase
from bci_app.store.session import Session
from policies.keyboard import has_typed


@dataclass(frozen=True)
class Typing:
    session: Path
    text: str
    complete: bool | None
    """Whether the text is the phrase. This and the next two are None in free spelling."""
    correct_chars_per_minute: float | None
    accuracy: float | None
    """The share of selections, backspaces included, that gave the key that was meant."""
    selections: int
    flashes: int
    seconds: float
    """From the first prompt to the end, less the time on hold."""
    dropped_frames: int
    missed_slots: int
    simulated: bool


def typing_of(session: Session) -> Typing:
    selections, prompts = session.of_kind("selection"), session.of_kind("prompt")
    selections = [selection for selection in selections if selection["symbol"]]
    text, seconds = session.text, _active_seconds(session)
    targets = {prompt["selection"]: prompt["target"] for prompt in prompts}
    complete = speed = accuracy = None
    if session.phrase:
        phrase = Phrase.parse(session.phrase)
        correct = phrase.correct_in(text, session.layout) - phrase.correct_in(session.start_text, session.layout)
        complete, speed = has_typed(text, phrase.goal), 60 * max(0, correct) / seconds if seconds else 0.0
        accuracy = fmean(s["symbol"] == targets[s["selection"]] for s in selections) if selections else None
    return Typing(
        session=session.folder,
        text=as_reported(session, text),
        complete=complete,
        correct_chars_per_minute=speed,
        accuracy=accuracy,
        selections=len(selections),
        flashes=len(session.of_kind("flash")),
        seconds=seconds,
        dropped_frames=sum(event["frames"] for event in session.of_kind("dropped")),
        missed_slots=len(session.of_kind("missed")),
        simulated=session.signal.simulated,
    )


def as_reported(session: Session, text: str) -> str:
    """Without the space that a last suggestion brings and, in a copy, in the phrase's letter case."""
    if session.phrase is None:
        return text.rstrip(" ")
    phrase = Phrase.parse(session.phrase)
    return phrase.as_written(phrase.goal if has_typed(text, phrase.goal) else text)


def _active_seconds(session: Session) -> float:
    seconds, since, started, held = 0.0, 0.0, False, False
    for event in session.events:
        if started and not held:
            seconds += event["time"] - since
        since = event["time"]
        started |= event["kind"] == "prompt"
        held = bool(event["reasons"]) if event["kind"] == "hold" else held
    return seconds
