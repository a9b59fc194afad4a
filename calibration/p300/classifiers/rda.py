"""PCA on the joined channels, as in the RSVP paper, then a regularised discriminant as in BciPy."""

from typing import Self

import numpy as np
from sklearn.covariance import shrunk_covariance
from sklearn.decomposition import PCA

from calibration.arrays import BoolArray, FloatArray, IntArray
from calibration.p300.classifiers.base import Classifier, flat
from calibration.preprocessing.artefacts import robust_scale


class PcaRda(Classifier):
    """Friedman's regularised discriminant analysis, on the components that hold `variance`.

    Each class's covariance is shrunk towards the pooled one by `pooling`, and then towards a scaled
    identity by `shrinkage`. A score is the log ratio of the two classes' Gaussian densities.
    """

    def __init__(
        self, variance: float = 0.99, pooling: float = 0.9, shrinkage: float = 0.1
    ) -> None:
        self.variance = variance
        self.pooling = pooling
        self.shrinkage = shrinkage

    def fit(self, epochs: FloatArray, labels: BoolArray, groups: IntArray | None = None) -> Self:
        self.scale_ = robust_scale(epochs)
        pca = PCA(self.variance).fit(flat(epochs / self.scale_))
        self.components_ = np.ascontiguousarray(pca.components_)
        features = self._features(epochs)
        classes = [features[~labels], features[labels]]
        self.means_ = np.array([members.mean(axis=0) for members in classes])
        covariances = shrunk_covariance(self._pooled_covariances(classes), self.shrinkage)
        self.precisions_ = np.linalg.inv(covariances)
        self.log_determinants_ = np.linalg.slogdet(self.precisions_).logabsdet
        return self

    def decision_function(self, epochs: FloatArray) -> FloatArray:
        offsets = self._features(epochs) - self.means_[:, None]
        squared_distances = ((offsets @ self.precisions_) * offsets).sum(axis=2)
        log_nontarget, log_target = (self.log_determinants_[:, None] - squared_distances) / 2
        scores: FloatArray = log_target - log_nontarget
        return scores

    def _features(self, epochs: FloatArray) -> FloatArray:
        """Return the principal components (epochs, components) of the scaled, flat epochs."""
        features: FloatArray = flat(epochs / self.scale_) @ self.components_.T
        return features

    def _pooled_covariances(self, classes: list[FloatArray]) -> FloatArray:
        """Return the covariance (2, d, d) of each class's features, shrunk towards that of both."""
        scatters = [
            (members - mean).T @ (members - mean)
            for members, mean in zip(classes, self.means_, strict=True)
        ]
        total_scatter = sum(scatters)
        total_count = sum(len(members) for members in classes)
        covariances = []
        for scatter, members in zip(scatters, classes, strict=True):
            pooled_scatter = (1 - self.pooling) * scatter + self.pooling * total_scatter
            pooled_count = (1 - self.pooling) * len(members) + self.pooling * total_count
            covariances.append(pooled_scatter / pooled_count)
        return np.array(covariances)
