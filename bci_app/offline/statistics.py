"""Bit rates and 95% confidence intervals."""

import math

import numpy as np
from numpy.typing import ArrayLike

Z_95 = 1.959964
Interval = tuple[float, float]


def bits_per_selection(accuracy: float, items: int) -> float:
    """Wolpaw's formula, as Park et al. use it. It is zero at chance and below."""
    if accuracy <= 1 / items:
        return 0.0
    wrong = (1 - accuracy) * math.log2((1 - accuracy) / (items - 1)) if accuracy < 1 else 0.0
    return math.log2(items) + accuracy * math.log2(accuracy) + wrong


def share_interval(share: float, count: int) -> Interval:
    """Wilson's interval."""
    pull = Z_95**2 / count
    half = Z_95 * math.sqrt(share * (1 - share) / count + pull / (4 * count))
    return max(0.0, (share + pull / 2 - half) / (1 + pull)), min(
        1.0, (share + pull / 2 + half) / (1 + pull)
    )


def mean_interval(values: ArrayLike) -> Interval:
    values = np.asarray(values, dtype=float)
    half = Z_95 * values.std(ddof=1) / math.sqrt(len(values)) if len(values) > 1 else 0.0
    return float(values.mean() - half), float(values.mean() + half)


def rate_interval(accuracy: Interval, seconds: Interval, items: int) -> Interval:
    """Bits a minute from the worst ends of both intervals to the best, which errs on the wide side."""
    low, high = (60 * bits_per_selection(share, items) for share in accuracy)
    return low / seconds[1], high / max(seconds[0], 1e-3)
