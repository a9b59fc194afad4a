"""When a calibration has enough to start typing, and when it is clear that it never will."""

import numpy as np

from calibration.model import Model
from calibration.quality import deviations_above_chance

READY_DEVIATIONS = 3.4
"""More than `usable` asks, since a calibration looks at its AUC after every cue, and noise gets as many chances."""
READY_FLASHES = 300, 900
"""Between these, the AUC that is needed falls from the model's first `ready_auc` to its second."""
DOUBTFUL, HOPELESS = (240, 0.58), (480, 0.53)
"""After so many flashes, an AUC below this."""


def readiness(model: Model, flashes: int) -> float:
    """Roughly the share that has been recorded of what is needed. At 1, typing can start."""
    labels = model.held_out[1]
    proof = max(0.0, deviations_above_chance(model.auc, labels) / READY_DEVIATIONS) ** 2
    return min(
        proof, 1.0 if model.auc >= np.interp(flashes, READY_FLASHES, model.ready_auc) else 0.9
    )


def is_doubtful(auc: float, flashes: int) -> bool:
    return flashes >= DOUBTFUL[0] and auc < DOUBTFUL[1]


def is_hopeless(auc: float, flashes: int) -> bool:
    return flashes >= HOPELESS[0] and auc < HOPELESS[1]
