"""Telling a delay from a loss of samples, for live streams and files alike.

A sample's *lateness* is its stamp less the time that its number gives it. A delay only ever adds to
that, and passes. A loss adds to it for good.
"""

import numpy as np

from drivers.source import FloatArray

BLOCK_SECONDS = 0.5
"""The least lateness in a block this long is taken to be free of delay."""
CONFIRM_SECONDS = 0.3
"""Samples must stay late this long to count as a loss. After a delay, a stream catches up."""
LEAST_TOLERANCE_SECONDS = 0.002
"""The default floor under the tolerance, which matters where the period is very short."""
MOST_DRIFT = 0.03
"""The share by which a device's true rate may differ from its declared one."""
TOLERANCE_PERIODS = 0.6
"""Over half a period of lasting lateness rounds to one lost sample."""
TOLERANCE_JITTERS = 2.5
"""The margin that keeps jitter from passing for a loss."""
LATEST_UNIX_SECONDS = 1e10
"""Unix time is near 2e9 s, so a stamp above this is in ms, µs or ns."""


def lasting_part(late: FloatArray) -> FloatArray:
    """The part of each sample's lateness (n,) that no later sample makes up."""
    return np.minimum.accumulate(late[::-1])[::-1]


def tolerance_seconds(
    period: float, jitter: float, least: float = LEAST_TOLERANCE_SECONDS
) -> float:
    """The lasting lateness beyond which samples were lost. All are in seconds."""
    return max(least, TOLERANCE_PERIODS * period) + TOLERANCE_JITTERS * jitter


def units_per_second(stamps: FloatArray) -> FloatArray:
    """How many of each stamp's units make a second: 1, or a power of 1000 for a large stamp."""
    excess = np.maximum(np.abs(stamps), LATEST_UNIX_SECONDS) / LATEST_UNIX_SECONDS
    units: FloatArray = 1000.0 ** np.ceil(np.log10(excess) / 3)
    return units
