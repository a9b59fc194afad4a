"""Telling a step of a source's stamps from lost samples, by when the samples arrive.

A loss moves the stamps and the arrivals alike. A step moves the stamps alone. A sample's *lag* is
its arrival less its time, and delays only ever add to it, so the least lags are the ones to trust.
"""

import math
from collections import deque

import numpy as np

LEAST_STEP_SECONDS = 0.01
"""Arrivals are too uneven to show a smaller step. Many of those add up to a drift."""
LEAST_STEP_JITTERS = 5
"""A step must also be at least this many times the usual change in lag between blocks."""
MOST_EARLY_SHARE = 0.2
"""After a step back, samples seem to come early by no more than this share of it."""
MOST_DELAY_SECONDS = 0.15
"""Samples that all come this much later than usual do not arrive as before."""
KEPT_BLOCKS = 60
"""Half a minute: longer than a link stays congested before it drops samples to catch up."""


class StampSteps:
    """Keeps a source's usual lag, and the offset that undoes the steps of its stamps.

    Its questions are about a run of samples, with their least `lateness` against the times that
    their count gives them, and their least `lag` behind those times. Both are in seconds.
    """

    def __init__(self) -> None:
        self.offset_seconds = 0.0
        """The amount to add to the source's stamps."""
        self.last_step_seconds: float | None = None
        """How far the stamps last stepped forward; None if they never have stepped."""
        self._block_lag = math.inf
        self._block_lags: deque[float] = deque(maxlen=KEPT_BLOCKS)

    @property
    def usual_lag_seconds(self) -> float | None:
        """The least recent lag, or None until a block is complete."""
        return min(*self._block_lags, self._block_lag) if self._block_lags else None

    def note_lag(self, seconds: float) -> None:
        """Record the lag of a sample that was on time. Each block keeps only its least."""
        self._block_lag = min(self._block_lag, seconds)

    def finish_block(self) -> None:
        if math.isfinite(self._block_lag):
            self._block_lags.append(self._block_lag)
        self._block_lag = math.inf

    def step_seconds(self, lateness: float, lag: float) -> float:
        """The seconds of `lateness` that are a step of the stamps, since the arrivals lack them."""
        usual_lag = self.usual_lag_seconds
        if usual_lag is None or abs(lateness) < self._least_step_seconds():
            return 0.0
        delay = lag - usual_lag
        if lateness < 0:
            return lateness if delay > MOST_EARLY_SHARE * lateness else 0.0
        if delay < min(lateness / 2, MOST_DELAY_SECONDS):
            return lateness
        # Samples were lost. A source that was restarted meanwhile is rid of its earlier steps.
        error = lateness - delay
        error_without_offset = error - self.offset_seconds
        has_restarted = abs(error_without_offset) < min(abs(error), MOST_DELAY_SECONDS)
        return self.offset_seconds if has_restarted else 0.0

    def undo(self, step_seconds: float) -> None:
        """Change the offset so that it cancels a forward step of the stamps."""
        self.offset_seconds -= step_seconds
        self.last_step_seconds = step_seconds

    def restart(self) -> None:
        """Drop the offset and the lags, because the stamps that follow have a new origin."""
        self.offset_seconds = 0.0
        self._block_lag = math.inf
        self._block_lags.clear()

    def _least_step_seconds(self) -> float:
        changes = np.abs(np.diff(self._block_lags))
        jitter = float(np.median(changes)) if len(changes) else 0.0
        return max(LEAST_STEP_SECONDS, LEAST_STEP_JITTERS * jitter)
