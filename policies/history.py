"""What has been flashed so far in one selection."""

import numpy as np

from policies.arrays import BoolArray, FloatArray
from policies.belief import Evidence, Items


class History:
    """The slots of one selection, and which of them still await evidence.

    `gap` is the refractory gap: the slots that must pass before an item may be lit again.
    """

    def __init__(self, prior: FloatArray, gap: int) -> None:
        self.offered = prior > 0
        """A mask of the items that can be selected."""
        self.gap = gap
        self.slots: list[Items] = []
        """The items that each slot has lit, blank slots included."""
        self.pending: dict[int, Items] = {}
        """The flashes in flight (shown, but without evidence yet), oldest first, by slot."""
        self.evidence: list[tuple[Items, Evidence]] = []
        """The flashes that have given evidence, each with that evidence."""
        self.beliefs = [prior]
        """The probability of each item at the start, and after each piece of evidence."""
        self.times_lit = np.zeros(len(prior), dtype=int)
        """How many slots have lit each item."""
        self.totals = np.zeros(len(prior))
        """The sum of the evidence, in nats, of each item's own flashes."""

    @property
    def observed(self) -> int:
        """How many flashes have given evidence."""
        return len(self.evidence)

    @property
    def flashes(self) -> int:
        """How many slots lit something."""
        return self.observed + len(self.pending)

    def recent(self) -> list[tuple[int, Items]]:
        """List the slots whose items the gap still bars, oldest first, as (age in slots, items)."""
        oldest = min(self.gap, len(self.slots))
        return [(age, self.slots[-age]) for age in range(oldest, 0, -1)]

    def allowed(self) -> BoolArray:
        """Return a mask of the items that the next slot may light."""
        mask = self.offered.copy()
        for _, items in self.recent():
            for item in items:
                mask[item] = False
        return mask

    def add(self, items: Items) -> int:
        """Append a slot, and return its index."""
        slot = len(self.slots)
        self.slots.append(items)
        if items:
            self.pending[slot] = items
        for item in items:
            self.times_lit[item] += 1
        return slot
