"""Finding where recorded stamps break off: at a reset of their clock, or at lost samples.

Throughout, `stamps` (n,) are in seconds, and `lateness` (n,) is each stamp less the time that its
sample's number gives it (see `drivers.delays`). `period` is the seconds from one sample to the
next. `block` is a number of samples, among which one is taken to have come without delay. Samples
come in a *rush* when they were held back, and are then stamped in quick succession.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from drivers.delays import CONFIRM_SECONDS, LEAST_TOLERANCE_SECONDS, lasting_part, tolerance_seconds
from drivers.formats.timing.stamp_rate import LONGEST_BURST_SECONDS, least_late
from drivers.source import FloatArray, IntArray

LARGEST_STAMP = 1e12
"""No clock reads this many seconds, so a larger stamp is garbled."""
LEAST_READABLE_SHARE = 0.9
"""Stamps are repaired only if more than this share are good. The rest must be made up."""
LONGEST_GAP_SECONDS = 3600.0
"""A clock that leaps further ahead than this was set."""
LEAST_RESET_SECONDS = 0.05
"""A smaller step back is jitter."""
LEAST_REAL_TIME_PACE = 0.75
"""Samples whose stamps span less than this share of their true duration came in a rush."""
MOST_WANDER = 2e-4
"""The most that a clock strays from its mean rate as it warms or is steered, in s per s."""
EVEN_PERCENTILE = 75
"""Stamps are even if this percentage of their steps are between 2/3 and 4/3 of a period."""
JITTER_PERCENTILE = 99.9
"""The jitter of even stamps covers all their steps back but a few freak ones."""
UNSTEADINESS_PERCENTILE = 70
"""Changes from block to block above this percentile may be losses, and do not count as noise."""
NEIGHBOURHOOD_BLOCKS = 8
"""A rise within this many blocks of a larger one may be part of it, so must be twice as high."""
LEAST_PEAK_SHARE = 0.25
"""The largest rise of a gradual loss must be more than this share of the tolerance."""


@dataclass(frozen=True)
class StampNoise:
    """How far a file's stamps stray when no sample is lost."""

    jitter_seconds: float
    """The usual delay of the most delayed stamps."""
    tolerance_seconds: float
    """The lasting lateness beyond which samples were lost."""


def repair_stamps(stamps: FloatArray) -> FloatArray | None:
    """Replace unreadable stamps and lone outliers by interpolation. None if there are too many."""
    stamps = np.where(np.abs(stamps) < LARGEST_STAMP, stamps, np.nan)
    steps = np.diff(stamps)
    step_in = steps[:-1]
    step_out = steps[1:]
    leap = np.minimum(np.abs(step_in), np.abs(step_out))
    comes_back = np.abs(step_in + step_out) < leap / 2
    stamps[1:-1][(leap > CONFIRM_SECONDS) & comes_back] = np.nan

    known = np.flatnonzero(np.isfinite(stamps))
    if len(known) <= max(1, LEAST_READABLE_SHARE * len(stamps)):
        return None
    rows = np.arange(len(stamps))
    usual_step = np.median(np.diff(stamps[known]) / np.diff(known))
    rows_past_known = rows - rows.clip(known[0], known[-1])  # `interp` does not extrapolate.
    return np.asarray(np.interp(rows, known, stamps[known]) + usual_step * rows_past_known)


def find_resets(stamps: FloatArray, lateness: FloatArray, period: float) -> IntArray:
    """The index of the first sample after each reset of the clock.

    Not every step back is a reset: a chunk that is dated back from its arrival steps back too.
    Such a chunk is no less late than the samples before it, or else those came in a rush.
    """
    steps = np.diff(stamps)
    is_leap = (steps < -LONGEST_BURST_SECONDS) | (steps > LONGEST_GAP_SECONDS)
    certain = np.flatnonzero(is_leap) + 1

    # Each smaller step back is judged by the window of samples that precedes it.
    window = int(np.clip(LONGEST_BURST_SECONDS / period, 1, len(stamps)))
    suspects = np.flatnonzero(steps < -LEAST_RESET_SECONDS) + 1
    suspects = suspects[suspects > window]
    window_starts = suspects - window
    least_in_window = minimum_filter1d(lateness, window, origin=-(window // 2), mode="nearest")
    fall = least_in_window[window_starts] - lateness[suspects]
    has_fallen = fall > np.maximum(LEAST_RESET_SECONDS, -steps[suspects - 1] / 2)
    window_seconds = stamps[suspects - 1] - stamps[window_starts]
    came_in_real_time = window_seconds > LEAST_REAL_TIME_PACE * window * period
    return np.union1d(certain, suspects[came_in_real_time & has_fallen])


def measure_noise(lateness: FloatArray, period: float, block: int) -> StampNoise:
    """Measure the stamps' jitter, and from it how much lasting lateness shows a loss."""
    block_minima = lateness[least_late(lateness, block)]
    if len(block_minima) < 2:
        return StampNoise(0.0, tolerance_seconds(period, 0.0))

    changes = np.diff(lateness)
    are_even = np.percentile(np.abs(changes), EVEN_PERCENTILE) < period / 3
    if are_even:
        # A step ahead may be a loss, so only the steps back show the jitter of even stamps.
        jitter = float(np.percentile(np.maximum(0, -changes), JITTER_PERCENTILE))
        if jitter < period:
            least_tolerance = min(LEAST_TOLERANCE_SECONDS, 2 * jitter)
            return StampNoise(jitter, tolerance_seconds(period, 0.0, least_tolerance))

    block_maxima = lateness[: len(block_minima) * block].reshape(-1, block).max(axis=1)
    jitter = float(np.median(block_maxima - block_minima))
    unsteadiness = float(np.percentile(np.abs(np.diff(block_minima)), UNSTEADINESS_PERCENTILE))
    return StampNoise(jitter, tolerance_seconds(period, unsteadiness))


def find_losses(lateness: FloatArray, period: float, block: int, noise: StampNoise) -> IntArray:
    """The index of the first sample after each loss, in a stretch with no reset of the clock.

    A loss shows as a rise in the floor of the lateness, which no later sample comes back under.
    """
    if len(lateness) < 2:
        return np.zeros(0, np.int64)
    allowed_wander = MOST_WANDER * period * np.arange(len(lateness))
    floor = lasting_part(lateness + allowed_wander) - allowed_wander
    after_rises = _rises_beyond_noise(floor, block, noise) + 1

    # Near the end a delay has had no time to pass, so there a rise must be unmistakable.
    due_seconds = (len(lateness) - 1 - after_rises) * period
    passed_seconds = due_seconds + lateness[-1] - lateness[after_rises]
    confirm_seconds = max(CONFIRM_SECONDS, 2 * block * period)
    has_lasted = np.minimum(due_seconds, passed_seconds) > confirm_seconds
    heights = floor[after_rises] - floor[after_rises - 1]
    is_high = heights > 2 * noise.jitter_seconds + noise.tolerance_seconds
    is_catching_up = passed_seconds <= due_seconds / 2
    return after_rises.compress(has_lasted | (is_high & ~is_catching_up))


def _rises_beyond_noise(floor: FloatArray, block: int, noise: StampNoise) -> IntArray:
    """The index of the last sample before each clear rise in `floor` (n,), the lasting lateness."""
    tolerance = noise.tolerance_seconds
    rises = np.diff(floor)
    sudden = np.flatnonzero(rises > noise.jitter_seconds + tolerance)

    # Jitter splits a loss into several rises, of which the largest marks its place.
    is_largest_nearby = rises == maximum_filter1d(rises, 2 * block + 1)
    peaks = np.flatnonzero(is_largest_nearby & (rises > LEAST_PEAK_SHARE * tolerance))
    before = np.maximum(peaks - block // 2, 0)
    after = np.minimum(peaks + block // 2 + 1, len(floor) - 1)
    whole_rises = floor[after] - floor[before]
    neighbourhood = 2 * NEIGHBOURHOOD_BLOCKS * block + 1
    is_alone = rises[peaks] == maximum_filter1d(rises, neighbourhood)[peaks]
    gradual = peaks[whole_rises > np.where(is_alone, tolerance, 2 * tolerance)]
    return np.union1d(sudden, gradual)
