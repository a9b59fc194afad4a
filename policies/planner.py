"""The planner: the one place where evidence becomes belief, and belief a flash or a selection.

A live run, a replay and a simulation all drive this object.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from numpy.typing import ArrayLike

from policies.belief import Belief, Items, bounded
from policies.history import History


class Policy(Protocol):
    def flash(self, belief: Belief, history: History) -> Items:
        """Choose the items that the next slot lights, or none to wait."""


class Stopping(Protocol):
    def select(self, belief: Belief, history: History) -> int | None:
        """Name the item to select, or None to go on. Asked after each piece of evidence."""


@dataclass(frozen=True)
class Selection:
    item: int
    confidence: float
    flashes: int
    """How many flashes had given evidence by then."""


class Planner:
    """Runs selections one after another.

    A selection ends when `stopping` says so, and at the latest once `limit` flashes have given evidence.
    Flashing never waits for evidence, unless a paper's `sequence` of so many flashes is to be judged whole.
    `weigh` is for methods that use less than the evidence itself, such as its bin.
    """

    def __init__(
        self,
        policy: Policy,
        stopping: Stopping | None,
        *,
        gap: int,
        limit: int,
        sequence: int | None = None,
        weigh: Callable[[float], float] | None = None,
    ) -> None:
        self._policy = policy
        self._stopping = stopping
        self._gap = gap
        self._limit = limit
        self._sequence = sequence
        self._weigh = weigh
        self.stops_early = stopping is not None

    def begin(self, prior: ArrayLike) -> None:
        """Start a selection from a weight for each item."""
        self.belief = Belief(prior)
        self.history = History(self.belief.probabilities, self._gap)
        self.selection: Selection | None = None

    def plan(self) -> tuple[int, Items]:
        """Fill the next slot, and return its index and items."""
        history = self.history
        over = self.selection is not None or history.flashes >= self._limit
        between_sequences = self._sequence and history.flashes % self._sequence == 0 and history.pending
        items = () if over or between_sequences else self._policy.flash(self.belief, history)
        return history.add(items), items

    def follow(self, items: Items) -> int:
        """Fill the next slot with a flash that a recording dictates, and return its index."""
        return self.history.add(items)

    def observe(self, slot: int, evidence: float) -> Selection | None:
        """Take the evidence for a slot, and return the selection if this is what settles it."""
        if self._weigh and not math.isnan(evidence):
            evidence = self._weigh(bounded(evidence))
        belief, history = self.belief, self.history
        belief.update(history.pending.pop(slot), evidence)
        history.beliefs.append(belief.probabilities)
        if self.selection is not None:
            return None
        if self._stopping and history.observed % (self._sequence or 1) == 0:
            item = self._stopping.select(belief, history)
            if item is not None:
                return self._select(item)
        return self.force() if history.observed >= self._limit else None

    def force(self) -> Selection:
        """Select the likeliest item, however unsure."""
        return self._select(self.belief.best)

    def _select(self, item: int) -> Selection:
        self.selection = Selection(item, float(self.belief.probabilities[item]), self.history.observed)
        return self.selection
