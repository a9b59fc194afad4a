"""What every classifier has in common."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin

from calibration.arrays import BoolArray, FloatArray, IntArray


class Classifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """A scikit-learn estimator over epochs, whose positive scores lean towards a target.

    All that `fit` learns is arrays, in attributes that end in an underscore. A model file holds just those.
    """

    classes_ = np.array([False, True])

    def fit(self, epochs: FloatArray, labels: BoolArray, groups: IntArray | None = None) -> Self:
        """Learn from epochs, whether each was a target, and the selection that each belongs to."""
        raise NotImplementedError

    def decision_function(self, epochs: FloatArray) -> FloatArray:
        """Scores (epochs,) for epochs (epochs, channels, points)."""
        raise NotImplementedError

    def predict(self, epochs: FloatArray) -> BoolArray:
        return self.decision_function(epochs) > 0


def flat(epochs: FloatArray) -> FloatArray:
    """Epochs as feature vectors (epochs, channels * points)."""
    return epochs.reshape(len(epochs), -1)


def robust_scale(epochs: FloatArray) -> FloatArray:
    """Each channel's standard deviation (channels, 1), judged by the median so that artefacts do not count.

    Band-passed EEG has no offset to remove first.
    """
    scale: FloatArray = 1.4826 * np.median(np.abs(epochs), axis=(0, 2))[:, None] + 1e-12
    return scale
