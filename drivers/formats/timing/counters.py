"""Finding lost samples from a recorded sample counter."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from drivers.channel_kinds import is_counting
from drivers.source import FloatArray, IntArray

LONGEST_REPEAT = 4
"""A counter that goes back by no more than this repeated a packet, and did not skip a cycle."""
MOST_LOST = 10_000_000
"""A counter that skips more samples than this has restarted."""
BYTE_CYCLE = 256
"""Many devices count in one byte, so a cycle up to this long is believed from a single wrap."""


@dataclass(frozen=True)
class SampleCounter:
    """What a channel or column that numbers the samples says about losses."""

    name: str
    lost: FloatArray
    """(samples,): how many samples are missing before each."""
    repeated: FloatArray
    """(samples,): how many numbers come again at each.

    Only stamps can tell such a repeat from the loss of nearly a whole cycle.
    """
    cycle: int | None
    """The number of samples after which the counter wraps, or None if it never does."""
    restarts: IntArray
    """The samples at which the counter restarts, and so cannot tell how many were lost."""

    @property
    def comes_from_device(self) -> bool:
        """Whether the counter wraps or skips. One that does neither may only number the rows."""
        return self.cycle is not None or bool(self.lost.any())


def best_counter(candidates: Iterable[tuple[str, FloatArray]]) -> SampleCounter | None:
    """Pick a sample counter from pairs of a name and values (samples,), or None if none counts.

    The device's own counter is preferred to one that may only number the rows.
    """
    counters = []
    for name, values in candidates:
        # An unreadable number is given that of the row before, and so counts as garbled.
        filled = np.where(np.isnan(values), np.roll(values, 1), values)
        if is_counting(filled):
            counters.append(_read_counter(name, filled))
    return max(counters, key=lambda counter: counter.comes_from_device, default=None)


def _read_counter(name: str, values: FloatArray) -> SampleCounter:
    """Sort the counter's steps into losses, repeats and restarts."""
    mostly_rises_by_one = (np.diff(values) == 1).mean() > 0.5
    stride = 1 if mostly_rises_by_one else 2  # OpenBCI's Daisy takes two numbers for each sample.
    counts = values // stride
    cycle = _cycle_length(counts)
    steps = _steps_without_garbled(counts, cycle)

    steps_back = _wrapped(1 - steps, cycle)
    is_repeat = (steps_back > 0) & (steps_back <= LONGEST_REPEAT)
    repeated = np.where(is_repeat, steps_back, 0)
    skipped = _wrapped(steps + repeated - 1, cycle)
    is_restart = (skipped < 0) | (skipped > MOST_LOST)
    return SampleCounter(
        name,
        lost=np.append(0, np.where(is_restart, 0, skipped)),
        repeated=np.append(0, repeated),
        cycle=cycle,
        restarts=np.flatnonzero(is_restart) + 1,
    )


def _steps_without_garbled(counts: FloatArray, cycle: int | None) -> FloatArray:
    """The steps (samples - 1,) between counts, passing over each lone garbled number.

    One wrong number, between two that fit each other, is no loss.
    """
    steps = np.diff(counts)
    step_in = steps[:-1]
    step_out = steps[1:]
    neighbours_fit = _wrapped(step_in + step_out, cycle) == 2
    garbled = np.flatnonzero(neighbours_fit & (step_in != 1) & (step_out != 1))
    steps[garbled] = 1
    steps[garbled + 1] = 1
    return steps


def _wrapped(steps: FloatArray, cycle: int | None) -> FloatArray:
    """`steps` modulo the counter's cycle, if it has one."""
    return steps % cycle if cycle else steps


def _cycle_length(counts: FloatArray) -> int | None:
    """The number of samples after which the counter wraps, or None if it does not.

    The commonest fall gives it, if that is short or recurs. Otherwise a power of two may.
    """
    steps = np.diff(counts)
    falls = steps[steps < -LONGEST_REPEAT]
    lengths, times_seen = np.unique(1 - falls, return_counts=True)
    if not len(lengths):
        return None

    commonest = int(lengths[times_seen.argmax()])
    covers_all_counts = counts.min() == 0 and commonest == counts.max() + 1
    if covers_all_counts and commonest <= BYTE_CYCLE:
        return commonest
    usual_range = np.ptp(np.percentile(counts, [1, 99]))  # Garbled numbers lie outside it.
    if times_seen.max() > 1 and commonest > usual_range:
        return commonest

    power_of_two = 1 << int(counts.max()).bit_length()
    if counts.min() >= 0 and (power_of_two <= BYTE_CYCLE or power_of_two in lengths):
        return power_of_two
    return None
