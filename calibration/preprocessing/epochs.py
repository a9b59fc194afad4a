"""From a stream of samples to one down-sampled epoch for each flash, the same way live and offline."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from calibration.arrays import FloatArray, Samples
from calibration.preprocessing.filters import BandPass

Tag = TypeVar("Tag")

MEMORY_SECONDS = 5.0
"""How much past EEG is kept, for flashes that are announced late."""
LONGEST_BACKLOG_SECONDS = 0.25
"""Samples are filtered when an epoch needs them, or after this long, since a call costs more than its samples."""
SHORTEST_GAP_SECONDS = 0.02
STUCK_SECONDS = 0.1
"""No living channel keeps exactly one value for this long: it is flat, or at its rail."""


@dataclass(frozen=True)
class Preprocessing:
    """How EEG becomes epochs: a Butterworth band-pass, a window from the onset, and the rate to resample to."""

    band_hz: tuple[float, float]
    filter_order: int
    window_seconds: tuple[float, float]
    epoch_rate_hz: float

    @cached_property
    def offsets(self) -> FloatArray:
        """The times of an epoch's points, from the flash."""
        start, end = self.window_seconds
        count = round((end - start) * self.epoch_rate_hz)
        return np.linspace(start, start + count / self.epoch_rate_hz, count, endpoint=False)

    @property
    def end_seconds(self) -> float:
        """How long after its flash an epoch is whole."""
        return float(self.offsets[-1])


def longest_step_seconds(rate_hz: float) -> float:
    """Two samples further apart than this have a gap between them."""
    return max(SHORTEST_GAP_SECONDS, 2.5 / rate_hz)


class Epocher(Generic[Tag]):
    """Filters the samples that it is given, and hands out each flash's epoch once its last sample is in.

    Down-sampling reads the filtered signal at fixed offsets from the onset. It goes by the samples'
    times, not their count, so a drifting rate or a lost packet shifts nothing.
    An epoch over a gap is NaN, and so is a channel that is stuck during it.
    """

    def __init__(self, preprocessing: Preprocessing, rate_hz: float) -> None:
        self._filter = BandPass(preprocessing.band_hz, preprocessing.filter_order, rate_hz)
        self._offsets = preprocessing.offsets
        self._longest_step = longest_step_seconds(rate_hz)
        self._chunks: deque[tuple[FloatArray, FloatArray, Samples]] = deque()
        self._backlog: list[tuple[FloatArray, Samples]] = []
        self._stuck_samples = max(8, round(STUCK_SECONDS * rate_hz))
        self._waiting: deque[tuple[Tag, FloatArray]] = deque()

    def expect(self, tag: Tag, onset: float) -> None:
        """Announce a flash, before or after its EEG. Flashes come in order of onset."""
        self._waiting.append((tag, onset + self._offsets))

    def push(self, samples: Samples, times: FloatArray) -> Iterator[tuple[Tag, FloatArray]]:
        """Take a chunk, and give each epoch (channels, points) that it completes, with its flash's tag."""
        self._backlog.append((times, samples))
        due = self._waiting[0][1][-1] if self._waiting else np.inf
        if times[-1] < min(due, self._backlog[0][0][0] + LONGEST_BACKLOG_SECONDS):
            return iter(())
        times, samples = map(np.concatenate, zip(*self._backlog, strict=True))
        self._backlog.clear()
        self._chunks.append((self._filter(samples), times, samples))
        epochs = []
        while self._waiting and self._waiting[0][1][-1] <= times[-1]:
            tag, points = self._waiting.popleft()
            epochs.append((tag, self._read(points)))
        needed = min(
            times[-1] - MEMORY_SECONDS, self._waiting[0][1][0] if self._waiting else np.inf
        )
        while len(self._chunks) > 1 and self._chunks[1][1][0] < needed:
            self._chunks.popleft()
        return iter(epochs)

    def _read(self, points: FloatArray) -> FloatArray:
        recent = []
        for chunk in reversed(self._chunks):
            recent.append(chunk)
            if chunk[1][0] < points[0]:
                break
        values, times, raw = (np.concatenate(part) for part in zip(*reversed(recent), strict=True))
        after = np.searchsorted(times, points)
        before = np.maximum(after - 1, 0)
        steps = np.diff(times[before[0] : after[-1] + 1])
        if points[0] < times[0] or steps.max(initial=0) > self._longest_step:
            return np.full((values.shape[1], len(points)), np.nan)
        share = (points - times[before]) / np.maximum(times[after] - times[before], 1e-12)
        epoch: FloatArray = values[before].T * (1 - share) + values[after].T * share
        span = raw[before[0] : after[-1] + 1]
        changes = np.cumsum(span[1:] != span[:-1], axis=0, dtype=np.int32)
        epoch[(changes[self._stuck_samples :] == changes[: -self._stuck_samples]).any(axis=0)] = (
            np.nan
        )
        return epoch


def cut_epochs(
    preprocessing: Preprocessing,
    rate_hz: float,
    samples: Samples,
    times: FloatArray,
    onsets: Iterable[float],
) -> FloatArray:
    """The epochs of a whole recording, for sorted `onsets`. Those that it does not cover are NaN."""
    epocher = Epocher[int](preprocessing, rate_hz)
    onsets = list(onsets)
    for index, onset in enumerate(onsets):
        epocher.expect(index, onset)
    epochs = np.full((len(onsets), samples.shape[1], len(preprocessing.offsets)), np.nan)
    step = round(2 * rate_hz)
    for start in range(0, len(times), step):
        for index, epoch in epocher.push(
            samples[start : start + step], times[start : start + step]
        ):
            epochs[index] = epoch
    return epochs
