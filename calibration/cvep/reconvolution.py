"""The model of the EEG x under one code, whose event regressors are e:

    x(t) = sum of A(j) x(t - j) + sum of B(l) e(t - l) + white noise

The autoregression A whitens the noise, in time and across channels. The responses B have few
sources, so they are cut down to as many spatial filters as stand out from the noise of their own
estimate.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg

from calibration.arrays import FloatArray
from calibration.cvep.regressors import EVENT_KINDS, LAGS, ONSET, POINTS, RATE_HZ, lagged

EVENT_COLUMNS = EVENT_KINDS * LAGS
"""The columns of the design matrix."""
FLASH_COLUMNS = ONSET * LAGS
"""The first of those columns, which are for rises and holds. The rest are for the onset."""

MOST_SOURCES = 3
"""The most spatial filters that are kept."""
LEAST_FIRST_SHARE = 0.3
"""The strongest source is shrunk no further, so that cross-validation always has one to judge."""
MOST_PAST_VALUES = 64
"""The budget, in channels times past points, that sets the order of the autoregression."""
LEAST_ORDER = 2
"""The autoregression looks back this many points, however many channels there are."""

# Ridges that keep the covariances of the past and of the noise invertible, as shares of their
# mean variance.
PAST_RIDGE = 1e-3
NOISE_RIDGE = 1e-4

# The prior precision of the responses to a flash, where they peak, and to the onset.
FLASH_RIDGE = 1.5
ONSET_RIDGE = 4.0

# The prior size of the response to a flash: a Gaussian bump in time, on a floor.
PEAK_SECONDS = 0.11
WIDTH_SECONDS = 0.09
FLOOR = 0.15


def past_and_present(epochs: FloatArray) -> FloatArray:
    """Return, for each point of a window, the EEG just before it and then the EEG at it.

    `epochs` (..., channels, 2 * POINTS) hold the window before, and this one. The result is
    (..., POINTS, values), and its last values are the channels at the point itself.
    """
    channels = epochs.shape[-2]
    order = min(POINTS, max(LEAST_ORDER, MOST_PAST_VALUES // channels))
    spans = sliding_window_view(epochs[..., POINTS - order :], order + 1, axis=-1)
    return np.moveaxis(spans, -3, -1).reshape(*epochs.shape[:-2], POINTS, -1)


def cross_products(epochs: FloatArray, regressors: FloatArray, weights: FloatArray) -> FloatArray:
    """Return the weighted sums of products of some windows' design matrix, past EEG and EEG.

    This square matrix is all that a fit needs of the windows, and those of two sets add up.
    """
    columns = np.concatenate([lagged(regressors), past_and_present(epochs)], axis=-1)
    weighted = columns * np.sqrt(weights)[:, None, None]
    rows: FloatArray = weighted.reshape(-1, weighted.shape[-1])
    return rows.T @ rows


@dataclass(frozen=True)
class Reconvolution:
    """Filters from the EEG to a few sources, and each source's response to each kind of event."""

    filters: FloatArray
    """(values, sources): from `past_and_present` to sources whose noise is white, of variance 1."""
    responses: FloatArray
    """(EVENT_COLUMNS, sources)"""

    @classmethod
    def fit(cls, sums: FloatArray, channels: int, points: float) -> Self:
        """Fit the responses and the noise model from the `cross_products` of `points` points."""
        events = slice(EVENT_COLUMNS)
        past = slice(EVENT_COLUMNS, -channels)
        present = slice(-channels, None)

        # Regress every column on the past EEG, and keep the products of what that leaves.
        past_products = _with_ridge(sums[past, past], PAST_RIDGE)
        from_past = linalg.solve(past_products, sums[past], assume_a="pos")
        residual = sums - sums[:, past] @ from_past

        # Regress what is left of the EEG on what is left of the events.
        precision = residual[events, events] + _prior_precision()
        responses = linalg.solve(precision, residual[events, present], assume_a="pos")
        unexplained = residual[present, present] - residual[present, events] @ responses
        noise = _with_ridge(unexplained / points, NOISE_RIDGE)

        spatial, shares = _spatial_filters(responses, precision, noise)
        source_responses = responses @ spatial * shares
        past_part = from_past[:, present] @ spatial - from_past[:, events] @ source_responses
        filters = np.vstack([-past_part, spatial])
        kept = shares > 0
        return cls(filters[:, kept], source_responses[:, kept])

    def sources(self, epochs: FloatArray, regressors: FloatArray) -> FloatArray:
        """Return the sources (..., POINTS, sources) in `epochs`, less their response to the onset.

        The onset is the same for every key, so `regressors` may be those of any.
        """
        onset_response = lagged(regressors)[..., FLASH_COLUMNS:] @ self.responses[FLASH_COLUMNS:]
        return past_and_present(epochs) @ self.filters - onset_response

    def expected(self, regressors: FloatArray) -> FloatArray:
        """Return the noiseless sources (..., POINTS, sources) under a key with these regressors."""
        return lagged(regressors)[..., :FLASH_COLUMNS] @ self.responses[:FLASH_COLUMNS]


def _with_ridge(covariance: FloatArray, share: float) -> FloatArray:
    """Return `covariance` with `share` of its mean variance added to its diagonal."""
    ridge: FloatArray = share * covariance.diagonal().mean() * np.eye(len(covariance))
    return covariance + ridge


def _prior_precision() -> FloatArray:
    """Return the responses' diagonal prior precision. They peak about 100 ms after their cause."""
    seconds = np.arange(LAGS) / RATE_HZ
    envelope = FLOOR + np.exp(-0.5 * ((seconds - PEAK_SECONDS) / WIDTH_SECONDS) ** 2)
    for_flash = FLASH_RIDGE / envelope**2
    for_onset = np.full(LAGS, ONSET_RIDGE)
    return np.diag(np.concatenate([for_flash, for_flash, for_onset]))


def _spatial_filters(
    responses: FloatArray, precision: FloatArray, noise: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the filters (channels, sources) that best raise the flash responses over the noise.

    With them comes the share (sources,) of each one's response that is signal. `responses` is
    (EVENT_COLUMNS, channels), `precision` is that of their estimate, and `noise` is a covariance.
    """
    flash_responses = responses[:FLASH_COLUMNS]
    explained = flash_responses.T @ precision[:FLASH_COLUMNS, :FLASH_COLUMNS] @ flash_responses
    rising_powers, rising_filters = linalg.eigh(explained, noise)
    powers = rising_powers[::-1][:MOST_SOURCES]
    filters = rising_filters[:, ::-1][:, :MOST_SOURCES]
    return filters, _share_of_signal(powers, rows=FLASH_COLUMNS, columns=len(noise))


def _share_of_signal(powers: FloatArray, rows: int, columns: int) -> FloatArray:
    """Return the best factor on each singular value of a matrix in noise of variance 1.

    `powers` are the squared singular values, largest first. The factor is the optimal shrinkage of
    Gavish and Donoho (2017), which is zero for a value that noise alone could reach.
    """
    largest_noise_power = (np.sqrt(rows) + np.sqrt(columns)) ** 2
    shrunk = np.sqrt(np.abs((powers - rows - columns) ** 2 - 4 * rows * columns))
    shares = np.where(powers > largest_noise_power, shrunk / (powers + 1e-9), 0.0)
    shares[0] = max(shares[0], LEAST_FIRST_SHARE)
    return shares
