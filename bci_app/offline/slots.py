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
    """The slots up to and including the last flash."""
    waited: int
    """The blank slots between the last flash and the decision."""


def run_selection(planner: Plans[Outcome], respond: Respond, delay: int) -> SelectionRun[Outcome]:
    """Flash until the planner selects. Each flash's evidence reaches it `delay` slots late.

    Evidence that is in flight at the decision still reaches the planner, as it does live.
    """
    in_flight: deque[tuple[int, Evidence]] = deque()
    flashes = 0
    slots = 0
    while True:
        slot, items = planner.plan()
        if items:
            in_flight.append((slot, respond(slot, items)))
            flashes += 1
            slots = slot + 1
        if not in_flight:
            continue
        oldest_slot, _ = in_flight[0]
        if oldest_slot > slot - delay:
            continue
        outcome = planner.observe(*in_flight.popleft())
        if outcome:
            for late in in_flight:
                planner.observe(*late)
            return SelectionRun(outcome, flashes, len(in_flight), slots, waited=slot + 1 - slots)
