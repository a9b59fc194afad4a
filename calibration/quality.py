"""The AUC of held-out scores, with its uncertainty."""

import math

import numpy as np
from sklearn.metrics import roc_auc_score

from calibration.arrays import BoolArray, FloatArray


def auc(scores: FloatArray, labels: BoolArray) -> float | None:
    """The area under the ROC curve; None unless both classes are there. NaN counts as a score of zero."""
    return float(roc_auc_score(labels, np.nan_to_num(scores))) if len(set(labels)) == 2 else None


def auc_interval(area: float, labels: BoolArray) -> tuple[float, float]:
    """The 95% interval, from Hanley and McNeil's standard error."""
    targets, others = int(labels.sum()), int((~labels).sum())
    variance = (
        area * (1 - area)
        + (targets - 1) * (area / (2 - area) - area**2)
        + (others - 1) * (2 * area**2 / (1 + area) - area**2)
    ) / (targets * others)
    half = 1.96 * math.sqrt(max(0.0, variance))
    return max(0.0, area - half), min(1.0, area + half)


def deviations_above_chance(area: float, labels: BoolArray) -> float:
    """The z-score of an AUC against 0.5.

    The standard error is 1.5 times Mann and Whitney's, since a cross-validated AUC varies that much more on noise.
    """
    targets, others = int(labels.sum()), int((~labels).sum())
    return (area - 0.5) / (1.5 * math.sqrt((targets + others + 1) / (12 * targets * others)))
