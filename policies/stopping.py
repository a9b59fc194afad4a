"""Rules for ending a selection early."""

from dataclasses import dataclass

from policies.belief import Belief
from policies.history import History


@dataclass(frozen=True)
class Confident:
    """Select the likeliest item once its probability reaches `threshold`."""

    threshold: float

    def select(self, belief: Belief, history: History) -> int | None:
        return belief.best if belief.confidence >= self.threshold else None
