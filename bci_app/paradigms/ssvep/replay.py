"""Replaying an SSVEP recording through the same model and controller as a live run."""

import logging
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bci_app.config.parts import ControlSettings
from bci_app.errors import BciError
from bci_app.offline.outcomes import SAME_EVIDENCE, Decoded, Outcome
from bci_app.offline.recordings import require_events
from bci_app.paradigms.ssvep.controller import Controller, Decision, decide
from bci_app.paradigms.ssvep.train import windows_in
from bci_app.paradigms.ssvep.trials import seconds_to_decide, windows_within
from bci_app.store.session import Session
from calibration.arrays import FloatArray
from calibration.ssvep.model import SsvepModel, one_against_others
from calibration.ssvep.training import Windows
from drivers.recording import Event, Recording

log = logging.getLogger(__name__)

NO_TRIAL_LIMIT_SECONDS = 600
"""A limit longer than any trial, so that a decision may use all of the trial's windows."""


@dataclass(frozen=True)
class _ReplayedTrial:
    """A trial's evidence (windows, lights), and what the controller made of it."""

    evidence: FloatArray
    decision: Decision


class _LiveLog:
    """What a control run logged, by the number of the trial. With no run, it is empty."""

    def __init__(self, run: Session | None) -> None:
        self.first_rewards: FloatArray | None = None
        self._outcomes: dict[int | None, tuple[str, int]] = {}
        self._successes: dict[int | None, bool] = {}
        if run is None:
            return
        if mappings := run.of_kind("mapping"):
            self.first_rewards = np.array(mappings[0]["rewards"])
        for outcome in run.of_kind("outcome"):
            self._outcomes[outcome["selection"]] = (outcome["command"] or "", outcome["windows"])
        for feedback in run.of_kind("feedback"):
            self._successes[feedback["selection"]] = feedback["success"]

    def outcome(self, trial: int | None) -> tuple[str | None, int | None]:
        """The command that the run gave in a trial, and the number of windows that it took."""
        return self._outcomes.get(trial, (None, None))

    def feedback(self, trial: int | None, command: str, target: str | None) -> bool | None:
        """Whether a replayed `command` counts as a success, or None if nothing can be learned.

        With no `target`, the logged feedback holds only for the command that the run gave.
        """
        if trial not in self._successes:
            return None
        if target:
            return command == target
        live_command, _ = self._outcomes[trial]
        return self._successes[trial] if command == live_command else None


def as_it_ran(session: Session | None, model: SsvepModel) -> dict[str, Any]:
    """The settings of a replay, before the user's are laid over them.

    A control run keeps its own. In any other recording, a command is named by its frequency.
    """
    if session and session.task == "control":
        return session.settings.model_dump()
    return {
        "frequencies_hz": model.frequencies_hz,
        "commands": [f"{hz:g}" for hz in model.frequencies_hz],
        "idle_detection": False,
        "trial_limit_seconds": NO_TRIAL_LIMIT_SECONDS,
    }


def replay(
    recording: Recording, session: Session | None, model: SsvepModel, settings: ControlSettings
) -> Decoded:
    """Score the windows of a recording's trials, and decide each trial again from that evidence."""
    require_events(recording)
    control_run = session if session and session.task == "control" else None
    model = model.only(settings.frequencies_hz)
    windows = _checked_windows(recording, model)
    model = model.rebased(windows.eeg, windows.states)
    evidence = np.array([model.evidence(window) for window in windows.eeg])
    scores, labels = one_against_others(evidence, windows.states)
    labelled = list(zip(scores.tolist(), labels.tolist(), strict=True))
    decoded = Decoded(recording.seconds, labelled=labelled)

    live = _LiveLog(control_run)
    controller = Controller(model.cells, settings, settings.seed, live.first_rewards)
    preprocessing = model.spec.preprocessing
    most_windows = windows_within(settings.trial_limit_seconds, preprocessing)
    _warn_of_short_trials(recording, windows)
    replayed = {}
    for index, trial in enumerate(recording.events):
        trial_evidence = evidence[windows.trials == index][:most_windows]
        if trial.state == "baseline" or not len(trial_evidence):
            continue
        decision = decide(controller, trial_evidence)
        replayed[trial.selection] = _ReplayedTrial(trial_evidence, decision)
        target = trial.target if control_run else _frequency_name(trial)
        live_command, live_windows = live.outcome(trial.selection)
        outcome = Outcome(
            symbol=decision.command or "",
            target=target or None,
            confidence=decision.confidence,
            flashes=decision.windows,
            seconds=seconds_to_decide(decision.windows, preprocessing),
            at_rest=trial.state == "rest",
            live_symbol=live_command,
            live_flashes=live_windows,
        )
        decoded.outcomes.append(outcome)
        success = live.feedback(trial.selection, outcome.symbol, target)
        if success is not None:
            controller.learn(success)

    decoded.text = "".join(f"{outcome.symbol} " for outcome in decoded.outcomes if outcome.symbol)
    if control_run:
        same_decisions = _has_same_decisions(control_run, replayed)
        decoded.identical = same_decisions and _has_same_evidence(control_run, replayed)
    return decoded


def _checked_windows(recording: Recording, model: SsvepModel) -> Windows:
    """Cut the recording into windows. Raises if it has none, or a frequency the model lacks."""
    model.check_known([event.frequency_hz for event in recording.events if event.frequency_hz])
    windows = windows_in(recording, model.spec, model.frequencies_hz)
    if not len(windows.states):
        raise BciError(
            f"{recording.signal.name} has no trials that hold a window of this SSVEP model. "
            "Check both."
        )
    return windows


def _warn_of_short_trials(recording: Recording, windows: Windows) -> None:
    short_trials = len(recording.events) - len(np.unique(windows.trials))
    if short_trials:
        log.warning(
            "%d trials of %s are too short to hold a window, and are left out.",
            short_trials,
            recording.signal.name,
        )


def _frequency_name(trial: Event) -> str | None:
    """The cued frequency as a command's name, such as "13", or None if no light was cued."""
    return f"{trial.frequency_hz:g}" if trial.frequency_hz else None


def _has_same_decisions(run: Session, replayed: dict[int | None, _ReplayedTrial]) -> bool:
    """Whether every trial gave the logged command, after the logged number of windows."""
    for trial, outcome in run.trials():
        if trial["state"] == "baseline":
            continue
        if trial["selection"] not in replayed:
            return False
        decision = replayed[trial["selection"]].decision
        if decision.command != outcome["command"] or decision.windows != outcome["windows"]:
            return False
    return True


def _has_same_evidence(run: Session, replayed: dict[int | None, _ReplayedTrial]) -> bool:
    """Whether every logged window of the replayed trials gave the logged evidence."""
    for window in run.of_kind("window"):
        if window["selection"] not in replayed:
            continue
        logged = window["evidence"] or math.nan
        evidence = replayed[window["selection"]].evidence[window["slot"]]
        if not np.allclose(logged, evidence, rtol=0, atol=SAME_EVIDENCE, equal_nan=True):
            return False
    return True
