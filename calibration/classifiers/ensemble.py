"""The default classifier: three simple ones that err differently, added up."""

from typing import Self

import numpy as np
from pyriemann.geometry.mean import mean_logeuclid
from pyriemann.geometry.tangentspace import tangent_space
from pyriemann.spatialfilters import Xdawn
from scipy import linalg
from sklearn.covariance import ledoit_wolf_shrinkage
from sklearn.linear_model import LogisticRegression

from calibration.arrays import BoolArray, FloatArray, IntArray
from calibration.classifiers.base import Classifier, flat, robust_scale
from calibration.classifiers.park import spatial_projection

CLIP_DEVIATIONS = 3.5
WIDE_FILTERS, NARROW_FILTERS, XDAWN_FILTERS = 10, 2, 3
COVARIANCE_RIDGE = 0.1


def toeplitz_lda(epochs: FloatArray, labels: BoolArray) -> FloatArray:
    """The weights (channels, points) of a linear discriminant, for noise that is stationary in time.

    Its covariance then depends only on the lag, so it is block-Toeplitz, with far fewer entries to estimate.
    """
    count, channels, points = epochs.shape
    means = np.stack([epochs[~labels].mean(axis=0), epochs[labels].mean(axis=0)])
    noise = flat((epochs - means[labels.astype(int)]).transpose(0, 2, 1))
    sample = (noise.T @ noise / count).reshape(points, channels, points, channels)
    # Dividing by all points, not by those that a lag has, tapers long lags and keeps the matrix definite.
    by_lag = np.array([np.trace(sample, lag, 0, 2) for lag in range(1 - points, points)]) / points
    lags = points - 1 - np.subtract.outer(np.arange(points), np.arange(points))
    covariance = by_lag[lags].transpose(0, 2, 1, 3).reshape(noise.shape[1], -1)
    shrinkage = max(1e-4, ledoit_wolf_shrinkage(noise, assume_centered=True))
    covariance = (1 - shrinkage) * covariance + shrinkage * np.eye(len(covariance)) * covariance.diagonal().mean()
    weights: FloatArray = linalg.solve(covariance, (means[1] - means[0]).T.ravel(), assume_a="pos")
    return weights.reshape(points, channels).T


class Ensemble(Classifier):
    """Block-Toeplitz LDA on all channels, the same on two spatial filters, and xDAWN's tangent space.

    Each part is scaled to unit variance on the training data. Nothing is tuned to the subject.
    """

    def fit(self, epochs: FloatArray, labels: BoolArray, groups: IntArray | None = None) -> Self:
        self.scale_ = robust_scale(epochs)
        epochs = self._clipped(epochs)
        filters = spatial_projection(epochs, labels)
        wide = filters[:WIDE_FILTERS] if len(filters) > WIDE_FILTERS else np.eye(len(filters))
        self.weights_ = np.zeros(epochs[0].size)
        for part in (wide, filters[:NARROW_FILTERS]):
            weights = (part.T @ toeplitz_lda(part @ epochs, labels)).ravel()
            self.weights_ += weights / (flat(epochs) @ weights).std()

        xdawn = Xdawn(XDAWN_FILTERS, estimator="lwf").fit(epochs, labels.astype(int))
        self.filters_ = xdawn.filters_.real / (xdawn.filters_.real @ epochs).std(axis=(0, 2))[:, None]
        self.templates_ = xdawn.evokeds_.real / xdawn.evokeds_.real.std(axis=1, keepdims=True)
        covariances = self._covariances(epochs)
        self.reference_ = mean_logeuclid(covariances)
        tangents = tangent_space(covariances, self.reference_)
        weights = LogisticRegression(class_weight="balanced", max_iter=500).fit(tangents, labels).coef_[0]
        self.tangent_weights_ = weights / (tangents @ weights).std()

        scores = flat(epochs) @ self.weights_ + tangents @ self.tangent_weights_
        self.midpoint_ = (scores[labels].mean() + scores[~labels].mean()) / 2
        return self

    def decision_function(self, epochs: FloatArray) -> FloatArray:
        epochs = self._clipped(epochs)
        tangents = tangent_space(self._covariances(epochs), self.reference_)
        scores: FloatArray = flat(epochs) @ self.weights_ + tangents @ self.tangent_weights_ - self.midpoint_
        return scores

    def _clipped(self, epochs: FloatArray) -> FloatArray:
        return np.clip(epochs / self.scale_, -CLIP_DEVIATIONS, CLIP_DEVIATIONS)

    def _covariances(self, epochs: FloatArray) -> FloatArray:
        """The covariance of each xDAWN-filtered epoch, stacked under the class means (the templates)."""
        templates = np.broadcast_to(self.templates_, (len(epochs), *self.templates_.shape))
        rows = np.concatenate([templates, self.filters_ @ epochs], axis=1)
        products: FloatArray = rows @ rows.transpose(0, 2, 1) / rows.shape[2]
        return products + COVARIANCE_RIDGE * np.eye(rows.shape[1])
