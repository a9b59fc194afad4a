"""Noticing, in a run's first trials, that a P300 model does not fit today's EEG."""

import numpy as np

from calibration.p300.memory import Memory
from calibration.p300.scores import ScoreModel
from calibration.self_training import WATCHED_TRIALS

FEWEST_OF_A_CLASS = 30
"""The weight of targets, and of non-targets, that is needed before their scores are compared."""
LEAST_SEPARATION_SHARE = 0.55
"""A model fits if targets outscore non-targets by at least this share of what it expects."""
TRIALS_THAT_SHOW_TYPING = 2
"""After this many trials with a key, one without a key is taken for a rest and not a misfit."""


class MisfitDetector:
    """Watches a run's first trials. It reports a misfit at most once."""

    def __init__(self, expected: ScoreModel) -> None:
        self._expected_separation = _separation(expected)
        self._trials: list[Memory] = []
        self._has_reported = False

    def allow_for(self, expected: ScoreModel) -> None:
        """Expect no more than this score model does, which is that of a model of other channels."""
        self._expected_separation = min(self._expected_separation, _separation(expected))

    def add(self, flashes: Memory) -> bool:
        """Add the labelled flashes of one trial. Return whether to report a misfit now."""
        if self._has_reported or len(self._trials) >= WATCHED_TRIALS:
            return False
        self._trials.append(flashes)
        first, *later = self._trials
        seen = first.followed_by(*later)
        labels = seen.labels(np.inf)
        if labels.memberships.sum(axis=1).min() >= FEWEST_OF_A_CLASS:
            least_separation = LEAST_SEPARATION_SHARE * self._expected_separation
            self._has_reported = bool(labels.contrast(seen.scores) < least_separation)
        return self._has_reported

    def add_unselected(self) -> bool:
        """Add a trial that ended with no key. Return whether to report a misfit now.

        Before the subject has typed, a model that sees nothing is as likely as a subject who rests.
        """
        if self._has_reported or len(self._trials) >= TRIALS_THAT_SHOW_TYPING:
            return False
        self._has_reported = True
        return True


def _separation(score_model: ScoreModel) -> float:
    target_median, nontarget_median = score_model.quantiles(np.array([0.5]))
    return float(target_median[0] - nontarget_median[0])
