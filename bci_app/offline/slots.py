"""Driving a planner through one selection, with evidence that comes late."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from policies.belief import Evidence, Items

Respond = Callable[[int, Items], Evidence]
"""A simulated subject's evidence for a slot, and the items that it lights."""
Outcome = TypeVar("Outcome")
Outcome_co = TypeVar("Outcome_co", covariant=True)


class Plans(Protocol[Outcome_co]):
    """A planner, or the speller around one."""

    def plan(self) -> tuple[int, Items]: ...
    def observe(self, slot: int, evidence: Evidence) -> Outcome_co | None: ...


@dataclass(frozen=True)
class SelectionRun(Generic[Outcome]):
    """The outcome of one simulated selection, and the flashes and slots that it took."""

    outcome: Outcome
    flashes: int
    in_flight: int
    """How many of the flashes had given no evidence yet."""
    slots: int
    """Up to and including the last flash."""
    waited: int
    """The blank slots after it."""


def run_selection(planner: Plans[Outcome], respond: Respond, delay: int) -> SelectionRun[Outcome]:
    """Flash until the planner selects. Evidence that is then in flight still reaches it, as it does live."""
    flying: deque[tuple[int, Evidence]] = deque()
    flashes = slots = 0
    while True:
        slot, items = planner.plan()
        if items:
            flying.append((slot, respond(slot, items)))
            flashes, slots = flashes + 1, slot + 1
        if (
            flying
            and flying[0][0] <= slot - delay
            and (outcome := planner.observe(*flying.popleft()))
        ):
            for late in flying:
                planner.observe(*late)
            return SelectionRun(outcome, flashes, len(flying), slots, slot + 1 - slots)
