"""Searching for the response to targets when it is not where a recording's events say."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from calibration.arrays import FloatArray, Samples
from calibration.preprocessing.filters import BandPass

RATE_HZ, BAND_HZ, COMPONENTS = 32.0, (1.0, 10.0), 12
PEAK_SECONDS, WIDTH_SECONDS = 0.35, 0.3
"""Where a P300's energy lies after its flash, and how widely it is spread."""
MOST_SHIFT_SECONDS, MOST_DRIFT = 1.1, 0.03
DRIFT_STEP_SECONDS, MOST_DRIFT_STEPS = 0.05, 300
"""How far one step of the search moves the last event, and how many steps are taken each way."""


@dataclass(frozen=True)
class Alignment:
    """An event that is said to be t seconds into the recording is at `t * (1 + drift) + shift_seconds`."""

    shift_seconds: float
    drift: float = 0.0


def likeliest_alignments(
    samples: Samples, times: FloatArray, rate_hz: float, onsets: FloatArray
) -> list[Alignment]:
    """The shift, and then the shift with a drift, under which the mean response to `onsets` is largest.

    Both are the best of many tries, so even noise gives some. Only a cross-validation can confirm them.
    """
    eeg, onsets = _whitened(samples, times, rate_hz), onsets - times[0]
    reach = MOST_SHIFT_SECONDS + WIDTH_SECONDS
    lags = np.arange(
        round((PEAK_SECONDS - reach) * RATE_HZ), round((PEAK_SECONDS + reach) * RATE_HZ)
    )
    step = DRIFT_STEP_SECONDS / max(1.0, onsets.max())
    steps = min(MOST_DRIFT_STEPS, int(MOST_DRIFT / step))
    drifts = step * np.arange(-steps, steps + 1)
    energy = np.empty((len(drifts), len(lags)))
    for row, drift in enumerate(drifts):
        points = np.round(onsets * (1 + drift) * RATE_HZ).astype(int)[:, None] + lags
        energy[row] = (eeg.take(points, axis=0, mode="clip").mean(axis=0) ** 2).sum(axis=1)
    energy = ndimage.gaussian_filter1d(energy, WIDTH_SECONDS * RATE_HZ / 3, axis=1, mode="constant")
    shifts = lags[energy.argmax(axis=1)] / RATE_HZ - PEAK_SECONDS
    best = int(energy.max(axis=1).argmax())
    return [Alignment(float(shifts[steps])), Alignment(float(shifts[best]), float(drifts[best]))]


def _whitened(samples: Samples, times: FloatArray, rate_hz: float) -> FloatArray:
    """The main components (points, components) at RATE_HZ, of equal size, clipped, and zero at both ends."""
    grid, order = np.arange(times[0], times[-1], 1 / RATE_HZ), 4
    channels = (
        BandPass(BAND_HZ, order, rate_hz)(samples[:, [index]])[:, 0]
        for index in range(samples.shape[1])
    )
    eeg = np.nan_to_num([np.interp(grid, times, channel) for channel in channels]).T
    eeg = np.clip(eeg / (np.median(np.abs(eeg), axis=0) + 1e-12), -5, 5)
    variances, axes = np.linalg.eigh(eeg.T @ eeg / len(eeg))
    whitened: FloatArray = (eeg @ axes / np.sqrt(variances + 0.01 * variances.mean() + 1e-12))[
        :, -COMPONENTS:
    ]
    whitened[[0, -1]] = 0
    return whitened
