"""Cutting c-VEP recordings into windows, training on them, and saying why that fails."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from bci_app.config.settings import Settings
from bci_app.errors import BciError
from bci_app.progress import Progress
from bci_app.store.session import Session
from calibration.arrays import FloatArray
from calibration.cvep.model import CvepModel
from calibration.cvep.regressors import WINDOW_SECONDS, event_regressors
from calibration.cvep.training import fit_cvep
from calibration.errors import ModelError
from calibration.model import FAIR_AUC, InputSpec
from calibration.preprocessing.epochs import Preprocessing, cut_epochs
from drivers.recording import Event, Recording

SHIFTS_SECONDS = np.arange(-1, 1.01, 0.125)
CLEAR_GAIN, CLEAR_AUC = 0.1, 0.8


def trial_epochs(
    recording: Recording, trials: Sequence[Event], spec: InputSpec
) -> list[FloatArray]:
    """For each trial: the epochs (windows, channels, points) of its whole windows."""
    signal, counts = (
        recording.signal,
        [int((trial.duration or 0) / WINDOW_SECONDS + 1e-3) for trial in trials],
    )
    onsets = np.array(
        [
            t.onset + n * WINDOW_SECONDS
            for t, count in zip(trials, counts, strict=True)
            for n in range(count)
        ]
    )
    samples = recording.samples[:, spec.columns_in(signal.name, signal.channels, signal.rate_hz)]
    order = np.argsort(onsets, kind="stable")
    epochs = cut_epochs(
        spec.preprocessing, signal.rate_hz, samples, recording.times, onsets[order]
    )[np.argsort(order)]
    return [epochs[start:end] for start, end in pairwise(np.cumsum([0, *counts]))]


def trial_regressors(trial: Event, windows: int) -> FloatArray:
    """(windows, symbols, 3, points)"""
    assert trial.flicker is not None
    times, lit = trial.flicker.shown(trial.duration or 0)
    stretches = (range(start, min(windows, start + 20)) for start in range(0, windows, 20))
    return np.concatenate([event_regressors(times, lit, stretch) for stretch in stretches])


def train(
    recordings: Sequence[Recording], settings: Settings, session: Session | None, progress: Progress
) -> CvepModel:
    first, simulated = (
        recordings[0].signal,
        any(recording.signal.simulated for recording in recordings),
    )
    spec = InputSpec(
        first.channels, first.rate_hz, settings.part(Preprocessing), simulated, paradigm="cvep"
    )
    progress("Training", 0.0)
    model = _fit(
        recordings,
        replace(spec, offset_seconds=session.settings.offset_seconds if session else None),
    )
    progress("Training", 1.0)
    return model


def diagnose(recordings: Sequence[Recording], model: CvepModel) -> str:
    """Names a shift of the events, if allowing for it clearly mends a poor model."""
    if model.auc >= FAIR_AUC:
        return ""
    best, shift = max((_auc(recordings[0], shift, model.spec), shift) for shift in SHIFTS_SECONDS)
    if best < max(CLEAR_AUC, model.auc + CLEAR_GAIN) or not shift:
        return ""
    side = "early" if shift > 0 else "late"
    return (
        f"The events of {recordings[0].signal.name} come about {abs(shift):.1f} s too {side}. "
        f"Allowing for that gives an AUC of {best:.2f}; nothing was changed. Try --shift-events {shift:g}."
    )


def _fit(recordings: Sequence[Recording], spec: InputSpec) -> CvepModel:
    epochs, attended, rates = [], [], {}
    for recording in recordings:
        trials = [
            t
            for t in recording.events
            if t.flicker and t.target in t.flicker.codes and t.state != "rest"
        ]
        if not trials:
            raise BciError(
                f"{recording.signal.name} is unlabelled: no c-VEP trial has a target. "
                "Train on a calibration or a copy-phrase."
            )
        for trial, own in zip(trials, trial_epochs(recording, trials, spec), strict=True):
            assert trial.flicker is not None
            rates[trial.flicker.bits_per_second] = recording.signal.name
            if len(own):
                epochs.append(own)
                attended.append(
                    trial_regressors(trial, len(own))[
                        :, list(trial.flicker.codes).index(trial.target or "")
                    ]
                )
    if not epochs:
        raise BciError(
            f"The trials of {recordings[0].signal.name} are too short. Their durations must be in seconds."
        )
    model = fit_cvep(np.concatenate(epochs), np.concatenate(attended), spec, next(iter(rates)))
    for rate, name in rates.items():
        model.check_rate(rate, name)
    return model


def _auc(recording: Recording, shift: float, spec: InputSpec) -> float:
    first_minute = tuple(t for t in recording.events if t.onset < recording.events[0].onset + 60)
    try:
        return _fit([replace(recording, events=first_minute).with_events_moved(shift, 1)], spec).auc
    except (ModelError, BciError):
        return 0.5
