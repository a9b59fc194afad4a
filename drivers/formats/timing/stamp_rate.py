"""The rate at which recorded samples were taken, from stamps that burst, stall, skip and jump.

Throughout, `stamps` (n,) are in seconds, and `numbers` (n,) count the samples, those known to be lost included.
"""

import numpy as np

from drivers.amplifiers.drift import slope_under
from drivers.delays import BLOCK_SECONDS
from drivers.source import FloatArray, IntArray

LONGEST_BURST_SECONDS = 2.0
LONGEST_RUSH_SECONDS = 0.25
"""A program takes no longer than this to stamp the samples of one burst, one after another."""
USUAL_RATES_HZ = (
    100,
    125,
    128,
    160,
    200,
    220,
    240,
    250,
    256,
    300,
    500,
    512,
    600,
    1000,
    1024,
    1200,
    2000,
    2048,
)


def nominal_rate(measured_hz: float) -> float:
    """The rate that a device with this measured rate is sold as."""
    whole, usual = round(measured_hz), min(USUAL_RATES_HZ, key=lambda hz: abs(hz - measured_hz))
    if abs(measured_hz - whole) > 0.02 and abs(measured_hz / usual - 1) < 0.01:
        return float(usual)
    return float(whole) if abs(measured_hz - whole) < 0.002 * whole else measured_hz


def even_period(stamps: FloatArray) -> float | None:
    """Seconds from one stamp to the next, if nearly all are that far apart and that is not just a burst's pace."""
    steps = np.diff(stamps)
    usual = np.median(steps)
    near = np.abs(steps - usual) < 0.6 * usual
    rounded_away = (steps == 0) & np.roll(near, 1) & np.roll(near, -1)
    waits, busy = steps[(steps > 2 * usual) & (steps < LONGEST_BURST_SECONDS)], steps[near].sum()
    in_bursts = len(waits) > 4 and busy < min(waits.sum(), len(waits) * LONGEST_RUSH_SECONDS)
    return float(steps[near | rounded_away].mean()) if near.mean() > 0.8 and not in_bursts else None


def rough_period(stamps: FloatArray, numbers: FloatArray) -> float | None:
    """Seconds a sample, as most blocks have it. None if the stamps do not advance."""
    even, steps = even_period(stamps), np.diff(stamps)
    usual = steps[np.abs(steps) <= LONGEST_BURST_SECONDS]
    period = even or float(usual.sum() / max(1, len(usual)))
    for _ in range(2):
        if not period > 1e-9:
            return None
        least = least_late(stamps - period * numbers, block_length(stamps, period))
        if len(least) > 3:
            period = float(np.median(np.diff(stamps[least]) / np.diff(numbers[least])))
    # If most blocks have lost samples, only the steps between neighbours are left to go by.
    return even if even and not 0.9 < period / even < 1.015 else period if period > 1e-9 else None


def fitted_period(
    stamps: FloatArray, numbers: FloatArray, period: float, starts: IntArray
) -> float:
    """Seconds a sample, from a line under the stamps of each unbroken stretch. `starts` are their first samples."""
    block = block_length(stamps, period)
    late = stamps - period * numbers
    slopes, weights = [0.0], [1e-9]
    for start, end in zip(starts, np.append(starts[1:], len(stamps)), strict=True):
        if end - start >= 3 * block:
            least = start + least_late(late[start:end], block)
            slopes.append(slope_under(numbers[least], late[least]))
            weights.append(float(end - start) ** 2)
    return period + float(np.average(slopes, weights=weights))


def block_length(stamps: FloatArray, period: float) -> int:
    """The samples in a block, which is longer than usual where it must be to hold the end of a burst."""
    steps = np.diff(stamps)
    (ends,) = np.nonzero(steps > 3 * period)
    in_bursts = len(ends) > 2 and np.median(steps) < period / 2
    burst = np.percentile(np.diff(ends), 75) if in_bursts else 0
    return int(max(2, min(BLOCK_SECONDS / period, len(stamps) / 4), np.ceil(1.5 * burst)))


def least_late(late: FloatArray, block: int) -> IntArray:
    """The index of the least delayed sample in each whole block."""
    count = len(late) // block
    within: IntArray = late[: count * block].reshape(count, block).argmin(axis=1)
    return within + block * np.arange(count)
