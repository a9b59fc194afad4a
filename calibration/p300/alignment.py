"""Searching for the response to targets when it is not where a recording's events say."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from calibration.arrays import FloatArray, IntArray, Samples
from calibration.preprocessing.filters import BandPass

# The search runs on a small copy of the EEG: a P300's band, a low rate and the main components.
BAND_HZ = (1.0, 10.0)
FILTER_ORDER = 4
RATE_HZ = 32.0
COMPONENTS = 12
CLIP_MEDIANS = 5
"""Each channel is clipped at this many times its median size, so that artefacts count little."""
WHITENING_RIDGE = 0.01
"""The share of the mean variance added to each component's, so that empty ones stay small."""

PEAK_SECONDS = 0.35
"""Where a P300's energy lies after its flash."""
WIDTH_SECONDS = 0.3
"""How widely that energy is spread: three standard deviations."""
MOST_SHIFT_SECONDS = 1.1
"""The largest shift that is tried, either way."""
MOST_DRIFT = 0.03
"""The largest share by which the events' clock is supposed to run fast or slow."""
DRIFT_STEP_SECONDS = 0.05
"""How far one step in the search for a drift moves the last event."""
MOST_DRIFT_STEPS = 300
"""The most steps that are taken each way, which bounds the cost on a long recording."""


@dataclass(frozen=True)
class Alignment:
    """An event said to be t seconds into a recording is at `t * (1 + drift) + shift_seconds`."""

    shift_seconds: float
    drift: float = 0.0


def likeliest_alignments(
    samples: Samples, times: FloatArray, rate_hz: float, onsets: FloatArray
) -> list[Alignment]:
    """Return the two alignments under which the mean response to `onsets` is largest.

    The first is a shift alone, and the second a shift with a drift. Both are the best of many
    tries, so even noise gives some. Only a cross-validation can confirm them.
    """
    eeg = _whitened(samples, times, rate_hz)
    onsets = onsets - times[0]
    lags = _lags_to_try()
    drifts = _drifts_to_try(onsets.max())
    energy = np.array([_response_energy(eeg, onsets * (1 + drift), lags) for drift in drifts])
    deviation_points = WIDTH_SECONDS * RATE_HZ / 3
    energy = ndimage.gaussian_filter1d(energy, deviation_points, axis=1, mode="constant")

    shift_by_drift = lags[energy.argmax(axis=1)] / RATE_HZ - PEAK_SECONDS
    no_drift = len(drifts) // 2
    best_drift = int(energy.max(axis=1).argmax())
    return [
        Alignment(float(shift_by_drift[no_drift])),
        Alignment(float(shift_by_drift[best_drift]), float(drifts[best_drift])),
    ]


def _lags_to_try() -> IntArray:
    """Return the points after an onset at which a shifted response could have energy."""
    reach_seconds = MOST_SHIFT_SECONDS + WIDTH_SECONDS
    first = round((PEAK_SECONDS - reach_seconds) * RATE_HZ)
    last = round((PEAK_SECONDS + reach_seconds) * RATE_HZ)
    return np.arange(first, last)


def _drifts_to_try(last_onset_seconds: float) -> FloatArray:
    """Return evenly spaced drifts, with zero in the middle."""
    step = DRIFT_STEP_SECONDS / max(1.0, last_onset_seconds)
    steps = min(MOST_DRIFT_STEPS, int(MOST_DRIFT / step))
    return step * np.arange(-steps, steps + 1, dtype=np.float64)


def _response_energy(eeg: FloatArray, onsets: FloatArray, lags: IntArray) -> FloatArray:
    """Return the energy (lags,) of the mean of `eeg` (points, components) after `onsets`."""
    points = np.round(onsets * RATE_HZ).astype(int)[:, None] + lags
    mean_response = eeg.take(points, axis=0, mode="clip").mean(axis=0)
    energy: FloatArray = (mean_response**2).sum(axis=1)
    return energy


def _whitened(samples: Samples, times: FloatArray, rate_hz: float) -> FloatArray:
    """Return the EEG's main components (points, components) at `RATE_HZ`, all of equal size.

    They are zero at both ends, which is what a lag outside the recording then reads.
    """
    grid = np.arange(times[0], times[-1], 1 / RATE_HZ)
    channels = []
    for channel in range(samples.shape[1]):
        band_pass = BandPass(BAND_HZ, FILTER_ORDER, rate_hz)
        filtered = band_pass(samples[:, [channel]])[:, 0]
        channels.append(np.interp(grid, times, filtered))
    eeg = np.nan_to_num(channels).T
    sizes = np.median(np.abs(eeg), axis=0) + 1e-12
    eeg = np.clip(eeg / sizes, -CLIP_MEDIANS, CLIP_MEDIANS)

    variances, axes = np.linalg.eigh(eeg.T @ eeg / len(eeg))
    deviations = np.sqrt(variances + WHITENING_RIDGE * variances.mean() + 1e-12)
    whitened: FloatArray = (eeg @ axes / deviations)[:, -COMPONENTS:]
    whitened[[0, -1]] = 0
    return whitened
