"""What the planner believes about the item that the subject wants."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from policies.arrays import FloatArray
from policies.rest.nontarget_shift import NO_SHIFT, NontargetShift
from policies.rest.response_size import FULL_SIZE, ResponseSize

Items = tuple[int, ...]
"""The items that one slot lights. An empty tuple is a blank slot."""
Evidence = float | FloatArray
"""One log-likelihood ratio for all the items of a flash or, in SSVEP and c-VEP, one for each."""

STRONGEST_EVIDENCE_NATS = 50.0
"""Evidence is clipped to this size, so that no single flash can rule an item out."""
WAKING = 0.002
"""The chance, at each flash, that a resting subject starts to attend.

A higher value notices their return sooner, but types more stray keys while they rest.
"""


def bounded(evidence: float) -> float:
    """Make a log-likelihood ratio safe to add: NaN becomes zero, and extremes are clipped."""
    if math.isnan(evidence):
        return 0.0
    return max(-STRONGEST_EVIDENCE_NATS, min(STRONGEST_EVIDENCE_NATS, evidence))


class Belief:
    """A distribution over items, kept in log space so that a long selection cannot underflow.

    `prior` has a weight for each item. An item whose weight is zero is not on offer, and stays at
    zero. `rest` is the prior probability of one more hypothesis: that the subject attends to
    nothing, so that no flash is a target. Where that is possible, every hypothesis is also
    marginalised over the `size` of the response and the non-target `shift`. `regimes` is
    their joint prior, if earlier selections have changed it.
    """

    probabilities: FloatArray
    """The probability (items,) of each item being the target, given that the subject attends."""
    best: int
    """The likeliest item."""
    rest: float
    """The probability that the subject is at rest."""
    regimes: FloatArray
    """The probability (sizes, shifts) of each size and shift, given that the subject attends."""

    def __init__(
        self,
        prior: ArrayLike,
        rest: float = 0.0,
        shift: NontargetShift = NO_SHIFT,
        size: ResponseSize = FULL_SIZE,
        regimes: Sequence[float] = (),
    ) -> None:
        weights = np.asarray(prior, dtype=float)
        self.prior_rest = rest
        self._may_rest = rest > 0
        self.regimes = np.ones((1, 1))
        self._support = [0.0] * len(weights)
        with np.errstate(divide="ignore"):
            self._log_weights: FloatArray = np.log(weights / weights.sum())
        if self._may_rest:
            # Only then are the weights (items, sizes, shifts).
            self._shift = shift
            self._size = size
            joint = np.outer(size.prior, shift.prior)
            shifts_at_rest = shift.prior
            if regimes:
                joint = np.reshape(regimes, joint.shape)
                # Rest may keep the shift that typing had, or bring a new one.
                shifts_at_rest = (shift.prior + joint.sum(axis=0)) / 2
            self._log_prior = self._log_weights[:, None, None] + np.log(joint)
            self._log_weights = self._log_prior + math.log1p(-rest)
            self._log_rest = math.log(rest) + np.log(shifts_at_rest)
        self._normalise()

    @property
    def confidence(self) -> float:
        """The probability that the subject attends, and wants the likeliest item."""
        return float(self.probabilities[self.best]) * (1 - self.rest)

    def is_supported(self, item: int, by: float = 0.0) -> bool:
        """Whether the item's support is more than `by` nats.

        Support is the running sum of the evidence from an item's own flashes, floored at zero. An
        item can lead without any, through its prior or through evidence against its rivals.
        """
        return self._support[item] > by

    def update(self, items: Items, evidence: Evidence) -> None:
        """Apply Bayes' rule for a flash of `items`.

        `evidence` is ln p(EEG | the target was lit) / p(EEG | it was not).
        """
        if isinstance(evidence, np.ndarray):
            ratios = [bounded(ratio) for ratio in evidence.tolist()]
        else:
            ratios = [bounded(evidence)] * len(items)
        for item, ratio in zip(items, ratios, strict=False):
            self._support[item] = max(0.0, self._support[item] + ratio)

        if self._may_rest and not isinstance(evidence, np.ndarray):
            unlit_ratio = self._shift.log_ratio(bounded(evidence))
            lit_ratio = self._size.log_ratio(bounded(evidence))[:, None]
            self._update_as_unlit(unlit_ratio)
            self._log_weights[list(items)] += lit_ratio - unlit_ratio
        else:
            if self._may_rest:
                self._update_as_unlit(0.0)
            for item, ratio in zip(items, ratios, strict=False):
                self._log_weights[item] += ratio
        self._normalise()

    def _update_as_unlit(self, unlit_ratio: FloatArray | float) -> None:
        """Move a little weight from rest to the items, then weigh every hypothesis as not lit.

        However long a rest has lasted, attention may return at this flash.
        """
        log_waking = np.logaddexp.reduce(self._log_rest) + math.log(WAKING)
        after_waking = np.logaddexp(self._log_weights, log_waking + self._log_prior)
        self._log_weights = after_waking + unlit_ratio
        self._log_rest += math.log1p(-WAKING) + unlit_ratio

    def _normalise(self) -> None:
        """Rescale the log weights, and work out the public probabilities from them."""
        highest = self._log_weights.item(self._log_weights.argmax())
        self._log_weights -= highest
        weights = np.exp(self._log_weights)
        if self._may_rest:
            self.regimes = weights.sum(axis=0) / weights.sum()
            weights = weights.sum(axis=(1, 2))
        total = float(weights.sum())
        self.best = int(weights.argmax())
        self.probabilities = weights / total
        self.rest = 0.0
        if self._may_rest:
            self._log_rest -= highest
            log_rest = min(np.logaddexp.reduce(self._log_rest), STRONGEST_EVIDENCE_NATS)
            rest_odds = math.exp(log_rest) / total
            self.rest = rest_odds / (1 + rest_odds)
