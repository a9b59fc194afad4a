"""Flashing one marked key often enough that a model can be fitted to its flashes."""

from dataclasses import dataclass

import numpy as np

from policies.belief import Belief, Items
from policies.history import History

MARK_CHANCE = 0.5
"""The chance that a flash takes in the mark, if the gap allows. It is then in a quarter of them."""
RISING_CONFIDENCE = 0.15
RISING_NATS = 1.0
"""A key with this confidence and support may be about to be selected, so the mark gives way."""
KEPT_BLANK_CHANCE = 0.3
"""Where keys flash singly the mark takes whole slots, so only this share of blank ones stay so."""


@dataclass(frozen=True)
class Marking:
    """Puts the marked `item` into a policy's flashes, in the place of their least likely item.

    Chance decides which flashes, and none changes its size. So nothing but attention can make the
    EEG differ between flashes with the mark and flashes without.
    """

    item: int
    rng: np.random.Generator

    def include(self, items: Items, belief: Belief, history: History) -> Items:
        """Return the flash of `items`, at times with the mark in it."""
        if not items or self.item in items or not history.allowed()[self.item]:
            return items
        if _is_key_rising(belief) or self.rng.random() >= MARK_CHANCE:
            return items
        displaced = min(items, key=lambda item: belief.probabilities[item])
        return tuple(sorted({*items, self.item} - {displaced}))

    def fills_blank(self, history: History) -> bool:
        """Whether to use a slot that slowed flashing would skip, so that no key is flashed less."""
        return len(history.slots[-1]) == 1 and self.rng.random() >= KEPT_BLANK_CHANCE


def _is_key_rising(belief: Belief) -> bool:
    return belief.confidence > RISING_CONFIDENCE and belief.is_supported(belief.best, RISING_NATS)
