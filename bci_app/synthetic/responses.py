"""A simulated subject with no EEG, who answers each flash with evidence."""

import math
from bisect import bisect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from policies.belief import Evidence, Items
from policies.responses import Responses

EDGES_SECONDS = (0.3, 0.5, 0.7, 1.0, 1.5)
"""The edges of the bins of time since the last target. A P300 is weaker soon after another."""


class DrawnSubject(Protocol):
    """A simulated subject whose evidence is drawn at random, and not decoded from EEG."""

    def attending(
        self, target: int | None, slot_seconds: float, rng: np.random.Generator
    ) -> Callable[[int, Items], Evidence]:
        """Begin a selection, in which the subject attends to `target` or, with None, rests.

        The function returned takes a slot and the items that it lights, and gives the evidence.
        """


@dataclass(frozen=True)
class SimulatedP300:
    """A `DrawnSubject` who draws each flash's evidence from target or non-target responses."""

    bins: Sequence[Responses]
    """One set of responses for all flashes, or one for each bin that `EDGES_SECONDS` marks off."""

    def attending(
        self, target: int | None, slot_seconds: float, rng: np.random.Generator
    ) -> Callable[[int, Items], float]:
        last_target_slot = -math.inf

        def respond(slot: int, items: Items) -> float:
            nonlocal last_target_slot
            seconds_since_target = (slot - last_target_slot) * slot_seconds
            time_bin = min(bisect(EDGES_SECONDS, seconds_since_target), len(self.bins) - 1)
            is_target = target in items
            if is_target:
                last_target_slot = slot
            return self.bins[time_bin].draw(is_target, rng)

        return respond
