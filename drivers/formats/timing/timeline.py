"""The time of each recorded sample, and the placing of markers among those times."""

from dataclasses import dataclass, field

import numpy as np

from drivers.formats.timing.counters import SampleCounter
from drivers.source import FloatArray

SEGMENT_MARGIN_SECONDS = 1
"""A marker may be stamped this long before or after the samples of its clock segment."""
MOST_SEARCHED_SEGMENTS = 100
"""This bounds the work for each marker in a damaged file, whose clock may reset all the time."""


@dataclass(frozen=True)
class ClockSegment:
    """A stretch of the recording between two resets of the clock. All fields are in seconds."""

    first_stamp: float
    last_stamp: float
    origin: float
    """The stamp that this clock would have given the recording's first sample."""


@dataclass(frozen=True)
class Timeline:
    """When a file's samples were taken, and where some were lost."""

    times: FloatArray
    """(samples,): seconds from the first sample."""
    lost: FloatArray
    """(samples,): how many samples are missing before each."""
    rate_hz: float
    """The true rate, as measured where there are stamps."""
    segments: tuple[ClockSegment, ...] = ()
    """The spans between resets of the clock. There are none if there were no stamps."""
    resets: FloatArray = field(default_factory=lambda: np.zeros(0))
    """The times at which the clock was reset."""
    delay_seconds: float = 0.0
    """The most by which a stamp was late."""

    def marker_times(self, stamps: FloatArray, *, same_clock: bool = True) -> FloatArray:
        """Turn markers' stamps, in the order of writing, into seconds from the first sample.

        The stamps are shifted, and never evened out. Markers that are not known to have the
        `same_clock` as the samples follow its reset only where they show that reset themselves.
        """
        times = np.empty(len(stamps))
        current = 0
        previous_stamp = -np.inf
        for index, stamp in enumerate(stamps.tolist()):
            segment = self.segments[current]
            in_segment = segment.first_stamp <= stamp <= segment.last_stamp
            in_recording = 0 <= stamp - segment.origin <= self.times[-1]
            has_left_segment = not in_segment and (same_clock or not in_recording)
            if stamp < previous_stamp or has_left_segment:
                current = self._next_segment_holding(stamp, current)
            times[index] = stamp - self.segments[current].origin
            previous_stamp = stamp
        return times

    def _next_segment_holding(self, stamp: float, current: int) -> int:
        """The index of the first later segment that spans `stamp`, or `current` if none does."""
        end = min(current + MOST_SEARCHED_SEGMENTS, len(self.segments))
        for index in range(current + 1, end):
            earliest = self.segments[index].first_stamp - SEGMENT_MARGIN_SECONDS
            latest = self.segments[index].last_stamp + SEGMENT_MARGIN_SECONDS
            if earliest <= stamp <= latest:
                return index
        return current


def timeline_from_count(count: int, rate_hz: float, counter: SampleCounter | None) -> Timeline:
    """The timeline of `count` samples that have no stamps. Only a counter can show their losses."""
    lost = np.zeros(count) if counter is None else counter.lost
    return Timeline(sample_numbers(lost) / rate_hz, lost, rate_hz)


def sample_numbers(lost: FloatArray) -> FloatArray:
    """Number the samples from 0, skipping as many as were `lost` (samples,) before each."""
    return np.asarray(np.arange(len(lost)) + lost.cumsum())
