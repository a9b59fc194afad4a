"""The causal band-pass filter."""

import numpy as np
import scipy  # Its `signal` loads on first use, which spares the planner's process a second.

from calibration.arrays import BoolArray, FloatArray, Samples
from calibration.errors import ModelError


class BandPass:
    """A Butterworth filter that keeps its state, so that the size of the chunks does not matter."""

    def __init__(self, band_hz: tuple[float, float], order: int, rate_hz: float) -> None:
        if band_hz[1] >= rate_hz / 2:
            raise ModelError(
                f"EEG sampled at {rate_hz:g} Hz holds nothing at {band_hz[1]:g} Hz. "
                f"Choose a --band that ends below {rate_hz / 2:g} Hz."
            )
        # A band-pass has twice the order of its low-pass prototype.
        self._sections = scipy.signal.butter(
            order // 2, band_hz, "bandpass", fs=rate_hz, output="sos"
        )
        self._state: FloatArray | None = None
        self._last_sample = np.zeros(0)

    def __call__(self, samples: Samples) -> FloatArray:
        """Filter the next chunk (samples, channels).

        A value that is not finite comes out as NaN, and spoils no later one.
        """
        with np.errstate(invalid="ignore"):  # A signalling NaN is missing like any other.
            values = samples.astype(float)
        missing = ~np.isfinite(values)
        if self._state is None:
            # Start as if the first value had always been there, so that a DC offset causes no
            # transient.
            self._last_sample = np.where(missing[0], 0.0, values[0])
            self._state = scipy.signal.sosfilt_zi(self._sections)[:, :, None] * self._last_sample
        if missing.any():
            values = _hold_last(values, missing, self._last_sample)
        self._last_sample = values[-1]
        filtered: FloatArray
        filtered, self._state = scipy.signal.sosfilt(self._sections, values, axis=0, zi=self._state)
        filtered[missing] = np.nan
        return filtered


def _hold_last(values: FloatArray, missing: BoolArray, before: FloatArray) -> FloatArray:
    """Replace each missing value with the last good one in its channel.

    `before` (channels,) is the sample that preceded `values` (samples, channels).
    """
    rows = np.arange(1, len(values) + 1)[:, None]
    last_good_rows = np.maximum.accumulate(np.where(missing, 0, rows), axis=0)
    return np.take_along_axis(np.vstack([before, values]), last_good_rows, axis=0)
