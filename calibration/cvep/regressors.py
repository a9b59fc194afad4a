"""What a flickering key does to the eye, as trains of impulses on the decoder's grid of time.

A flash of one bit is a rise. One of two bits is a rise, and a bit later a hold. So the responses to those two give
the responses to short and long flashes, with no need to know how a flash will end.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from calibration.arrays import BoolArray, FloatArray

RATE_HZ, POINTS, LAGS = 120.0, 12, 40
"""The grid, the points in a window, and the length of a response."""
WINDOW_SECONDS = POINTS / RATE_HZ
RISE, HOLD, ONSET = range(3)


def event_regressors(times: FloatArray, lit: BoolArray, windows: range) -> FloatArray:
    """(windows, keys, 3, LAGS + POINTS - 1): the impulses whose responses reach into each window.

    From each of `times` (bits,), in seconds since the onset, the keys were `lit` (bits, keys) or not. An impulse
    between two points of the grid is shared between them.
    """
    first, length = windows.start * POINTS - LAGS + 1, len(windows) * POINTS + LAGS - 1
    start, end = np.searchsorted(times * RATE_HZ, [first - 1, first + length])
    now = lit[start:end]
    before = (
        lit[start - 1 : end - 1] if start else np.vstack([np.zeros_like(lit[:1]), lit])[: len(now)]
    )
    shares = np.maximum(
        0, 1 - np.abs(np.subtract.outer(times[start:end] * RATE_HZ - first, np.arange(length)))
    )
    onset = np.tile(np.arange(length) == -first, (lit.shape[1], 1))
    trains = np.stack([(now & ~before).T @ shares, (now & before).T @ shares, onset], axis=1)
    return sliding_window_view(trains, LAGS + POINTS - 1, axis=2)[:, :, ::POINTS].transpose(
        2, 0, 1, 3
    )


def lagged(trains: FloatArray) -> FloatArray:
    """From drives (..., 3, LAGS + POINTS - 1), each point's regressors (..., POINTS, 3 * LAGS), latest first."""
    by_lag = sliding_window_view(trains, LAGS, axis=-1)[..., ::-1]
    return np.swapaxes(by_lag, -2, -3).reshape(*trains.shape[:-2], POINTS, 3 * LAGS)
