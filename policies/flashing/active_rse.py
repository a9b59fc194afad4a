"""Active recursive state estimation (Koçanaoğulları et al.): queries in sequences, and Momentum."""

from dataclasses import dataclass

import numpy as np

from policies.arrays import FloatArray
from policies.belief import Belief, Items
from policies.flashing.simple import best_of
from policies.history import History
from policies.responses import Responses


def momentum(history: History, sequence: int) -> FloatArray:
    """Momentum (items,), equation 12: the mean of p (ln p' - ln p) as sequences take a belief from p to p'."""
    beliefs = np.array(history.beliefs[::sequence])
    steps = beliefs[:-1] * np.diff(np.log(beliefs + 1e-300), axis=0)
    mean: FloatArray = steps.sum(axis=0) / max(1, len(steps))
    return mean


@dataclass(frozen=True)
class ActiveRsePolicy:
    """The policy: sequences of distinct items, ranked by weighted information plus Momentum (equation 13)."""

    responses: Responses
    sequence: int
    whole_sequences: bool
    """Whether a sequence is fixed at its start, as in the paper, or uses evidence as it comes."""
    information_weight: float
    momentum_weight: float
    rng: np.random.Generator

    def flash(self, belief: Belief, history: History) -> Items:
        position = history.flashes % self.sequence
        known = (
            history.beliefs[history.flashes - position]
            if self.whole_sequences
            else belief.probabilities
        )
        merit = self.information_weight * self.responses.information(known) * np.log(2)
        if self.momentum_weight:
            merit += self.momentum_weight * momentum(history, self.sequence)
        allowed = history.allowed()
        fresh = allowed.copy()
        for items in history.slots[len(history.slots) - position :]:
            fresh[list(items)] = False
        return best_of(merit, fresh if fresh.any() else allowed, self.rng)


@dataclass(frozen=True)
class MomentumStopping:
    """Equation 11: an item whose belief is rising may be selected a little short of the threshold."""

    threshold: float
    weight: float
    sequence: int

    def select(self, belief: Belief, history: History) -> int | None:
        boost = self.weight * momentum(history, self.sequence)[belief.best]
        return belief.best if belief.confidence + boost >= self.threshold else None
