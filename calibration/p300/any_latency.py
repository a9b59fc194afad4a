"""Fitting a P300 model afresh, to a response whose latency, sign and pattern are all unknown."""

import numpy as np
from scipy import stats

from calibration.arrays import BoolArray, FloatArray
from calibration.folds import FOLDS, equal_stretches
from calibration.lag_search import Sighting, cropped, span_starts, standardised, whitener
from calibration.model import InputSpec
from calibration.p300.classifiers.ensemble import Ensemble
from calibration.p300.classifiers.toeplitz import shape_prior
from calibration.p300.model import P300Model
from calibration.p300.scores import RobustGaussians
from calibration.p300.training import Examples, fit_model
from calibration.quality import deviations_above_chance

USUAL_WINDOW_SECONDS = (0.0, 0.75)
LAGS_SECONDS = (0.0, -0.19, 0.16, 0.31, 0.47)
"""The shifts of that window which are tried. A classifier copes with what lies between them."""
WIDE_WINDOW_SECONDS = (-0.25, 1.25)
PENALTY_PER_SECOND = 2.0
"""A window's z-score is lowered by this for each second of its shift. A late one slows typing."""
LEAST_STRENGTH = 2.7
"""The z-score that the quick search must find, before a model is worth fitting."""
FEWEST_TARGETS = 15
SOURCES = 2
"""The quick search keeps this many spatial patterns of the response."""


class _UsualEnsemble:
    """Makes classifiers that expect the response at its usual place within any window."""

    def for_window(self, window_seconds: tuple[float, float]) -> Ensemble:
        return Ensemble(USUAL_WINDOW_SECONDS)


def fit_at_any_latency(
    epochs: FloatArray, labels: BoolArray, onsets: FloatArray, spec: InputSpec
) -> P300Model | None:
    """Fit a model to the latest flashes, in the window where a response shows. None if none does.

    `epochs` (n, channels, points) span `WIDE_WINDOW_SECONDS`, as `spec` says.
    """
    steps = spec.preprocessing
    points = round(USUAL_WINDOW_SECONDS[1] * steps.epoch_rate_hz)
    prior = shape_prior(np.linspace(*USUAL_WINDOW_SECONDS, points, endpoint=False))
    sightings = []
    for first in span_starts(onsets):
        if min(labels[first:].sum(), (~labels[first:]).sum()) < FEWEST_TARGETS:
            continue
        white = standardised(epochs[first:])
        for lag_seconds in LAGS_SECONDS:
            point = int(np.abs(steps.offsets - lag_seconds).argmin())
            point = min(point, epochs.shape[2] - points)
            strength = _strength(white[..., point : point + points], labels[first:], prior)
            strength -= PENALTY_PER_SECOND * abs(lag_seconds)
            sightings.append(Sighting(strength, first, point))
    best = max(sightings, default=None)
    if best is None or best.strength < LEAST_STRENGTH:
        return None
    narrow, narrow_spec = cropped(epochs[best.first_epoch :], spec, best.first_point, points)
    # Too few groups for a fold each, so the folds are stretches with a margin between them.
    halves = np.arange(len(narrow)) * 2 // len(narrow)
    examples = Examples(narrow, labels[best.first_epoch :], halves, narrow_spec)
    return fit_model(examples, _UsualEnsemble(), RobustGaussians)


def _strength(epochs: FloatArray, labels: BoolArray, prior: FloatArray) -> float:
    """Return the z-score of a cross-validated matched filter, which takes a millisecond to fit.

    `epochs` (n, channels, points) are white across channels. `prior` (points, points) is the
    covariance that is expected of the response's course.
    """
    points = epochs.shape[2]
    rows = epochs.reshape(-1, points)
    in_time = whitener(rows.T @ rows / len(rows))
    # In the prior's own axes, each part of the response is weighted by how much of it is expected.
    powers, axes = np.linalg.eigh(in_time @ prior @ in_time)
    shares = np.maximum(powers, 0) / (powers + powers.mean())
    features = (rows @ (in_time @ axes * np.sqrt(shares))).reshape(epochs.shape)
    features -= features.mean(axis=0)

    stretches = equal_stretches(len(labels))
    scores = np.zeros(len(labels))
    for stretch in range(FOLDS):
        is_tested = stretches == stretch
        trained = labels[~is_tested]
        contrast = np.tensordot(trained - trained.mean(), features[~is_tested], 1)
        patterns, sizes, courses = np.linalg.svd(contrast, full_matrices=False)
        template = patterns[:, :SOURCES] * sizes[:SOURCES] @ courses[:SOURCES]
        scores[is_tested] = np.tensordot(features[is_tested], template, 2)

    targets = labels.sum()
    wins = stats.rankdata(scores)[labels].sum() - targets * (targets + 1) / 2
    return deviations_above_chance(float(wins / (targets * (~labels).sum())), labels)
