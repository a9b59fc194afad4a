"""How well typing went, by the same measures in a session and in a simulation."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from statistics import fmean

from bci_app.offline.statistics import bits_per_selection
from bci_app.speller.language.choice import kind_of
from bci_app.speller.results.attempts import Attempt, attempts_in
from bci_app.store.events import LogEvent, of_kind
from bci_app.store.session import Session
from policies.typing.goal import has_typed, wanted_key
from policies.typing.keys import Layout


@dataclass
class PhraseCounts:
    """The totals for one phrase."""

    correct: int = 0
    """The characters that are right in the end."""
    seconds: float = 0.0
    selections: int = 0
    right: int = 0
    """The selections that gave the key that was meant."""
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
    """The messages as they were shown and spoken, with capitals."""
    complete: bool | None
    """Whether every phrase was finished."""
    selections: int
    flashes: int
    seconds: float
    """The time from the first prompt to the end, less the time on hold."""
    dropped_frames: int
    missed_slots: int
    simulated: bool
    language_model: str


def measure(tallies: Sequence[PhraseCounts], layout: Layout, sequence: int) -> TypingMetrics:
    """The metrics of some phrases together. An RSVP sequence has `sequence` flashes."""
    seconds = sum(tally.seconds for tally in tallies)
    selections = sum(tally.selections for tally in tallies)
    if not seconds or not selections:
        return TypingMetrics(correct_chars_per_minute=0.0, completed=0.0)
    accuracy = sum(tally.right for tally in tallies) / selections
    completed = [tally for tally in tallies if tally.complete]
    accuracies = [tally.right / max(1, tally.selections) for tally in completed]
    first_page_keys = len(set(layout.pages[0]) & set(layout.keys))
    return TypingMetrics(
        correct_chars_per_minute=60 * sum(tally.correct for tally in tallies) / seconds,
        accuracy=accuracy,
        accuracy_in_completed=fmean(accuracies) if accuracies else None,
        completed=len(completed) / len(tallies),
        bits_per_minute=60 * bits_per_selection(accuracy, first_page_keys) * selections / seconds,
        sequences_per_selection=sum(tally.flashes for tally in tallies) / selections / sequence,
    )


def counts_by_phrase(session: Session) -> list[PhraseCounts]:
    """The totals of each of the session's attempts."""
    return [_tally(attempt, session.layout) for attempt in attempts_in(session)]


def typing_result(session: Session) -> Typing:
    """Work out a typing session's outcome from its log."""
    attempts = attempts_in(session)
    tallies = counts_by_phrase(session)
    if session.phrases:
        metrics = measure(tallies, session.layout, session.settings.sequence)
        complete = sum(tally.complete for tally in tallies) == len(session.phrases)
    else:
        metrics = TypingMetrics()
        complete = None
    return Typing(
        **vars(metrics),
        session=session.folder,
        text="\n".join(attempt.as_reported(attempt.text) for attempt in attempts),
        messages=tuple(message for attempt in attempts for message in attempt.messages(session)),
        complete=complete,
        selections=sum(tally.selections for tally in tallies),
        flashes=sum(tally.flashes for tally in tallies),
        seconds=sum(tally.seconds for tally in tallies),
        dropped_frames=sum(event["frames"] for event in session.of_kind("dropped")),
        missed_slots=len(session.of_kind("missed")),
        simulated=session.signal.simulated,
        language_model=kind_of(session.settings),
    )


def _tally(attempt: Attempt, layout: Layout) -> PhraseCounts:
    events = attempt.events
    targets = {prompt["selection"]: _meant(prompt, attempt) for prompt in of_kind(events, "prompt")}
    made = [selection for selection in of_kind(events, "selection") if selection["symbol"]]
    tally = PhraseCounts(
        seconds=_active_seconds(events),
        selections=len(made),
        right=sum(selection["symbol"] == targets.get(selection["selection"]) for selection in made),
        flashes=sum(map(_flashes_in, events)),
    )
    if attempt.phrase:
        correct_at_start = attempt.phrase.correct_in(attempt.start_text, layout)
        correct_at_end = attempt.phrase.correct_in(attempt.text, layout)
        tally.correct = max(0, correct_at_end - correct_at_start)
        tally.complete = has_typed(attempt.text, attempt.phrase.goal)
    return tally


def _meant(prompt: LogEvent, attempt: Attempt) -> str | None:
    """The key that a prompt should give. While a key is marked, that is not its `target`."""
    target: str | None = prompt["target"]
    if not prompt.get("mark") or prompt["to_resume"] or attempt.phrase is None:
        return target
    return wanted_key(tuple(prompt["keys"]), prompt["text"], attempt.phrase.goal, attempt.context)


def _flashes_in(event: LogEvent) -> int:
    """How many flashes `event` stands for. A `skimmed` event sums up many."""
    if event["kind"] == "skimmed":
        return int(event["flashes"])
    return 1 if event["kind"] in ("flash", "window") else 0


def _active_seconds(events: Sequence[LogEvent]) -> float:
    """The time from the first prompt to the last event, less the time on hold."""
    seconds = 0.0
    has_started = False
    is_held = False
    for event, following in pairwise(events):
        if event["kind"] == "prompt":
            has_started = True
        elif event["kind"] == "hold":
            is_held = bool(event["reasons"])
        if has_started and not is_held:
            seconds += following["time"] - event["time"]
    return seconds
