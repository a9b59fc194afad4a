"""How a delay is told from a loss. Live streams and files reason alike, with these.

A sample's *lateness* is its stamp less the time that its number gives it. A delay only ever adds to that, and passes.
A loss adds to it for good.
"""

import numpy as np

from drivers.source import FloatArray

BLOCK_SECONDS = 0.5
"""The least lateness in a block this long is taken to be free of delay."""
CONFIRM_SECONDS = 0.3
"""Samples must stay late this long to tell a loss from a delay, after which the stream catches up."""
LEAST_TOLERANCE_SECONDS = 0.002
MOST_DRIFT = 0.03


def lasting(late: FloatArray) -> FloatArray:
    """The part of each sample's lateness (n,) that no later sample makes up."""
    return np.minimum.accumulate(late[::-1])[::-1]


def tolerance_seconds(
    period: float, jitter: float, least: float = LEAST_TOLERANCE_SECONDS
) -> float:
    """The lasting lateness beyond which samples were lost. All are in seconds."""
    return max(least, 0.6 * period) + 2.5 * jitter


def per_second(stamps: FloatArray) -> FloatArray:
    """Each stamp's units in a second. Unix time is near 2e9, so anything far larger is in ms, or µs, or ns."""
    units: FloatArray = 1000.0 ** np.ceil(np.log10(np.maximum(np.abs(stamps), 1e10) / 1e10) / 3)
    return units
