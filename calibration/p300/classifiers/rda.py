"""PCA on the joined channels, as the RSVP paper has it, then a regularised discriminant, as BciPy has it."""

from typing import Self

import numpy as np
from sklearn.covariance import shrunk_covariance
from sklearn.decomposition import PCA

from calibration.arrays import BoolArray, FloatArray, IntArray
from calibration.p300.classifiers.base import Classifier, flat, robust_scale


class PcaRda(Classifier):
    """Friedman's RDA: each class's covariance is shrunk towards the pooled one, then towards a scaled identity."""

    def __init__(
        self, variance: float = 0.99, pooling: float = 0.9, shrinkage: float = 0.1
    ) -> None:
        self.variance = variance
        self.pooling = pooling
        self.shrinkage = shrinkage

    def fit(self, epochs: FloatArray, labels: BoolArray, groups: IntArray | None = None) -> Self:
        self.scale_ = robust_scale(epochs)
        self.components_ = np.ascontiguousarray(
            PCA(self.variance).fit(flat(epochs / self.scale_)).components_
        )
        features = self._features(epochs)
        classes = features[~labels], features[labels]
        self.means_ = np.array([members.mean(axis=0) for members in classes])
        scatters = [
            (members - mean).T @ (members - mean)
            for members, mean in zip(classes, self.means_, strict=True)
        ]
        covariances = [
            ((1 - self.pooling) * scatter + self.pooling * sum(scatters))
            / ((1 - self.pooling) * len(members) + self.pooling * len(labels))
            for scatter, members in zip(scatters, classes, strict=True)
        ]
        self.precisions_ = np.linalg.inv(shrunk_covariance(np.array(covariances), self.shrinkage))
        self.log_determinants_ = np.linalg.slogdet(self.precisions_)[1]
        return self

    def decision_function(self, epochs: FloatArray) -> FloatArray:
        offsets = self._features(epochs) - self.means_[:, None]
        distances = ((offsets @ self.precisions_) * offsets).sum(axis=2)
        log_densities: FloatArray = (self.log_determinants_[:, None] - distances) / 2
        return np.diff(log_densities, axis=0).ravel()

    def _features(self, epochs: FloatArray) -> FloatArray:
        features: FloatArray = flat(epochs / self.scale_) @ self.components_.T
        return features
