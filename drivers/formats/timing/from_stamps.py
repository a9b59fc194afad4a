"""Rebuilding each sample's time from a file's stamps and counter, for XDF and for every table.

Stamps tell when samples arrived, not when they were taken. They are cut into unbroken stretches at
each loss and each reset of the clock, and a line of one common slope is laid under the stretches.
A sample's lateness is its stamp less the time that its number gives it (see `drivers.delays`).
A *segment* runs from one reset to the next, and so holds one or more stretches.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from drivers.formats.timing.counters import SampleCounter
from drivers.formats.timing.stamp_breaks import find_losses, find_resets, measure_noise
from drivers.formats.timing.stamp_rate import (
    advances,
    block_length,
    even_period,
    fitted_period,
    least_late,
    rough_period,
)
from drivers.formats.timing.timeline import ClockSegment, Timeline, sample_numbers
from drivers.source import FloatArray, IntArray

FITTING_PASSES = 3
"""The losses give a better period, which gives better losses."""
LEAST_GAP_PERIODS = 1.5
"""A shorter step between even stamps has no room for a lost sample."""
LONGEST_DELAY_SECONDS = 0.5
"""Where a device's counter shows no loss, stamps that stay up to this late are only delayed."""
CYCLE_TOLERANCE = 1 / 8
"""A counter cannot show the loss of whole cycles, so the stamps must.

A rise in lateness is taken for whole cycles if it is within this share of a cycle of them.
"""
WANDER_STEP_SECONDS = 30.0
"""A clock that wanders is followed at points this far apart."""
FEWEST_WANDER_POINTS = 3
"""Two points show only a rate, and no wander about it."""
STEEPEST_WANDER = 0.1
"""The fastest change in delay that is followed, in s per s. No clock wanders faster."""
WHOLE_RATE_SHIFT_SHARE = 0.25
"""Rounding the rate may move the last sample by this share of the tolerance for a loss."""


@dataclass(frozen=True)
class _Fit:
    """The period that fits the stamps, and the places where they break."""

    period: float
    """Seconds from one sample to the next."""
    segment_starts: IntArray
    """The first sample, and the first after each reset of the clock."""
    stretch_starts: IntArray
    """The segments' starts, and the first sample after each loss."""
    tolerance_seconds: float
    """The lasting lateness beyond which samples were lost."""


def timeline_from_stamps(stamps: FloatArray, counter: SampleCounter | None) -> Timeline | None:
    """The timeline of two or more samples with `stamps` in seconds. None if they do not advance."""
    counted_lost = np.zeros(len(stamps)) if counter is None else counter.lost
    numbers = sample_numbers(counted_lost)
    first_stamp = stamps[0]
    stamps = _with_counted_gaps(stamps - first_stamp, counted_lost)
    fit = _fit_stamps(stamps, numbers)
    if fit is None:
        return None

    lateness = stamps - fit.period * numbers
    floors = np.minimum.reduceat(lateness, fit.stretch_starts)
    lost = counted_lost.copy()
    lost[fit.stretch_starts] += _uncounted_losses(fit, floors, counter)

    stretch_lengths = np.diff(fit.stretch_starts, append=len(stamps))
    delays = lateness - np.repeat(floors, stretch_lengths)
    wander = _clock_wander(delays, fit)
    times = sample_numbers(lost) * fit.period + wander - wander[0]
    undelayed_stamps = stamps - delays + wander
    origins = first_stamp + (undelayed_stamps - times)[fit.segment_starts]  # The stamps of time 0.
    return Timeline(
        times,
        lost,
        rate_hz=1 / fit.period,
        segments=_clock_segments(times, fit.segment_starts, origins),
        resets=times[fit.segment_starts[1:]],
        delay_seconds=float((delays - wander).max()),
    )


def _with_counted_gaps(stamps: FloatArray, lost: FloatArray) -> FloatArray:
    """Open the counter's gaps in stamps that were made by counting rows, and so miss them."""
    period = even_period(stamps)
    if not period or not lost.any():
        return stamps
    steps_at_losses = np.diff(stamps)[lost[1:] > 0]
    if np.median(steps_at_losses) < LEAST_GAP_PERIODS * period:
        return np.asarray(stamps + period * lost.cumsum())
    return stamps


def _fit_stamps(stamps: FloatArray, numbers: FloatArray) -> _Fit | None:
    """Find the period, the resets and the losses together. None if the stamps do not advance."""
    period = rough_period(stamps, numbers)
    if not period:
        return None
    block = block_length(stamps, period)
    segment_starts = np.append(0, find_resets(stamps, stamps - period * numbers, period))
    for _ in range(FITTING_PASSES):
        lateness = stamps - period * numbers
        noise = measure_noise(lateness, period, block)
        starts = []
        for start, end in pairwise([*segment_starts, len(stamps)]):
            starts.append(start)
            starts.extend(start + find_losses(lateness[start:end], period, block, noise))
        stretch_starts = np.array(starts)
        period = fitted_period(stamps, numbers, period, stretch_starts)
        if not advances(period):
            return None

    # A whole rate is preferred, if it moves the last sample by much less than a loss would.
    whole_rate_period = 1 / max(1, round(1 / period))
    most_shift_seconds = WHOLE_RATE_SHIFT_SHARE * noise.tolerance_seconds
    if abs(whole_rate_period - period) <= most_shift_seconds / numbers[-1]:
        period = whole_rate_period
    return _Fit(period, segment_starts, stretch_starts, noise.tolerance_seconds)


def _uncounted_losses(fit: _Fit, floors: FloatArray, counter: SampleCounter | None) -> FloatArray:
    """How many samples the stamps show lost before each stretch, beyond those the counter shows.

    `floors` (stretches,) is the least lateness in each stretch, in seconds.
    """
    starts = fit.stretch_starts
    follows_reset = np.isin(starts, fit.segment_starts)
    if counter and counter.comes_from_device:
        is_counted = ~np.isin(starts, counter.restarts)
    else:
        is_counted = np.zeros(len(starts), bool)

    # From here on, lengths of time are in samples.
    tolerance = fit.tolerance_seconds / fit.period
    counted_tolerance = max(LONGEST_DELAY_SECONDS / fit.period, tolerance)
    lost = np.zeros(len(starts))
    explained = 0.0  # The lateness that earlier resets and losses account for.
    for index, floor in enumerate(floors / fit.period):
        rise = floor - explained
        if follows_reset[index]:
            explained = floor
        elif counter and is_counted[index]:
            whole_cycles = _whole_cycles_near(rise, counter.cycle)
            if whole_cycles:
                lost[index] = whole_cycles - counter.repeated[starts[index]]
            elif rise > counted_tolerance:
                lost[index] = round(rise)
        elif rise > tolerance:
            lost[index] = round(rise)
        explained += lost[index]
    return lost


def _whole_cycles_near(rise: float, cycle: int | None) -> int:
    """The multiple of a counter's `cycle` that `rise` is close to, or 0. All are in samples."""
    if cycle and rise > cycle / 2:
        nearest = cycle * round(rise / cycle)
        if abs(rise - nearest) < CYCLE_TOLERANCE * cycle:
            return nearest
    return 0


def _clock_wander(delays: FloatArray, fit: _Fit) -> FloatArray:
    """The slow part of the stamps' `delays` (samples,) in seconds, or zeros if it is too small."""
    step = max(2, int(min(WANDER_STEP_SECONDS / fit.period, len(delays))))
    points = least_late(delays, step)
    if len(points) < FEWEST_WANDER_POINTS:
        return np.zeros(len(delays))
    slopes = np.diff(delays[points]) / np.diff(points) / fit.period
    if np.ptp(delays[points]) < fit.tolerance_seconds or np.abs(slopes).max() > STEEPEST_WANDER:
        return np.zeros(len(delays))
    return np.asarray(np.interp(np.arange(len(delays)), points, delays[points]))


def _clock_segments(
    times: FloatArray, starts: IntArray, origins: FloatArray
) -> tuple[ClockSegment, ...]:
    """Describe the segments, given each one's first sample and the stamp that it gives time 0."""
    lasts = np.append(starts[1:], len(times)) - 1
    return tuple(
        ClockSegment(float(origin + times[first]), float(origin + times[last]), float(origin))
        for first, last, origin in zip(starts, lasts, origins, strict=True)
    )
