"""Flashing for a calibration, where there is a cue but no evidence yet."""

from collections import deque

import numpy as np

from policies.belief import Belief, Items
from policies.flashing.simple import best_of
from policies.history import History
from policies.planner import Policy
from policies.responses import Responses

RESTART_CONFIDENCE = 0.95
"""At this confidence a made-up selection ends, as a real one would, and the next begins."""


class CalibrationPolicy:
    """Runs the policy that typing will use, on evidence made up for a typical subject.

    A planner closes in on its target, which then flashes often, and a P300 shrinks when targets
    come close together. A model trained on random flashes would expect more than typing gives it.
    """

    cue = 0
    """The item that the subject is told to attend to. Set it before each selection."""

    def __init__(
        self, policy: Policy, responses: Responses, delay: int, rng: np.random.Generator
    ) -> None:
        self._policy = policy
        self._responses = responses
        self._delay = delay
        self._rng = rng
        self._in_flight: deque[Items] = deque()
        self._belief = Belief([1.0])

    def flash(self, belief: Belief, history: History) -> Items:
        """Ask the policy for a flash, by a belief from made-up evidence. `belief` is not used."""
        if not history.slots or self._belief.confidence > RESTART_CONFIDENCE:
            self._belief = Belief(history.offered)
            self._in_flight.clear()
        items = self._policy.flash(self._belief, history)
        self._in_flight.append(items)
        if len(self._in_flight) > self._delay:
            oldest = self._in_flight.popleft()
            evidence = self._responses.draw(self.cue in oldest, self._rng)
            self._belief.update(oldest, evidence)
        return items


class CuedSequences:
    """The RSVP paper's calibration: each sequence holds the cue once, among random other items."""

    cue = 0
    """The item that the subject is told to attend to. Set it before each selection."""

    def __init__(self, sequence: int, rng: np.random.Generator) -> None:
        self._sequence = sequence
        self._rng = rng
        self._cue_position = 0

    def flash(self, belief: Belief, history: History) -> Items:
        position = history.flashes % self._sequence
        if position == 0:
            self._cue_position = int(self._rng.integers(self._sequence))
        if position == self._cue_position:
            return (self.cue,)
        others = history.allowed()
        others[self.cue] = False
        return best_of(-history.times_lit.astype(float), others, self._rng)
