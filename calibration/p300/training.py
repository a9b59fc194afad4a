"""Fitting a model to labelled epochs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

import numpy as np

from calibration.arrays import BoolArray, FloatArray, IntArray
from calibration.errors import ModelError
from calibration.folds import training_folds
from calibration.model import InputSpec
from calibration.p300.classifiers.base import Classifier
from calibration.p300.memory import Memory
from calibration.p300.model import P300Model
from calibration.p300.scores import ScoreModel
from calibration.preprocessing.artefacts import ArtefactDetector, Trust, bad_channels

FEWEST_OF_A_CLASS = 5


class ClassifierKind(Protocol):
    """A `Classifier`'s class, or whatever else makes new ones."""

    def for_window(self, window_seconds: tuple[float, float]) -> Classifier: ...


@dataclass(frozen=True)
class Examples:
    """Epochs (epochs, channels, points), whether each was a target, its selection, and how they were made."""

    epochs: FloatArray
    labels: BoolArray
    selections: IntArray
    spec: InputSpec

    def only(self, kept: BoolArray) -> "Examples":
        return Examples(self.epochs[kept], self.labels[kept], self.selections[kept], self.spec)

    def without_bad_channels(self) -> "Examples":
        """Drop the bad channels, and then the epochs that still hold NaN."""
        epochs, spec = without_bad_channels(self.epochs, self.spec)
        return replace(self, epochs=epochs, spec=spec).only(
            np.all(np.isfinite(epochs), axis=(1, 2))
        )


def without_bad_channels(epochs: FloatArray, spec: InputSpec) -> tuple[FloatArray, InputSpec]:
    """The epochs and their spec, less the channels that are flat, railed or noisy."""
    names, faults = spec.channels, bad_channels(epochs)
    good = [channel for channel in range(len(names)) if channel not in faults]
    if not good:
        raise ModelError(
            "The signal is unusable: every channel is flat, railed or full of gaps. Check the "
            "electrodes, the reference and the amplifier's connection."
        )
    bad = tuple(names[channel] for channel in sorted(faults))
    return epochs[:, good], replace(
        spec, channels=tuple(names[channel] for channel in good), bad_channels=bad
    )


def fit_model(
    examples: Examples,
    classifier: ClassifierKind,
    score_model: type[ScoreModel],
    progress: Callable[[float], None] = lambda _: None,
) -> P300Model:
    """Fit the classifier to all clean examples, and the score model to its scores on held-out selections.

    A classifier that tunes itself does so inside each fold, so the held-out scores owe nothing to tuning.
    """
    _check_classes(examples.labels)
    examples = examples.without_bad_channels()
    _check_classes(examples.labels)
    artefacts = ArtefactDetector.fit(examples.epochs, examples.labels)
    examples = examples.only(
        np.array([artefacts.inspect(epoch)[1] is not Trust.NONE for epoch in examples.epochs])
    )
    epochs, labels, selections = examples.epochs, examples.labels, examples.selections
    _check_classes(labels)
    splits = training_folds(labels, selections)
    new = partial(classifier.for_window, examples.spec.preprocessing.window_seconds)
    scores = np.full(len(labels), np.nan)
    for done, (train, test) in enumerate(splits):
        progress(done / (len(splits) + 1))
        scores[test] = (
            new()
            .fit(epochs[train], labels[train], selections[train])
            .decision_function(epochs[test])
        )
    held_out = np.isfinite(scores)
    if len(np.unique(labels[held_out])) < 2:
        raise ModelError(
            "Cross-validation needs targets and non-targets in at least two selections. Record more."
        )
    progress(len(splits) / (len(splits) + 1))
    final = new().fit(epochs, labels, selections)
    progress(1.0)
    scores, labels = scores[held_out], labels[held_out]
    memory = Memory(
        (epochs[held_out] / artefacts.scale).astype(np.float16),
        scores,
        labels.astype(float),
        np.ones(len(scores)),
    )
    return P300Model(
        examples.spec,
        artefacts,
        final,
        score_model.fit(scores, labels),
        scores,
        labels,
        memory.latest(),
    )


def _check_classes(labels: BoolArray) -> None:
    targets, others = int(labels.sum()), int((~labels).sum())
    if min(targets, others) < FEWEST_OF_A_CLASS:
        raise ModelError(
            f"Training needs both classes, at least {FEWEST_OF_A_CLASS} flashes of each, but found {targets} "
            f"target and {others} non-target flashes with whole epochs. Check the labels, or record more."
        )
