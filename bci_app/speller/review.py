"""Looking back at each selection, for signs that its key was not the subject's own choice."""

from dataclasses import dataclass
from enum import Enum

from policies.planner import Planner
from policies.rest.split_gaze import WARY_CONFIDENCE, WARY_KEYS, has_rival, is_split

NO_RESPONSE_AT_START = 0.5
SWITCH_CHANCE = 0.01
"""The chance, between two selections, that a response appears or vanishes."""
MOST_DOUBT_TO_LEARN = 0.2
"""A selection is learned from only if it is this unlikely to have had no response in it."""
WARNING_DOUBT = 0.9
"""Above this chance of no response, the prior is said to be doing the choosing."""


class Concern(Enum):
    """Why keys may not be what the subject chose. The value names the notice on their screen."""

    PRIOR_CHOOSES = "no_response"
    SPLIT_GAZE = "split_gaze"


WARNINGS = {
    Concern.PRIOR_CHOOSES: (
        "The EEG shows no response, so the language model is choosing the keys. Do not take the "
        "text for the subject's words. Nothing is learned from it. Check the electrodes, and "
        "leave out --no-idle-detection."
    ),
    Concern.SPLIT_GAZE: (
        "The subject seems to look between two keys, so neither is typed or learned from. "
        "If it goes on, move the screen closer."
    ),
}
"""What the operator is told when a concern arises."""


@dataclass(frozen=True)
class Review:
    """The verdict on one selection."""

    may_learn: bool = True
    concern: Concern | None = None


class Reviewer:
    """Follows a run's selections.

    If keys are `forced`, rest detection is off, and a key comes whether the EEG shows a response or
    not. The chance that it shows none is then tracked across selections, without vetoing any.
    """

    def __init__(self, *, forced: bool, sees_all_keys: bool) -> None:
        self._forced = forced
        self._sees_all_keys = sees_all_keys
        self._no_response = NO_RESPONSE_AT_START
        self._is_warning = False
        self._wary_keys = 0

    @property
    def least_confidence(self) -> float:
        """How sure the planner must be of any key of the next selection."""
        return WARY_CONFIDENCE if self._wary_keys else 0.0

    def saw_split_gaze(self, planner: Planner) -> bool:
        """Whether the selection that has just ended gave no key because two were looked at."""
        gave_none = planner.selection is not None and planner.selection.item is None
        return self._sees_all_keys and gave_none and is_split(planner.history)

    def review(self, planner: Planner) -> Review:
        """Judge the selection that the `planner` has ended. Call this once for each."""
        if self.saw_split_gaze(planner):
            self._wary_keys = WARY_KEYS
            return Review(may_learn=False, concern=Concern.SPLIT_GAZE)
        self._wary_keys = max(0, self._wary_keys - 1)
        if self._sees_all_keys and has_rival(planner.history):
            return Review(may_learn=False)
        if not self._forced:
            return Review()

        before = SWITCH_CHANCE + (1 - 2 * SWITCH_CHANCE) * self._no_response
        self._no_response = planner.rest_in_hindsight(before)
        may_learn = self._no_response < MOST_DOUBT_TO_LEARN
        self._is_warning = self._no_response > WARNING_DOUBT or (self._is_warning and not may_learn)
        return Review(may_learn, Concern.PRIOR_CHOOSES if self._is_warning else None)
