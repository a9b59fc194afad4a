"""How giving commands went, in a session or in a simulation."""

from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

import numpy as np

from bci_app.offline.statistics import Interval
from bci_app.store.session import Session
from policies.control.adaptation import preferred


@dataclass(frozen=True)
class Controlled:
    """The outcome of a `control` session."""

    session: Path
    commands: tuple[str, ...]
    accuracy: float | None
    """The share of green boxes that were chosen or, in free control, of feedback that said success."""
    seconds_per_selection: float | None
    trials: int
    mapping: dict[str, str | None] | None
    """What was learned: the command for each light."""
    simulated: bool


def control_result(session: Session) -> Controlled:
    settings = session.settings
    trials = [
        (trial, outcome) for trial, outcome in session.trials() if trial["state"] != "baseline"
    ]
    decided = [(trial, outcome) for trial, outcome in trials if outcome["command"]]
    hits = [outcome["command"] == trial["target"] for trial, outcome in trials if trial["target"]]
    hits = hits or [feedback["success"] for feedback in session.of_kind("feedback")]
    mapping = None
    if learned := session.of_kind("mapping"):
        commands = [
            None if c is None else settings.command_names[c]
            for c in preferred(np.array(learned[-1]["rewards"]))
        ]
        mapping = {
            f"{hz:g} Hz": command
            for hz, command in zip(settings.frequencies_hz, commands, strict=True)
        }
    return Controlled(
        session=session.folder,
        commands=tuple(outcome["command"] for _, outcome in decided),
        accuracy=fmean(hits) if hits else None,
        seconds_per_selection=fmean(outcome["time"] - trial["time"] for trial, outcome in decided)
        if decided
        else None,
        trials=len(trials),
        mapping=mapping,
        simulated=session.signal.simulated,
    )


@dataclass(frozen=True)
class ControlSimulation:
    """Accuracy and speed of simulated commands."""

    policy: str
    trials: int
    accuracy: float
    """The share in which the likeliest light was the one attended."""
    accuracy_interval: Interval
    seconds_per_selection: float
    flashes: float
    """Windows, which are SSVEP's flashes."""
    bits_per_minute: float
    solve_seconds: float
    found: float | None = None
    """With `adapt`: the share of runs that had the whole mapping right at some trial before the switch."""
    found_again: float | None = None
    held: float | None = None
    """The share that had it right at the last trial before the switch."""
    held_again: float | None = None
