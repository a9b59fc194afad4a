"""The windows of EEG that a c-VEP calibration has gathered so far."""

from collections.abc import Callable
from functools import partial

import numpy as np

from bci_app.live.operator.response import Response
from calibration.arrays import FloatArray
from calibration.cvep.regressors import LAGS, POINTS, RATE_HZ, lagged
from calibration.cvep.training import fit_cvep
from calibration.model import InputSpec, Model

WINDOWS_PER_FLASH = 2
"""The assessor counts in P300 flashes, each of which lasts as long as this many windows."""


class CuedWindows:
    """Keeps each window with the cued key's event regressors, as the assessor's `Collected`."""

    def __init__(self, spec: InputSpec, bits_per_second: float) -> None:
        self._spec = spec
        self._bits_per_second = bits_per_second
        self._epochs: list[FloatArray] = []
        self._regressors: list[FloatArray] = []

    def add(self, epoch: FloatArray, regressors: FloatArray) -> None:
        """Keep a window's epoch (channels, points), and the event regressors of the cued key."""
        self._epochs.append(epoch)
        self._regressors.append(regressors)

    @property
    def flashes(self) -> int:
        return len(self._epochs) // WINDOWS_PER_FLASH

    def response(self) -> Response:
        """The mean EEG after the cued key lit up, beside that after flashes of other times."""
        eeg = np.nan_to_num(np.array(self._epochs)[..., POINTS:])
        rises = lagged(np.array(self._regressors))[..., :LAGS]
        rises_of_other_windows = np.roll(rises, len(rises) // 2, axis=0)
        curves = {
            "cued key": _mean_after(rises, eeg),
            "chance": _mean_after(rises_of_other_windows, eeg),
        }
        times_ms = 1000 * np.arange(LAGS, dtype=float) / RATE_HZ
        return Response(self._spec.channels, "ms from a flash", times_ms, curves)

    def fitting(self) -> Callable[[], Model]:
        """A function that fits a model to a copy of the windows so far."""
        epochs = np.array(self._epochs)
        regressors = np.array(self._regressors)
        return partial(fit_cvep, epochs, regressors, self._spec, self._bits_per_second)


def _mean_after(events: FloatArray, eeg: FloatArray) -> FloatArray:
    """The mean (channels, lags) of `eeg` (windows, channels, points) at each lag after an event.

    `events` (windows, points, lags) says how much of an event came each lag before each point.
    """
    sums = np.tensordot(eeg, events, ((0, 2), (0, 1)))
    counts = events.sum(axis=(0, 1)) + 1  # The one keeps a lag with no event from dividing by 0.
    means: FloatArray = sums / counts
    return means
