"""The AUC of held-out scores, with its uncertainty."""

import math

import numpy as np
from sklearn.metrics import roc_auc_score

from calibration.arrays import BoolArray, FloatArray

Z_95 = 1.96
"""Half the width of a 95% confidence interval, in standard errors."""
CROSS_VALIDATION_SPREAD = 1.5
"""On noise, a cross-validated AUC varies this many times as much as Mann and Whitney predict."""


def auc(scores: FloatArray, labels: BoolArray) -> float | None:
    """Return the area under the ROC curve, or None unless both classes are there.

    A score of NaN counts as zero.
    """
    if len(set(labels)) != 2:
        return None
    return float(roc_auc_score(labels, np.nan_to_num(scores)))


def auc_interval(area: float, labels: BoolArray) -> tuple[float, float]:
    """Return the 95% interval of an AUC of `area`, from Hanley and McNeil's standard error."""
    targets = int(labels.sum())
    others = len(labels) - targets
    variance = (
        area * (1 - area)
        + (targets - 1) * (area / (2 - area) - area**2)
        + (others - 1) * (2 * area**2 / (1 + area) - area**2)
    ) / (targets * others)
    half_width = Z_95 * math.sqrt(max(0.0, variance))
    return max(0.0, area - half_width), min(1.0, area + half_width)


def deviations_above_chance(area: float, labels: BoolArray) -> float:
    """Return the z-score of a cross-validated AUC of `area` against 0.5."""
    targets = int(labels.sum())
    others = len(labels) - targets
    mann_whitney_error = math.sqrt((targets + others + 1) / (12 * targets * others))
    return (area - 0.5) / (CROSS_VALIDATION_SPREAD * mann_whitney_error)
