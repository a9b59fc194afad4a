"""Active recursive state estimation (Koçanaoğulları et al.): sequences, and Momentum."""

from dataclasses import dataclass

import numpy as np

from policies.arrays import FloatArray
from policies.belief import Belief, Items
from policies.flashing.simple import best_of
from policies.history import History
from policies.responses import Responses

_TINY = 1e-300
"""Keeps the logarithm of a probability of zero finite."""


def momentum(history: History, sequence: int) -> FloatArray:
    """Return each item's Momentum (items,), by the paper's equation 12.

    That is the mean of p (ln p' - ln p), where each sequence has taken its belief from p to p'.
    """
    beliefs = np.array(history.beliefs[::sequence])
    steps = beliefs[:-1] * np.diff(np.log(beliefs + _TINY), axis=0)
    mean: FloatArray = steps.sum(axis=0) / max(1, len(steps))
    return mean


@dataclass(frozen=True)
class ActiveRsePolicy:
    """Flashes sequences of distinct items, ranked by information plus Momentum (equation 13)."""

    responses: Responses
    sequence: int
    whole_sequences: bool
    """Whether a sequence is fixed at its start, as in the paper, or uses evidence as it comes."""
    information_weight: float
    momentum_weight: float
    rng: np.random.Generator

    def flash(self, belief: Belief, history: History) -> Items:
        """Light the item with the most information plus momentum, of those new to this sequence."""
        position = history.flashes % self.sequence
        probabilities = belief.probabilities
        if self.whole_sequences:
            probabilities = history.beliefs[history.flashes - position]  # At the sequence's start.
        # Momentum is in nats, so the information is converted from bits.
        merit = self.information_weight * self.responses.information(probabilities) * np.log(2)
        if self.momentum_weight:
            merit += self.momentum_weight * momentum(history, self.sequence)
        allowed = history.allowed()
        fresh = allowed.copy()
        for items in history.slots[len(history.slots) - position :]:
            fresh[list(items)] = False
        return best_of(merit, fresh if fresh.any() else allowed, self.rng)


@dataclass(frozen=True)
class MomentumStopping:
    """Selects an item whose belief is rising a little short of the threshold (equation 11)."""

    threshold: float
    weight: float
    sequence: int

    def select(self, belief: Belief, history: History) -> int | None:
        boost = self.weight * momentum(history, self.sequence)[belief.best]
        return belief.best if belief.confidence + boost >= self.threshold else None
