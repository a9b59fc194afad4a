"""Each recorded sample's time, rebuilt from a counter and stamps. XDF and every table come here."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from drivers.formats.timing.counters import Counter
from drivers.formats.timing.stamp_breaks import find_losses, find_resets, noise_of
from drivers.formats.timing.stamp_rate import (
    block_length,
    even_period,
    fitted_period,
    least_late,
    rough_period,
)
from drivers.source import FloatArray, IntArray

FOLLOWED_SECONDS = 30.0
"""A clock that wanders is followed, at points this far apart."""
LONGEST_DELAY_SECONDS = 0.5
"""Stamps may fall behind by this much for good, and a device's counter is still believed that nothing was lost."""


@dataclass(frozen=True)
class Run:
    """A stretch between resets of the clock: its first and last stamp, and the stamp that time 0 would have had."""

    first: float
    last: float
    origin: float


@dataclass(frozen=True)
class Timeline:
    times: FloatArray
    """(samples,): seconds from the first."""
    lost: FloatArray
    """(samples,): how many are missing before each."""
    rate_hz: float
    """The true rate."""
    runs: tuple[Run, ...] = ()
    """Empty if there were no stamps."""
    resets: FloatArray = field(default_factory=lambda: np.zeros(0))
    """The times at which the clock was reset."""
    delay_seconds: float = 0.0
    """The most by which a stamp was late."""

    def place(self, stamps: FloatArray, *, same_clock: bool = True) -> FloatArray:
        """The times of markers, from their stamps in the order of writing. They are shifted, and never evened out.

        Unless they are known to have the samples' clock, they follow its reset only where they show it themselves.
        """
        times, current, last = np.empty(len(stamps)), 0, -np.inf
        for index, stamp in enumerate(stamps.tolist()):
            run = self.runs[current]
            has_left = not run.first <= stamp <= run.last
            fits = 0 <= stamp - run.origin <= self.times[-1]
            if stamp < last or (has_left and (same_clock or not fits)):
                later = range(current + 1, min(current + 100, len(self.runs)))
                current = next(
                    (i for i in later if self.runs[i].first - 1 <= stamp <= self.runs[i].last + 1),
                    current,
                )
            times[index], last = stamp - self.runs[current].origin, stamp
        return times


def by_count(count: int, rate_hz: float, counter: Counter | None) -> Timeline:
    """The timeline of samples that have no stamps."""
    lost = np.zeros(count) if counter is None else counter.lost
    return Timeline((np.arange(count) + lost.cumsum()) / rate_hz, lost, rate_hz)


def by_stamps(stamps: FloatArray, counter: Counter | None) -> Timeline | None:
    """The timeline of samples with stamps (samples > 1,) in seconds. None if those do not advance."""
    lost = np.zeros(len(stamps)) if counter is None else counter.lost
    numbers = np.arange(len(stamps)) + lost.cumsum()
    origin, stamps = stamps[0], stamps - stamps[0]
    even = even_period(stamps)
    if even and lost.any() and np.median(np.diff(stamps)[lost[1:] > 0]) < 1.5 * even:
        stamps = (
            stamps + even * lost.cumsum()
        )  # They were made by counting rows, and so miss the losses.
    if not (period := rough_period(stamps, numbers)):
        return None
    block = block_length(stamps, period)
    runs = np.append(0, find_resets(stamps, stamps - period * numbers, period))
    for _ in range(3):  # The losses give a better period, which gives better losses.
        late = stamps - period * numbers
        jitter, tolerance = noise_of(late, period, block)
        spans = pairwise([*runs, len(stamps)])
        starts = np.concatenate(
            [[a, *a + find_losses(late[a:b], period, block, jitter, tolerance)] for a, b in spans]
        )
        if not (period := fitted_period(stamps, numbers, period, starts)) > 1e-9:
            return None
    period = _rounded(period, tolerance / 4 / numbers[-1])
    late = stamps - period * numbers
    floors = np.minimum.reduceat(late, starts)
    lost = lost.copy()
    lost[starts] += _lost_at(
        starts, floors / period, runs, tolerance / period, counter, LONGEST_DELAY_SECONDS / period
    )
    delays = late - np.repeat(floors, np.diff(starts, append=len(stamps)))
    wander = _wander(delays, period, tolerance)
    line = (np.arange(len(stamps)) + lost.cumsum()) * period
    times = line + wander - wander[0]
    origins = origin + (stamps - delays + wander - times)[runs]
    ends = np.append(runs[1:], len(stamps)) - 1
    spanned = tuple(
        map(
            Run,
            (origins + times[runs]).tolist(),
            (origins + times[ends]).tolist(),
            origins.tolist(),
        )
    )
    return Timeline(
        times, lost, 1 / period, spanned, times[runs[1:]], float((delays - wander).max())
    )


def _rounded(period: float, doubt: float) -> float:
    """The period of a whole rate, if that is within `doubt` seconds."""
    whole = 1 / max(1, round(1 / period))
    return whole if abs(whole - period) <= doubt else period


def _lost_at(
    starts: IntArray,
    floors: FloatArray,
    runs: IntArray,
    tolerance: float,
    counter: Counter | None,
    delay: float,
) -> FloatArray:
    """How many samples the stamps show lost before each stretch, beyond the counter's. All lengths are in samples."""
    lost, level = np.zeros(len(starts)), 0.0
    is_reset = np.isin(starts, runs)
    believed = counter is not None and counter.is_the_devices
    is_counted = (
        ~np.isin(starts, counter.restarts) if counter and believed else np.zeros(len(starts), bool)
    )
    turn = counter.turn if counter else None
    repeated = counter.repeated[starts] if counter else np.zeros(len(starts))
    for index, floor in enumerate(floors):
        rise = floor - level
        if is_reset[index]:
            level = floor
        elif (
            is_counted[index]
            and turn
            and rise > turn / 2
            and abs(rise - turn * round(rise / turn)) < turn / 8
        ):
            lost[index] = turn * round(rise / turn) - repeated[index]
            level += lost[index]
        elif rise > (max(delay, tolerance) if is_counted[index] else tolerance):
            lost[index] = round(rise)
            level += lost[index]
    return lost


def _wander(delays: FloatArray, period: float, tolerance: float) -> FloatArray:
    """The slow part of the stamps' delays (samples,), if it is large enough to matter."""
    least = least_late(delays, max(2, int(min(FOLLOWED_SECONDS / period, len(delays)))))
    slopes = np.diff(delays[least]) / np.diff(least) / period
    if len(least) < 3 or np.ptp(delays[least]) < tolerance or np.abs(slopes).max() > 0.1:
        return np.zeros(len(delays))
    return np.asarray(np.interp(np.arange(len(delays)), least, delays[least]))
