"""A user's own scikit-learn estimator as a classifier.

No code is ever stored. The model file holds the training epochs instead, and the estimator is
fitted to them again whenever the user names it.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from calibration.arrays import BoolArray, FloatArray, IntArray
from calibration.errors import ModelError
from calibration.p300.classifiers.base import Classifier

CHECKED_EPOCHS = 50
"""The number of epochs whose scores are stored, to check that a refit gives the same classifier."""
MOST_DIFFERENCE = 0.2
"""A refit's scores may differ from the stored ones, on average, by this share of their spread."""
LEAST_PROBABILITY = 1e-4
"""Probabilities are kept this far from 0 and 1, so that their log-odds are finite."""


class OwnClassifier(Classifier):
    """Wraps a user's estimator. `name` is only a label: the code comes from `with_code`."""

    _make: Callable[[], Any] | None = None
    _estimator: Any = None

    def __init__(self, name: str = "") -> None:
        self.name = name

    def with_code(self, make: Callable[[], Any]) -> Self:
        """Return a copy that uses the estimator which `make` builds.

        If this one was trained, the copy is fitted to the same epochs. Raises `ModelError` if it
        then gives other scores.
        """
        bound = copy(self)
        bound._make = make
        is_trained = hasattr(self, "scores_")
        if not is_trained:
            return bound
        bound.fit(self.epochs_, self.labels_)
        difference = np.abs(bound.scores_ - self.scores_).mean()
        if difference > MOST_DIFFERENCE * self.scores_.std() + 1e-9:
            raise ModelError(
                f"{self.name} no longer gives the scores that it was trained to. "
                "Train the model again."
            )
        return bound

    def fit(self, epochs: FloatArray, labels: BoolArray, groups: IntArray | None = None) -> Self:
        assert self._make is not None
        self.epochs_: Any = epochs.astype(np.float32)
        self.labels_: BoolArray = labels
        estimator = self._make()
        with self._explaining_failures():
            _seed(estimator)
            estimator.fit(self.epochs_.astype(float), labels.astype(int))
        self._estimator = estimator
        checked = self.epochs_[:CHECKED_EPOCHS].astype(float)
        self.scores_: FloatArray = self.decision_function(checked)
        return self

    def decision_function(self, epochs: FloatArray) -> FloatArray:
        if self._estimator is None:
            raise ModelError(
                f"The model needs its classifier. Give --classifier FILE.py:{self.name}."
            )
        with self._explaining_failures():
            scores = _scores_of(self._estimator, epochs)
            if np.size(scores) != len(epochs) or not np.isfinite(scores).all():
                raise ValueError("it must give one finite score for each epoch")
        return np.asarray(scores, dtype=float).ravel()

    @contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        """Turn any error in the user's code into a `ModelError` that says what it must provide."""
        try:
            yield
        except Exception as error:
            raise ModelError(
                f"The classifier {self.name} failed: {type(error).__name__}: {error}. "
                "It is given epochs (count, channels, points), and needs fit, "
                "and decision_function or predict_proba."
            ) from error


@dataclass(frozen=True)
class OwnKind:
    """Makes classifiers from a user's estimator, where training expects a classifier's class."""

    name: str
    make: Callable[[], Any]

    def for_window(self, window_seconds: tuple[float, float]) -> OwnClassifier:
        """Return a new, unfitted classifier. A user's estimator is not told of the window."""
        return OwnClassifier(self.name).with_code(self.make)


def _seed(estimator: Any) -> None:
    """Fix each `random_state` that the user left unset, so that a refit gives the same scores."""
    if not hasattr(estimator, "get_params"):
        return
    seeds = {
        name: 0
        for name, value in estimator.get_params().items()
        if name.endswith("random_state") and value is None
    }
    if seeds:
        estimator.set_params(**seeds)


def _scores_of(estimator: Any, epochs: FloatArray) -> Any:
    """Return the estimator's decision function or, if it has none, its log-odds of a target."""
    if hasattr(estimator, "decision_function"):
        return estimator.decision_function(epochs)
    probabilities = estimator.predict_proba(epochs)[:, 1]
    return special.logit(np.clip(probabilities, LEAST_PROBABILITY, 1 - LEAST_PROBABILITY))
