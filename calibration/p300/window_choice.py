"""Choosing how long after a flash to wait for its evidence, from the subject's own responses.

A shorter window lets evidence steer the flashes sooner, but loses the end of the response. That
pays for a subject whose response is strong or early, and costs a weak one dearly.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from calibration.arrays import FloatArray
from calibration.folds import training_folds
from calibration.p300.classifiers.base import flat
from calibration.p300.classifiers.ensemble import CLIP_DEVIATIONS, linear_weights
from calibration.p300.soft_labels import SoftLabels
from calibration.p300.training import Examples
from calibration.preprocessing.artefacts import robust_scale

FLASHES_AT_UNIT_SEPARATION = 45.0
"""A selection takes about this many flashes divided by d' squared, in simulated typing."""
FLASHES_PER_SLOT_OF_DELAY = 1.9
"""A slot of delay costs one flash at the end of a selection, and most of another in stale plans."""
CAUTION_STANDARD_ERRORS = 1.0
"""A shorter window must win even if it loses this much more than was measured."""
LEAST_SEPARATION = 0.1


def shortened(examples: Examples, points: int) -> Examples:
    """The examples with only the first `points` of each epoch."""
    steps = examples.spec.preprocessing
    if points == len(steps.offsets):
        return examples
    start = steps.window_seconds[0]
    window = (start, start + points / steps.epoch_rate_hz)
    spec = replace(examples.spec, preprocessing=replace(steps, window_seconds=window))
    return replace(examples, epochs=examples.epochs[..., :points], spec=spec)


def quickest_window(examples: Examples, delays: Mapping[int, int]) -> int:
    """The number of points in the window that is expected to need the fewest flashes.

    `delays` gives the slots of delay for each number of points that is on offer. The `examples`
    must hold no NaN, and have the longest of those windows.
    """
    shares = {points: _separation_shares(shortened(examples, points)) for points in delays}
    longest = shares[max(delays)]

    def flashes(points: int) -> float:
        # Both windows are tried on the same epochs, so the error of their difference is small.
        error = np.std(shares[points] - longest) * np.sqrt(len(longest))
        # Held-out scores can make a shorter window look better, but it holds nothing more.
        separation = min(shares[points].sum(), longest.sum()) - CAUTION_STANDARD_ERRORS * error
        to_select = FLASHES_AT_UNIT_SEPARATION / max(separation, LEAST_SEPARATION) ** 2
        return float(to_select + FLASHES_PER_SLOT_OF_DELAY * delays[points])

    if longest.sum() <= LEAST_SEPARATION:
        return max(delays)
    return min(delays, key=flashes)


def _separation_shares(examples: Examples) -> FloatArray:
    """Each epoch's share (n,) of the cross-validated d' of a linear discriminant."""
    labels = examples.labels
    scaled = examples.epochs / robust_scale(examples.epochs)
    epochs = np.clip(scaled, -CLIP_DEVIATIONS, CLIP_DEVIATIONS)
    seconds = examples.spec.preprocessing.offsets
    scores = np.zeros(len(labels))
    for train, test in training_folds(labels, examples.selections):
        sure = SoftLabels.sure(labels[train])
        weights = linear_weights(epochs[train], sure, seconds)
        fitted = flat(epochs[train]) @ weights
        scores[test] = (flat(epochs[test]) @ weights - fitted.mean()) / (fitted.std() + 1e-12)
    scores /= SoftLabels.sure(labels).spread(scores) + 1e-12
    shares: FloatArray = np.where(labels, scores / labels.sum(), -scores / (~labels).sum())
    return shares
