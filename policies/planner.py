"""The planner: the one place where evidence becomes belief, and belief a flash or a selection.

A live run, a replay and a simulation all drive this object.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from policies.belief import Belief, Evidence, Items, bounded
from policies.history import History
from policies.rest.nontarget_shift import NO_SHIFT, NontargetShift


class Policy(Protocol):
    """Chooses the flashes."""

    def flash(self, belief: Belief, history: History) -> Items:
        """Choose the items that the next slot lights, or none to wait."""


class Stopping(Protocol):
    """Decides when a selection has evidence enough."""

    def select(self, belief: Belief, history: History) -> int | None:
        """Name the item to select, or None to go on. Asked after each piece of evidence."""


Permission = Callable[[Belief, History, int], bool]
"""Whether an item may be selected now. Idle detection uses it to veto a selection."""
Condition = Callable[[Belief, History], bool]


@dataclass(frozen=True)
class Selection:
    """The outcome of one selection."""

    item: int | None
    """None if the flashes ran out, and the subject seemed to rest, or the EEG gave no evidence."""
    confidence: float
    flashes: int
    """How many flashes had given evidence by then."""


class Planner:
    """Runs selections one after another.

    A selection ends when `stopping` says so, and at the latest once `limit` flashes have given evidence.
    Flashing never waits for evidence, unless a paper's `sequence` of so many flashes is to be judged whole.
    `coarsen` is for methods that use less than the evidence itself, such as its bin. Nothing is selected
    that `permits` does not let through. The non-target `shift` applies only where the subject may rest.
    With `needs_evidence`, no item is selected before a flash has given evidence, nor forced unless most have.
    The slots that `calm` names stay blank, and a selection ends with no item once it `gives_up`.
    """

    def __init__(
        self,
        policy: Policy,
        stopping: Stopping | None,
        *,
        gap: int,
        limit: int,
        sequence: int | None = None,
        coarsen: Callable[[Any], Evidence] | None = None,
        permits: Permission | None = None,
        shift: NontargetShift = NO_SHIFT,
        needs_evidence: bool = False,
        calm: Condition | None = None,
        gives_up: Condition | None = None,
    ) -> None:
        self._policy = policy
        self._stopping = stopping
        self._gap = gap
        self._limit = limit
        self._sequence = sequence
        self._coarsen = coarsen
        self._permits = permits or (lambda belief, history, item: True)
        self._shift = shift
        self._needs_evidence = needs_evidence
        self._calm = calm or (lambda belief, history: False)
        self._gives_up = gives_up
        self.stops_early = stopping is not None

    def begin(
        self, prior: ArrayLike, rest: float = 0.0, least_confidence: Sequence[float] = ()
    ) -> None:
        """Start a selection from a weight for each item, and the chance that the subject is at rest.

        An item is never selected with less than its `least_confidence`, if those are given.
        """
        self._least_confidence = least_confidence
        self.belief = Belief(prior, rest, self._shift)
        self.history = History(self.belief.probabilities, self._gap)
        self.selection: Selection | None = None
        self._spoiled = 0

    def plan(self) -> tuple[int, Items]:
        """Fill the next slot, and return its index and items."""
        history = self.history
        over = self.selection is not None or history.flashes >= self._limit
        between_sequences = (
            self._sequence and history.flashes % self._sequence == 0 and history.pending
        )
        is_blank = over or between_sequences or self._calm(self.belief, history)
        items = () if is_blank else self._policy.flash(self.belief, history)
        return history.add(items), items

    def follow(self, items: Items) -> int:
        """Fill the next slot with a flash that a recording dictates, and return its index."""
        return self.history.add(items)

    def observe(self, slot: int, evidence: Evidence) -> Selection | None:
        """Take the evidence for a slot, and return the selection if this is what settles it."""
        self._spoiled += (
            self._needs_evidence and isinstance(evidence, float) and math.isnan(evidence)
        )
        if isinstance(evidence, np.ndarray):
            evidence = (
                self._coarsen(evidence)
                if self._coarsen and np.isfinite(evidence).all()
                else evidence
            )
        elif self._coarsen and not math.isnan(evidence):
            evidence = self._coarsen(bounded(evidence))
        else:
            evidence = bounded(evidence)
        belief, history = self.belief, self.history
        history.evidence.append((history.pending.pop(slot), evidence))
        belief.update(*history.evidence[-1])
        history.beliefs.append(belief.probabilities)
        if self.selection is not None:
            return None
        if self._stopping and history.observed % (self._sequence or 1) == 0:
            item = self._stopping.select(belief, history)
            if item is not None and self._spoiled < history.observed and self._is_permitted(item):
                return self._select(item)
        if self._gives_up and self._gives_up(belief, history):
            return self._select(None)
        return self.force() if history.observed >= self._limit else None

    def force(self) -> Selection:
        """End the selection, with the likeliest item however unsure, if that is permitted."""
        best, heard = self.belief.best, self._spoiled <= self.history.observed / 2
        return self._select(best if heard and self._is_permitted(best) else None)

    def _is_permitted(self, item: int) -> bool:
        is_sure = (
            not self._least_confidence or self._confidence_in(item) >= self._least_confidence[item]
        )
        return is_sure and self._permits(self.belief, self.history, item)

    def _confidence_in(self, item: int) -> float:
        return float(self.belief.probabilities[item]) * (1 - self.belief.rest)

    def _select(self, item: int | None) -> Selection:
        confidence = self.belief.rest if item is None else self._confidence_in(item)
        self.selection = Selection(item, confidence, self.history.observed)
        return self.selection
