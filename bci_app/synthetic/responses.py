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


class DrawnSubject(Protocol):
    def attending(
        self, target: int | None, slot_seconds: float, rng: np.random.Generator
    ) -> Callable[[int, Items], Evidence]:
        """The evidence for each slot and its items, in one selection. With no `target` the subject rests."""


@dataclass(frozen=True)
class SimulatedP300:
    """Draws each flash's evidence: from one set of responses, or from one for each span of time since
    the last target that `EDGES_SECONDS` marks off.
    """

    bins: Sequence[Responses]

    def attending(
        self, target: int | None, slot_seconds: float, rng: np.random.Generator
    ) -> Callable[[int, Items], float]:
        last_target = -math.inf

        def respond(slot: int, items: Items) -> float:
            nonlocal last_target
            span = min(
                bisect(EDGES_SECONDS, (slot - last_target) * slot_seconds), len(self.bins) - 1
            )
            last_target = slot if target in items else last_target
            return self.bins[span].draw(target in items, rng)

        return respond
