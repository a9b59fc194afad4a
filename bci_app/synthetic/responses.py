"""A simulated subject with no EEG, who answers each flash with evidence."""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from policies.responses import Responses

EDGES_SECONDS = (0.3, 0.5, 0.7, 1.0, 1.5)


@dataclass(frozen=True)
class SimulatedP300:
    """Draws each flash's evidence: from one set of responses, or from one for each span of time since
    the last target that `EDGES_SECONDS` marks off.
    """

    bins: Sequence[Responses]

    def draw(self, lit: bool, since_target: float, rng: np.random.Generator) -> float:
        return self.bins[min(bisect(EDGES_SECONDS, since_target), len(self.bins) - 1)].draw(lit, rng)
