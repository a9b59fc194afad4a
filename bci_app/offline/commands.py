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
    """The share of cued commands that were given or, in free control, of successes in feedback."""
    seconds_per_selection: float | None
    trials: int
    mapping: dict[str, str | None] | None
    """What was learned: the command for each light."""
    simulated: bool


def control_result(session: Session) -> Controlled:
    """Sum up a `control` session from its log."""
    trials = [
        (trial, outcome) for trial, outcome in session.trials() if trial["state"] != "baseline"
    ]
    decided = [(trial, outcome) for trial, outcome in trials if outcome["command"]]
    hits = [outcome["command"] == trial["target"] for trial, outcome in trials if trial["target"]]
    if not hits:  # Free control has no targets.
        hits = [feedback["success"] for feedback in session.of_kind("feedback")]
    seconds = [outcome["time"] - trial["time"] for trial, outcome in decided]
    return Controlled(
        session=session.folder,
        commands=tuple(outcome["command"] for _, outcome in decided),
        accuracy=fmean(hits) if hits else None,
        seconds_per_selection=fmean(seconds) if seconds else None,
        trials=len(trials),
        mapping=_learned_mapping(session),
        simulated=session.signal.simulated,
    )


def _learned_mapping(session: Session) -> dict[str, str | None] | None:
    """The command that each light stood for at the end. None if the session did not adapt."""
    events = session.of_kind("mapping")
    if not events:
        return None
    settings = session.settings
    commands = preferred(np.array(events[-1]["rewards"]))
    return {
        f"{hz:g} Hz": None if command is None else settings.command_names[command]
        for hz, command in zip(settings.frequencies_hz, commands, strict=True)
    }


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
    """The number of windows, which are SSVEP's counterpart of flashes."""
    bits_per_minute: float
    solve_seconds: float
    found: float | None = None
    """With `adapt`: the share of runs with the whole mapping right at some trial before the switch.

    At the switch, the simulated subject changes which light they use for which command.
    """
    found_again: float | None = None
    """The share of runs with the whole mapping right at some trial after the switch."""
    held: float | None = None
    """The share of runs that had the mapping right at the last trial before the switch."""
    held_again: float | None = None
    """The share of runs that had the mapping right at the last trial of all."""
