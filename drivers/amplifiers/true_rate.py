"""Finding that a source sends at another rate than it should, from when its samples arrive."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from drivers.amplifiers.drift import slope_under
from drivers.amplifiers.link import Packets
from drivers.delays import MOST_DRIFT, units_per_second
from drivers.source import FloatArray

WINDOW_SECONDS = 6.0
"""The rate is measured over this much of the latest arrivals."""
MERGED_SECONDS = 0.04
"""Pulls that arrive within this time count as one, since a burst may be read in pieces."""
PARTS = 3
"""The window is cut into this many parts. A stall or a loss shows in some, a wrong rate in all."""
MOST_UNEVENNESS = 0.3
"""The share of the rate's error by which a part may differ from the whole."""
USUAL_RATES_HZ = (100, 125, 128, 200, 250, 256, 300, 500, 512, 600, 1000, 1024, 1200, 2000, 2048)
USUAL_RATE_TOLERANCE = 0.01
"""A measured rate this near a usual one is taken to be that, so that each run finds the same."""


class _Mark(NamedTuple):
    """The end of a pull: the samples sent by then, their arrival, and the last stamp or NaN."""

    sample_count: float
    arrival: float
    stamp: float


class RateMeter:
    """Measures a source's rate by counting its samples, before any of them is given a time."""

    def __init__(self) -> None:
        self._marks: deque[_Mark] = deque()
        self._sample_count = 0.0
        self._merge_until = -math.inf

    def push(self, packets: Packets, arrival: float) -> None:
        """Count a pull's samples, lost ones included, and forget pulls older than the window."""
        self._sample_count += len(packets.values)
        if packets.lost is not None:
            self._sample_count += packets.lost.sum()
        if arrival < self._merge_until:
            self._marks.pop()
        else:
            self._merge_until = arrival + MERGED_SECONDS
        self._marks.append(_Mark(self._sample_count, arrival, _last_stamp(packets)))
        while self._marks[0].arrival < arrival - WINDOW_SECONDS:
            self._marks.popleft()

    def arriving_hz(self) -> float:
        """The samples that arrive in a second, however unevenly. NaN if it cannot be told yet."""
        return _rate_hz(np.array(self._marks))

    def other_rate_hz(self, expected_hz: float, least_seconds: float) -> float | None:
        """The source's rate, if it has been far from `expected_hz` throughout `least_seconds`.

        A stream that keeps losing samples has no other rate, as long as its stamps show the losses.
        """
        marks = np.array(self._marks)
        arrivals = marks[:, 1]
        if arrivals[-1] - arrivals[0] < least_seconds:
            return None
        edges = np.linspace(arrivals[0], arrivals[-1], PARTS + 1)[1:-1]
        parts = np.split(marks, np.searchsorted(arrivals, edges))
        rate_hz = _rate_hz(np.vstack(parts[1:]))  # The rate may have changed in the first part.
        if not is_off(rate_hz, expected_hz):
            return None
        allowed = MOST_UNEVENNESS * abs(math.log(rate_hz / expected_hz))
        is_even = all(abs(math.log(_rate_hz(part) / rate_hz)) < allowed for part in parts)
        if not is_even or _stamps_show_losses(marks, expected_hz, rate_hz):
            return None
        return _rounded(rate_hz)


def is_off(rate_hz: float, expected_hz: float, share: float = MOST_DRIFT) -> bool:
    """Whether a rate differs from the expected one by more than `share` of that."""
    return abs(rate_hz - expected_hz) > share * expected_hz


def _last_stamp(packets: Packets) -> float:
    """The pull's last stamp in seconds, or NaN if it has none."""
    if packets.stamps is None or not math.isfinite(packets.stamps[-1]):
        return math.nan
    return float(packets.stamps[-1] / units_per_second(packets.stamps[-1:])[0])


def _rate_hz(marks: FloatArray) -> float:
    """The rate that the least delayed of `marks` (n, 3) show, or NaN if they are too few."""
    if len(marks) < 2:
        return math.nan
    period_seconds = slope_under(marks[:, 0], marks[:, 1])
    return 1 / period_seconds if period_seconds > 0 else math.nan


def _stamps_show_losses(marks: FloatArray, expected_hz: float, arriving_hz: float) -> bool:
    """Whether the stamps of `marks` (n, 3) mostly keep the expected rate, and skip the rest."""
    counts, _, advances = np.diff(marks, axis=0).T
    halfway_period = (1 / expected_hz + 1 / arriving_hz) / 2
    mostly_keep_the_rate = np.median(advances / counts) < halfway_period
    keep_up_with_arrivals = advances.sum() / counts.sum() > halfway_period
    return bool(arriving_hz < expected_hz and mostly_keep_the_rate and keep_up_with_arrivals)


def _rounded(rate_hz: float) -> float:
    nearest_hz = min(USUAL_RATES_HZ, key=lambda usual_hz: abs(usual_hz - rate_hz))
    if is_off(rate_hz, nearest_hz, USUAL_RATE_TOLERANCE):
        return float(f"{rate_hz:.3g}")
    return float(nearest_hz)
