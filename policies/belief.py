"""What the planner believes about the item that the subject wants."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray = NDArray[np.float64]
Items = tuple[int, ...]
"""The items that one slot lights. An empty tuple is a blank slot."""

STRONGEST_EVIDENCE = 50.0


def bounded(evidence: float) -> float:
    """A log-likelihood ratio that is safe to add: NaN says nothing, and no one flash rules an item out."""
    return 0.0 if math.isnan(evidence) else max(-STRONGEST_EVIDENCE, min(STRONGEST_EVIDENCE, evidence))


class Belief:
    """A distribution over items, kept in log space so that a long selection cannot underflow.

    An item with a prior of zero is not on offer, and stays at zero.
    """

    def __init__(self, prior: ArrayLike) -> None:
        with np.errstate(divide="ignore"):
            self._log: FloatArray = np.log(np.asarray(prior, dtype=float))
        self._normalise()

    def update(self, items: Items, evidence: float) -> None:
        """Apply Bayes' rule for a flash of `items`, whose evidence is ln p(EEG | lit) / p(EEG | not lit)."""
        evidence = bounded(evidence)
        for item in items:
            self._log[item] += evidence
        self._normalise()

    def _normalise(self) -> None:
        self.best = int(self._log.argmax())
        self._log -= self._log[self.best]
        weights = np.exp(self._log)
        self.probabilities: FloatArray = weights / weights.sum()

    @property
    def confidence(self) -> float:
        """The probability of the likeliest item."""
        return float(self.probabilities[self.best])
