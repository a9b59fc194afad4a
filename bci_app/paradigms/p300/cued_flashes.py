"""The labelled epochs that a P300 calibration has gathered so far."""

from collections.abc import Callable
from functools import partial

import numpy as np

from bci_app.live.operator.response import Response, clipped_mean
from calibration.arrays import FloatArray
from calibration.model import InputSpec, Model
from calibration.p300.classifiers.ensemble import Ensemble
from calibration.p300.scores import RobustGaussians
from calibration.p300.training import Examples, fit_model


class CuedFlashes:
    """Keeps each flash's epoch with its label, as the assessor's `Collected`."""

    def __init__(self, spec: InputSpec) -> None:
        self._spec = spec
        self._epochs: list[FloatArray] = []
        self._labels: list[bool] = []
        self._selections: list[int] = []

    def add(self, epoch: FloatArray, selection: int, *, is_target: bool) -> None:
        """Keep the epoch (channels, points) of a flash in this selection."""
        self._epochs.append(epoch)
        self._labels.append(is_target)
        self._selections.append(selection)

    @property
    def flashes(self) -> int:
        return len(self._epochs)

    def response(self) -> Response:
        """The mean EEG after target flashes, beside that after the others."""
        epochs = np.array(self._epochs)
        is_target = np.array(self._labels)
        curves = {
            "target": clipped_mean(epochs[is_target]),
            "non-target": clipped_mean(epochs[~is_target]),
        }
        times_ms = 1000 * self._spec.preprocessing.offsets
        return Response(self._spec.channels, "ms from the flash", times_ms, curves)

    def fitting(self) -> Callable[[], Model]:
        """A function that fits the default classifier to a copy of the epochs so far."""
        examples = Examples(
            np.array(self._epochs), np.array(self._labels), np.array(self._selections), self._spec
        )
        return partial(fit_model, examples, Ensemble, RobustGaussians)
