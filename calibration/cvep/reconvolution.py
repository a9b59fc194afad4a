"""The EEG under one code: x(t) = sum of A(j) x(t - j) + sum of B(l) drive(t - l) + white noise.

A whitens the noise, in time and across channels. B has few sources, so it is cut down to as many spatial filters as
stand out from the noise of its own estimate.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg

from calibration.arrays import FloatArray
from calibration.cvep.regressors import LAGS, ONSET, POINTS, RATE_HZ, lagged

MOST_SOURCES, MOST_PAST_VALUES = 3, 64
PAST_RIDGE, NOISE_RIDGE = 1e-3, 1e-4
FLASH_RIDGE, ONSET_RIDGE = 1.5, 4.0
PEAK_SECONDS, WIDTH_SECONDS, FLOOR = 0.11, 0.09, 0.15
FLASHES = ONSET * LAGS
"""The regressors of the flashes come first, and then those of the onset."""


def past_and_present(epochs: FloatArray) -> FloatArray:
    """From epochs (..., channels, 2 * POINTS): (..., POINTS, values), each point's past and then the point itself."""
    order = min(POINTS, max(2, MOST_PAST_VALUES // epochs.shape[-2]))
    spans = sliding_window_view(epochs[..., POINTS - order :], order + 1, axis=-1)
    return np.moveaxis(spans, -3, -1).reshape(*epochs.shape[:-2], POINTS, -1)


def products(epochs: FloatArray, drives: FloatArray, weights: FloatArray) -> FloatArray:
    """All that a fit needs of some windows: the sums of products of their regressors and EEG. These add up."""
    columns = (
        np.concatenate([lagged(drives), past_and_present(epochs)], axis=-1)
        * np.sqrt(weights)[:, None, None]
    )
    rows: FloatArray = columns.reshape(-1, columns.shape[-1])
    return rows.T @ rows


@dataclass(frozen=True)
class Reconvolution:
    filters: FloatArray
    """(values, sources): from a point and its past to sources whose noise is white, with a variance of 1."""
    responses: FloatArray
    """(3 * LAGS, sources)"""

    @classmethod
    def fit(cls, sums: FloatArray, channels: int, points: float) -> Self:
        """From the `products` of so many points."""
        drive, past, present = slice(3 * LAGS), slice(3 * LAGS, -channels), slice(-channels, None)
        of_past = sums[past, past] + PAST_RIDGE * sums[past, past].diagonal().mean() * np.eye(
            len(sums[past])
        )
        from_past = linalg.solve(of_past, sums[past], assume_a="pos")
        left = sums - sums[:, past] @ from_past
        of_drives = left[drive, drive] + _prior_precision()
        responses = linalg.solve(of_drives, left[drive, present], assume_a="pos")

        noise = (left[present, present] - left[present, drive] @ responses) / points
        noise += NOISE_RIDGE * noise.diagonal().mean() * np.eye(channels)
        explained = responses[:FLASHES].T @ of_drives[:FLASHES, :FLASHES] @ responses[:FLASHES]
        powers, spatial = (
            part[..., ::-1][..., :MOST_SOURCES] for part in linalg.eigh(explained, noise)
        )
        kept = _share_of_signal(powers, FLASHES, channels)
        responses = responses @ spatial * kept
        past_part = from_past[:, present] @ spatial - from_past[:, drive] @ responses
        return cls(np.vstack([-past_part, spatial])[:, kept > 0], responses[:, kept > 0])

    def sources(self, epochs: FloatArray, drives: FloatArray) -> FloatArray:
        """(..., POINTS, sources), less the response to the onset, which is the same in any key's drives."""
        return (
            past_and_present(epochs) @ self.filters
            - lagged(drives)[..., FLASHES:] @ self.responses[FLASHES:]
        )

    def expected(self, drives: FloatArray) -> FloatArray:
        """(..., POINTS, sources): what the sources hold besides noise, if the key with these drives is attended."""
        return lagged(drives)[..., :FLASHES] @ self.responses[:FLASHES]


def _prior_precision() -> FloatArray:
    """Of the responses: they are largest about 100 ms after their cause."""
    envelope = FLOOR + np.exp(
        -0.5 * ((np.arange(LAGS) / RATE_HZ - PEAK_SECONDS) / WIDTH_SECONDS) ** 2
    )
    return np.diag([*np.tile(FLASH_RIDGE / envelope**2, 2), *[ONSET_RIDGE] * LAGS])


def _share_of_signal(powers: FloatArray, rows: int, columns: int) -> FloatArray:
    """The best factor on each singular value of a matrix in unit noise (Gavish and Donoho 2017), from their squares.

    The first is never zero, so that there is always a model for cross-validation to judge.
    """
    stands_out = powers > (np.sqrt(rows) + np.sqrt(columns)) ** 2
    shares: FloatArray = (
        stands_out
        * np.sqrt(np.abs((powers - rows - columns) ** 2 - 4 * rows * columns))
        / (powers + 1e-9)
    )
    shares[0] = max(shares[0], 0.3)
    return shares
