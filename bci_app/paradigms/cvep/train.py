"""Cutting c-VEP recordings into windows, and training on them."""

from collections.abc import Sequence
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
from calibration.model import InputSpec
from calibration.preprocessing.epochs import Preprocessing, cut_epochs
from drivers.recording import Event, Recording

ROUNDING_WINDOWS = 1e-3
"""A trial that falls short of a whole window by this share, through rounding, still holds it."""
WINDOWS_PER_BATCH = 20
"""Regressors are built in batches, since their cost grows with the square of a batch's length."""


def train(
    recordings: Sequence[Recording], settings: Settings, session: Session | None, progress: Progress
) -> CvepModel:
    """Fit a c-VEP model on the channels of the first recording, keeping a `session`'s offset."""
    first = recordings[0].signal
    simulated = any(recording.signal.simulated for recording in recordings)
    spec = InputSpec(
        first.channels,
        first.rate_hz,
        settings.part(Preprocessing),
        simulated,
        paradigm="cvep",
        offset_seconds=session.settings.offset_seconds if session else None,
    )
    progress("Training", 0.0)
    model = fit_to_recordings(recordings, spec)
    progress("Training", 1.0)
    return model


def fit_to_recordings(recordings: Sequence[Recording], spec: InputSpec) -> CvepModel:
    """Fit a model to every window of the labelled trials, which must share one bit rate."""
    epochs = []
    target_regressors = []
    names_by_rate = {}
    for recording in recordings:
        trials = _labelled_trials(recording)
        for trial, windows in zip(trials, trial_epochs(recording, trials, spec), strict=True):
            assert trial.flicker is not None
            names_by_rate[trial.flicker.bits_per_second] = recording.signal.name
            if len(windows):
                regressors = trial_regressors(trial, len(windows))
                epochs.append(windows)
                target_regressors.append(regressors[:, target_index(trial)])
    if not epochs:
        raise BciError(
            f"The trials of {recordings[0].signal.name} are too short. "
            "Their durations must be in seconds."
        )
    first_rate = next(iter(names_by_rate))
    model = fit_cvep(np.concatenate(epochs), np.concatenate(target_regressors), spec, first_rate)
    for rate, name in names_by_rate.items():
        model.check_rate(rate, name)
    return model


def trial_epochs(
    recording: Recording, trials: Sequence[Event], spec: InputSpec
) -> list[FloatArray]:
    """For each trial, the epochs (windows, channels, points) of its whole windows, in µV."""
    counts = [int((trial.duration or 0) / WINDOW_SECONDS + ROUNDING_WINDOWS) for trial in trials]
    onsets = np.array(
        [
            trial.onset + window * WINDOW_SECONDS
            for trial, count in zip(trials, counts, strict=True)
            for window in range(count)
        ]
    )
    signal = recording.signal
    columns = spec.columns_in(signal.name, signal.channels, signal.rate_hz)
    samples = recording.samples[:, columns]
    # Trials may overlap, but epochs must be cut in order of time.
    by_time = np.argsort(onsets, kind="stable")
    epochs_by_time = cut_epochs(
        spec.preprocessing, signal.rate_hz, samples, recording.times, onsets[by_time]
    )
    epochs = epochs_by_time[np.argsort(by_time)]
    return [epochs[start:end] for start, end in pairwise(np.cumsum([0, *counts]))]


def trial_regressors(trial: Event, windows: int) -> FloatArray:
    """The event regressors (windows, keys, event kinds, points) of a trial's first `windows`."""
    assert trial.flicker is not None
    times, lit = trial.flicker.shown(trial.duration or 0)
    batches = []
    for start in range(0, windows, WINDOWS_PER_BATCH):
        end = min(windows, start + WINDOWS_PER_BATCH)
        batches.append(event_regressors(times, lit, range(start, end)))
    return np.concatenate(batches)


def target_index(trial: Event) -> int:
    """The position of a labelled trial's target among its codes."""
    assert trial.flicker is not None
    return list(trial.flicker.codes).index(trial.target or "")


def _labelled_trials(recording: Recording) -> list[Event]:
    """The trials in which the subject looked at a known key. Raises `BciError` if none did."""
    trials = [
        trial
        for trial in recording.events
        if trial.flicker and trial.target in trial.flicker.codes and trial.state != "rest"
    ]
    if not trials:
        raise BciError(
            f"{recording.signal.name} is unlabelled: no c-VEP trial has a target. "
            "Train on a calibration or a copy-phrase."
        )
    return trials
