"""Finding when a response comes, and since when it has, in epochs that are cut wide.

A subject who recalibrates alone begins to attend at an unknown time, with a response that may come
earlier or later than any model expects.
"""

from dataclasses import dataclass, replace

import numpy as np

from calibration.arrays import FloatArray
from calibration.model import InputSpec
from calibration.preprocessing.artefacts import robust_scale

SPANS_SECONDS = (20, 40, 80, 160)
"""A response is looked for in this much of the latest EEG."""
CLIP_DEVIATIONS = 4.0
WHITENING_RIDGE = 0.03
"""The share of the mean variance that is added to a covariance before it is inverted."""


@dataclass(frozen=True, order=True)
class Sighting:
    """Where a response shows best."""

    strength: float
    """How far it stands out from chance."""
    first_epoch: int
    first_point: int
    """The point of the wide epochs at which a model's window should start."""


def span_starts(onsets: FloatArray) -> list[int]:
    """Return the index into `onsets` (n,) at which each of `SPANS_SECONDS` begins, once each."""
    starts = np.searchsorted(onsets, onsets[-1] - np.array(SPANS_SECONDS))
    return sorted(set(starts.tolist()))


def standardised(epochs: FloatArray) -> FloatArray:
    """Return `epochs` (n, channels, points) clipped, uncorrelated across channels, and less NaN."""
    finite = np.nan_to_num(epochs)
    clipped = np.clip(finite / robust_scale(finite), -CLIP_DEVIATIONS, CLIP_DEVIATIONS)
    covariance = np.tensordot(clipped, clipped, ((0, 2), (0, 2))).astype(float)
    white: FloatArray = whitener(covariance / clipped[:, 0].size) @ clipped
    return white


def whitener(covariance: FloatArray) -> FloatArray:
    """Return the symmetric inverse square root of a `covariance`, with a ridge."""
    variances, axes = np.linalg.eigh(covariance)
    ridged = np.maximum(variances, 0) + WHITENING_RIDGE * variances.mean() + 1e-12
    root: FloatArray = axes / np.sqrt(ridged) @ axes.T
    return root


def cropped(
    epochs: FloatArray, spec: InputSpec, first_point: int, points: int
) -> tuple[FloatArray, InputSpec]:
    """Return so many `points` of wide `epochs` (n, channels, points), and the spec for them."""
    steps = spec.preprocessing
    start = float(steps.offsets[first_point])
    window = (start, start + points / steps.epoch_rate_hz)
    narrow = replace(spec, preprocessing=replace(steps, window_seconds=window))
    return epochs[..., first_point : first_point + points], narrow
