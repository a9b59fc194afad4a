"""A recording as a planner's inputs: each selection's flashes and evidence, in the order that they arrive."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bci_app.config.settings import NO_CONTEXT
from bci_app.store.session import Session
from drivers.recording import Recording
from policies.arrays import FloatArray
from policies.belief import Items
from policies.typing.keys import BACKSPACE

DELETED = 0.05
"""The factor on the chance that a key was meant, once it has been deleted."""


@dataclass(frozen=True)
class Planned:
    """A slot is filled with a flash of these items."""

    slot: int
    items: Items


@dataclass(frozen=True)
class Answered:
    """The evidence for a slot arrives. It comes from the recording's flash of index `flash`."""

    slot: int
    flash: int


@dataclass
class Script:
    """The planner's inputs for one selection, in the order that it gets them."""

    number: int
    keys: tuple[str, ...]
    prior: tuple[float, ...]
    target: str | None
    steps: list[Planned | Answered] = field(default_factory=list)
    rest: float = 0.0
    least_confidence: tuple[float, ...] = ()
    whole: bool = True
    """False if the run ended in the middle of it."""
    attended: bool = True
    """False if the subject had paused, or the run was held during it."""
    round_flashes: int | None = None
    live: tuple[str | None, int | None] = (None, None)
    """The symbol that the run selected, and after how many flashes."""


def session_scripts(session: Session) -> list[Script]:
    """The log holds the planner's inputs in the order it got them, so these repeat its every decision."""
    flashes = {
        (flash["selection"], flash["slot"]): index
        for index, flash in enumerate(session.of_kind("flash"))
    }
    scripts: list[Script] = []
    current = None
    for event in session.events:
        if event["kind"] == "prompt":
            current = event["selection"]
            offer = current, tuple(event["keys"]), tuple(event["prior"]), event["target"]
            scripts.append(
                Script(*offer, rest=event["rest"], whole=False, attended=not event.get("to_resume"))
            )
            scripts[-1].least_confidence = tuple(event.get("least_confidence", ()))
        elif event["kind"] == "hold" and scripts:
            scripts[-1].attended = False
        elif event.get("selection", -1) != current:
            continue
        elif event["kind"] == "plan":
            scripts[-1].steps.append(Planned(event["slot"], tuple(event["items"])))
        elif event["kind"] == "evidence":
            scripts[-1].steps.append(Answered(event["slot"], flashes[current, event["slot"]]))
        elif event["kind"] == "selection":
            scripts[-1].whole, scripts[-1].live = True, (event["symbol"], event.get("flashes"))
    return scripts


def foreign_scripts(recording: Recording, delay_seconds: float, rest: float) -> list[Script]:
    """Scripts with a uniform prior, where each flash's evidence arrives `delay_seconds` after its onset."""
    events = recording.events
    keys = tuple(sorted({item for event in events for item in event.items}))
    index_of = {key: index for index, key in enumerate(keys)}
    selections = defaultdict(list)
    for index, event in enumerate(events):
        if event.items and event.selection is not None:
            selections[event.selection].append(index)
    scripts = []
    for number, flashes in selections.items():
        groups = [
            tuple(sorted(index_of[item] for item in events[flash].items)) for flash in flashes
        ]
        timed: list[tuple[float, Planned | Answered]] = []
        for slot, (flash, items) in enumerate(zip(flashes, groups, strict=True)):
            timed += [(events[flash].onset, Planned(slot, items))]
            timed += [(events[flash].onset + delay_seconds, Answered(slot, flash))]
        steps = [step for _, step in sorted(timed, key=lambda pair: pair[0])]
        target = next((events[flash].target for flash in flashes if events[flash].target), None)
        scripts.append(
            Script(
                number,
                keys,
                (1.0,) * len(keys),
                target,
                steps,
                rest,
                round_flashes=_round_flashes(groups, len(keys)),
            )
        )
    return scripts


def _round_flashes(groups: list[Items], items: int) -> int:
    """A round shows each group once. Where groups do not recur, it lights each item once on average."""
    if len(set(groups)) <= items:
        return len(set(groups))
    return max(1, round(items * len(groups) / sum(map(len, groups))))


def as_it_ran(session: Session | None) -> dict[str, Any]:
    """The settings of a replay, before the user's. A calibration's cues, like a stranger's keys, are no text."""
    stored = session.settings.model_dump() if session else {}
    return stored | NO_CONTEXT if session is None or session.task == "calibrate" else stored


def deleted_by(script: Script, typed: list[Script]) -> dict[int, FloatArray]:
    """The hindsight that a session's backspace gives. `typed` is kept up to date: the selections that still stand."""
    if script.live[0] == BACKSPACE and typed:
        deleted = typed.pop()
        return {
            deleted.number: np.where([key == deleted.live[0] for key in deleted.keys], DELETED, 1.0)
        }
    if script.live[0] and not script.live[0].startswith("["):
        typed.append(script)
    return {}
