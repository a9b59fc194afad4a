"""Finding a P300 that has shrunk, or moved in time, so far that the model takes it for rest."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from calibration.arrays import BoolArray, FloatArray
from calibration.p300.model import P300Model

LAGS_SECONDS = np.arange(-4, 5) * 0.03
"""The changes in the response's latency that are looked for."""
CLEAR_ATTENTION_ERRORS = 5.0
"""A key whose flashes stand out by this many standard errors was attended."""
LAG_PENALTY_ERRORS = 1.0
"""The standard errors by which a change of latency must beat no change."""
FEWEST_FLASHES = 6
"""A key needs this many flashes to stand out. Fewer could be artefacts."""
CLIP_DEVIATIONS = 3
"""Standardised scores are clipped here, so that one outlier cannot make a key stand out."""


def response_lag(model: P300Model, epochs: FloatArray, lit: BoolArray) -> int | None:
    """Return by how many points the response comes later than `model` expects.

    `epochs` (flashes, channels, points) are one trial's, and `lit` (flashes, keys) says what each
    flash lit. The result is None if no key stands out at any lag: the subject was resting.
    """
    rate_hz = model.spec.preprocessing.epoch_rate_hz
    lags = {round(seconds * rate_hz) for seconds in LAGS_SECONDS}
    z_scores = {}
    for lag in lags:
        scores = model.scores(delayed(epochs, -lag))
        z_scores[lag] = _best_key_z_score(lit, scores)

    def penalised(lag: int) -> float:
        return z_scores[lag] if lag == 0 else z_scores[lag] - LAG_PENALTY_ERRORS

    best = max(z_scores, key=penalised)
    return best if z_scores[best] > CLEAR_ATTENTION_ERRORS else None


def delayed(epochs: NDArray[Any], points: int) -> NDArray[Any]:
    """Return `epochs` (n, channels, points) as if their response came `points` points later.

    The edge that this uncovers is filled by mirroring.
    """
    margin = abs(points)
    padded = np.pad(epochs, ((0, 0), (0, 0), (margin, margin)), "reflect")
    start = margin - points
    return padded[..., start : start + epochs.shape[2]]


def _best_key_z_score(lit: BoolArray, scores: FloatArray) -> float:
    """Return by how many standard errors the best key's `scores` (flashes,) exceed the others."""
    standardised = (scores - scores.mean()) / (scores.std() + 1e-12)
    clipped = np.clip(standardised, -CLIP_DEVIATIONS, CLIP_DEVIATIONS)
    flash_counts = lit.sum(axis=0)
    standard_errors = np.sqrt(flash_counts * (1 - flash_counts / len(scores)))
    z_scores = (clipped - clipped.mean()) @ lit / (standard_errors + 1e-12)
    return float(z_scores[flash_counts >= FEWEST_FLASHES].max(initial=0))
