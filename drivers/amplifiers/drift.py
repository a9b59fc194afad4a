"""Finding and correcting the drift of a source's stamps, by comparing them with arrival times.

A source that stamps by counting samples drifts from real time, and its stamps alone do not show it.
A sample's *lag* is its arrival less its stamp. Delays only ever add to the lag, so the least lags
are the ones to trust.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from drivers.monitor import LONGEST_STEP
from drivers.source import FloatArray

BLOCK_SECONDS = 1.0
"""Of the lags in each block of arrivals this long, only the least is kept."""
KEPT_BLOCKS = 1280
"""About 20 minutes: the longest span that is searched for drift."""
FOLLOWED_BLOCKS = 8
"""The correction follows the least lag in this many of the latest blocks."""
PARTS = 10
"""A span of lags is cut into this many parts, each of which must show the drift."""
STEADY_SLOPE_RATIOS = (0.3, 3)
"""Bounds on the slope between neighbouring parts, over the whole span's. A step falls outside."""
LEAST_DRIFT_SECONDS = 0.005
"""A smaller change in lag cannot be told from jitter."""
LEAST_DRIFT_SAMPLES = 1.5
"""Polling that beats against the sample clock moves the lag evenly too, but by a sample at most."""
LONGEST_TRANSPORT_SECONDS = 0.1
"""The longest that samples are expected to take from the source to here."""
MOST_SLEW = 0.05
"""Seconds of correction that are made up in each second. Much more would look like gaps."""
KEPT_ARRIVALS = 5000
"""How many of the latest pulls are remembered, each with its sample count and arrival."""


def steady_slope(stamps: FloatArray, lags: FloatArray, least_seconds: float) -> float | None:
    """The growth of `lags` (n,) over `stamps` (n,), in seconds a second, if it is drift.

    Drift moves the lags by at least `least_seconds` in all, and evenly throughout. A constant
    delay, a step to another, jitter and a stall all give None.
    """
    part_size = len(lags) // PARTS
    if not part_size:
        return None
    used = part_size * PARTS
    part_times = stamps[-used:].reshape(PARTS, part_size).mean(axis=1)
    part_lags = lags[-used:].reshape(PARTS, part_size).min(axis=1)
    growth = part_lags[-1] - part_lags[0]
    if abs(growth) < least_seconds or np.diff(part_times).min() <= 0:
        return None
    slope = float(growth / (part_times[-1] - part_times[0]))
    ratios = np.diff(part_lags) / np.diff(part_times) / slope
    lowest, highest = STEADY_SLOPE_RATIOS
    is_steady = ratios.min() > lowest and ratios.max() < highest
    return slope if is_steady else None


def slope_under(x: FloatArray, y: FloatArray) -> float:
    """The slope of the line that lies under all points, and nearest them (Moon et al. 1999).

    That line is the edge of the lower convex hull that spans the mean of `x`. Both arrays are (n,)
    with n > 1, and `x` rises.
    """
    hull = _lower_hull(x, y)
    right = int(np.searchsorted(hull[:, 0], x.mean()))
    run, rise = hull[right] - hull[right - 1]
    return float(rise / run)


def _lower_hull(x: FloatArray, y: FloatArray) -> FloatArray:
    """The corners (corners, 2) of the points' lower convex hull, from left to right."""
    hull: list[tuple[float, float]] = []
    for new_x, new_y in zip(x.tolist(), y.tolist(), strict=True):
        while len(hull) > 1:
            x0, y0 = hull[-2]
            x1, y1 = hull[-1]
            turns_upwards = (y1 - y0) * (new_x - x0) < (new_y - y0) * (x1 - x0)
            if turns_upwards:
                break
            hull.pop()
        hull.append((new_x, new_y))
    return np.array(hull)


class ArrivalRate:
    """Measures a source's rate on the local clock. Samples lost in a gap count as if they came."""

    def __init__(self, nominal_hz: float) -> None:
        self._nominal_hz = nominal_hz
        self._sample_count = 0.0
        self._last_time = math.inf
        self._counts_and_arrivals: deque[tuple[float, float]] = deque(maxlen=KEPT_ARRIVALS)

    def push(self, times: FloatArray, arrival: float) -> None:
        """Count a chunk, given its samples' times (n,) and when it arrived."""
        periods = np.diff(times, prepend=self._last_time) * self._nominal_hz
        self._sample_count += np.where(periods > LONGEST_STEP, periods, 1).sum()
        self._last_time = times[-1]
        self._counts_and_arrivals.append((self._sample_count, arrival))

    def rate_hz(self) -> float | None:
        """The measured rate, or None until samples have arrived at two different times."""
        if len(self._counts_and_arrivals) < 2:
            return None
        counts, arrivals = np.array(self._counts_and_arrivals).T
        period_seconds = slope_under(counts, arrivals)
        return 1 / period_seconds if period_seconds > 0 else None


class _Lag(NamedTuple):
    """A sample's stamp, and how long after that stamp it arrived."""

    stamp: float
    seconds: float


class DriftCorrector:
    """Leaves times as they are until their lag is seen to drift. Then it holds the lag steady.

    `started` is when the source began to count, if that was before its first sample here.
    """

    def __init__(self, rate_hz: float, started: float = math.inf) -> None:
        self.slope: float | None = None
        """Seconds that the stamps lose in each of their seconds; None until drift is seen."""
        self.correction_seconds = 0.0
        """The amount that was added to the latest time."""
        self._least_drift_seconds = max(LEAST_DRIFT_SECONDS, LEAST_DRIFT_SAMPLES / rate_hz)
        self._started = started
        self._block: list[_Lag] = []
        self._block_end = math.nan
        self._minima: deque[_Lag] = deque(maxlen=KEPT_BLOCKS)
        """The least lag of each of the latest blocks."""
        self._first_minima: list[_Lag] = []
        """The least lag of each of the first `PARTS` blocks."""
        self._transport_seconds = 0.0
        """The part of the lag that is delay, not drift."""
        self._anchor: tuple[float, float] | None = None
        """A stamp and the correction that is due at it. With `slope`, they give all corrections."""
        self._last_arrival = math.nan
        self._last_time = math.nan

    def observe(self, stamp: float, arrival: float) -> None:
        """Note the lag of the newest sample in a pull, and refit whenever a block is complete."""
        if self._block and arrival >= self._block_end:
            self._finish_block()
            self._refit()
        if not self._block:
            self._block_end = arrival + BLOCK_SECONDS
        self._block.append(_Lag(stamp, arrival - stamp))
        self._last_arrival = arrival

    def correct(self, times: FloatArray) -> FloatArray:
        """Return the next times (n,) without their drift. They still rise, and gain no gap."""
        if not len(times):
            return times
        previous_time = self._last_time
        self._last_time = float(times[-1])
        if self._anchor is None or self.slope is None:
            return times
        stamp, due = self._anchor
        # A refit moves the line at once, but the correction may only slew towards it.
        owed = due + self.slope * (previous_time - stamp) - self.correction_seconds
        repaid = MOST_SLEW * (times - previous_time)
        still_owed = np.sign(owed) * np.maximum(0, abs(owed) - repaid)
        corrections: FloatArray = due + self.slope * (times - stamp) - still_owed
        self.correction_seconds = float(corrections[-1])
        return times + corrections

    def source_has_restarted(self, stamp: float, arrival: float) -> bool:
        """Whether the source is back from a silence with its drift gone, as after a restart."""
        was_silent = arrival - self._last_arrival > BLOCK_SECONDS
        had_drifted = abs(self.correction_seconds) > self._least_drift_seconds
        error = arrival - stamp - self._transport_seconds
        corrected_error = error - self.correction_seconds
        is_better_uncorrected = abs(error) < min(abs(corrected_error), LONGEST_TRANSPORT_SECONDS)
        return was_silent and had_drifted and is_better_uncorrected

    def restart(self) -> None:
        """Drop the correction, because the stamps that follow have a new origin."""
        self.correction_seconds = 0.0
        self._anchor = None
        self._block = []
        self._minima.clear()
        if self.slope is None:
            self._first_minima = []
            self._started = math.inf

    def _finish_block(self) -> None:
        least = min(self._block, key=lambda lag: lag.seconds)
        self._minima.append(least)
        if len(self._first_minima) < PARTS:
            self._first_minima.append(least)
        self._block = []

    def _refit(self) -> None:
        """Update the slope, if the lags show drift, and anchor the line on the latest lags."""
        stamps, lags = np.array(self._minima).T
        if drift := self._longest_steady_drift(stamps, lags):
            blocks, slope = drift
            is_from_the_start = blocks == len(lags) and self._minima[0] == self._first_minima[0]
            if is_from_the_start:
                self._transport_seconds = self._lag_at_start(slope)
            elif self.slope is None:
                self._transport_seconds = self._lag_at_start(slope=0.0)
            self.slope = slope
        if self.slope is not None:
            projected_to_now = lags + self.slope * (stamps[-1] - stamps)
            lag_now = projected_to_now[-FOLLOWED_BLOCKS:].min()
            self._anchor = (stamps[-1], lag_now - self._transport_seconds)

    def _longest_steady_drift(
        self, stamps: FloatArray, lags: FloatArray
    ) -> tuple[int, float] | None:
        """Look for drift in all blocks, then in the later half, and so on.

        Returns the number of blocks and the slope of the first span that shows it.
        """
        blocks = len(lags)
        while blocks >= PARTS:
            slope = steady_slope(stamps[-blocks:], lags[-blocks:], self._least_drift_seconds)
            if slope:
                return blocks, slope
            blocks //= 2
        return None

    def _lag_at_start(self, slope: float) -> float:
        """The lag in seconds when the source began to count, if it has grown by `slope` since."""
        stamps, lags = np.array(self._first_minima).T
        start = min(self._started, stamps[0])
        lag = (lags - slope * (stamps - start)).min()
        return float(np.clip(lag, 0, max(lags[0], LONGEST_TRANSPORT_SECONDS)))
