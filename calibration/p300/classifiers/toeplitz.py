"""A linear discriminant for few epochs: stationary noise, and a prior on the response's shape."""

import numpy as np
from scipy import linalg

from calibration.arrays import FloatArray
from calibration.p300.classifiers.base import flat
from calibration.p300.soft_labels import SoftLabels

SHRINKAGE = 0.003
"""The share of the noise's mean variance that is added to the diagonal of its covariance."""

# The prior size of the response is a Gaussian bump in time, on a floor: it is expected to be
# largest around the peak, and to be possible anywhere.
PEAK_SECONDS = 0.33
WIDTH_SECONDS = 0.22
FLOOR = 0.1
SMOOTH_SECONDS = 0.035
"""The time over which the prior expects the response to change little."""
ROUGHNESS = 1e-3
"""The share of the prior's variance that is not smooth, which keeps the prior definite."""
EXPECTED_SEPARATION = 2.0
"""The d' that the prior expects, which is an AUC of 0.92."""

PATTERN_STEPS = 4
"""The number of times that the spatial prior is re-estimated from the response."""
PATTERN_SHARE = 0.7
"""The share of the spatial prior that the response's patterns get. The noise's get the rest."""
PATTERN_RIDGE = 0.05
"""Added to the temporal prior before it is inverted to find those patterns."""


def toeplitz_covariance(noise: FloatArray) -> FloatArray:
    """Return the covariance of `noise` (n, channels, points), taking it to be stationary.

    The result is square, with points * channels rows. It depends only on the lag between points,
    so it is block-Toeplitz, with far fewer entries to estimate. `noise` is scaled as
    `SoftLabels.noise` leaves it.
    """
    _, channels, points = noise.shape
    rows = flat(noise.transpose(0, 2, 1))
    blocks = (rows.T @ rows).reshape(points, channels, points, channels)
    sums_by_lag = [np.trace(blocks, lag, axis1=0, axis2=2) for lag in range(1 - points, points)]
    # Dividing by all points, and not by those that a lag has, tapers the long lags and keeps the
    # matrix definite.
    by_lag = np.array(sums_by_lag) / points
    lag_indices = points - 1 - np.subtract.outer(np.arange(points), np.arange(points))
    covariance: FloatArray = by_lag[lag_indices].transpose(0, 2, 1, 3).reshape(rows.shape[1], -1)
    covariance += SHRINKAGE * covariance.diagonal().mean() * np.eye(len(covariance))
    return covariance


def shape_prior(seconds: FloatArray) -> FloatArray:
    """Return the prior covariance (points, points) of a response's course over `seconds`.

    It expects a response that is smooth, and largest where a P300 is.
    """
    envelope = FLOOR + np.exp(-0.5 * ((seconds - PEAK_SECONDS) / WIDTH_SECONDS) ** 2)
    smooth = np.exp(-0.5 * (np.subtract.outer(seconds, seconds) / SMOOTH_SECONDS) ** 2)
    prior: FloatArray = np.outer(envelope, envelope) * (smooth + ROUGHNESS * np.eye(len(seconds)))
    return prior


def toeplitz_lda(epochs: FloatArray, labels: SoftLabels, seconds: FloatArray) -> FloatArray:
    """Return the weights (channels, points) of the discriminant C^-1 m.

    `epochs` is (n, channels, points), and its points lie at `seconds`. C is the noise's covariance.
    m is the posterior mean of the response, K (K + vC)^-1 d, given the measured difference d
    between the classes, whose noise is vC. The prior K is `shape_prior` in time. In space it starts
    as the noise's own covariance, and then leans towards the patterns found in m, since a response
    has few sources.
    """
    _, channels, points = epochs.shape
    covariance = toeplitz_covariance(labels.noise(epochs))
    precision = linalg.inv(covariance)
    measured = labels.contrast(epochs).T.ravel()
    measurement_noise = labels.contrast_variance * covariance
    spatial_noise = covariance[:channels, :channels]
    temporal_prior = shape_prior(seconds)

    def posterior_mean(spatial_prior: FloatArray) -> FloatArray:
        prior = np.kron(temporal_prior, spatial_prior)
        prior *= EXPECTED_SEPARATION**2 / (precision * prior).sum()
        mean: FloatArray = prior @ linalg.solve(prior + measurement_noise, measured, assume_a="pos")
        return mean

    response = posterior_mean(spatial_noise)
    for _ in range(PATTERN_STEPS):
        course = response.reshape(points, channels)
        response = posterior_mean(_spatial_prior(course, temporal_prior, spatial_noise))
    weights: FloatArray = (precision @ response).reshape(points, channels).T
    return weights


def _spatial_prior(
    response: FloatArray, temporal_prior: FloatArray, spatial_noise: FloatArray
) -> FloatArray:
    """Return a covariance (channels, channels) that leans to the patterns of `response`.

    `response` is (points, channels). Its patterns are scaled to a power of 1 against the noise,
    and mixed with the noise's own covariance.
    """
    points, channels = response.shape
    ridged_prior = temporal_prior + PATTERN_RIDGE * np.eye(points)
    patterns = response.T @ np.linalg.solve(ridged_prior, response)
    patterns /= np.trace(np.linalg.solve(spatial_noise, patterns)) + 1e-12
    prior: FloatArray = PATTERN_SHARE * patterns + (1 - PATTERN_SHARE) * spatial_noise / channels
    return prior
