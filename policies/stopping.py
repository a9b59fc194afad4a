"""Rules for ending a selection early."""

from dataclasses import dataclass

from policies.belief import Belief
from policies.history import History
from policies.planner import Stopping


@dataclass(frozen=True)
class Confident:
    """Select the likeliest item once its probability reaches `threshold`."""

    threshold: float

    def select(self, belief: Belief, history: History) -> int | None:
        return belief.best if belief.confidence >= self.threshold else None


@dataclass(frozen=True)
class Supported:
    """Select what `rule` does, but only if the item's own flashes favour it, not just its prior."""

    rule: Stopping

    def select(self, belief: Belief, history: History) -> int | None:
        item = self.rule.select(belief, history)
        return item if item is not None and belief.is_supported(item) else None
