"""A linear discriminant for few epochs: stationary noise, and a prior on the shape of the response."""

import numpy as np
from scipy import linalg

from calibration.arrays import FloatArray
from calibration.p300.classifiers.base import flat
from calibration.p300.soft_labels import SoftLabels

SHRINKAGE = 0.003
PEAK_SECONDS, WIDTH_SECONDS, FLOOR = 0.33, 0.22, 0.1
"""A response is expected to be largest around the peak, and to be possible anywhere."""
SMOOTH_SECONDS = 0.035
EXPECTED_SEPARATION = 2.0
"""The d' that the prior expects, which is an AUC of 0.92."""
PATTERN_STEPS, PATTERN_SHARE = 4, 0.7


def toeplitz_covariance(noise: FloatArray) -> FloatArray:
    """The covariance (points * channels, the same) of `noise` (n, channels, points), if that is stationary.

    It then depends only on the lag, so it is block-Toeplitz, with far fewer entries to estimate.
    """
    _, channels, points = noise.shape
    rows = flat(noise.transpose(0, 2, 1))
    sample = (rows.T @ rows).reshape(points, channels, points, channels)
    # Dividing by all points, not by those that a lag has, tapers long lags and keeps the matrix definite.
    by_lag = np.array([np.trace(sample, lag, 0, 2) for lag in range(1 - points, points)]) / points
    lags = points - 1 - np.subtract.outer(np.arange(points), np.arange(points))
    covariance: FloatArray = by_lag[lags].transpose(0, 2, 1, 3).reshape(rows.shape[1], -1)
    covariance += SHRINKAGE * covariance.diagonal().mean() * np.eye(len(covariance))
    return covariance


def shape_prior(seconds: FloatArray) -> FloatArray:
    """The prior covariance (points, points) of a response's time course: smooth, and largest where a P300 is."""
    envelope = FLOOR + np.exp(-0.5 * ((seconds - PEAK_SECONDS) / WIDTH_SECONDS) ** 2)
    smooth = np.exp(-0.5 * (np.subtract.outer(seconds, seconds) / SMOOTH_SECONDS) ** 2)
    prior: FloatArray = np.outer(envelope, envelope) * (smooth + 1e-3 * np.eye(len(seconds)))
    return prior


def toeplitz_lda(epochs: FloatArray, labels: SoftLabels, seconds: FloatArray) -> FloatArray:
    """The weights (channels, points) of the discriminant C^-1 m, for epochs whose points lie at `seconds`.

    m is the posterior mean of the response, K (K + vC)^-1 d, given the measured difference d between the classes,
    whose noise is vC. The prior K is `shape_prior` in time. In space it starts as the noise's own covariance, and
    then leans towards the patterns found in m, since a response has few sources.
    """
    _, channels, points = epochs.shape
    covariance = toeplitz_covariance(labels.noise(epochs))
    precision, measured = linalg.inv(covariance), labels.contrast(epochs).T.ravel()
    background, in_time = covariance[:channels, :channels], shape_prior(seconds)
    in_space = background
    for _ in range(PATTERN_STEPS + 1):
        prior = np.kron(in_time, in_space)
        prior *= EXPECTED_SEPARATION**2 / (precision * prior).sum()
        response = prior @ linalg.solve(
            prior + labels.contrast_variance * covariance, measured, assume_a="pos"
        )
        course = response.reshape(points, channels)
        patterns = course.T @ np.linalg.solve(in_time + 0.05 * np.eye(points), course)
        patterns /= np.trace(np.linalg.solve(background, patterns)) + 1e-12
        in_space = PATTERN_SHARE * patterns + (1 - PATTERN_SHARE) * background / channels
    weights: FloatArray = (precision @ response).reshape(points, channels).T
    return weights
