"""The two classes of epoch, where labels may be unsure and examples may count for less than one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calibration.arrays import BoolArray, FloatArray


@dataclass(frozen=True)
class SoftLabels:
    """For each example (n,): the chance that it was a target, and how much it counts."""

    chances: FloatArray
    weights: FloatArray

    @classmethod
    def sure(cls, labels: BoolArray) -> "SoftLabels":
        return cls(np.asarray(labels, dtype=float), np.ones(len(labels)))

    @cached_property
    def memberships(self) -> FloatArray:
        """(2, n): each example's weight among the non-targets, and among the targets."""
        return np.stack([self.weights * (1 - self.chances), self.weights * self.chances])

    @property
    def contrast_variance(self) -> float:
        """The variance of the difference between the two classes' means, for examples of variance 1."""
        return float(((self.memberships**2).sum(axis=1) / self.memberships.sum(axis=1) ** 2).sum())

    def means(self, examples: FloatArray) -> FloatArray:
        """(2, ...): the mean of `examples` (n, ...) for non-targets, and for targets."""
        return np.tensordot(
            self.memberships / self.memberships.sum(axis=1, keepdims=True), examples, 1
        )

    def contrast(self, examples: FloatArray) -> FloatArray:
        """The targets' mean less the non-targets'."""
        difference: FloatArray = np.diff(self.means(examples), axis=0)[0]
        return difference

    def noise(self, examples: FloatArray) -> FloatArray:
        """Each example less its expected mean, scaled so that a sum of squares over them is a weighted variance."""
        residuals = examples - np.tensordot(
            np.stack([1 - self.chances, self.chances], axis=1), self.means(examples), 1
        )
        scaled: FloatArray = (residuals.T * np.sqrt(self.weights / self.weights.sum())).T
        return scaled

    def spread(self, scores: FloatArray) -> float:
        """The standard deviation of `scores` (n,) within the classes."""
        return float(
            np.sqrt(
                (self.memberships * (scores - self.means(scores)[:, None]) ** 2).sum()
                / self.weights.sum()
            )
        )

    def clear(self) -> tuple[BoolArray, BoolArray]:
        """For methods that need plain labels: which examples are sure and weighty enough, and the labels of those."""
        kept = (np.abs(self.chances - 0.5) > 0.3) & (self.weights > 0.1)
        return kept, self.chances[kept] > 0.5
