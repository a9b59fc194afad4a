"""Telling a spoiled stretch of EEG from a cough: whether most of the latest epochs gave no evidence."""

from collections import deque

JUDGED_SECONDS, PATIENCE_SECONDS = 15.0, 8.5
"""In sound recordings, a movement or an amplifier's settling spoils up to eight seconds on end."""
EXPLAINED_PATIENCE_SECONDS = 3.0
CLEAN_SECONDS = 1.5
LONGEST_STEP_SECONDS = 0.5
"""An epoch stands for at most this long, so that the pause between selections does not count."""


class Dropout:
    """`active` from when most epochs of the last seconds were spoiled, until there is a stretch with none."""

    def __init__(self) -> None:
        self.active = False
        self._spoiled: deque[tuple[float, float]] = deque()
        """The time of each spoiled epoch, and how long it stands for."""
        self._clock = 0.0
        self._last_onset: float | None = None

    def add(self, onset: float, spoiled: bool, *, explained: bool = False) -> None:
        """`explained` says that there is a fault which will not pass by itself, so that waiting is no use."""
        step = (
            0.0
            if self._last_onset is None
            else min(max(0.0, onset - self._last_onset), LONGEST_STEP_SECONDS)
        )
        self._clock, self._last_onset = self._clock + step, onset
        if spoiled:
            self._spoiled.append((self._clock, step))
            while self._spoiled[0][0] < self._clock - JUDGED_SECONDS:
                self._spoiled.popleft()
            patience = EXPLAINED_PATIENCE_SECONDS if explained else PATIENCE_SECONDS
            self.active |= sum(seconds for _, seconds in self._spoiled) > patience
        elif self.active and self._clock - self._spoiled[-1][0] >= CLEAN_SECONDS:
            self.active = False
            self._spoiled.clear()
