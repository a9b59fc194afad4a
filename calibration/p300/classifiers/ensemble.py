"""The default classifier: two simple ones that err differently, added up."""

from typing import Self

import numpy as np
from scipy import linalg

from calibration.arrays import BoolArray, FloatArray, IntArray
from calibration.p300.classifiers.base import Classifier, flat, robust_scale
from calibration.p300.classifiers.tangent_space import tangent_space
from calibration.p300.classifiers.toeplitz import toeplitz_lda
from calibration.p300.soft_labels import SoftLabels

CLIP_DEVIATIONS = 5.0
MOST_COMPONENTS, XDAWN_FILTERS = 12, 3
SPATIAL_RIDGE, COVARIANCE_RIDGE = 0.03, 0.1
RESPONSE_SECONDS = (0.08, 0.66)
"""A covariance weighs all its points alike, so it gets only those that hold the response."""
EMPHASIS_SECONDS = 0.045
"""The time constant of a first-order high-pass, without which slow noise would fill the covariances."""


def xdawn(response: FloatArray, epochs: FloatArray) -> FloatArray:
    """Spatial filters (channels, channels), in falling order of the power of `response` against that of `epochs`."""
    background = np.tensordot(epochs, epochs, ((0, 2), (0, 2))) / (len(epochs) * epochs.shape[2])
    background += (SPATIAL_RIDGE * background.diagonal().mean() + 1e-12) * np.eye(len(background))
    filters: FloatArray = linalg.eigh(response @ response.T, background)[1].T[::-1]
    return filters


class Ensemble(Classifier):
    """Block-Toeplitz LDA, plus a discriminant in the tangent space of xDAWN covariances. Nothing is tuned.

    A score is 0 at the mean of all training epochs and has a deviation of 1 within a class, so that the scores of
    one fit can be compared with those of the next.
    """

    # What a model of format version 1, which does not store these, was fitted with.
    clip_ = 3.5
    temporal_: FloatArray | None = None

    def __init__(self, window_seconds: tuple[float, float] = (0.0, 0.8)) -> None:
        self.window_seconds = window_seconds

    @classmethod
    def for_window(cls, window_seconds: tuple[float, float]) -> Self:
        return cls(window_seconds)

    def fit(self, epochs: FloatArray, labels: BoolArray, groups: IntArray | None = None) -> Self:
        return self.fit_soft(epochs, SoftLabels.sure(labels))

    def fit_soft(self, epochs: FloatArray, labels: SoftLabels) -> Self:
        self.scale_, self.clip_ = robust_scale(epochs), CLIP_DEVIATIONS
        epochs = self._clipped(epochs)
        seconds = np.linspace(*self.window_seconds, epochs.shape[2], endpoint=False)
        linear, tangents = (
            self._fit_linear(epochs, labels, seconds),
            self._fit_tangent_space(epochs, labels, seconds),
        )
        noise = labels.noise(tangents)
        scatter = noise.T @ noise
        ridge = (scatter.diagonal().mean() + 1e-12) * np.eye(len(scatter))
        tangent = linalg.solve(scatter + ridge, labels.contrast(tangents), assume_a="pos")

        parts = np.stack([flat(epochs) @ linear, tangents @ tangent])
        gains = 1 / (parts.std(axis=1) + 1e-12)
        gains /= labels.spread(gains @ parts) + 1e-12
        self.weights_, self.tangent_weights_ = gains[0] * linear, gains[1] * tangent
        self.midpoint_ = np.average(gains @ parts, weights=labels.weights)
        self.threshold_ = labels.means(gains @ parts).mean() - self.midpoint_
        return self

    def decision_function(self, epochs: FloatArray) -> FloatArray:
        epochs = self._clipped(epochs)
        tangents = tangent_space(self._covariances(epochs), self.reference_)
        scores: FloatArray = (
            flat(epochs) @ self.weights_ + tangents @ self.tangent_weights_ - self.midpoint_
        )
        return scores

    def _fit_linear(
        self, epochs: FloatArray, labels: SoftLabels, seconds: FloatArray
    ) -> FloatArray:
        """The weights for flat epochs. Many channels are first reduced to the space in which the response is."""
        basis = np.eye(epochs.shape[1])
        if len(basis) > MOST_COMPONENTS:
            basis = linalg.orth(xdawn(labels.contrast(epochs), epochs)[:MOST_COMPONENTS].T)
        return (basis @ toeplitz_lda(basis.T @ epochs, labels, seconds)).ravel()

    def _fit_tangent_space(
        self, epochs: FloatArray, labels: SoftLabels, seconds: FloatArray
    ) -> FloatArray:
        """Learn the filters, templates and reference point, and return the epochs' tangent vectors."""
        decay = np.exp(-(seconds[1] - seconds[0]) / EMPHASIS_SECONDS)
        kept = (seconds > max(seconds[0], RESPONSE_SECONDS[0])) & (seconds <= RESPONSE_SECONDS[1])
        emphasis = np.eye(len(seconds)) - decay * np.eye(len(seconds), k=1)
        self.temporal_ = emphasis[:, kept] if kept.sum() > XDAWN_FILTERS else emphasis
        shaped = epochs @ self.temporal_
        means = labels.means(shaped)
        filters = np.array([xdawn(mean, shaped)[:XDAWN_FILTERS] for mean in means])
        templates = np.vstack(list(filters @ means))
        self.filters_, self.templates_ = (
            np.vstack(list(filters)),
            templates / (templates.std(axis=1)[:, None] + 1e-12),
        )
        covariances = self._covariances(epochs)
        self.reference_ = covariances.mean(axis=0)
        tangents: FloatArray = tangent_space(covariances, self.reference_)
        return tangents

    def _clipped(self, epochs: FloatArray) -> FloatArray:
        return np.clip(epochs / self.scale_, -self.clip_, self.clip_)

    def _covariances(self, epochs: FloatArray) -> FloatArray:
        """The covariance of each xDAWN-filtered epoch, stacked under the class means (the templates)."""
        filtered = (
            self.filters_ @ epochs
            if self.temporal_ is None
            else self.filters_ @ epochs @ self.temporal_
        )
        templates = np.broadcast_to(self.templates_, (len(epochs), *self.templates_.shape))
        rows = np.concatenate([templates, filtered], axis=1)
        products: FloatArray = rows @ rows.transpose(0, 2, 1) / rows.shape[2]
        return products + COVARIANCE_RIDGE * np.eye(rows.shape[1])
