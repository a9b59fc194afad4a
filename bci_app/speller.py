"""What runs in the planner process: a planner, and the text that its selections make."""

from dataclasses import dataclass

from bci_app.planning import Problem, build_planner
from policies.belief import Items
from policies.keyboard import Layout, press
from policies.planner import Selection


@dataclass(frozen=True)
class Prompt:
    """The start of a selection: the keys on offer, how likely each is, and the text so far."""

    keys: tuple[str, ...]
    prior: tuple[float, ...]
    text: str


@dataclass(frozen=True)
class Typed:
    selection: Selection
    text: str


class Speller:
    def __init__(self, problem: Problem, layout: Layout, calibrating: bool) -> None:
        self._keys = layout.keys
        self._calibrating = calibrating
        self._planner = build_planner(problem)
        self._text = ""

    def prompt(self) -> Prompt:
        prior = (1 / len(self._keys),) * len(self._keys)
        self._planner.begin(prior)
        return Prompt(self._keys, prior, self._text)

    def plan(self) -> tuple[int, Items]:
        return self._planner.plan()

    def observe(self, slot: int, evidence: float) -> Typed | None:
        selection = self._planner.observe(slot, evidence)
        if selection is None:
            return None
        if not self._calibrating:
            self._text = press(self._text, self._keys[selection.item])
        return Typed(selection, self._text)
