"""A twin of a recorded subject: the recording, split into what flashes evoke and what they do not."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import interpolate, linalg, ndimage, sparse
from scipy import signal as dsp

from drivers.errors import DriverError
from drivers.recording import Recording
from drivers.simulated.eeg import recovery
from drivers.simulated.flicker_response import FLICKER_KNOTS_SECONDS
from drivers.source import FloatArray, IntArray, Samples, Signal

KNOTS_SECONDS = np.arange(0, 1, 1 / 48, dtype=np.float64)
"""A response is estimated at these times from its flash, and is linear between them."""
HIGH_PASS_HZ = 0.2
ARTEFACT_DEVIATIONS, TRANSIENT_DEVIATIONS = 5.0, 30.0
"""Samples over the first are left out of the regression. Stretches with one over the second are not played."""
FLASH_RIDGE, TARGET_RIDGE = 0.03, 0.001
"""Flashes at an even pace overlap alike, so only the sum of their responses is well known."""
SOURCES, FLICKER_SOURCES = 8, 3
STRETCH_SECONDS, FADE_SECONDS = 3.0, 0.25
FEWEST_TARGETS, FEWEST_SECONDS = 10, 12


@dataclass(frozen=True)
class Twin:
    signal: Signal
    responses: FloatArray
    """(2, knots, channels): to any flash, and the extra one to a target that the subject has fully recovered for."""
    flicker_responses: FloatArray
    """(3, knots, channels): those of a `FlickerResponse`. A recording shows only one of the two sets."""
    background: Samples
    starts: IntArray
    """The samples at which an unbroken stretch of the background may start."""

    @classmethod
    def of(cls, recording: Recording) -> "Twin":
        """Regress the EEG on all its flashes at once, which tells their overlapping responses apart."""
        signal, is_coded = recording.signal, any(event.flicker for event in recording.events)
        kinds, knots = (
            (_edges(recording), FLICKER_KNOTS_SECONDS)
            if is_coded
            else (_flashes(recording), KNOTS_SECONDS)
        )
        onsets, targets = kinds[0].onsets, len(kinds[1].onsets)
        first, last = (
            np.searchsorted(recording.times, [onsets[0] - 1, onsets[-1] + 2])
            if len(onsets)
            else (0, 0)
        )
        if targets < FEWEST_TARGETS or last - first < FEWEST_SECONDS * signal.rate_hz:
            raise DriverError(
                f"A twin needs a P300 or c-VEP recording with at least {FEWEST_SECONDS} s of flashes, {FEWEST_TARGETS} "
                f"of them labelled as targets, but {signal.name} has {targets}. Give --sim-from a calibration."
            )
        times, eeg = (
            recording.times[first:last],
            _high_passed(recording.samples[first:last], signal.rate_hz),
        )
        sizes = np.abs(eeg) / (1.4826 * np.median(np.abs(eeg), axis=0) + 1e-9)
        designs = [_design(times, kind, knots) for kind in kinds]
        design, clean = (
            sparse.hstack(designs).tocsr(),
            np.quantile(sizes, 0.75, axis=1) < ARTEFACT_DEVIATIONS,
        )
        responses = _regress(design[clean], eeg[clean], kinds, knots)
        background = (eeg - design @ np.vstack(list(responses))).astype(np.float32)
        after_gap = np.diff(times, prepend=times[0]) > 2.5 / signal.rate_hz
        broken = after_gap | (np.median(sizes, axis=1) > TRANSIENT_DEVIATIONS)
        # In the pauses people blink and stretch, as they would not while flashes come.
        starts = _starts(broken | (designs[0].sum(axis=1) == 0), signal.rate_hz)
        if not len(starts) and not len(starts := _starts(broken, signal.rate_hz)):
            raise DriverError(
                f"{signal.name} has a gap or a transient every {STRETCH_SECONDS:g} s, so it makes no twin."
            )
        return cls(
            Signal(f"a twin of {signal.name}", signal.channels, signal.rate_hz, True),
            np.zeros((2, len(KNOTS_SECONDS), eeg.shape[1])) if is_coded else responses,
            responses if is_coded else np.zeros((3, len(FLICKER_KNOTS_SECONDS), eeg.shape[1])),
            background,
            starts,
        )


@dataclass(frozen=True)
class _Causes:
    """When one kind of response was evoked, and how strongly; its ridge, and the sources that it may have."""

    onsets: FloatArray
    gains: FloatArray | float
    ridge: float
    sources: int = SOURCES


def _flashes(recording: Recording) -> list[_Causes]:
    onsets = np.array([event.onset for event in recording.events if event.is_target is not None])
    targets = np.array([event.onset for event in recording.events if event.is_target])
    recovered = np.array([recovery(seconds) for seconds in np.diff(targets, prepend=-math.inf)])
    return [_Causes(onsets, 1.0, FLASH_RIDGE), _Causes(targets, recovered, TARGET_RIDGE)]


def _edges(recording: Recording) -> list[_Causes]:
    """The rises and holds of the attended keys, and the onsets of their trials."""
    found: list[list[float]] = [[], [], []]
    for trial in recording.events:
        if trial.flicker and trial.target in trial.flicker.codes:
            times, all_lit = trial.flicker.shown(trial.duration or 0)
            lit = all_lit[:, list(trial.flicker.codes).index(trial.target)]
            before = np.concatenate([[False], lit[:-1]])
            for kind, own in zip(
                found, (times[lit & ~before], times[lit & before], np.zeros(1)), strict=True
            ):
                kind += (trial.onset + own).tolist()
    return [_Causes(np.array(kind), 1.0, TARGET_RIDGE, FLICKER_SOURCES) for kind in found]


def _high_passed(samples: Samples, rate_hz: float) -> FloatArray:
    """With no shift of phase, since a run will filter it again. Missing values take their channel's median."""
    values = np.where(np.isfinite(samples), samples, np.nan).astype(float)
    values[:, np.isnan(values).all(axis=0)] = 0
    sections = dsp.butter(2, HIGH_PASS_HZ, "highpass", fs=rate_hz, output="sos")
    filtered: FloatArray = dsp.sosfiltfilt(
        sections, np.nan_to_num(values - np.nanmedian(values, axis=0)), 0, "even"
    )
    return filtered


def _design(times: FloatArray, causes: _Causes, knots: FloatArray) -> sparse.csr_array:
    """(samples, knots): how much of the response at each knot is in each sample."""
    spans = [
        np.arange(*span) for span in np.searchsorted(times, causes.onsets[:, None] + knots[[0, -1]])
    ]
    samples, flashes = (
        np.concatenate(spans),
        np.repeat(np.arange(len(spans)), list(map(len, spans))),
    )
    lags = np.clip(times[samples] - causes.onsets[flashes], 0, knots[-1])
    shares = interpolate.BSpline.design_matrix(lags, np.pad(knots, 1, "edge"), 1)
    gains = np.broadcast_to(causes.gains, len(spans))[flashes]
    return (
        sparse.csr_array((gains, (samples, np.arange(len(samples)))), (len(times), len(samples)))
        @ shares
    )


def _regress(
    design: sparse.csr_array, eeg: FloatArray, kinds: list[_Causes], knots: FloatArray
) -> FloatArray:
    """The responses (kinds, knots, channels), by ridge regression, tapered so that none adds a step.

    Each is cut down to its few strongest sources. The rest is mostly the estimate's noise, which would otherwise
    come back with every flash, for a decoder to learn.
    """
    normal = (design.T @ design).toarray()
    normal += np.diag(
        np.repeat([kind.ridge for kind in kinds], len(knots)) * normal.diagonal() + 1e-9
    )
    responses: FloatArray = np.linalg.solve(normal, design.T @ eeg).reshape(
        len(kinds), len(knots), -1
    )
    responses *= np.interp(knots / knots[-1], [0, 0.06, 0.77, 1], [0, 1, 1, 0])[:, None]
    background = eeg.T @ eeg / len(eeg)
    background += (0.01 * background.diagonal().mean() + 1e-12) * np.eye(len(background))
    for response, kind in zip(responses, kinds, strict=True):
        filters = linalg.eigh(response.T @ response, background)[1][:, -kind.sources :]
        response[:] = response @ filters @ (background @ filters).T
    return responses


def _starts(broken: NDArray[np.bool_], rate_hz: float) -> IntArray:
    length = math.ceil((STRETCH_SECONDS + FADE_SECONDS) * rate_hz) + 2
    return np.flatnonzero(
        ~ndimage.maximum_filter1d(broken, length, origin=-(length // 2), mode="constant", cval=True)
    )
