"""Fitting a P300 model anew from its memory, on the channels that it uses."""

from dataclasses import replace

import numpy as np
from sklearn.base import clone

from calibration.arrays import FloatArray
from calibration.folds import OVERLAPPING_EPOCHS, equal_stretches, folds
from calibration.p300.memory import Memory
from calibration.p300.model import P300Model
from calibration.p300.soft_labels import SoftLabels
from calibration.remembered import have_channels

JUDGED_FLASHES = 1000
"""The number of latest flashes from which a refitted model's AUC is taken."""
FEWEST_CLEAR_FLASHES = 5
"""A refit needs this many surely labelled flashes of each class among the judged ones."""


def refit(
    model: P300Model,
    memory: Memory,
    *,
    classifier_half_life_flashes: float = np.inf,
    scores_half_life_flashes: float = np.inf,
) -> P300Model | None:
    """Fit the classifier to the remembered epochs, and the score model to their held-out scores.

    Only flashes that have all the used channels count. Returns None if those are too few.
    """
    usable = memory.only(have_channels(memory.epochs, model.artefacts.used))
    judged = usable.only(slice(-JUDGED_FLASHES, None))
    is_clear, clear_labels = judged.labels(np.inf).clear()
    if np.bincount(clear_labels, minlength=2).min() < FEWEST_CLEAR_FLASHES:
        return None
    epoch_labels = usable.labels(classifier_half_life_flashes)
    score_labels = usable.labels(scores_half_life_flashes)
    return replace(
        model,
        classifier=clone(model.classifier).fit_soft(_used_microvolts(model, usable), epoch_labels),
        score_model=model.score_model.fit_soft(usable.scores, score_labels),
        held_out_scores=judged.scores[is_clear],
        held_out_labels=clear_labels,
        memory=memory,
    )


def rescored(model: P300Model, memory: Memory) -> Memory | None:
    """Return `memory` with held-out scores from the channels that `model` uses.

    The scores come from a cross-validation. Returns None if the flashes are too few for that.
    """
    is_usable = have_channels(memory.epochs, model.artefacts.used)
    usable = memory.only(is_usable)
    epochs = _used_microvolts(model, usable)
    held_out = np.full(len(usable), np.nan)
    is_target = usable.chances > 0.5
    for train, test in folds(is_target, equal_stretches(len(usable)), OVERLAPPING_EPOCHS):
        labels = SoftLabels(usable.chances[train], usable.weights[train])
        classifier = clone(model.classifier).fit_soft(epochs[train], labels)
        held_out[test] = classifier.decision_function(epochs[test])
    if np.isnan(held_out).any():
        return None
    scores = memory.scores.copy()
    scores[is_usable] = held_out
    return replace(memory, scores=scores)


def _used_microvolts(model: P300Model, memory: Memory) -> FloatArray:
    """Return the remembered epochs (n, used channels, points) as the classifier takes them."""
    used = model.artefacts.used
    epochs: FloatArray = memory.epochs[:, used].astype(float) * model.artefacts.scale[used]
    return epochs
