"""Fitting a c-VEP model afresh, to a response whose latency, sign and pattern are all unknown."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from calibration.arrays import FloatArray
from calibration.cvep.model import CvepModel
from calibration.cvep.reconvolution import PEAK_SECONDS
from calibration.cvep.regressors import POINTS, RATE_HZ, RISE, WINDOW_SECONDS
from calibration.cvep.training import FEWEST_WINDOWS, fit_cvep
from calibration.lag_search import Sighting, cropped, span_starts, standardised
from calibration.model import InputSpec

WIDE_WINDOW_SECONDS = (-0.4, 0.7)
"""It allows for a response that comes 0.3 s early, or about 0.45 s late."""
RESPONSE_POINTS = 12
"""Most of the response to a flash lies within this many points."""
LEAST_SHIFT_SECONDS = 0.05
"""A smaller lag fits in the usual window."""
LEAST_STRENGTH = 1.5
"""The ratio of the power at the best lag to that at a typical one, before a fit is worth it."""


def fit_at_any_latency(
    epochs: FloatArray,
    regressors: FloatArray,
    onsets: FloatArray,
    spec: InputSpec,
    bits_per_second: float,
) -> CvepModel | None:
    """Fit a model to the latest windows, at the lag where a response shows. None if none does.

    `epochs` (n, channels, points) span `WIDE_WINDOW_SECONDS`, as `spec` says. `regressors` are the
    marked key's.
    """
    sightings = [
        _sighting(epochs, regressors, first)
        for first in span_starts(onsets)
        if len(epochs) - first >= FEWEST_WINDOWS
    ]
    best = max(sightings, default=None)
    if best is None or best.strength < LEAST_STRENGTH:
        return None
    narrow, narrow_spec = cropped(epochs[best.first_epoch :], spec, best.first_point, 2 * POINTS)
    return fit_cvep(narrow, regressors[best.first_epoch :], narrow_spec, bits_per_second)


def _sighting(epochs: FloatArray, regressors: FloatArray, first: int) -> Sighting:
    """Find the lag at which the EEG from epoch `first` on follows the key's rises most closely."""
    rises = regressors[first:, RISE, -POINTS:]
    rises = rises - rises.mean(axis=0)
    # The difference between neighbouring points takes out most of the EEG's slow power.
    white = standardised(np.diff(epochs[first:], axis=2))
    by_point = np.tensordot(rises, white, (0, 0))  # (POINTS, channels, points)
    following = sliding_window_view(by_point, POINTS, axis=2)
    response = np.einsum("pclp->cl", following)
    power = ndimage.uniform_filter1d((response**2).sum(axis=0), RESPONSE_POINTS)

    start_seconds = WIDE_WINDOW_SECONDS[0]
    lag_seconds = start_seconds + power.argmax() / RATE_HZ - PEAK_SECONDS
    if abs(lag_seconds) < LEAST_SHIFT_SECONDS:
        lag_seconds = 0.0
    point = round((lag_seconds - WINDOW_SECONDS - start_seconds) * RATE_HZ)
    point = min(max(0, point), epochs.shape[2] - 2 * POINTS)
    return Sighting(float(power.max() / (np.median(power) + 1e-12)), first, point)
