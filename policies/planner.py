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
from policies.flashing.marked import Marking
from policies.history import History
from policies.rest.nontarget_shift import NO_SHIFT, NontargetShift
from policies.rest.response_size import FULL_SIZE, ResponseSize


class Policy(Protocol):
    """Chooses the flashes."""

    def flash(self, belief: Belief, history: History) -> Items:
        """Choose the items that the next slot lights, or none to wait."""


class Stopping(Protocol):
    """Decides when a selection has enough evidence."""

    def select(self, belief: Belief, history: History) -> int | None:
        """Name the item to select, or None to go on. Asked after each piece of evidence."""


Permission = Callable[[Belief, History, int], bool]
"""Whether an item may be selected now. Idle detection uses it to veto a selection."""
Condition = Callable[[Belief, History], bool]
"""A yes-or-no question about the selection under way."""


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """When flashes may be shown, and how many."""

    gap: int
    """The refractory gap: the slots that pass before an item may be lit again."""
    limit: int
    """A selection ends, at the latest, once this many flashes have given evidence."""
    sequence: int | None = None
    """If set, flashes come in sequences of this length, and each sequence is judged as a whole.

    Flashing then waits between sequences for their evidence, as some papers prescribe.
    """
    skips_slot: Condition | None = None
    """Whether the next slot stays blank. It slows the flashing while the subject rests."""


@dataclass(frozen=True, kw_only=True)
class ObservationModel:
    """How a flash's evidence enters the belief."""

    coarsen: Callable[[Any], Evidence] | None = None
    """Reduces the evidence, for methods that use only its bin or the like."""
    shift: NontargetShift = NO_SHIFT
    """How non-targets' evidence may have risen. It applies only where the subject may rest."""
    size: ResponseSize = FULL_SIZE
    """How the response may have shrunk. It too applies only where the subject may rest."""


@dataclass(frozen=True, kw_only=True)
class Safeguards:
    """What keeps a planner from selecting an item that the subject did not mean."""

    permits: Permission | None = None
    """An item is selected only if this lets it through."""
    needs_evidence: bool = False
    """If true, no item is selected while all evidence is NaN, nor forced while most of it is."""
    gives_up: Condition | None = None
    """Whether to end the selection now, with no item."""


EVIDENCE_AS_GIVEN = ObservationModel()
NO_SAFEGUARDS = Safeguards()


@dataclass(frozen=True)
class Selection:
    """The outcome of one selection."""

    item: int | None
    """None if it ended while the subject seemed to rest, or the EEG gave no evidence."""
    confidence: float
    """The probability of the item or, if there is none, of rest."""
    flashes: int
    """How many flashes had given evidence by then."""


class Planner:
    """Runs selections one after another.

    Call `begin`, then `plan` for each slot and `observe` as each flash's evidence arrives, until
    `observe` returns a selection. With no `stopping` rule, each runs to the schedule's limit.
    """

    def __init__(
        self,
        policy: Policy,
        stopping: Stopping | None,
        schedule: Schedule,
        observations: ObservationModel = EVIDENCE_AS_GIVEN,
        safeguards: Safeguards = NO_SAFEGUARDS,
    ) -> None:
        self._policy = policy
        self._stopping = stopping
        self._schedule = schedule
        self._observations = observations
        self._safeguards = safeguards

    @property
    def stops_early(self) -> bool:
        """Whether a stopping rule may end a selection before the limit."""
        return self._stopping is not None

    def begin(
        self,
        prior: ArrayLike,
        rest: float = 0.0,
        least_confidence: Sequence[float] = (),
        regimes: Sequence[float] = (),
        marking: Marking | None = None,
    ) -> None:
        """Start a selection from a weight for each item, and the chance that the subject rests.

        An item is never selected with less than its `least_confidence`, if those are given.
        `regimes` is passed on to `Belief`. A `marking` has one item flashed more often.
        """
        self.belief = self._new_belief(prior, rest, regimes)
        self.history = History(self.belief.probabilities, self._schedule.gap)
        self.selection: Selection | None = None
        self._least_confidence = least_confidence
        self._marking = marking
        self._nan_flashes = 0

    def plan(self) -> tuple[int, Items]:
        """Fill the next slot, and return its index and the items that it lights."""
        items = () if self._next_slot_is_blank() else self._policy.flash(self.belief, self.history)
        if self._marking:
            items = self._marking.include(items, self.belief, self.history)
        return self.history.add(items), items

    def follow(self, items: Items) -> int:
        """Fill the next slot with a flash that a recording dictates, and return its index."""
        return self.history.add(items)

    def observe(self, slot: int, evidence: Evidence) -> Selection | None:
        """Take the evidence for a slot, and return the selection if this is what settles it.

        Evidence that arrives after the selection has ended still updates the belief.
        """
        self._update_belief(slot, evidence)
        if self.selection is not None:
            return None
        item = self._item_to_select()
        if item is not None:
            return self._select(item)
        gives_up = self._safeguards.gives_up
        if gives_up and gives_up(self.belief, self.history):
            return self._select(None)
        if self.history.observed >= self._schedule.limit:
            return self.force()
        return None

    def force(self) -> Selection:
        """End the selection with the likeliest item, however unsure, if the safeguards allow it."""
        best = self.belief.best
        is_mostly_nan = self._nan_flashes > self.history.observed / 2
        if self._safeguards.needs_evidence and is_mostly_nan:
            return self._select(None)
        return self._select(best if self._is_permitted(best) else None)

    def rest_in_hindsight(self, prior_rest: float) -> float:
        """The P(rest) that this selection's evidence would have led to, from `prior_rest`."""
        belief = self._new_belief(self.history.beliefs[0], prior_rest, ())
        for items, evidence in self.history.evidence:
            belief.update(items, evidence)
        return belief.rest

    def _new_belief(self, prior: ArrayLike, rest: float, regimes: Sequence[float]) -> Belief:
        observations = self._observations
        return Belief(prior, rest, observations.shift, observations.size, regimes)

    def _next_slot_is_blank(self) -> bool:
        schedule = self._schedule
        history = self.history
        if self.selection is not None or history.flashes >= schedule.limit:
            return True
        if schedule.sequence and history.flashes % schedule.sequence == 0 and history.pending:
            return True  # The sequence is complete, and some of its evidence is still to come.
        if schedule.skips_slot is None or not schedule.skips_slot(self.belief, history):
            return False
        return not (self._marking and self._marking.fills_blank(history))

    def _update_belief(self, slot: int, evidence: Evidence) -> None:
        if isinstance(evidence, float) and math.isnan(evidence):
            self._nan_flashes += 1
        usable = self._usable(evidence)
        items = self.history.pending.pop(slot)
        self.history.evidence.append((items, usable))
        self.history.totals[list(items)] += (
            np.nan_to_num(usable) if isinstance(usable, np.ndarray) else usable
        )
        self.belief.update(items, usable)
        self.history.beliefs.append(self.belief.probabilities)

    def _usable(self, evidence: Evidence) -> Evidence:
        """Bound a single ratio, and coarsen the evidence if the method asks for that."""
        coarsen = self._observations.coarsen
        if isinstance(evidence, np.ndarray):
            if coarsen and np.isfinite(evidence).all():
                return coarsen(evidence)
            return evidence
        if coarsen and not math.isnan(evidence):
            return coarsen(bounded(evidence))
        return bounded(evidence)

    def _item_to_select(self) -> int | None:
        """The item that the stopping rule names now, if the safeguards allow it."""
        observed = self.history.observed
        sequence = self._schedule.sequence
        if self._stopping is None or (sequence and observed % sequence != 0):
            return None
        item = self._stopping.select(self.belief, self.history)
        if item is None:
            return None
        if self._safeguards.needs_evidence and self._nan_flashes >= observed:
            return None
        return item if self._is_permitted(item) else None

    def _is_permitted(self, item: int) -> bool:
        if self._least_confidence and self._confidence_in(item) < self._least_confidence[item]:
            return False
        permits = self._safeguards.permits
        return permits is None or permits(self.belief, self.history, item)

    def _confidence_in(self, item: int) -> float:
        return float(self.belief.probabilities[item]) * (1 - self.belief.rest)

    def _select(self, item: int | None) -> Selection:
        confidence = self.belief.rest if item is None else self._confidence_in(item)
        self.selection = Selection(item, confidence, self.history.observed)
        return self.selection
