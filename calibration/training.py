"""Fitting a model to labelled epochs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from calibration.arrays import BoolArray, FloatArray, IntArray
from calibration.classifier import Classifier
from calibration.epochs import Preprocessing
from calibration.errors import ModelError
from calibration.folds import folds
from calibration.model import Model
from calibration.park import ParkClassifier
from calibration.scores import ScoreModel

CLASSIFIERS: dict[str, type[Classifier]] = {"park": ParkClassifier}
FEWEST_OF_A_CLASS = 5


@dataclass(frozen=True)
class Examples:
    """Labelled epochs, and how they were made."""

    epochs: FloatArray
    labels: BoolArray
    selections: IntArray
    channels: tuple[str, ...]
    rate_hz: float
    preprocessing: Preprocessing
    simulated: bool


def fit_model(
    examples: Examples,
    classifier: type[Classifier],
    score_model: type[ScoreModel],
    progress: Callable[[float], None] = lambda _: None,
) -> Model:
    """Fit the classifier to all examples, and the score model to its scores on held-out selections.

    A classifier that tunes itself does so inside each fold, so the held-out scores owe nothing to tuning.
    """
    whole = np.isfinite(examples.epochs).all(axis=(1, 2))
    epochs, labels, selections = examples.epochs[whole], examples.labels[whole], examples.selections[whole]
    _check_classes(labels)
    splits = folds(labels, selections)
    scores = np.full(len(labels), np.nan)
    for done, (train, test) in enumerate(splits):
        progress(done / (len(splits) + 1))
        fitted = classifier().fit(epochs[train], labels[train], selections[train])
        scores[test] = fitted.decision_function(epochs[test])
    held_out = np.isfinite(scores)
    if len(np.unique(labels[held_out])) < 2:
        raise ModelError(
            "Cross-validation needs targets and non-targets in at least two selections. Record more."
        )
    progress(len(splits) / (len(splits) + 1))
    final = classifier().fit(epochs, labels, selections)
    progress(1.0)
    return Model(
        channels=examples.channels,
        rate_hz=examples.rate_hz,
        preprocessing=examples.preprocessing,
        classifier=final,
        score_model=score_model.fit(scores[held_out], labels[held_out]),
        held_out_scores=scores[held_out],
        held_out_labels=labels[held_out],
        simulated=examples.simulated,
    )


def _check_classes(labels: BoolArray) -> None:
    targets, others = int(labels.sum()), int((~labels).sum())
    if min(targets, others) < FEWEST_OF_A_CLASS:
        raise ModelError(
            f"Training needs both classes, at least {FEWEST_OF_A_CLASS} flashes of each, but found {targets} "
            f"target and {others} non-target flashes with whole epochs. Check the labels, or record more."
        )
