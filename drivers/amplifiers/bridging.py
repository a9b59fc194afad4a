"""Bridging the short runs of NaN or infinite values that some headsets send for a bad packet."""

import numpy as np
from numpy.typing import NDArray

from drivers.source import Chunk, IntArray, Samples

LONGEST_BRIDGE_SECONDS = 0.02
"""Epochs are read across lost samples for this long too. A longer run is left missing."""
FEWEST_BRIDGED_SAMPLES = 3
"""A run this short is bridged at any rate."""


def longest_bridge(rate_hz: float) -> int:
    """The most missing values in a row that are bridged."""
    return max(FEWEST_BRIDGED_SAMPLES, round(LONGEST_BRIDGE_SECONDS * rate_hz))


def bridged(values: NDArray[np.floating], longest: int) -> NDArray[np.floating]:
    """A copy of `values` (samples, channels), with runs of up to `longest` missing ones filled in.

    A run becomes a straight line between its neighbours. At either end it repeats the one it has.
    """
    is_present = np.isfinite(values)
    before = _last_present(is_present)
    after = len(values) - 1 - _last_present(is_present[::-1])[::-1]
    is_short = after - before - 1 <= longest
    rows, columns = np.nonzero(~is_present & is_short & is_present.any(axis=0))
    filled = values.copy()
    for column in np.unique(columns):
        known = np.flatnonzero(is_present[:, column])
        missing = rows[columns == column]
        filled[missing, column] = np.interp(missing, known, values[known, column])
    return filled


def _last_present(is_present: NDArray[np.bool_]) -> IntArray:
    """For each value (samples, channels), the last row up to its own that is present, or -1."""
    rows = np.arange(len(is_present))[:, None]
    return np.maximum.accumulate(np.where(is_present, rows, -1), axis=0)


class Bridge:
    """Bridges a stream, with the same result however it is cut into chunks.

    Samples wait only while they are in a run that may yet prove short, so a dead channel delays
    nothing.
    """

    def __init__(self, rate_hz: float, channel_count: int) -> None:
        self.has_bridged = False
        self._longest = longest_bridge(rate_hz)
        self._samples: Samples = np.zeros((0, channel_count), np.float32)
        """The raw samples: enough released samples to tell a run's length, then those that wait."""
        self._waiting_times = np.zeros(0)

    def push(self, chunk: Chunk) -> Chunk | None:
        """Take the next samples, and return those that are settled."""
        self._samples = np.vstack([self._samples, chunk.samples])
        self._waiting_times = np.append(self._waiting_times, chunk.times)
        latest = self._samples[-self._longest - 1 :]
        open_runs = len(latest) - 1 - _last_present(np.isfinite(latest))[-1]
        unsettled = open_runs[open_runs <= self._longest].max(initial=0)
        return self._release(len(self._waiting_times) - int(unsettled))

    def flush(self) -> Chunk | None:
        """Return the samples that wait, since none will follow them soon."""
        return self._release(len(self._waiting_times))

    def _release(self, count: int) -> Chunk | None:
        """Hand on the oldest `count` waiting samples, with short runs of missing values filled."""
        if count <= 0:
            return None
        start = len(self._samples) - len(self._waiting_times)
        end = start + count
        samples = self._samples[start:end]
        is_missing = ~np.isfinite(samples)
        if is_missing.any():
            samples = bridged(self._samples, self._longest)[start:end].astype(np.float32)
            self.has_bridged |= bool(np.isfinite(samples[is_missing]).any())
        times = self._waiting_times[:count]
        self._waiting_times = self._waiting_times[count:]
        self._samples = self._samples[max(0, end - self._longest - 1) :]
        return Chunk(samples, times)
