"""Telling a lasting loss of usable EEG from a passing artefact, such as a cough."""

from collections import deque
from typing import NamedTuple

JUDGED_SECONDS = 15.0
"""How far back spoiled epochs are counted."""
PATIENCE_SECONDS = 8.5
"""A dropout begins once more than this is spoiled. In sound recordings, a movement or an
amplifier's settling spoils up to eight seconds on end."""
EXPLAINED_PATIENCE_SECONDS = 3.0
"""The patience when a known fault explains the spoiled epochs, so that waiting is no use."""
CLEAN_SECONDS = 1.5
"""A dropout ends after this long with no spoiled epoch."""
LONGEST_STEP_SECONDS = 0.5
"""An epoch stands for at most this long, so that the pause between selections does not count."""


class _SpoiledEpoch(NamedTuple):
    clock_seconds: float
    duration_seconds: float


class Dropout:
    """Is `active` from when most recent epochs were spoiled, until there is a stretch with none."""

    def __init__(self) -> None:
        self.active = False
        self._spoiled: deque[_SpoiledEpoch] = deque()
        self._clock_seconds = 0.0
        """The time that all epochs so far stand for, which leaves out the pauses."""
        self._last_onset: float | None = None

    def add(self, onset: float, spoiled: bool, *, explained: bool = False) -> None:
        """Count one epoch. `explained` says that there is a fault which will not pass by itself."""
        duration_seconds = self._seconds_since_last(onset)
        self._clock_seconds += duration_seconds
        self._last_onset = onset
        if spoiled:
            self._add_spoiled(duration_seconds, explained=explained)
        elif self.active and self._clean_seconds() >= CLEAN_SECONDS:
            self.active = False
            self._spoiled.clear()

    def _seconds_since_last(self, onset: float) -> float:
        """Return the time that the epoch at `onset` stands for."""
        if self._last_onset is None:
            return 0.0
        return min(max(0.0, onset - self._last_onset), LONGEST_STEP_SECONDS)

    def _clean_seconds(self) -> float:
        return self._clock_seconds - self._spoiled[-1].clock_seconds

    def _add_spoiled(self, duration_seconds: float, *, explained: bool) -> None:
        self._spoiled.append(_SpoiledEpoch(self._clock_seconds, duration_seconds))
        while self._spoiled[0].clock_seconds < self._clock_seconds - JUDGED_SECONDS:
            self._spoiled.popleft()
        patience_seconds = EXPLAINED_PATIENCE_SECONDS if explained else PATIENCE_SECONDS
        if sum(epoch.duration_seconds for epoch in self._spoiled) > patience_seconds:
            self.active = True
