"""How well typing went, by the same measures in a session and in a simulation."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from bci_app.offline.statistics import bits_per_selection
from bci_app.speller.language.choice import kind_of
from bci_app.speller.results.attempts import Attempt, attempts_in
from bci_app.store.events import LogEvent, of_kind
from bci_app.store.session import Session
from policies.typing.goal import has_typed
from policies.typing.keys import Layout


@dataclass
class PhraseCounts:
    """The totals for one phrase: `correct` characters, and selections that were `right`."""

    correct: int = 0
    seconds: float = 0.0
    selections: int = 0
    right: int = 0
    flashes: int = 0
    complete: bool = False


@dataclass(frozen=True, kw_only=True)
class TypingMetrics:
    """Speed and accuracy. All are None in free spelling, where nobody knows what was meant."""

    correct_chars_per_minute: float | None = None
    accuracy: float | None = None
    """The share of selections, backspaces included, that gave the key that was meant (ATL)."""
    accuracy_in_completed: float | None = None
    """Selection accuracy within completed phrases (APC)."""
    completed: float | None = None
    """The share of phrases that were finished (PPC)."""
    bits_per_minute: float | None = None
    """Wolpaw's information transfer rate (ITR)."""
    sequences_per_selection: float | None = None


@dataclass(frozen=True, kw_only=True)
class Typing(TypingMetrics):
    """The outcome of a `copy` or `spell` session."""

    session: Path
    text: str
    """One line for each phrase or message, in lower case."""
    messages: tuple[str, ...]
    """As they were shown and spoken, with capitals."""
    complete: bool | None
    """Whether every phrase was finished."""
    selections: int
    flashes: int
    seconds: float
    """From the first prompt to the end, less the time on hold."""
    dropped_frames: int
    missed_slots: int
    simulated: bool
    language_model: str


def measure(tallies: Sequence[PhraseCounts], layout: Layout, sequence: int) -> TypingMetrics:
    """The metrics of some phrases together. `sequence` is the number of flashes in an RSVP sequence."""
    seconds, selections = sum(t.seconds for t in tallies), sum(t.selections for t in tallies)
    if not (seconds and selections):
        return TypingMetrics(correct_chars_per_minute=0.0, completed=0.0)
    accuracy = sum(tally.right for tally in tallies) / selections
    completed = [tally.right / max(1, tally.selections) for tally in tallies if tally.complete]
    keys = len(set(layout.pages[0]) & set(layout.keys))
    return TypingMetrics(
        correct_chars_per_minute=60 * sum(tally.correct for tally in tallies) / seconds,
        accuracy=accuracy,
        accuracy_in_completed=fmean(completed) if completed else None,
        completed=len(completed) / len(tallies),
        bits_per_minute=60 * bits_per_selection(accuracy, keys) * selections / seconds,
        sequences_per_selection=sum(tally.flashes for tally in tallies) / selections / sequence,
    )


def counts_by_phrase(session: Session) -> list[PhraseCounts]:
    return [_tally(attempt, session.layout) for attempt in attempts_in(session)]


def typing_result(session: Session) -> Typing:
    attempts, tallies = attempts_in(session), counts_by_phrase(session)
    measures = (
        measure(tallies, session.layout, session.settings.sequence)
        if session.phrases
        else TypingMetrics()
    )
    return Typing(
        **vars(measures),
        session=session.folder,
        text="\n".join(attempt.as_reported(attempt.text) for attempt in attempts),
        messages=tuple(message for attempt in attempts for message in attempt.messages(session)),
        complete=sum(tally.complete for tally in tallies) == len(session.phrases)
        if session.phrases
        else None,
        selections=sum(tally.selections for tally in tallies),
        flashes=sum(tally.flashes for tally in tallies),
        seconds=sum(tally.seconds for tally in tallies),
        dropped_frames=sum(event["frames"] for event in session.of_kind("dropped")),
        missed_slots=len(session.of_kind("missed")),
        simulated=session.signal.simulated,
        language_model=kind_of(session.settings),
    )


def _tally(attempt: Attempt, layout: Layout) -> PhraseCounts:
    targets = {
        prompt["selection"]: prompt["target"] for prompt in of_kind(attempt.events, "prompt")
    }
    made = [selection for selection in of_kind(attempt.events, "selection") if selection["symbol"]]
    right = sum(selection["symbol"] == targets.get(selection["selection"]) for selection in made)
    flashes = sum(
        e["flashes"] if e["kind"] == "skimmed" else e["kind"] in ("flash", "window")
        for e in attempt.events
    )
    tally = PhraseCounts(
        0,
        _active_seconds(attempt.events),
        len(made),
        right,
        flashes,
    )
    if phrase := attempt.phrase:
        tally.correct = max(
            0,
            phrase.correct_in(attempt.text, layout) - phrase.correct_in(attempt.start_text, layout),
        )
        tally.complete = has_typed(attempt.text, phrase.goal)
    return tally


def _active_seconds(events: Sequence[LogEvent]) -> float:
    seconds, since, started, held = 0.0, 0.0, False, False
    for event in events:
        if started and not held:
            seconds += event["time"] - since
        since = event["time"]
        started |= event["kind"] == "prompt"
        held = bool(event["reasons"]) if event["kind"] == "hold" else held
    return seconds
