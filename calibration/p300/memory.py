"""The examples that a model keeps, so that it can go on learning."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from calibration.arrays import FloatArray
from calibration.p300.soft_labels import SoftLabels
from calibration.storage.estimator_arrays import Contents

CAPACITY = 3000
"""Flashes: a quarter of an hour of typing. It bounds the cost of a refit, and the size of a model."""
_STORED = "memory."


@dataclass(frozen=True)
class Memory:
    """The latest flashes, oldest first."""

    epochs: NDArray[np.float16]
    """(n, channels, points), in units of each channel's deviation at calibration."""
    scores: FloatArray
    """By a classifier that had not learned the epoch."""
    chances: FloatArray
    """That the flash lit the target."""
    weights: FloatArray
    """That the subject was attending, less any fading."""

    def __post_init__(self) -> None:
        if (
            not self.scores.shape
            == self.chances.shape
            == self.weights.shape
            == self.epochs.shape[:1]
        ):
            raise ValueError("the parts of its memory differ in length")

    def __len__(self) -> int:
        return len(self.scores)

    def latest(self, count: int = CAPACITY) -> "Memory":
        return Memory(*(part[-count:] for part in vars(self).values()))

    def followed_by(self, *others: "Memory") -> "Memory":
        parts = zip(*(vars(memory).values() for memory in (self, *others)), strict=True)
        return Memory(*map(np.concatenate, parts)).latest()

    def faded(self, factor: float) -> "Memory":
        return replace(self, weights=factor * self.weights)

    def labels(self, half_life: float) -> SoftLabels:
        """A flash counts half as much after each `half_life` later ones."""
        return SoftLabels(
            self.chances, self.weights * 0.5 ** (np.arange(len(self))[::-1] / half_life)
        )

    def stored(self) -> Contents:
        return {_STORED + name: part for name, part in vars(self).items()}

    @classmethod
    def restored(cls, arrays: Contents) -> Self | None:
        """None if the file has no memory."""
        if _STORED + "epochs" not in arrays:
            return None
        parts = [arrays[_STORED + field.name] for field in fields(cls)]
        if not all(np.isfinite(part).all() for part in parts):
            raise ValueError("its memory holds values that are no numbers")
        return cls(*parts)
