"""An SSVEP recording through the same model and controller as a live run."""

import logging
import math
from typing import Any

import numpy as np

from bci_app.config.parts import ControlSettings
from bci_app.errors import BciError
from bci_app.offline.outcomes import SAME_EVIDENCE, Decoded, Outcome
from bci_app.offline.recordings import require_events
from bci_app.paradigms.ssvep.controller import Controller, Decision, decide
from bci_app.paradigms.ssvep.train import windows_in
from bci_app.store.session import Session
from calibration.arrays import FloatArray
from calibration.ssvep.model import STEP_SECONDS, SsvepModel, one_against_others, window_starts
from drivers.recording import Recording

log = logging.getLogger(__name__)


def as_it_ran(session: Session | None, model: SsvepModel) -> dict[str, Any]:
    """The settings of a replay, before the user's. Outside a control run, a command is named by its frequency."""
    if session and session.task == "control":
        return session.settings.model_dump()
    lights = {
        "frequencies_hz": model.frequencies_hz,
        "commands": [f"{hz:g}" for hz in model.frequencies_hz],
    }
    return {**lights, "idle_detection": False, "trial_limit_seconds": 600}


def replay(
    recording: Recording, session: Session | None, model: SsvepModel, settings: ControlSettings
) -> Decoded:
    require_events(recording)
    ran = session if session and session.task == "control" else None
    model = model.only(settings.frequencies_hz)
    model.check_known([event.frequency_hz for event in recording.events if event.frequency_hz])
    windows = windows_in(recording, model.spec, model.frequencies_hz)
    if not len(windows.states):
        raise BciError(
            f"{recording.signal.name} has no trials that hold a window of this SSVEP model. Check both."
        )
    model = model.rebased(windows.eeg, windows.states)
    evidence = np.array([model.evidence(window) for window in windows.eeg])
    learned = ran.of_kind("mapping") if ran else []
    controller = Controller(
        model.cells, settings, settings.seed, np.array(learned[0]["rewards"]) if learned else None
    )
    most = max(1, len(window_starts(model.spec.preprocessing, settings.trial_limit_seconds)))
    scores, labels = one_against_others(evidence, windows.states)
    decoded = Decoded(
        recording.seconds, labelled=list(zip(scores.tolist(), labels.tolist(), strict=True))
    )
    said = (
        {event["selection"]: event["success"] for event in ran.of_kind("feedback")} if ran else {}
    )
    gave = (
        {
            outcome["selection"]: (outcome["command"] or "", outcome["windows"])
            for outcome in ran.of_kind("outcome")
        }
        if ran
        else {}
    )
    trials = {}
    if short := len(recording.events) - len(np.unique(windows.trials)):
        log.warning(
            "%d trials of %s are too short to hold a window, and are left out.",
            short,
            recording.signal.name,
        )
    for index, event in enumerate(recording.events):
        own_evidence = evidence[windows.trials == index][:most]
        if event.state == "baseline" or not len(own_evidence):
            continue
        decision = decide(controller, own_evidence)
        trials[event.selection] = own_evidence, decision
        target = event.target if ran else event.frequency_hz and f"{event.frequency_hz:g}"
        seconds = (decision.windows - 1) * STEP_SECONDS + model.spec.preprocessing.window_seconds[1]
        symbol = decision.command or ""
        decoded.outcomes.append(
            Outcome(
                symbol,
                target or None,
                decision.confidence,
                decision.windows,
                seconds,
                event.state == "rest",
                *gave.get(event.selection, (None, None)),
            )
        )
        if event.selection in said and (target or symbol == gave[event.selection][0]):
            controller.learn(symbol == target if target else said[event.selection])
    decoded.text = "".join(f"{outcome.symbol} " for outcome in decoded.outcomes if outcome.symbol)
    decoded.identical = _is_identical(ran, trials) if ran else None
    return decoded


def _is_identical(session: Session, trials: dict[int | None, tuple[FloatArray, Decision]]) -> bool:
    for trial, outcome in session.trials():
        if trial["state"] != "baseline":
            decision = trials[trial["selection"]][1] if trial["selection"] in trials else None
            if not decision or (decision.command, decision.windows) != (
                outcome["command"],
                outcome["windows"],
            ):
                return False
    return all(
        np.allclose(
            w["evidence"] or math.nan,
            trials[w["selection"]][0][w["slot"]],
            0,
            SAME_EVIDENCE,
            equal_nan=True,
        )
        for w in session.of_kind("window")
        if w["selection"] in trials
    )
