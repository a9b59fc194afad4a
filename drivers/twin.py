"""A twin of a recorded subject: the recording, split into what flashes evoke and what they do not."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import interpolate, linalg, ndimage, sparse
from scipy import signal as dsp

from drivers.errors import DriverError
from drivers.recording import Recording
from drivers.simulated import recovery
from drivers.source import FloatArray, IntArray, Samples, Signal

KNOTS_SECONDS = np.arange(0, 1, 1 / 48)
"""A response is estimated at these times from its flash, and is linear between them."""
HIGH_PASS_HZ = 0.2
ARTEFACT_DEVIATIONS, TRANSIENT_DEVIATIONS = 5.0, 30.0
"""Samples over the first are left out of the regression. Stretches with one over the second are not played."""
FLASH_RIDGE, TARGET_RIDGE = 0.03, 0.001
"""Flashes at an even pace overlap alike, so only the sum of their responses is well known."""
SOURCES = 8
STRETCH_SECONDS, FADE_SECONDS = 3.0, 0.25
FEWEST_TARGETS, FEWEST_SECONDS = 10, 12


@dataclass(frozen=True)
class Twin:
    signal: Signal
    responses: FloatArray
    """(2, knots, channels): to any flash, and the extra one to a target that the subject has fully recovered for."""
    background: Samples
    starts: IntArray
    """The samples at which an unbroken stretch of the background may start."""

    @classmethod
    def of(cls, recording: Recording) -> "Twin":
        """Regress the EEG on all its flashes at once, which tells their overlapping responses apart."""
        signal, flashes = recording.signal, [event for event in recording.events if event.is_target is not None]
        onsets, is_target = np.array([f.onset for f in flashes]), np.array([f.is_target for f in flashes], dtype=bool)
        first, last = np.searchsorted(recording.times, [onsets[0] - 1, onsets[-1] + 2]) if flashes else (0, 0)
        if is_target.sum() < FEWEST_TARGETS or last - first < FEWEST_SECONDS * signal.rate_hz:
            raise DriverError(
                f"A twin needs a P300 recording with at least {FEWEST_SECONDS} s of flashes, {FEWEST_TARGETS} of them "
                f"labelled as targets, but {signal.name} has {is_target.sum()}. Give --sim-from a calibration."
            )
        times, eeg = recording.times[first:last], _high_passed(recording.samples[first:last], signal.rate_hz)
        sizes = np.abs(eeg) / (1.4826 * np.median(np.abs(eeg), axis=0) + 1e-9)
        recovered = np.array([recovery(seconds) for seconds in np.diff(onsets[is_target], prepend=-math.inf)])
        both = _design(times, onsets, np.ones(len(onsets))), _design(times, onsets[is_target], recovered)
        design, clean = sparse.hstack(both).tocsr(), np.quantile(sizes, 0.75, axis=1) < ARTEFACT_DEVIATIONS
        responses = _regress(design[clean], eeg[clean])
        background = (eeg - design @ np.vstack(list(responses))).astype(np.float32)
        after_gap = np.diff(times, prepend=times[0]) > 2.5 / signal.rate_hz
        broken = after_gap | (np.median(sizes, axis=1) > TRANSIENT_DEVIATIONS)
        # In the pauses people blink and stretch, as they would not while flashes come.
        starts = _starts(broken | (both[0].sum(axis=1) == 0), signal.rate_hz)
        if not len(starts) and not len(starts := _starts(broken, signal.rate_hz)):
            raise DriverError(
                f"{signal.name} has a gap or a transient every {STRETCH_SECONDS:g} s, so it makes no twin."
            )
        return cls(
            Signal(f"a twin of {signal.name}", signal.channels, signal.rate_hz, True), responses, background, starts
        )


def _high_passed(samples: Samples, rate_hz: float) -> FloatArray:
    """With no shift of phase, since a run will filter it again. Missing values take their channel's median."""
    values = np.where(np.isfinite(samples), samples, np.nan).astype(float)
    values[:, np.isnan(values).all(axis=0)] = 0
    sections = dsp.butter(2, HIGH_PASS_HZ, "highpass", fs=rate_hz, output="sos")
    filtered: FloatArray = dsp.sosfiltfilt(sections, np.nan_to_num(values - np.nanmedian(values, axis=0)), 0, "even")
    return filtered


def _design(times: FloatArray, onsets: FloatArray, gains: FloatArray) -> sparse.csr_array:
    """(samples, knots): how much of the response at each knot is in each sample."""
    spans = [np.arange(*span) for span in np.searchsorted(times, onsets[:, None] + KNOTS_SECONDS[[0, -1]])]
    samples, flashes = np.concatenate(spans), np.repeat(np.arange(len(spans)), list(map(len, spans)))
    lags = np.clip(times[samples] - onsets[flashes], 0, KNOTS_SECONDS[-1])
    shares = interpolate.BSpline.design_matrix(lags, np.pad(KNOTS_SECONDS, 1, "edge"), 1)
    return sparse.csr_array((gains[flashes], (samples, np.arange(len(samples)))), (len(times), len(samples))) @ shares


def _regress(design: sparse.csr_array, eeg: FloatArray) -> FloatArray:
    """The responses (2, knots, channels), by ridge regression, tapered so that none adds a step.

    Each is cut down to its few strongest sources. The rest is mostly the estimate's noise, which would otherwise
    come back with every flash, for a decoder to learn.
    """
    normal = (design.T @ design).toarray()
    normal += np.diag(np.repeat([FLASH_RIDGE, TARGET_RIDGE], len(KNOTS_SECONDS)) * normal.diagonal() + 1e-9)
    responses: FloatArray = np.linalg.solve(normal, design.T @ eeg).reshape(2, len(KNOTS_SECONDS), -1)
    responses *= np.interp(KNOTS_SECONDS, [0, 0.06, 0.75, KNOTS_SECONDS[-1]], [0, 1, 1, 0])[:, None]
    background = eeg.T @ eeg / len(eeg)
    background += (0.01 * background.diagonal().mean() + 1e-12) * np.eye(len(background))
    for response in responses:
        filters = linalg.eigh(response.T @ response, background)[1][:, -SOURCES:]
        response[:] = response @ filters @ (background @ filters).T
    return responses


def _starts(broken: NDArray[np.bool_], rate_hz: float) -> IntArray:
    length = math.ceil((STRETCH_SECONDS + FADE_SECONDS) * rate_hz) + 2
    return np.flatnonzero(~ndimage.maximum_filter1d(broken, length, origin=-(length // 2), mode="constant", cval=True))
