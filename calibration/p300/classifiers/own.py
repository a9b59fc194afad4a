"""A user's scikit-learn estimator. Its model holds the epochs, and the estimator is fitted again when it is named."""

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

CHECKED_EPOCHS, MOST_DIFFERENCE = 50, 0.2
"""A refit's scores for so many epochs may differ from the first fit's by this share of their spread."""


class OwnClassifier(Classifier):
    """`name` is only a label. The code comes from `with_code`, and never from a file."""

    _make: Callable[[], Any] | None = None
    _estimator: Any = None

    def __init__(self, name: str = "") -> None:
        self.name = name

    def with_code(self, make: Callable[[], Any]) -> Self:
        bound = copy(self)
        bound._make = make
        if hasattr(self, "scores_"):
            bound.fit(self.epochs_, self.labels_)
            if (
                np.abs(bound.scores_ - self.scores_).mean()
                > MOST_DIFFERENCE * self.scores_.std() + 1e-9
            ):
                raise ModelError(
                    f"{self.name} no longer gives the scores that it was trained to. Train the model again."
                )
        return bound

    def fit(self, epochs: FloatArray, labels: BoolArray, groups: IntArray | None = None) -> Self:
        assert self._make is not None
        self.epochs_: Any = epochs.astype(np.float32)
        self.labels_: BoolArray = labels
        estimator = self._make()
        with self._blamed():
            parameters = estimator.get_params() if hasattr(estimator, "get_params") else {}
            if unseeded := [
                name
                for name, value in parameters.items()
                if name.endswith("random_state") and value is None
            ]:
                estimator.set_params(**dict.fromkeys(unseeded, 0))
            estimator.fit(self.epochs_.astype(float), labels.astype(int))
        self._estimator = estimator
        self.scores_: FloatArray = self.decision_function(
            self.epochs_[:CHECKED_EPOCHS].astype(float)
        )
        return self

    def decision_function(self, epochs: FloatArray) -> FloatArray:
        if (estimator := self._estimator) is None:
            raise ModelError(
                f"The model needs its classifier. Give --classifier FILE.py:{self.name}."
            )
        with self._blamed():
            if hasattr(estimator, "decision_function"):
                scores = estimator.decision_function(epochs)
            else:
                scores = special.logit(
                    np.clip(estimator.predict_proba(epochs)[:, 1], 1e-4, 1 - 1e-4)
                )
            if np.size(scores) != len(epochs) or not np.isfinite(scores).all():
                raise ValueError("it must give one finite score for each epoch")
        return np.asarray(scores, dtype=float).ravel()

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raise ModelError(
                f"The classifier {self.name} failed: {type(error).__name__}: {error}. It is given epochs "
                "(count, channels, points), and needs fit, and decision_function or predict_proba."
            ) from error


@dataclass(frozen=True)
class OwnKind:
    name: str
    make: Callable[[], Any]

    def for_window(self, window_seconds: tuple[float, float]) -> OwnClassifier:
        return OwnClassifier(self.name).with_code(self.make)
