"""Noticing, in a run's first selections, that the model does not fit today's EEG."""

import numpy as np

from calibration.p300.memory import Memory
from calibration.p300.scores import ScoreModel

WATCHED_SELECTIONS = 8
FEWEST_TARGETS = 30
LEAST_SHARE = 0.55
"""Of the expected distance between the scores of targets and of non-targets."""


class Misfit:
    """Each method takes one selection, and returns True at most once in a run."""

    def __init__(self, expected: ScoreModel) -> None:
        target, nontarget = expected.quantiles(np.array([0.5]))
        self._distance = float(target[0] - nontarget[0])
        self._seen: list[Memory] = []
        self._said = False

    def add(self, selection: Memory) -> bool:
        if self._said or len(self._seen) >= WATCHED_SELECTIONS:
            return False
        self._seen.append(selection)
        seen = self._seen[0].followed_by(*self._seen[1:])
        labels = seen.labels(np.inf)
        if labels.memberships.sum(axis=1).min() >= FEWEST_TARGETS:
            self._said = bool(labels.contrast(seen.scores) < LEAST_SHARE * self._distance)
        return self._said

    def add_empty(self) -> bool:
        """Before the subject has typed, a model that sees nothing is as likely as a subject who rests."""
        if self._said or len(self._seen) >= 2:
            return False
        self._said = True
        return True
