"""What has been flashed so far in one selection."""

import numpy as np
from numpy.typing import NDArray

from policies.belief import Items

BoolArray = NDArray[np.bool_]


class History:
    """The slots of one selection, and which of them still await evidence.

    With a refractory gap g, g other slots pass before an item may be lit again.
    """

    def __init__(self, offered: BoolArray, gap: int) -> None:
        self.offered = offered
        self.gap = gap
        self.slots: list[Items] = []
        self.pending: dict[int, Items] = {}
        """The flashes in flight, oldest first, by slot."""
        self.observed: list[tuple[Items, float]] = []
        """The other flashes, each with its evidence."""
        self.times_lit = np.zeros(len(offered), dtype=int)

    @property
    def flashes(self) -> int:
        """How many slots lit something."""
        return len(self.observed) + len(self.pending)

    def allowed(self) -> BoolArray:
        """A mask of the items that the next slot may light."""
        mask = self.offered.copy()
        for items in self.slots[max(0, len(self.slots) - self.gap) :]:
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

    def resolve(self, slot: int, evidence: float) -> Items:
        """Note that the evidence for `slot` has arrived, and return what the slot lit."""
        items = self.pending.pop(slot)
        self.observed.append((items, evidence))
        return items
