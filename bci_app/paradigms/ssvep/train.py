"""Cutting SSVEP recordings into windows, and training on them."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from bci_app.config.settings import MOST_LIGHTS, Settings
from bci_app.errors import BciError
from bci_app.progress import Progress
from bci_app.store.session import Session
from calibration.model import InputSpec
from calibration.preprocessing.epochs import Preprocessing, cut_epochs
from calibration.ssvep.decoders import BASELINE, DECODERS, REST
from calibration.ssvep.model import SsvepModel, window_starts
from calibration.ssvep.training import Windows, fit_ssvep_model
from drivers.recording import Event, Recording
from drivers.source import Signal

UNLABELLED = -3
"""The state of a trial with no cue. It differs from `REST`, `BASELINE` and every light's index."""


def train(
    recordings: Sequence[Recording], settings: Settings, session: Session | None, progress: Progress
) -> SsvepModel:
    """Fit an SSVEP model for the frequencies that are cued, keeping a `session`'s offset."""
    preprocessing = settings.part(Preprocessing)
    frequencies_hz = _cued_frequencies_hz(recordings)
    first = recordings[0].signal
    channels = _fft_channel(first) if settings.classifier == "fft" else first.channels
    simulated = any(recording.signal.simulated for recording in recordings)
    spec = InputSpec(
        channels,
        first.rate_hz,
        preprocessing,
        simulated,
        paradigm="ssvep",
        offset_seconds=session.settings.offset_seconds if session else None,
    )
    windows = _joined_windows(recordings, spec, frequencies_hz)
    labelled = windows.only(windows.states != UNLABELLED)
    decoder = DECODERS[settings.classifier]
    return fit_ssvep_model(labelled, spec, frequencies_hz, decoder, partial(progress, "Training"))


def windows_in(recording: Recording, spec: InputSpec, frequencies_hz: Sequence[float]) -> Windows:
    """Cut every window of every trial. A trial's number is its index in the recording's events."""
    signal = recording.signal
    onsets_by_trial = [
        trial.onset + window_starts(spec.preprocessing, trial.duration or 0.0)
        for trial in recording.events
    ]
    onsets = np.concatenate(onsets_by_trial)
    if (np.diff(onsets) < 0).any():
        raise BciError(f"The trials of {signal.name} overlap. Durations must be in seconds.")
    window_counts = [len(trial_onsets) for trial_onsets in onsets_by_trial]
    trials = np.repeat(np.arange(len(window_counts)), window_counts)
    trial_states = np.array([_state(trial, frequencies_hz) for trial in recording.events])
    columns = spec.columns_in(signal.name, signal.channels, signal.rate_hz)
    samples = recording.samples[:, columns]
    eeg = cut_epochs(spec.preprocessing, signal.rate_hz, samples, recording.times, onsets)
    recording_numbers = np.zeros_like(trials)
    return Windows(eeg, trial_states[trials], trials, recording_numbers)


def _cued_frequencies_hz(recordings: Sequence[Recording]) -> tuple[float, ...]:
    """The frequencies that the trials cue, lowest first. Every recording must cue at least one."""
    frequencies_hz: set[float] = set()
    for recording in recordings:
        cued = {trial.frequency_hz for trial in recording.events if trial.frequency_hz}
        if not cued:
            raise BciError(
                f"{recording.signal.name} has no SSVEP trial that is marked as attend, "
                "with its frequency. Train on labelled recordings of one paradigm."
            )
        frequencies_hz |= cued
    if len(frequencies_hz) > MOST_LIGHTS:
        raise BciError(
            f"The trials have {len(frequencies_hz)} frequencies; "
            f"up to {MOST_LIGHTS} can be decoded."
        )
    return tuple(sorted(frequencies_hz))


def _joined_windows(
    recordings: Sequence[Recording], spec: InputSpec, frequencies_hz: Sequence[float]
) -> Windows:
    """The windows of all the recordings, with trials numbered on from one recording to the next."""
    parts = []
    trials = []
    trials_so_far = 0
    for recording in recordings:
        part = windows_in(recording, spec, frequencies_hz)
        parts.append(part)
        trials.append(part.trials + trials_so_far)
        trials_so_far += len(recording.events)
    eeg = np.concatenate([part.eeg for part in parts])
    states = np.concatenate([part.states for part in parts])
    recording_numbers = np.repeat(np.arange(len(parts)), [len(part.states) for part in parts])
    return Windows(eeg, states, np.concatenate(trials), recording_numbers)


def _state(trial: Event, frequencies_hz: Sequence[float]) -> int:
    """The index of the light that a trial cues, or else `REST`, `BASELINE` or `UNLABELLED`."""
    if trial.frequency_hz in frequencies_hz:
        return frequencies_hz.index(trial.frequency_hz)
    return {"rest": REST, "baseline": BASELINE}.get(trial.state or "", UNLABELLED)


def _fft_channel(signal: Signal) -> tuple[str, ...]:
    """The one channel that the FFT decoder reads: Oz, or else the signal's only channel."""
    oz = tuple(name for name in signal.channels if name.casefold() == "oz")
    channels = oz or signal.channels
    if len(channels) > 1:
        raise BciError(
            f"The fft decoder reads Oz, which {signal.name} lacks. "
            "Name one other channel with --channels."
        )
    return channels
