"""A c-VEP recording through the same filter, model and planner as a live run."""

import math
from collections import defaultdict

import numpy as np

from bci_app.config.parts import SpellerSettings
from bci_app.errors import BciError
from bci_app.offline.outcomes import SAME_EVIDENCE, Decoded, Outcome
from bci_app.offline.recordings import require_events
from bci_app.offline.scripts import Script, deleted_by, session_scripts
from bci_app.paradigms.cvep.job import problem_of
from bci_app.paradigms.cvep.train import trial_epochs, trial_regressors
from bci_app.speller.planning.planners import build_planner
from bci_app.speller.results.replay import ForeignPriors, conclude
from bci_app.store.session import Session
from calibration.arrays import FloatArray
from calibration.cvep.model import SECOND, CvepModel, Observer
from calibration.cvep.regressors import WINDOW_SECONDS
from calibration.cvep.self_training import CodeTrainer, PseudoLabelledCodeTrial
from calibration.storage.model_file import load_model
from drivers.recording import Event, Recording
from policies.planner import Selection
from policies.rest.idle import REST_PRIOR
from policies.typing.keys import EMPTY


def replay(
    recording: Recording,
    session: Session | None,
    model: CvepModel,
    settings: SpellerSettings,
    *,
    learns: bool,
) -> Decoded:
    """A session that swapped models is decoded by those, whether or not `model` also `learns` from it afresh."""
    trials, logged = _trials(recording, session, model), _logged_evidence(session)
    scripts = {script.number: script for script in session_scripts(session)} if session else {}
    swaps, priors = session.swaps if session else {}, None if session else ForeignPriors(settings)
    decoded, same_evidence, typed = Decoded(recording.seconds), True, list[Script]()
    trainer = CodeTrainer(model) if learns else None
    for trial, epochs in zip(trials, trial_epochs(recording, trials, model.spec), strict=True):
        script = scripts.get(trial.selection or 0) or _foreign_script(trial, settings)
        for number in [number for number in swaps if number <= script.number]:
            model = load_model(swaps.pop(number), CvepModel)
        if not len(epochs := epochs[: len(logged[script.number])] if session else epochs):
            continue
        script.prior = priors.after(decoded.outcomes, script.keys) if priors else script.prior
        drives = trial_regressors(trial, len(epochs))
        evidence = np.array(list(map(Observer(model).evidence, epochs, drives)))
        same_evidence &= session is not None and _is_as_logged(evidence, logged[script.number])
        decoded.labelled += _labelled(evidence, trial)
        if selection := _play(script, evidence, settings, trial):
            symbol = EMPTY if selection.item is None else script.keys[selection.item]
            took = selection.flashes, selection.flashes * WINDOW_SECONDS
            decoded.outcomes.append(
                Outcome(
                    symbol,
                    script.target,
                    selection.confidence,
                    *took,
                    trial.state == "rest",
                    *script.live,
                )
            )
        if trainer and script.whole and script.attended:
            lesson = PseudoLabelledCodeTrial.of(
                script.number, epochs, drives, script.prior, script.rest, script.live[0] != EMPTY
            )
            revised = trainer.learn([lesson], deleted_by(script, typed)).model
            model = (
                revised
                if isinstance(revised, CvepModel) and not (session and session.swaps)
                else model
            )
    decoded.learned = trainer.learned() if trainer else None
    return conclude(decoded, session, same_evidence=same_evidence)


def _trials(recording: Recording, session: Session | None, model: CvepModel) -> list[Event]:
    if session is None:
        require_events(recording)
    for rate in {event.flicker.bits_per_second for event in recording.events if event.flicker}:
        model.check_rate(rate, recording.signal.name)
    if not all(event.flicker for event in recording.events):
        raise BciError(
            f"{recording.signal.name} has no codes. Put them beside it, as x_codes.tsv for x_eeg.fif."
        )
    return list(recording.events)


def _logged_evidence(session: Session | None) -> dict[int, list[list[float] | None]]:
    logged = defaultdict(list)
    for window in session.of_kind("window") if session else ():
        logged[window["selection"]].append(window["evidence"])
    return logged


def _foreign_script(trial: Event, settings: SpellerSettings) -> Script:
    assert trial.flicker is not None
    keys = tuple(trial.flicker.codes)
    return Script(
        trial.selection or 0,
        keys,
        (1.0,) * len(keys),
        trial.target,
        rest=REST_PRIOR * settings.idle_detection,
    )


def _play(
    script: Script, evidence: FloatArray, settings: SpellerSettings, trial: Event
) -> Selection | None:
    """A round is one cycle of the codes."""
    assert trial.flicker is not None
    cycle_seconds = len(next(iter(trial.flicker.codes.values()))) / trial.flicker.bits_per_second
    planner = build_planner(
        problem_of(settings, (1, len(script.keys))), round(cycle_seconds / WINDOW_SECONDS)
    )
    planner.begin(script.prior, script.rest, script.least_confidence)
    for window in evidence:
        if selection := planner.observe(
            planner.plan()[0], window if np.isfinite(window).all() else math.nan
        ):
            return selection if script.whole else None
    return planner.force() if script.whole else None


def _labelled(evidence: FloatArray, trial: Event) -> list[tuple[float, bool]]:
    """Each second's evidence for each symbol, as a model's own AUC is on."""
    if not (trial.flicker and trial.target in trial.flicker.codes):
        return []
    starts = range(0, max(1, len(evidence) - SECOND + 1), SECOND)
    seconds = [np.nansum(evidence[start : start + SECOND], axis=0) for start in starts]
    is_target = [symbol == trial.target for symbol in trial.flicker.codes]
    return [
        pair
        for second in seconds
        for pair in zip((second - second.mean()).tolist(), is_target, strict=True)
    ]


def _is_as_logged(evidence: FloatArray, logged: list[list[float] | None]) -> bool:
    rows = [
        row if row and len(row) == evidence.shape[1] else [math.nan] * evidence.shape[1]
        for row in logged
    ]
    return len(rows) == len(evidence) and np.allclose(
        rows, evidence, rtol=0, atol=SAME_EVIDENCE, equal_nan=True
    )
