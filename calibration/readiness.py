"""When a calibration has enough to start typing, and when it is clear that it never will."""

import numpy as np

from calibration.model import Model
from calibration.quality import deviations_above_chance

READY_DEVIATIONS = 3.4
"""The z-score of the AUC that ends a calibration. It is more than `Model.usable` asks, since a
calibration looks at its AUC after every cue, and noise gets as many chances."""
READY_FLASHES = (300, 900)
"""Between these counts, the AUC needed falls from the model's first `ready_auc` to its second."""
MOST_READINESS_AT_LOW_AUC = 0.9
"""Readiness stops here while the AUC is too low, however sure it is to be above chance."""

# A calibration is doubtful, and later hopeless, if its AUC is still this low after these flashes.
DOUBTFUL_FLASHES = 240
DOUBTFUL_AUC = 0.58
HOPELESS_FLASHES = 480
HOPELESS_AUC = 0.53


def readiness(model: Model, flashes: int) -> float:
    """Return roughly what share of the needed flashes has been recorded. At 1, typing can start."""
    _, labels = model.held_out
    z_score = deviations_above_chance(model.auc, labels)
    # A z-score grows with the square root of the number of flashes.
    recorded_share = max(0.0, z_score / READY_DEVIATIONS) ** 2
    needed_auc = np.interp(flashes, READY_FLASHES, model.ready_auc)
    if model.auc >= needed_auc:
        return min(recorded_share, 1.0)
    return min(recorded_share, MOST_READINESS_AT_LOW_AUC)


def is_doubtful(auc: float, flashes: int) -> bool:
    """Return whether a calibration is going so badly that the operator should be warned."""
    return flashes >= DOUBTFUL_FLASHES and auc < DOUBTFUL_AUC


def is_hopeless(auc: float, flashes: int) -> bool:
    """Return whether a calibration is going so badly that it should be given up."""
    return flashes >= HOPELESS_FLASHES and auc < HOPELESS_AUC
