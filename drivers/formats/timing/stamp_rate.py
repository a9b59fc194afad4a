"""Estimating the sampling rate from recorded stamps that burst, stall, skip and jump.

Throughout, `stamps` (n,) are in seconds, and `numbers` (n,) count the samples, including those
known to be lost. A `period` is the seconds from one sample to the next. A sample's lateness is its
stamp less the time that its number gives it (see `drivers.delays`). A *burst* is samples that
arrive together, and a *rush* is the quick succession of stamps that a program then gives them.
"""

import numpy as np

from drivers.amplifiers.drift import slope_under
from drivers.delays import BLOCK_SECONDS
from drivers.source import FloatArray, IntArray

LONGEST_BURST_SECONDS = 2.0
"""A device or its driver holds samples back for no longer than this, to send them together."""
LONGEST_RUSH_SECONDS = 0.25
"""A program takes no longer than this to stamp the samples of one burst, one after another."""
SHORTEST_PERIOD_SECONDS = 1e-9
"""Stamps that advance by no more than this for each sample stand still."""

USUAL_RATES_HZ = (
    100, 125, 128, 160, 200, 220, 240, 250, 256, 300, 500, 512, 600, 1000, 1024, 1200, 2000, 2048,
)  # fmt: skip
EXACT_RATE_HZ = 0.02
"""A measured rate this near to a whole number is that number, even beside a more usual one."""
USUAL_RATE_TOLERANCE = 0.01
"""The share by which a device's clock may miss the usual rate that it is sold as."""
WHOLE_RATE_TOLERANCE = 0.002
"""The share by which a measured rate may miss an unusual whole rate, and still be rounded to it."""

EVEN_STEP_TOLERANCE = 0.6
"""An even step is within this share of the median: it allows for rounding, but not for a loss."""
LEAST_EVEN_SHARE = 0.8
"""Stamps are even if more than this share of their steps are."""
FEWEST_BURST_WAITS = 5
"""Fewer long steps than this are stalls or losses, and not the rhythm of bursts."""
LOWEST_AGREEMENT = 0.9
"""The least ratio of the period from blocks to that from neighbouring stamps, if they agree."""
HIGHEST_AGREEMENT = 1.015
"""The greatest such ratio. It is the tighter limit, since lost samples raise the ratio."""

FEWEST_BLOCKS = 4
"""The blocks that a median period needs. In a short recording they shrink until so many fit."""
FEWEST_FITTED_BLOCKS = 3
"""A shorter stretch says too little about the rate to have a line fitted."""
BURSTS_IN_A_BLOCK = 1.5
"""A block is longer than a burst, so that it holds a burst's last sample, the least delayed."""
LEAST_BURST_WAIT_PERIODS = 3
"""A longer step between stamps is the wait from one burst to the next."""
BURST_LENGTH_PERCENTILE = 75
"""Bursts vary in length. Blocks are sized for this percentile of them."""


def nominal_rate(measured_hz: float) -> float:
    """The rate that a device with this measured rate is sold as."""
    whole_hz = round(measured_hz)
    usual_hz = min(USUAL_RATES_HZ, key=lambda hz: abs(hz - measured_hz))
    off_whole_hz = abs(measured_hz - whole_hz)
    if off_whole_hz > EXACT_RATE_HZ and abs(measured_hz / usual_hz - 1) < USUAL_RATE_TOLERANCE:
        return float(usual_hz)
    if off_whole_hz < WHOLE_RATE_TOLERANCE * whole_hz:
        return float(whole_hz)
    return measured_hz


def even_period(stamps: FloatArray) -> float | None:
    """The seconds from one stamp to the next, if nearly all are that far apart; otherwise None.

    The even pace at which a program stamps the samples within a burst does not count.
    """
    steps = np.diff(stamps)
    median_step = np.median(steps)
    is_even = np.abs(steps - median_step) < EVEN_STEP_TOLERANCE * median_step

    waits = steps[(steps > 2 * median_step) & (steps < LONGEST_BURST_SECONDS)]
    # If the even steps take less time in all than the waits, they may be those within bursts.
    longest_rushes_seconds = min(waits.sum(), len(waits) * LONGEST_RUSH_SECONDS)
    in_bursts = len(waits) >= FEWEST_BURST_WAITS and steps[is_even].sum() < longest_rushes_seconds
    if is_even.mean() > LEAST_EVEN_SHARE and not in_bursts:
        is_rounded_to_zero = (steps == 0) & np.roll(is_even, 1) & np.roll(is_even, -1)
        return float(steps[is_even | is_rounded_to_zero].mean())
    return None


def advances(period: float) -> bool:
    """Whether stamps with this period advance. It is false for NaN."""
    return period > SHORTEST_PERIOD_SECONDS


def rough_period(stamps: FloatArray, numbers: FloatArray) -> float | None:
    """A first estimate of the period, as the median over blocks. None if stamps do not advance."""
    even = even_period(stamps)
    steps = np.diff(stamps)
    ordinary_steps = steps[np.abs(steps) <= LONGEST_BURST_SECONDS]
    period = even or float(ordinary_steps.sum() / max(1, len(ordinary_steps)))
    for _ in range(2):  # A better period picks better samples to measure it between.
        if not advances(period):
            return None
        undelayed = least_late(stamps - period * numbers, block_length(stamps, period))
        if len(undelayed) >= FEWEST_BLOCKS:
            period = float(np.median(np.diff(stamps[undelayed]) / np.diff(numbers[undelayed])))
    # Lost samples inflate the estimate from blocks, so where the two disagree, trust neighbours.
    if even and not LOWEST_AGREEMENT < period / even < HIGHEST_AGREEMENT:
        return even
    return period if advances(period) else None


def fitted_period(
    stamps: FloatArray, numbers: FloatArray, period: float, starts: IntArray
) -> float:
    """Refine `period` by fitting a line under the stamps of each unbroken stretch.

    `starts` holds the index of each stretch's first sample. Long stretches count for most.
    """
    block = block_length(stamps, period)
    lateness = stamps - period * numbers
    ends = np.append(starts[1:], len(stamps))
    # This first entry, of next to no weight, leaves the period alone if every stretch is short.
    slopes = [0.0]
    weights = [1e-9]
    for start, end in zip(starts, ends, strict=True):
        if end - start >= FEWEST_FITTED_BLOCKS * block:
            undelayed = start + least_late(lateness[start:end], block)
            slopes.append(slope_under(numbers[undelayed], lateness[undelayed]))
            weights.append(float(end - start) ** 2)
    return period + float(np.average(slopes, weights=weights))


def block_length(stamps: FloatArray, period: float) -> int:
    """The number of samples in a block: enough that one of them should have come without delay."""
    usual_length = min(BLOCK_SECONDS / period, len(stamps) / FEWEST_BLOCKS)
    length_for_bursts = np.ceil(BURSTS_IN_A_BLOCK * _burst_length(stamps, period))
    return int(max(2, usual_length, length_for_bursts))


def _burst_length(stamps: FloatArray, period: float) -> float:
    """The number of samples in a fairly long burst, or 0 if samples were stamped one by one."""
    steps = np.diff(stamps)
    burst_ends = np.flatnonzero(steps > LEAST_BURST_WAIT_PERIODS * period)
    are_mostly_rushed = np.median(steps) < period / 2
    if len(burst_ends) > 2 and are_mostly_rushed:
        return float(np.percentile(np.diff(burst_ends), BURST_LENGTH_PERCENTILE))
    return 0.0


def least_late(lateness: FloatArray, block: int) -> IntArray:
    """The index of the least delayed sample in each whole block of `block` samples."""
    count = len(lateness) // block
    within_block: IntArray = lateness[: count * block].reshape(count, block).argmin(axis=1)
    return within_block + block * np.arange(count)
