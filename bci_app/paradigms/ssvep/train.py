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

UNLABELLED = -3


def train(
    recordings: Sequence[Recording], settings: Settings, session: Session | None, progress: Progress
) -> SsvepModel:
    steps, decoder = settings.part(Preprocessing), settings.classifier
    for recording in recordings:
        if not any(event.frequency_hz for event in recording.events):
            raise BciError(
                f"{recording.signal.name} has no SSVEP trial that is marked as attend, with its frequency. "
                "Train on labelled recordings of one paradigm."
            )
    frequencies = tuple(
        sorted({e.frequency_hz for r in recordings for e in r.events if e.frequency_hz})
    )
    if len(frequencies) > MOST_LIGHTS:
        raise BciError(
            f"The trials have {len(frequencies)} frequencies; up to {MOST_LIGHTS} can be decoded."
        )
    first = recordings[0].signal
    channels = _oz(first.name, first.channels) if decoder == "fft" else first.channels
    simulated, offset = (
        any(r.signal.simulated for r in recordings),
        session.settings.offset_seconds if session else None,
    )
    spec = InputSpec(
        channels, first.rate_hz, steps, simulated, paradigm="ssvep", offset_seconds=offset
    )
    parts = [windows_in(recording, spec, frequencies) for recording in recordings]
    firsts = np.cumsum([0, *(len(recording.events) for recording in recordings)])
    windows = Windows(
        np.concatenate([part.eeg for part in parts]),
        np.concatenate([part.states for part in parts]),
        np.concatenate([part.trials + first for part, first in zip(parts, firsts, strict=False)]),
        np.repeat(np.arange(len(parts)), [len(part.states) for part in parts]),
    )
    windows = windows.only(windows.states != UNLABELLED)
    return fit_ssvep_model(
        windows, spec, frequencies, DECODERS[decoder], partial(progress, "Training")
    )


def windows_in(recording: Recording, spec: InputSpec, frequencies_hz: Sequence[float]) -> Windows:
    """Every window of every trial. Trials are numbered as the recording's events are."""
    signal, steps = recording.signal, spec.preprocessing
    starts = [
        event.onset + window_starts(steps, event.duration or 0.0) for event in recording.events
    ]
    onsets, trials = (
        np.concatenate(starts),
        np.repeat(np.arange(len(starts)), list(map(len, starts))),
    )
    if (np.diff(onsets) < 0).any():
        raise BciError(f"The trials of {signal.name} overlap. Durations must be in seconds.")
    samples = recording.samples[:, spec.columns_in(signal.name, signal.channels, signal.rate_hz)]
    states = np.array([_state(event, frequencies_hz) for event in recording.events])
    eeg = cut_epochs(steps, signal.rate_hz, samples, recording.times, onsets)
    return Windows(eeg, states[trials], trials, np.zeros_like(trials))


def _state(event: Event, frequencies_hz: Sequence[float]) -> int:
    if event.frequency_hz in frequencies_hz:
        return frequencies_hz.index(event.frequency_hz)
    return {"rest": REST, "baseline": BASELINE}.get(event.state or "", UNLABELLED)


def _oz(source: str, channels: tuple[str, ...]) -> tuple[str, ...]:
    oz = tuple(name for name in channels if name.casefold() == "oz") or channels
    if len(oz) > 1:
        raise BciError(
            f"The fft decoder reads Oz, which {source} lacks. Name one other channel with --channels."
        )
    return oz
