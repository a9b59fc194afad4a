"""Where recorded stamps break off: at a reset of their clock, or at lost samples.

`late` (n,) is each sample's lateness in seconds, as `drivers.delays` describes it, and `period` is seconds a sample.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from drivers.delays import CONFIRM_SECONDS, LEAST_TOLERANCE_SECONDS, lasting, tolerance_seconds
from drivers.formats.timing.stamp_rate import LONGEST_BURST_SECONDS, least_late
from drivers.source import FloatArray, IntArray

LONGEST_GAP_SECONDS = 3600.0
"""A clock that leaps further ahead than this was set."""
LEAST_RESET_SECONDS = 0.05
WANDER = 2e-4
"""Seconds a second by which a clock may stray from its mean rate, as it warms or is steered."""


def mended(stamps: FloatArray) -> FloatArray | None:
    """The stamps, with the unreadable and the lone wild ones made up from the rest. None if too many are."""
    stamps = np.where(np.abs(stamps) < 1e12, stamps, np.nan)
    into, out = np.diff(stamps)[:-1], np.diff(stamps)[1:]
    least = np.minimum(np.abs(into), np.abs(out))
    stamps[1:-1][(least > CONFIRM_SECONDS) & (np.abs(into + out) < least / 2)] = np.nan
    (known,) = np.nonzero(np.isfinite(stamps))
    if len(known) <= max(1, 0.9 * len(stamps)):
        return None
    rows, step = np.arange(len(stamps)), np.median(np.diff(stamps[known]) / np.diff(known))
    beyond = rows - rows.clip(known[0], known[-1])
    return np.asarray(np.interp(rows, known, stamps[known]) + step * beyond)


def find_resets(stamps: FloatArray, late: FloatArray, period: float) -> IntArray:
    """The first sample after each reset of the clock.

    A chunk that is dated back from its arrival steps back too. It is then no less late than the samples before it,
    or those came in a rush.
    """
    steps, reach = np.diff(stamps), int(np.clip(LONGEST_BURST_SECONDS / period, 1, len(stamps)))
    certain = np.flatnonzero((steps < -LONGEST_BURST_SECONDS) | (steps > LONGEST_GAP_SECONDS)) + 1
    back = np.flatnonzero(steps < -LEAST_RESET_SECONDS) + 1
    back = back[back > reach]
    least_ahead = minimum_filter1d(late, reach, origin=-(reach // 2), mode="nearest")
    fall = least_ahead[back - reach] - late[back]
    in_real_time = stamps[back - 1] - stamps[back - reach] > 0.75 * reach * period
    return np.union1d(
        certain, back[in_real_time & (fall > np.maximum(LEAST_RESET_SECONDS, -steps[back - 1] / 2))]
    )


def noise_of(late: FloatArray, period: float, block: int) -> tuple[float, float]:
    """The usual delay of the latest stamps, and the lasting lateness that shows a loss. Both are in seconds."""
    least = late[least_late(late, block)]
    blocks = late[: len(least) * block].reshape(-1, block)
    if len(least) < 2:
        return 0.0, tolerance_seconds(period, 0.0)
    if (
        np.percentile(np.abs(np.diff(late)), 75) < period / 3
    ):  # Even stamps: only a step back shows their jitter.
        early = np.maximum(0, -np.diff(late))
        if (jitter := float(np.percentile(early, 99.9))) < period:
            return jitter, tolerance_seconds(period, 0.0, min(LEAST_TOLERANCE_SECONDS, 2 * jitter))
    unsteadiness = float(np.percentile(np.abs(np.diff(least)), 70))
    return float(np.median(blocks.max(axis=1) - least)), tolerance_seconds(period, unsteadiness)


def find_losses(
    late: FloatArray, period: float, block: int, jitter: float, tolerance: float
) -> IntArray:
    """The first sample after each loss, among samples that one clock stamped."""
    tilt = WANDER * period * np.arange(len(late))
    floor = lasting(late + tilt) - tilt
    rises = np.diff(floor)
    if not len(rises):
        return np.zeros(0, np.int64)
    # Jitter splits a loss into several rises, of which the largest marks its place.
    (largest,) = np.nonzero(
        (rises > tolerance / 4) & (rises == maximum_filter1d(rises, 2 * block + 1))
    )
    around = (
        floor[np.minimum(largest + block // 2 + 1, len(late) - 1)]
        - floor[np.maximum(largest - block // 2, 0)]
    )
    is_alone = rises[largest] == maximum_filter1d(rises, 16 * block + 1)[largest]
    clear = largest[around > np.where(is_alone, tolerance, 2 * tolerance)]
    after: IntArray = np.union1d(np.flatnonzero(rises > jitter + tolerance), clear) + 1
    # Near the end, a delay has had no time to pass.
    due = (len(late) - 1 - after) * period
    passed = due + late[-1] - late[after]
    is_plain = (floor[after] - floor[after - 1] > 2 * jitter + tolerance) & (passed > due / 2)
    return after.compress(
        is_plain | (np.minimum(due, passed) > max(CONFIRM_SECONDS, 2 * block * period))
    )
