"""Statistics of targets and non-targets, where labels may be unsure and examples are weighted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calibration.arrays import BoolArray, FloatArray

# A label is clear enough to be used as a plain one if its chance is this far from a half, and its
# example has this much weight.
CLEAR_MARGIN = 0.3
LEAST_CLEAR_WEIGHT = 0.1


@dataclass(frozen=True)
class SoftLabels:
    """For each example (n,): the chance that it was a target, and how much it counts."""

    chances: FloatArray
    weights: FloatArray

    @classmethod
    def sure(cls, labels: BoolArray) -> "SoftLabels":
        """Return plain `labels` (n,) as soft ones that are certain and count in full."""
        return cls(np.asarray(labels, dtype=float), np.ones(len(labels)))

    @cached_property
    def memberships(self) -> FloatArray:
        """(2, n): each example's weight among the non-targets, and among the targets."""
        return np.stack([self.weights * (1 - self.chances), self.weights * self.chances])

    @property
    def contrast_variance(self) -> float:
        """The variance of the difference between the classes' means, for examples of variance 1."""
        class_weights = self.memberships.sum(axis=1)
        variances_of_means = (self.memberships**2).sum(axis=1) / class_weights**2
        return float(variances_of_means.sum())

    def means(self, examples: FloatArray) -> FloatArray:
        """Return the mean (2, ...) of `examples` (n, ...) for non-targets, and for targets."""
        shares = self.memberships / self.memberships.sum(axis=1, keepdims=True)
        return np.tensordot(shares, examples, 1)

    def contrast(self, examples: FloatArray) -> FloatArray:
        """Return the targets' mean of `examples` (n, ...) less the non-targets' mean."""
        nontarget_mean, target_mean = self.means(examples)
        difference: FloatArray = target_mean - nontarget_mean
        return difference

    def noise(self, examples: FloatArray) -> FloatArray:
        """Return each of `examples` (n, ...) less the mean that its label leads one to expect.

        They are scaled so that a sum of squares over them is a weighted variance.
        """
        class_chances = np.stack([1 - self.chances, self.chances], axis=1)
        residuals = examples - np.tensordot(class_chances, self.means(examples), 1)
        scaled: FloatArray = (residuals.T * np.sqrt(self.weights / self.weights.sum())).T
        return scaled

    def spread(self, scores: FloatArray) -> float:
        """Return the standard deviation of `scores` (n,) within the classes."""
        squared_distances = (scores - self.means(scores)[:, None]) ** 2
        variance = (self.memberships * squared_distances).sum() / self.weights.sum()
        return float(np.sqrt(variance))

    def clear(self) -> tuple[BoolArray, BoolArray]:
        """Return which examples (n,) have a clear label, and the plain labels of just those.

        This serves the methods that cannot weigh their examples.
        """
        is_sure = np.abs(self.chances - 0.5) > CLEAR_MARGIN
        is_clear = is_sure & (self.weights > LEAST_CLEAR_WEIGHT)
        return is_clear, self.chances[is_clear] > 0.5
