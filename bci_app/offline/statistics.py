"""Bit rates and 95% confidence intervals."""

import math

import numpy as np
from numpy.typing import ArrayLike

Z_95 = 1.959964
"""95% of a normal distribution lies within this many standard deviations of its mean."""
SHORTEST_SECONDS = 1e-3
"""A floor for an interval of times, whose lower end may reach zero."""
Interval = tuple[float, float]


def bits_per_selection(accuracy: float, items: int) -> float:
    """Return a selection's bits by Wolpaw's formula, as in Park et al.; zero at chance or below."""
    if accuracy <= 1 / items:
        return 0.0
    wrong = (1 - accuracy) * math.log2((1 - accuracy) / (items - 1)) if accuracy < 1 else 0.0
    return math.log2(items) + accuracy * math.log2(accuracy) + wrong


def share_interval(share: float, count: int) -> Interval:
    """Return Wilson's 95% interval for a `share` of `count` trials."""
    pull = Z_95**2 / count
    half = Z_95 * math.sqrt(share * (1 - share) / count + pull / (4 * count))
    low = (share + pull / 2 - half) / (1 + pull)
    high = (share + pull / 2 + half) / (1 + pull)
    return max(0.0, low), min(1.0, high)


def mean_interval(values: ArrayLike) -> Interval:
    """Return the 95% interval for the mean of `values`, by the normal approximation."""
    values = np.asarray(values, dtype=float)
    half = Z_95 * values.std(ddof=1) / math.sqrt(len(values)) if len(values) > 1 else 0.0
    return float(values.mean() - half), float(values.mean() + half)


def rate_interval(accuracy: Interval, seconds: Interval, items: int) -> Interval:
    """Return an interval for bits per minute, from those for a selection's accuracy and time.

    It runs from the worst ends of both to the best, which errs on the wide side.
    """
    low, high = (60 * bits_per_selection(share, items) for share in accuracy)
    shortest, longest = seconds
    return low / longest, high / max(shortest, SHORTEST_SECONDS)
