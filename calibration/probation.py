"""Page's (CUSUM) test of whether self-training has made a model better or worse."""

from enum import Enum, auto

PROVEN_NATS = 15.0
"""The summed lead in log-likelihood, for or against the learning model, that settles the test."""
LARGEST_LEAD_NATS = PROVEN_NATS / 3
"""The cap on one trial's lead, so that no single trial decides."""
TOLERATED_LOSS_NATS = 0.5
"""The learning model may trail by this much on each trial without that counting against it."""


class Verdict(Enum):
    """How the learning model compares with the last good one."""

    UNDECIDED = auto()
    BETTER = auto()
    WORSE = auto()


class Probation:
    """Compares a learning model with the last good one, on trials that neither has learned."""

    def __init__(self) -> None:
        self._ahead_nats = 0.0
        self._behind_nats = 0.0

    def add(self, lead_nats: float) -> Verdict:
        """Add the learning model's lead on one trial. Once it is decided, the test starts again."""
        lead_nats = max(-LARGEST_LEAD_NATS, min(LARGEST_LEAD_NATS, lead_nats))
        self._ahead_nats = max(0.0, self._ahead_nats + lead_nats)
        self._behind_nats = max(0.0, self._behind_nats - lead_nats - TOLERATED_LOSS_NATS)
        if max(self._ahead_nats, self._behind_nats) < PROVEN_NATS:
            return Verdict.UNDECIDED
        verdict = Verdict.BETTER if self._ahead_nats > self._behind_nats else Verdict.WORSE
        self._ahead_nats = 0.0
        self._behind_nats = 0.0
        return verdict
