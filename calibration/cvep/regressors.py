"""Event regressors: a key's flicker as trains of impulses on the decoder's grid of time.

There are three kinds of event. A flash of one bit is a *rise*. A flash of two bits is a rise, and a
bit later a *hold*. So the responses to those two give the responses to short and long flashes, with
no need to know how a flash will end. The *onset* is the start of the flicker, alike for every key.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from calibration.arrays import BoolArray, FloatArray

RATE_HZ = 120.0
"""The rate of the grid on which the EEG and the events lie."""
POINTS = 12
"""The points in a window, which is the stretch of EEG that gives one piece of evidence."""
LAGS = 40
"""The length of the response to an event, in points."""
WINDOW_SECONDS = POINTS / RATE_HZ
REGRESSOR_POINTS = LAGS + POINTS - 1
"""The points at which an event's response reaches into a given window."""

# The index of each kind of event among the regressors.
RISE = 0
HOLD = 1
ONSET = 2
EVENT_KINDS = 3


def event_regressors(times: FloatArray, lit: BoolArray, windows: range) -> FloatArray:
    """Return the impulses whose responses reach into each of `windows`, for each key.

    From each of `times` (bits,), in seconds since the onset, the keys were `lit` (bits, keys) or
    not. The result is (windows, keys, EVENT_KINDS, REGRESSOR_POINTS). An impulse between two points
    of the grid is shared between them.
    """
    first_point = windows.start * POINTS - LAGS + 1
    points = np.arange(len(windows) * POINTS + LAGS - 1)
    start, end = np.searchsorted(times * RATE_HZ, [first_point - 1, first_point + len(points)])

    is_lit = lit[start:end]
    if start > 0:
        was_lit = lit[start - 1 : end - 1]
    else:  # Every key is dark before the first bit.
        was_lit = np.vstack([np.zeros_like(lit[:1]), lit])[: len(is_lit)]

    bit_positions = times[start:end] * RATE_HZ - first_point
    shares = np.maximum(0, 1 - np.abs(np.subtract.outer(bit_positions, points)))
    rises = (is_lit & ~was_lit).T @ shares
    holds = (is_lit & was_lit).T @ shares
    onsets = np.tile(points == -first_point, (lit.shape[1], 1))
    trains = np.stack([rises, holds, onsets], axis=1)

    by_window = sliding_window_view(trains, REGRESSOR_POINTS, axis=2)[:, :, ::POINTS]
    return by_window.transpose(2, 0, 1, 3)


def lagged(regressors: FloatArray) -> FloatArray:
    """Return the design matrix of event `regressors` (..., EVENT_KINDS, REGRESSOR_POINTS).

    It is (..., POINTS, EVENT_KINDS * LAGS): for each point of the window, the impulses of each kind
    that precede it, latest first.
    """
    by_lag = sliding_window_view(regressors, LAGS, axis=-1)[..., ::-1]
    by_point = np.swapaxes(by_lag, -2, -3)
    return by_point.reshape(*regressors.shape[:-2], POINTS, EVENT_KINDS * LAGS)
