"""Stamps against arrival times. A source that stamps by counting samples drifts from real time, evenly and unseen.

A sample's *lag* is its arrival less its stamp. Delays only ever add to it, so the least lags are the ones to trust.
"""

import math
from collections import deque

import numpy as np

from drivers.monitor import LONGEST_STEP
from drivers.source import FloatArray

BLOCK_SECONDS, KEPT_BLOCKS, FOLLOWED_BLOCKS = 1.0, 1280, 8
PARTS = 10
LEAST_DRIFT_SECONDS = 0.005
LONGEST_TRANSPORT_SECONDS = 0.1
MOST_SLEW = 0.05
"""Seconds of correction that are made up in each second. Much more would look like gaps."""


def steady_slope(stamps: FloatArray, lags: FloatArray, least_seconds: float) -> float | None:
    """Seconds a second by which `lags` (n,) grow, if they move by `least_seconds` in all, and evenly throughout.

    A constant delay, a step to another, jitter and a stall all give None.
    """
    size = len(lags) // PARTS
    if not size:
        return None
    times = stamps[-size * PARTS :].reshape(PARTS, size).mean(axis=1)
    least = lags[-size * PARTS :].reshape(PARTS, size).min(axis=1)
    if abs(least[-1] - least[0]) < least_seconds or np.diff(times).min() <= 0:
        return None
    slope = float((least[-1] - least[0]) / (times[-1] - times[0]))
    shares = np.diff(least) / np.diff(times) / slope
    return slope if shares.min() > 0.3 and shares.max() < 3 else None


def slope_under(x: FloatArray, y: FloatArray) -> float:
    """The slope of the line that lies under all points, and nearest them (Moon et al. 1999). `x` (n > 1,) rises."""
    hull: list[tuple[float, float]] = []
    for new_x, new_y in zip(x.tolist(), y.tolist(), strict=True):
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) * (new_x - x0) < (new_y - y0) * (x1 - x0):
                break
            hull.pop()
        hull.append((new_x, new_y))
    corners = np.array(hull)
    right = int(np.searchsorted(corners[:, 0], x.mean()))
    run, rise = corners[right] - corners[right - 1]
    return float(rise / run)


class ArrivalRate:
    """Counts samples against the local clock. Those lost in a gap count as if they had come."""

    def __init__(self, nominal_hz: float) -> None:
        self._nominal_hz = nominal_hz
        self._count, self._last = 0.0, math.inf
        self._arrivals: deque[tuple[float, float]] = deque(maxlen=5000)

    def push(self, times: FloatArray, arrival: float) -> None:
        periods = np.diff(times, prepend=self._last) * self._nominal_hz
        self._count += np.where(periods > LONGEST_STEP, periods, 1).sum()
        self._last = times[-1]
        self._arrivals.append((self._count, arrival))

    def rate_hz(self) -> float | None:
        """None until samples have arrived at two different times."""
        period = slope_under(*np.array(self._arrivals).T) if len(self._arrivals) > 1 else 0.0
        return 1 / period if period > 0 else None


class DriftCorrector:
    """Leaves times as they are until their lag is seen to drift. From then on it holds the lag steady.

    `started` is when the source began to count, if that was before its first sample here.
    """

    def __init__(self, rate_hz: float, started: float = math.inf) -> None:
        self.slope: float | None = None
        """Seconds that the stamps lose in each of their seconds; None while there is no sign of drift."""
        self.correction = 0.0
        """What was added to the latest time."""
        # Polling that beats against the sample clock moves the lag evenly too, but by one sample at most.
        self._least_seconds = max(LEAST_DRIFT_SECONDS, 1.5 / rate_hz)
        self._started = started
        self._block: list[tuple[float, float]] = []
        self._minima: deque[tuple[float, float]] = deque(maxlen=KEPT_BLOCKS)
        self._opening: list[tuple[float, float]] = []
        self._transport = 0.0
        """The part of the lag that is delay, not drift."""
        self._line: tuple[float, float] | None = None
        """A stamp, and the correction that is due at it."""
        self._block_end = self._heard = self._last_time = math.nan

    def observe(self, stamp: float, arrival: float) -> None:
        """Take the stamp of the newest sample in a pull."""
        if self._block and arrival >= self._block_end:
            self._minima.append(min(self._block, key=lambda point: point[1]))
            self._opening += [self._minima[-1]] * (len(self._opening) < PARTS)
            self._block = []
            self._refit()
        if not self._block:
            self._block_end = arrival + BLOCK_SECONDS
        self._block.append((stamp, arrival - stamp))
        self._heard = arrival

    def correct(self, times: FloatArray) -> FloatArray:
        """Give consecutive times (n,) without their drift. They still rise, and gain no gap."""
        if not len(times):
            return times
        last, self._last_time = self._last_time, float(times[-1])
        if self._line is None or self.slope is None:
            return times
        stamp, due = self._line
        owed = due + self.slope * (last - stamp) - self.correction
        still_owed = np.sign(owed) * np.maximum(0, abs(owed) - MOST_SLEW * (times - last))
        corrections: FloatArray = due + self.slope * (times - stamp) - still_owed
        self.correction = float(corrections[-1])
        return times + corrections

    def counts_afresh(self, stamp: float, arrival: float) -> bool:
        """Whether the source is back from a silence with its drift gone, as a restarted program is."""
        error = arrival - stamp - self._transport
        is_back = (
            arrival - self._heard > BLOCK_SECONDS and abs(self.correction) > self._least_seconds
        )
        return is_back and abs(error) < min(abs(error - self.correction), LONGEST_TRANSPORT_SECONDS)

    def restart(self) -> None:
        """Drop the correction, for the stamps that follow have a new origin."""
        self.correction, self._line, self._block = 0.0, None, []
        self._minima.clear()
        if self.slope is None:
            self._opening, self._started = [], math.inf

    def _refit(self) -> None:
        stamps, lags = np.array(self._minima).T
        spans = (len(lags) >> halvings for halvings in range(8))
        found = (
            (n, steady_slope(stamps[-n:], lags[-n:], self._least_seconds))
            for n in spans
            if n >= PARTS
        )
        span, slope = next(((n, slope) for n, slope in found if slope), (0, None))
        if slope is not None:
            from_the_start = span == len(lags) and self._minima[0] == self._opening[0]
            if from_the_start or self.slope is None:
                self._transport = self._transport_seconds(slope * from_the_start)
            self.slope = slope
        if self.slope is not None:
            lag_now = (lags + self.slope * (stamps[-1] - stamps))[-FOLLOWED_BLOCKS:].min()
            self._line = stamps[-1], lag_now - self._transport

    def _transport_seconds(self, slope: float) -> float:
        """The lag that there was when the source began to count, before any drift."""
        stamps, lags = np.array(self._opening).T
        at_start = (lags - slope * (stamps - min(self._started, stamps[0]))).min()
        return float(np.clip(at_start, 0, max(lags[0], LONGEST_TRANSPORT_SECONDS)))
