"""Fitting a P300 model to labelled epochs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from calibration.arrays import BoolArray, FloatArray, IntArray
from calibration.bad_channels import without_bad_channels
from calibration.errors import ModelError
from calibration.folds import training_folds
from calibration.model import InputSpec
from calibration.p300.classifiers.base import Classifier
from calibration.p300.memory import Memory
from calibration.p300.model import P300Model
from calibration.p300.scores import ScoreModel
from calibration.preprocessing.artefacts import ArtefactDetector

FEWEST_OF_A_CLASS = 5
"""Training needs this many targets, and as many non-targets."""


class ClassifierKind(Protocol):
    """A `Classifier`'s class, or whatever else makes new ones."""

    def for_window(self, window_seconds: tuple[float, float]) -> Classifier:
        """Return a new classifier for epochs that span this time from their flash."""


@dataclass(frozen=True)
class Examples:
    """Labelled epochs to train on."""

    epochs: FloatArray
    """(n, channels, points)"""
    labels: BoolArray
    """(n,): whether each flash lit the target."""
    selections: IntArray
    """(n,): the number of the selection that each flash belongs to."""
    spec: InputSpec
    """How the epochs were made."""

    def only(self, kept: BoolArray) -> "Examples":
        """Return the examples that the mask `kept` (n,) picks."""
        return Examples(self.epochs[kept], self.labels[kept], self.selections[kept], self.spec)

    def without_bad_channels(self) -> "Examples":
        """Return the examples less the bad channels, and less the epochs that still hold NaN."""
        epochs, spec = without_bad_channels(self.epochs, self.spec)
        is_whole = np.all(np.isfinite(epochs), axis=(1, 2))
        return replace(self, epochs=epochs, spec=spec).only(is_whole)


def fit_model(
    examples: Examples,
    classifier: ClassifierKind,
    score_model: type[ScoreModel],
    progress: Callable[[float], None] = lambda _: None,
) -> P300Model:
    """Fit the classifier to all usable examples, and the score model to its held-out scores.

    A classifier that tunes itself does so inside each fold, so the held-out scores owe nothing to
    tuning. `progress` is told the share of the work that is done.
    """
    examples, artefacts = usable_examples(examples)
    splits = training_folds(examples.labels, examples.selections)
    fits = len(splits) + 1

    scores = np.full(len(examples.labels), np.nan)
    for done, (train, test) in enumerate(splits):
        progress(done / fits)
        fold_classifier = _fit_classifier(classifier, examples, train)
        scores[test] = fold_classifier.decision_function(examples.epochs[test])
    is_held_out = np.isfinite(scores)
    held_out = examples.only(is_held_out)
    held_out_scores = scores[is_held_out]
    if len(np.unique(held_out.labels)) < 2:
        raise ModelError(
            "Cross-validation needs targets and non-targets in at least two selections. "
            "Record more."
        )

    progress(len(splits) / fits)
    final_classifier = _fit_classifier(classifier, examples, slice(None))
    progress(1.0)
    memory = Memory(
        epochs=(held_out.epochs / artefacts.scale).astype(np.float16),
        scores=held_out_scores,
        chances=held_out.labels.astype(float),
        weights=np.ones(len(held_out_scores)),
    )
    return P300Model(
        spec=examples.spec,
        artefacts=artefacts,
        classifier=final_classifier,
        score_model=score_model.fit(held_out_scores, held_out.labels),
        held_out_scores=held_out_scores,
        held_out_labels=held_out.labels,
        memory=memory.latest(),
    )


def usable_examples(examples: Examples) -> tuple[Examples, ArtefactDetector]:
    """Drop the bad channels and ruined epochs. Return the rest, and the detector that judged."""
    _check_classes(examples.labels)
    examples = examples.without_bad_channels()
    _check_classes(examples.labels)
    artefacts = ArtefactDetector.fit(examples.epochs, examples.labels)
    examples = examples.only(artefacts.are_usable(examples.epochs))
    _check_classes(examples.labels)
    return examples, artefacts


def _fit_classifier(kind: ClassifierKind, examples: Examples, rows: IntArray | slice) -> Classifier:
    """Return a new classifier, fitted to the examples at `rows`."""
    classifier = kind.for_window(examples.spec.preprocessing.window_seconds)
    return classifier.fit(examples.epochs[rows], examples.labels[rows], examples.selections[rows])


def _check_classes(labels: BoolArray) -> None:
    targets = int(labels.sum())
    others = len(labels) - targets
    if min(targets, others) < FEWEST_OF_A_CLASS:
        raise ModelError(
            f"Training needs both classes, at least {FEWEST_OF_A_CLASS} flashes of each, "
            f"but found {targets} target and {others} non-target flashes with whole epochs. "
            "Check the labels, or record more."
        )
