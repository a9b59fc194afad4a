"""The default classifier: the sum of two simple ones that err differently."""

from typing import Self

import numpy as np
from scipy import linalg

from calibration.arrays import BoolArray, FloatArray, IntArray
from calibration.p300.classifiers.base import Classifier, flat
from calibration.p300.classifiers.tangent_space import tangent_space
from calibration.p300.classifiers.toeplitz import toeplitz_lda
from calibration.p300.soft_labels import SoftLabels
from calibration.preprocessing.artefacts import robust_scale

CLIP_DEVIATIONS = 5.0
"""Epochs are clipped at this many standard deviations, so that artefacts count little."""
MOST_COMPONENTS = 12
"""With more channels than this, the LDA works on this many xDAWN components instead."""
XDAWN_FILTERS = 3
"""The number of spatial filters, for each class, whose outputs go into the covariances."""
SPATIAL_RIDGE = 0.03
"""The share of the channels' mean variance that is added to each, to keep xDAWN stable."""
COVARIANCE_RIDGE = 0.1
"""Added to the diagonal of each epoch's covariance, so that it has a logarithm."""
RESPONSE_SECONDS = (0.08, 0.66)
"""The span that holds the response. A covariance weighs all points alike, so it gets only these."""
EMPHASIS_SECONDS = 0.045
"""The time constant of a first-order high-pass. Without it, slow noise fills the covariances."""


def xdawn(response: FloatArray, epochs: FloatArray) -> FloatArray:
    """Return xDAWN's spatial filters (filters, channels), as many as there are channels.

    They come in falling order of the power of `response` (channels, points) against the power of
    `epochs` (n, channels, points).
    """
    count, channels, points = epochs.shape
    background = np.tensordot(epochs, epochs, ((0, 2), (0, 2))) / (count * points)
    background += (SPATIAL_RIDGE * background.diagonal().mean() + 1e-12) * np.eye(channels)
    _, rising_filters = linalg.eigh(response @ response.T, background)
    filters: FloatArray = rising_filters.T[::-1]
    return filters


class Ensemble(Classifier):
    """Block-Toeplitz LDA, plus a discriminant in the tangent space of xDAWN covariances.

    Nothing is tuned. A score is 0 at the mean of all training epochs and has a deviation of 1
    within a class, so that the scores of one fit can be compared with those of the next.
    """

    # A model of format version 1 does not store these two, and was fitted with these values.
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
        self.scale_ = robust_scale(epochs)
        self.clip_ = CLIP_DEVIATIONS
        epochs = self._clipped(epochs)
        seconds = np.linspace(*self.window_seconds, epochs.shape[2], endpoint=False)

        lda_weights = linear_weights(epochs, labels, seconds)
        tangents = self._fit_tangent_space(epochs, labels, seconds)
        tangent_weights = _ridge_discriminant(tangents, labels)

        # The two parts get equal deviations, and their sum a deviation of 1 within a class.
        part_scores = np.stack([flat(epochs) @ lda_weights, tangents @ tangent_weights])
        gains = 1 / (part_scores.std(axis=1) + 1e-12)
        gains /= labels.spread(gains @ part_scores) + 1e-12
        scores = gains @ part_scores
        self.weights_ = gains[0] * lda_weights
        self.tangent_weights_ = gains[1] * tangent_weights
        self.midpoint_ = np.average(scores, weights=labels.weights)
        self.threshold_ = labels.means(scores).mean() - self.midpoint_
        return self

    def decision_function(self, epochs: FloatArray) -> FloatArray:
        epochs = self._clipped(epochs)
        tangents = tangent_space(self._covariances(epochs), self.reference_)
        linear_scores = flat(epochs) @ self.weights_
        tangent_scores = tangents @ self.tangent_weights_
        scores: FloatArray = linear_scores + tangent_scores - self.midpoint_
        return scores

    def _fit_tangent_space(
        self, epochs: FloatArray, labels: SoftLabels, seconds: FloatArray
    ) -> FloatArray:
        """Learn the filters, templates and reference point. Return the epochs' tangent vectors."""
        self.temporal_ = _temporal_filter(seconds)
        shaped = epochs @ self.temporal_
        class_means = labels.means(shaped)
        class_filters = np.array([xdawn(mean, shaped)[:XDAWN_FILTERS] for mean in class_means])
        templates = np.vstack(list(class_filters @ class_means))
        self.filters_ = np.vstack(list(class_filters))
        self.templates_ = templates / (templates.std(axis=1)[:, None] + 1e-12)
        covariances = self._covariances(epochs)
        self.reference_ = covariances.mean(axis=0)
        return tangent_space(covariances, self.reference_)

    def _clipped(self, epochs: FloatArray) -> FloatArray:
        """Return `epochs` in units of each channel's deviation, with their peaks cut off."""
        return np.clip(epochs / self.scale_, -self.clip_, self.clip_)

    def _covariances(self, epochs: FloatArray) -> FloatArray:
        """Return the covariance of each xDAWN-filtered epoch, stacked under the templates.

        The templates are the two classes' means, filtered likewise.
        """
        filtered = self.filters_ @ epochs
        if self.temporal_ is not None:
            filtered = filtered @ self.temporal_
        templates = np.broadcast_to(self.templates_, (len(epochs), *self.templates_.shape))
        rows = np.concatenate([templates, filtered], axis=1)
        products: FloatArray = rows @ rows.transpose(0, 2, 1) / rows.shape[2]
        return products + COVARIANCE_RIDGE * np.eye(rows.shape[1])


def linear_weights(epochs: FloatArray, labels: SoftLabels, seconds: FloatArray) -> FloatArray:
    """Return the LDA's weights (channels * points,) for flat epochs.

    Many channels are first reduced to the space in which the response lies.
    """
    channels = epochs.shape[1]
    if channels > MOST_COMPONENTS:
        filters = xdawn(labels.contrast(epochs), epochs)[:MOST_COMPONENTS]
        basis = linalg.orth(filters.T)
    else:
        basis = np.eye(channels)
    weights: FloatArray = basis @ toeplitz_lda(basis.T @ epochs, labels, seconds)
    return weights.ravel()


def _ridge_discriminant(features: FloatArray, labels: SoftLabels) -> FloatArray:
    """Return Fisher's weights for `features` (n, features), with their mean variance as a ridge."""
    noise = labels.noise(features)
    scatter = noise.T @ noise
    ridge = (scatter.diagonal().mean() + 1e-12) * np.eye(len(scatter))
    weights: FloatArray = linalg.solve(scatter + ridge, labels.contrast(features), assume_a="pos")
    return weights


def _temporal_filter(seconds: FloatArray) -> FloatArray:
    """Return the matrix (points, kept points) that high-passes an epoch and crops it in time.

    The epoch's points lie at `seconds`. If too few of them hold the response, all are kept.
    """
    step_seconds = seconds[1] - seconds[0]
    decay = np.exp(-step_seconds / EMPHASIS_SECONDS)
    high_pass: FloatArray = np.eye(len(seconds)) - decay * np.eye(len(seconds), k=1)
    start, end = RESPONSE_SECONDS
    kept = (seconds > max(seconds[0], start)) & (seconds <= end)
    return high_pass[:, kept] if kept.sum() > XDAWN_FILTERS else high_pass
