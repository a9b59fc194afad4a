"""The planner: the one place where evidence becomes belief, and belief a flash or a selection.

A live run, a replay and a simulation all drive this object.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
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
    """Runs selections one after another. Flashing never waits for evidence.

    A selection ends when `stopping` says so, and at the latest once `limit` flashes have given evidence.
    """

    def __init__(self, policy: Policy, stopping: Stopping | None, *, gap: int, limit: int) -> None:
        self._policy = policy
        self._stopping = stopping
        self._gap = gap
        self._limit = limit

    def begin(self, prior: ArrayLike) -> None:
        """Start a selection from a weight for each item."""
        self.belief = Belief(prior)
        self.history = History(np.asarray(prior) > 0, self._gap)
        self.selection: Selection | None = None

    def plan(self) -> tuple[int, Items]:
        """Fill the next slot, and return its index and items."""
        over = self.selection is not None or self.history.flashes >= self._limit
        items = () if over else self._policy.flash(self.belief, self.history)
        return self.history.add(items), items

    def follow(self, items: Items) -> int:
        """Fill the next slot with a flash that a recording dictates, and return its index."""
        return self.history.add(items)

    def observe(self, slot: int, evidence: float) -> Selection | None:
        """Take the evidence for a slot, and return the selection if this is what settles it."""
        evidence = bounded(evidence)
        self.belief.update(self.history.resolve(slot, evidence), evidence)
        if self.selection is not None:
            return None
        item = self._stopping.select(self.belief, self.history) if self._stopping else None
        if item is not None:
            return self._select(item)
        return self.force() if len(self.history.observed) >= self._limit else None

    def force(self) -> Selection:
        """Select the likeliest item, however unsure."""
        return self._select(self.belief.best)

    def _select(self, item: int) -> Selection:
        self.selection = Selection(item, float(self.belief.probabilities[item]), len(self.history.observed))
        return self.selection
