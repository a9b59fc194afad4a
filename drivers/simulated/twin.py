"""A twin of a recorded subject: their EEG, split into what flashes evoke and the background."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse
from scipy import signal as dsp

from drivers.errors import DriverError
from drivers.recording import Recording
from drivers.simulated.eeg import recovery
from drivers.simulated.evoked import block_estimates, borne_out, lagged_design
from drivers.simulated.flicker_response import FLICKER_KNOTS_SECONDS
from drivers.source import FloatArray, IntArray, Samples, Signal

KNOTS_SECONDS = np.arange(0, 1, 1 / 48, dtype=np.float64)
"""A response is estimated at these times from its flash, and is linear between them."""
HIGH_PASS_HZ = 0.2
ARTEFACT_DEVIATIONS = 4.0
ARTEFACT_BAND_HZ = 15.0
ARTEFACT_SECONDS = 0.4
"""Where a quarter of the channels get that large in that band, this long is not regressed on."""
TRANSIENT_DEVIATIONS = 30.0
"""Stretches in which half of the channels get larger are not played."""
GAP_SAMPLES = 2.5
"""A longer step between two samples is a gap, which no stretch may cross."""
FLASH_RIDGE = 0.03
"""Flashes at an even pace overlap alike, so only the sum of their responses is well known."""
TARGET_RIDGE = 0.001
PLAYED_KINDS = 3
"""Any further kinds of stimulus only keep their effect out of these."""
STRETCH_SECONDS = 3.0
FADE_SECONDS = 0.25
FEWEST_TARGETS = 10
FEWEST_SECONDS = 12


@dataclass(frozen=True)
class Twin:
    """A subject's responses and background EEG. A recording shows only one set of responses."""

    signal: Signal
    responses: FloatArray
    """(2, knots, channels): to any flash, and the extra response to a target, at its full size."""
    flicker_responses: FloatArray
    """(3, knots, channels): those of a `FlickerResponse`."""
    background: Samples
    starts: IntArray
    """The samples at which an unbroken stretch of the background may start."""

    @classmethod
    def of(cls, recording: Recording) -> "Twin":
        """Regress the EEG on all its stimuli at once, which tells overlapping responses apart."""
        signal = recording.signal
        is_coded = any(event.flicker for event in recording.events)
        kinds = _edges(recording) if is_coded else _flashes(recording)
        knots = FLICKER_KNOTS_SECONDS if is_coded else KNOTS_SECONDS
        span = _stimulated_span(recording, kinds)
        times = recording.times[span]
        eeg = _high_passed(recording.samples[span], signal.rate_hz)

        designs = [lagged_design(times, kind.onsets, kind.gains, knots) for kind in kinds]
        design = sparse.hstack(designs).tocsr()
        clean = _free_of_artefacts(eeg, signal.rate_hz)
        ridge = np.repeat([kind.ridge for kind in kinds], len(knots))
        estimates = block_estimates(design[clean], eeg[clean], ridge)
        background = eeg - design @ estimates.mean(axis=0)
        played = np.split(estimates, len(kinds), axis=1)[:PLAYED_KINDS]
        responses = np.array([borne_out(each) * _taper(knots) for each in played])

        after_gap = np.diff(times, prepend=times[0]) > GAP_SAMPLES / signal.rate_hz
        broken = after_gap | (np.median(_deviations(eeg), axis=1) > TRANSIENT_DEVIATIONS)
        channels = eeg.shape[1]
        return cls(
            Signal(f"a twin of {signal.name}", signal.channels, signal.rate_hz, True),
            np.zeros((2, len(KNOTS_SECONDS), channels)) if is_coded else responses,
            responses if is_coded else np.zeros((3, len(FLICKER_KNOTS_SECONDS), channels)),
            background.astype(np.float32),
            _playable_starts(broken, designs[0].sum(axis=1) == 0, signal),
        )


@dataclass(frozen=True)
class _Stimuli:
    """When one kind of response was evoked, how strongly, and the ridge for estimating it."""

    onsets: FloatArray
    gains: FloatArray | float
    ridge: float


def _flashes(recording: Recording) -> list[_Stimuli]:
    """All labelled flashes, and the targets among them."""
    onsets = np.array([event.onset for event in recording.events if event.is_target is not None])
    targets = np.array([event.onset for event in recording.events if event.is_target])
    recovered = np.array([recovery(seconds) for seconds in np.diff(targets, prepend=-math.inf)])
    return [_Stimuli(onsets, 1.0, FLASH_RIDGE), _Stimuli(targets, recovered, TARGET_RIDGE)]


def _edges(recording: Recording) -> list[_Stimuli]:
    """The rises and holds of the attended keys, and the onsets of their trials.

    Codes have much in common, so even a wrong one explains some of the EEG. The rises and holds
    of the average key therefore follow as two more kinds, which the twin does not play.
    """
    trials: list[float] = []
    times: list[float] = []
    own: list[FloatArray] = []
    average: list[FloatArray] = []
    for trial in recording.events:
        if trial.flicker and trial.target in trial.flicker.codes:
            frames, lit = trial.flicker.shown(trial.duration or 0)
            was_lit = np.pad(lit[:-1], ((1, 0), (0, 0)))
            edges = np.stack([lit & ~was_lit, lit & was_lit], axis=1)  # (frames, 2, keys)
            trials.append(trial.onset)
            times.extend(trial.onset + frames)
            own.extend(edges[..., list(trial.flicker.codes).index(trial.target)])
            average.extend(edges.mean(axis=2))

    def rises_and_holds(gains: list[FloatArray]) -> list[_Stimuli]:
        columns = np.reshape(gains, (-1, 2)).T.astype(float)
        return [_Stimuli(np.array(times)[c > 0], c[c > 0], TARGET_RIDGE) for c in columns]

    onsets = _Stimuli(np.array(trials), 1.0, TARGET_RIDGE)
    return [*rises_and_holds(own), onsets, *rises_and_holds(average)]


def _stimulated_span(recording: Recording, kinds: list[_Stimuli]) -> slice:
    """The samples from just before the first stimulus to the end of the last one's response."""
    onsets = kinds[0].onsets
    targets = len(kinds[1].onsets)
    if targets >= FEWEST_TARGETS and len(onsets):
        first, last = np.searchsorted(recording.times, [onsets[0] - 1, onsets[-1] + 2])
        if last - first >= FEWEST_SECONDS * recording.signal.rate_hz:
            return slice(first, last)
    raise DriverError(
        f"A twin needs a P300 or c-VEP recording with at least {FEWEST_SECONDS} s of flashes, "
        f"{FEWEST_TARGETS} of them labelled as targets, but {recording.signal.name} has {targets}. "
        "Give --sim-from a calibration."
    )


def _high_passed(samples: Samples, rate_hz: float) -> FloatArray:
    """The samples without drift. There is no shift of phase, since a run will filter them again.

    Missing values take their channel's median.
    """
    values = np.where(np.isfinite(samples), samples, np.nan).astype(float)
    values[:, np.isnan(values).all(axis=0)] = 0
    centred = np.nan_to_num(values - np.nanmedian(values, axis=0))
    sections = dsp.butter(2, HIGH_PASS_HZ, "highpass", fs=rate_hz, output="sos")
    filtered: FloatArray = dsp.sosfiltfilt(sections, centred, axis=0, padtype="even")
    return filtered


def _deviations(eeg: FloatArray) -> FloatArray:
    """Each sample's size, in robust standard deviations of its channel."""
    sizes: FloatArray = np.abs(eeg) / (1.4826 * np.median(np.abs(eeg), axis=0) + 1e-9)
    return sizes


def _free_of_artefacts(eeg: FloatArray, rate_hz: float) -> NDArray[np.bool_]:
    """Which samples lie clear of blinks and movements. Those are sought below the mains hum."""
    cutoff_hz = min(ARTEFACT_BAND_HZ, 0.4 * rate_hz)
    slow = dsp.sosfiltfilt(dsp.butter(4, cutoff_hz, fs=rate_hz, output="sos"), eeg, axis=0)
    is_large = np.quantile(_deviations(slow), 0.75, axis=1) > ARTEFACT_DEVIATIONS
    is_near: NDArray[np.bool_] = ndimage.maximum_filter1d(
        is_large, math.ceil(ARTEFACT_SECONDS * rate_hz)
    )
    return ~is_near


def _taper(knots: FloatArray) -> FloatArray:
    """Weights (knots, 1) that fade a response in and out, so that it adds no step to the EEG."""
    weights: FloatArray = np.interp(knots / knots[-1], [0, 0.06, 0.77, 1], [0, 1, 1, 0])
    return weights[:, None]


def _playable_starts(
    broken: NDArray[np.bool_], in_pause: NDArray[np.bool_], signal: Signal
) -> IntArray:
    """The samples that begin a stretch with no `broken` one and, if that can be had, no pause.

    In the pauses people blink and stretch, as they would not while flashes come.
    """
    length = math.ceil((STRETCH_SECONDS + FADE_SECONDS) * signal.rate_hz) + 2
    for barred in (broken | in_pause, broken):
        reaches_one = ndimage.maximum_filter1d(
            barred, length, origin=-(length // 2), mode="constant", cval=True
        )
        if not reaches_one.all():
            return np.flatnonzero(~reaches_one)
    raise DriverError(
        f"{signal.name} has a gap or a transient every {STRETCH_SECONDS:g} s, so it makes no twin."
    )
