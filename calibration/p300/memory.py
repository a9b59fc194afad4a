"""The labelled flashes that a P300 model keeps, so that it can go on learning."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from calibration.arrays import BoolArray, FloatArray
from calibration.p300.soft_labels import SoftLabels
from calibration.remembered import check_remembered, worth_keeping
from calibration.storage.estimator_arrays import Contents, attributes_of

CAPACITY_FLASHES = 3000
"""A quarter of an hour of typing. This bounds the cost of a refit, and the size of a model."""
STORED_PREFIX = "memory."
"""In a model file, the start of the name of each of the memory's arrays."""


@dataclass(frozen=True)
class Memory:
    """The latest flashes, oldest first."""

    epochs: NDArray[np.float16]
    """(n, channels, points), in units of each channel's deviation at calibration. A channel
    that was left out at the time is NaN."""
    scores: FloatArray
    """(n,): each epoch's score from a classifier that had not learned it."""
    chances: FloatArray
    """(n,): the chance that each flash lit the target."""
    weights: FloatArray
    """(n,): the chance that the subject was attending, times any fading since."""

    def __post_init__(self) -> None:
        one_per_epoch = self.epochs.shape[:1]
        if any(part.shape != one_per_epoch for part in (self.scores, self.chances, self.weights)):
            raise ValueError("the parts of its memory differ in length")

    def __len__(self) -> int:
        return len(self.scores)

    def only(self, kept: BoolArray | slice) -> "Memory":
        """Return the flashes that `kept` picks."""
        return Memory(self.epochs[kept], self.scores[kept], self.chances[kept], self.weights[kept])

    def latest(self) -> "Memory":
        """Return as many of the newest flashes as a model remembers."""
        return self.only(worth_keeping(self.epochs, CAPACITY_FLASHES))

    def followed_by(self, *others: "Memory") -> "Memory":
        """Return these flashes and then those of `others`, less the oldest beyond the capacity."""
        parts = (self, *others)
        joined = Memory(
            epochs=np.concatenate([part.epochs for part in parts]),
            scores=np.concatenate([part.scores for part in parts]),
            chances=np.concatenate([part.chances for part in parts]),
            weights=np.concatenate([part.weights for part in parts]),
        )
        return joined.latest()

    def faded(self, factor: float) -> "Memory":
        """Return the same flashes with their weights multiplied by `factor`."""
        return replace(self, weights=factor * self.weights)

    def labels(self, half_life_flashes: float) -> SoftLabels:
        """Return labels whose weights halve with every `half_life_flashes` later flashes."""
        ages = np.arange(len(self))[::-1]
        return SoftLabels(self.chances, self.weights * 0.5 ** (ages / half_life_flashes))

    def stored(self) -> Contents:
        """Return the memory as arrays for a model file."""
        return attributes_of(self, STORED_PREFIX)

    @classmethod
    def restored(cls, arrays: Contents) -> Self | None:
        """Rebuild the memory from a model file's arrays, or return None if the file has none."""
        if STORED_PREFIX + "epochs" not in arrays:
            return None
        epochs, *labels = (arrays[STORED_PREFIX + field.name] for field in fields(cls))
        check_remembered(epochs)
        if not all(np.isfinite(part).all() for part in labels):
            raise ValueError("its memory holds values that are no numbers")
        return cls(epochs, *labels)
