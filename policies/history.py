"""What has been flashed so far in one selection."""

import numpy as np

from policies.arrays import BoolArray, FloatArray
from policies.belief import Evidence, Items


class History:
    """The slots of one selection, and which of them still await evidence.

    With a refractory gap g, g other slots pass before an item may be lit again.
    """

    def __init__(self, prior: FloatArray, gap: int) -> None:
        self.offered = prior > 0
        self.gap = gap
        self.slots: list[Items] = []
        self.pending: dict[int, Items] = {}
        """The flashes in flight, oldest first, by slot."""
        self.evidence: list[tuple[Items, Evidence]] = []
        """The other flashes, each with its evidence."""
        self.beliefs = [prior]
        """The probability of each item at the start, and after each piece of evidence."""
        self.times_lit = np.zeros(len(prior), dtype=int)

    @property
    def observed(self) -> int:
        """How many flashes have given evidence."""
        return len(self.evidence)

    @property
    def flashes(self) -> int:
        """How many slots lit something."""
        return self.observed + len(self.pending)

    def recent(self) -> list[tuple[int, Items]]:
        """(age in slots, items) of the latest slots, whose items the refractory gap still bars."""
        return [(age, self.slots[-age]) for age in range(min(self.gap, len(self.slots)), 0, -1)]

    def allowed(self) -> BoolArray:
        """A mask of the items that the next slot may light."""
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
