"""What the planner believes about the item that the subject wants."""

import math
from itertools import repeat

import numpy as np
from numpy.typing import ArrayLike

from policies.arrays import FloatArray
from policies.rest.nontarget_shift import NO_SHIFT, NontargetShift

Items = tuple[int, ...]
"""The items that one slot lights. An empty tuple is a blank slot."""
Evidence = float | FloatArray
"""One log-likelihood ratio for all the items of a flash or, from an SSVEP window, one for each."""

STRONGEST_EVIDENCE = 50.0
WAKING = 0.002
"""The chance, at each flash, that a resting subject starts to attend. More wakes sooner, but types more at rest."""


def bounded(evidence: float) -> float:
    """A log-likelihood ratio that is safe to add: NaN says nothing, and no one flash rules an item out."""
    return (
        0.0 if math.isnan(evidence) else max(-STRONGEST_EVIDENCE, min(STRONGEST_EVIDENCE, evidence))
    )


class Belief:
    """A distribution over items, kept in log space so that a long selection cannot underflow.

    An item with a prior of zero is not on offer, and stays at zero. Beside the items stands the hypothesis
    that the subject is at `rest`, under which no flash is a target. Its probability is `self.rest`, and
    `probabilities` are those given that the subject attends. Both are marginalised over the non-target `shift`.
    """

    def __init__(
        self, prior: ArrayLike, rest: float = 0.0, shift: NontargetShift = NO_SHIFT
    ) -> None:
        weights = np.asarray(prior, dtype=float)
        with np.errstate(divide="ignore"):
            self._log: FloatArray = np.log(weights / weights.sum())
        self.prior_rest, self._may_rest = rest, rest > 0
        if self._may_rest:  # Only then does each item need a column for each non-target shift.
            self._shift = shift
            self._log_prior = self._log[:, None] + np.log(shift.prior)
            self._log = self._log_prior + math.log1p(-rest)
            self._log_rest = math.log(rest) + np.log(shift.prior)
        self._support = [0.0] * len(weights)
        self._normalise()

    def update(self, items: Items, evidence: Evidence) -> None:
        """Apply Bayes' rule for a flash of `items`, whose evidence is ln p(EEG | lit) / p(EEG | not lit)."""
        each = (
            map(bounded, evidence.tolist())
            if isinstance(evidence, np.ndarray)
            else repeat(bounded(evidence))
        )
        unlit: FloatArray | float = 0.0
        if self._may_rest:  # However long the rest has lasted, attention may return at this flash.
            waking = np.logaddexp.reduce(self._log_rest) + math.log(WAKING)
            unlit = (
                0.0
                if isinstance(evidence, np.ndarray)
                else self._shift.log_ratio(bounded(evidence))
            )
            self._log = np.logaddexp(self._log, waking + self._log_prior) + unlit
            self._log_rest += math.log1p(-WAKING) + unlit
        for item, ratio in zip(items, each, strict=False):
            self._log[item] += ratio - unlit
            self._support[item] = max(0.0, self._support[item] + ratio)
        self._normalise()

    def _normalise(self) -> None:
        highest = self._log.item(self._log.argmax())
        self._log -= highest
        weights = np.exp(self._log).sum(axis=1) if self._may_rest else np.exp(self._log)
        total = float(weights.sum())
        self.best = int(weights.argmax())
        self.probabilities: FloatArray = weights / total
        self.rest = 0.0
        if self._may_rest:
            self._log_rest -= highest
            odds = math.exp(min(np.logaddexp.reduce(self._log_rest), STRONGEST_EVIDENCE)) / total
            self.rest = odds / (1 + odds)

    @property
    def confidence(self) -> float:
        """The probability that the subject attends, and wants the likeliest item."""
        return float(self.probabilities[self.best]) * (1 - self.rest)

    def is_supported(self, item: int, by: float = 0.0) -> bool:
        """Whether the item's own flashes have given it more than `by` nats: a running sum, floored at zero.

        An item can lead without such support, through its prior or through evidence against its rivals.
        """
        return self._support[item] > by
