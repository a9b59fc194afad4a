"""From a stream of samples to one down-sampled epoch for each flash, alike live and offline."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from calibration.arrays import BoolArray, FloatArray, Samples
from calibration.preprocessing.filters import BandPass

Tag = TypeVar("Tag")

MEMORY_SECONDS = 5.0
"""How much past EEG is kept, for flashes that are announced late."""
LONGEST_BACKLOG_SECONDS = 0.25
"""Samples are filtered when an epoch needs them, or after this long. They are left to gather
because a call to the filter costs more than its samples do."""
SHORTEST_GAP_SECONDS = 0.02
"""A shorter step between samples is never a gap, however high the rate."""
SHORTEST_GAP_PERIODS = 2.5
"""Nor is a step of fewer sampling periods, so one lost sample is interpolated."""
STUCK_SECONDS = 0.1
"""No living channel keeps exactly one value for this long: it is flat, or at its rail."""
FEWEST_STUCK_SAMPLES = 8
"""At a low rate, fewer equal samples than this could come by chance."""
OFFLINE_CHUNK_SECONDS = 2
"""The length of the chunks in which a whole recording is filtered."""


@dataclass(frozen=True)
class Preprocessing:
    """How EEG becomes epochs: a Butterworth band-pass, a window from the onset, and a new rate."""

    band_hz: tuple[float, float]
    filter_order: int
    window_seconds: tuple[float, float]
    epoch_rate_hz: float

    @cached_property
    def offsets(self) -> FloatArray:
        """The times of an epoch's points, in seconds from the flash."""
        start, end = self.window_seconds
        count = round((end - start) * self.epoch_rate_hz)
        return np.linspace(start, start + count / self.epoch_rate_hz, count, endpoint=False)

    @property
    def end_seconds(self) -> float:
        """How long after its flash an epoch is whole."""
        return float(self.offsets[-1])


def longest_step_seconds(rate_hz: float) -> float:
    """Return the longest time between two samples that does not count as a gap."""
    return max(SHORTEST_GAP_SECONDS, SHORTEST_GAP_PERIODS / rate_hz)


class _Chunk(NamedTuple):
    """Consecutive samples (samples, channels), before and after filtering, with their times."""

    times: FloatArray
    raw: Samples
    filtered: FloatArray


@dataclass(frozen=True)
class _Flash(Generic[Tag]):
    """A flash whose epoch is not yet whole, with the times of that epoch's points."""

    tag: Tag
    point_times: FloatArray


class Epocher(Generic[Tag]):
    """Filters samples as they come, and hands out each flash's epoch once its last sample is in.

    Down-sampling reads the filtered signal at fixed offsets from the onset. It goes by the samples'
    times, not their count, so a drifting rate or a lost packet shifts nothing.
    An epoch over a gap is NaN, and so is a channel that is stuck during it.
    """

    def __init__(self, preprocessing: Preprocessing, rate_hz: float) -> None:
        self._filter = BandPass(preprocessing.band_hz, preprocessing.filter_order, rate_hz)
        self._offsets = preprocessing.offsets
        self._longest_step_seconds = longest_step_seconds(rate_hz)
        self._stuck_samples = max(FEWEST_STUCK_SAMPLES, round(STUCK_SECONDS * rate_hz))
        self._backlog_times: list[FloatArray] = []
        self._backlog_samples: list[Samples] = []
        self._chunks: deque[_Chunk] = deque()
        self._waiting: deque[_Flash[Tag]] = deque()

    def expect(self, tag: Tag, onset: float) -> None:
        """Announce a flash, before or after its EEG. Flashes come in order of onset."""
        self._waiting.append(_Flash(tag, onset + self._offsets))

    def push(self, samples: Samples, times: FloatArray) -> Iterator[tuple[Tag, FloatArray]]:
        """Take a chunk. Return the tag and epoch (channels, points) of each flash it completes."""
        self._backlog_times.append(times)
        self._backlog_samples.append(samples)
        now = times[-1]
        backlog_deadline = self._backlog_times[0][0] + LONGEST_BACKLOG_SECONDS
        if now < backlog_deadline and not self._is_epoch_whole(now):
            return iter(())

        self._filter_backlog()
        epochs = []
        while self._is_epoch_whole(now):
            flash = self._waiting.popleft()
            epochs.append((flash.tag, self._read_epoch(flash.point_times)))
        self._drop_old_chunks(now)
        return iter(epochs)

    def _is_epoch_whole(self, now: float) -> bool:
        """Return whether the samples up to `now` complete the oldest waiting flash's epoch."""
        if not self._waiting:
            return False
        return bool(self._waiting[0].point_times[-1] <= now)

    def _filter_backlog(self) -> None:
        times = np.concatenate(self._backlog_times)
        raw = np.concatenate(self._backlog_samples)
        self._backlog_times.clear()
        self._backlog_samples.clear()
        self._chunks.append(_Chunk(times, raw, self._filter(raw)))

    def _drop_old_chunks(self, now: float) -> None:
        """Forget the EEG that neither a waiting flash nor one announced late could need."""
        needed_from = now - MEMORY_SECONDS
        if self._waiting:
            needed_from = min(needed_from, self._waiting[0].point_times[0])
        while len(self._chunks) > 1 and self._chunks[1].times[0] < needed_from:
            self._chunks.popleft()

    def _eeg_since(self, start: float) -> _Chunk:
        """Return the latest chunks as one, from the last that begins before the time `start`."""
        recent: deque[_Chunk] = deque()
        for chunk in reversed(self._chunks):
            recent.appendleft(chunk)
            if chunk.times[0] < start:
                break
        return _Chunk(
            times=np.concatenate([chunk.times for chunk in recent]),
            raw=np.concatenate([chunk.raw for chunk in recent]),
            filtered=np.concatenate([chunk.filtered for chunk in recent]),
        )

    def _read_epoch(self, point_times: FloatArray) -> FloatArray:
        """Return the filtered EEG (channels, points), interpolated linearly at `point_times`."""
        times, raw, filtered = self._eeg_since(point_times[0])
        after = np.searchsorted(times, point_times)
        before = np.maximum(after - 1, 0)
        span = slice(before[0], after[-1] + 1)
        has_gap = np.diff(times[span]).max(initial=0) > self._longest_step_seconds
        if has_gap or point_times[0] < times[0]:
            return np.full((filtered.shape[1], len(point_times)), np.nan)

        share = (point_times - times[before]) / np.maximum(times[after] - times[before], 1e-12)
        epoch: FloatArray = filtered[before].T * (1 - share) + filtered[after].T * share
        epoch[self._stuck_channels(raw[span])] = np.nan
        return epoch

    def _stuck_channels(self, raw: Samples) -> BoolArray:
        """Return whether each channel of `raw` (samples, channels) holds one value for too long."""
        changes_so_far = np.cumsum(raw[1:] != raw[:-1], axis=0, dtype=np.int32)
        length = self._stuck_samples
        is_stuck: BoolArray = (changes_so_far[length:] == changes_so_far[:-length]).any(axis=0)
        return is_stuck


def cut_epochs(
    preprocessing: Preprocessing,
    rate_hz: float,
    samples: Samples,
    times: FloatArray,
    onsets: Iterable[float],
) -> FloatArray:
    """Return a whole recording's epochs (onsets, channels, points), for sorted `onsets`.

    An epoch that the recording does not cover is NaN.
    """
    epocher = Epocher[int](preprocessing, rate_hz)
    onsets = list(onsets)
    for index, onset in enumerate(onsets):
        epocher.expect(index, onset)
    epochs = np.full((len(onsets), samples.shape[1], len(preprocessing.offsets)), np.nan)
    chunk_samples = round(OFFLINE_CHUNK_SECONDS * rate_hz)
    for start in range(0, len(times), chunk_samples):
        chunk = slice(start, start + chunk_samples)
        for index, epoch in epocher.push(samples[chunk], times[chunk]):
            epochs[index] = epoch
    return epochs
