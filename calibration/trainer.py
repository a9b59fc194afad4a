"""What a run asks of any decoder that goes on learning."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from calibration.arrays import FloatArray
from calibration.model import Model

Hindsight = Mapping[int, FloatArray]
"""By a selection's number: the factor (keys,) by which later selections have changed the chance of each key."""


@dataclass(frozen=True)
class Revision:
    """What some selections have taught."""

    model: Model | None = None
    """The model to decode with from now on, if it has changed. It has no memory, so it is small."""
    reverted: bool = False
    """Learning had made things worse, so `model` is an earlier one."""
    misfit: bool = False
    """The model that the run began with does not fit today's EEG."""
    recovered: bool = False
    """What looked like rest was attention, with a response that has changed. `model` can see it."""


class Trainer(Protocol):
    """Is made from a model that `can_learn`."""

    def learn(self, lessons: Sequence[Any], hindsight: Hindsight) -> Revision:
        """Take selections in the order that they were made, and refit if enough is new."""

    def learned(self) -> Model | None:
        """The model with all that it needs to go on another day. None if nothing has been learned."""


PROVEN_NATS = 15.0


class Probation:
    """Page's test of a learning model against the last good one, on selections that neither has seen."""

    def __init__(self) -> None:
        self._ahead = self._behind = 0.0

    def judge(self, lead: float) -> bool | None:
        """Add one selection's lead in log-likelihood. True once the learner is clearly better, False if worse."""
        lead = max(-PROVEN_NATS / 3, min(PROVEN_NATS / 3, lead))  # No one selection decides.
        self._ahead, self._behind = (
            max(0.0, self._ahead + lead),
            max(0.0, self._behind - lead - 0.5),
        )
        if max(self._ahead, self._behind) < PROVEN_NATS:
            return None
        better, self._ahead, self._behind = self._ahead > self._behind, 0.0, 0.0
        return better
