"""The POMDP of Park, Kim and Jo (2010): flashes with delayed observations and repetition blindness.

The paper keeps a value function for every sequence of flashes in flight. Items differ only in
their belief, so one function is enough here. Items are renumbered at each step: first the recently
lit, oldest first, and then the rest by falling belief.
"""

from dataclasses import dataclass

import numpy as np

from policies.arrays import BoolArray, FloatArray, IntArray
from policies.belief import Belief, Items
from policies.errors import PolicyError
from policies.history import History
from policies.responses import Responses
from policies.solver import Pomdp, Solution, solve

BINS = 10
FLASH_REWARD = -0.1
RIGHT_REWARD = 1.0
DISCOUNT = 0.99
PAPER_PENALTY = 10.0
"""The cost of a wrong selection, on the scale of the rewards above."""
PAPER_THRESHOLD = 0.96
"""The confidence near which the policy selects, with PAPER_PENALTY."""
NO_SELECT_PENALTY = 1000.0
"""The paper defines its policy without select actions as the limit of an infinite penalty."""
PSEUDO_COUNT = 0.1
"""Added to each bin's count, so that no observation is impossible."""
MOST_ITEMS = 9
"""The largest keyboard that the solver is given."""
BELIEF_POINTS = 1500
"""The beliefs at which the solver works out the value function."""


def penalty_for(threshold: float) -> float:
    """Return the cost of a wrong selection that makes the policy select near `threshold`."""
    return PAPER_PENALTY * (1 - PAPER_THRESHOLD) / (1 - threshold)


def check_item_count(items: int, gap: int) -> None:
    """Raise PolicyError unless the POMDP can be solved for this many items at this gap."""
    if not gap < items <= MOST_ITEMS:
        raise PolicyError(
            f"The POMDP can be solved for {gap + 1} to {MOST_ITEMS} keys at this gap, but there "
            f"are {items}. Use --policy groups, which suits any size, or a layout such as 2x3."
        )


class Bins:
    """The paper's observations: the classifier's output from 0 to 1, in ten equal bins."""

    def __init__(self, responses: Responses) -> None:
        self._responses = responses
        target = self._bin_chances(responses.target)
        nontarget = self._bin_chances(responses.nontarget)
        self.chances: FloatArray = np.array([target, nontarget])
        """P(bin) as (2, BINS): for a flash that lights the target, then for one that does not."""
        self._evidence = np.log(target / nontarget)

    def coarsen(self, evidence: float) -> float:
        """Return the evidence that is left when only its bin is known."""
        return float(self._evidence[self._bin_of(evidence)])

    def _bin_of(self, evidence: FloatArray | float) -> IntArray:
        return np.minimum(self._responses.output(evidence) * BINS, BINS - 1).astype(np.int64)

    def _bin_chances(self, evidence: FloatArray) -> FloatArray:
        counts = np.bincount(self._bin_of(evidence), minlength=BINS) + PSEUDO_COUNT
        chances: FloatArray = counts / counts.sum()
        return chances


@dataclass(frozen=True)
class FlashProblem:
    """The parameters of one POMDP. Its state is the target, in the renumbered order."""

    items: int
    delay: int
    """The slots that pass before a flash's evidence can steer another."""
    gap: int
    """The slots that pass before an item may be lit again."""
    penalty: float
    """The cost of a wrong selection."""

    def __post_init__(self) -> None:
        check_item_count(self.items, self.gap)

    @property
    def in_flight(self) -> int:
        """The flashes in flight that the plan allows for. More could light one item twice."""
        return min(self.delay, self.gap + 1)

    @property
    def recent(self) -> int:
        """How many of the latest flashes the state must remember."""
        return max(self.in_flight, self.gap)

    @property
    def flashable(self) -> list[int]:
        """The item that each flash action lights. The select actions follow, one for each item."""
        barred_by_gap = range(self.recent - self.gap, self.recent)
        return [item for item in range(self.items) if item not in barred_by_gap]

    def model(self, chances: FloatArray) -> Pomdp:
        """Build the POMDP for the observation probabilities `chances` (2, BINS) from `Bins`."""
        items = self.items
        flashes = len(self.flashable)
        start = np.full(items, 1 / items)
        rewards = np.full((flashes + items, items), FLASH_REWARD)
        dynamics = np.zeros((flashes + items, BINS, items, items))
        for action, lit in enumerate(self.flashable):
            dynamics[action] = self._flash_dynamics(lit, chances)
        # A selection resets the target. The next opens with flashes that await their evidence.
        opening = FLASH_REWARD * sum(DISCOUNT**slot for slot in range(1, self.in_flight + 1))
        rewards[flashes:] = np.where(np.eye(items), RIGHT_REWARD, -self.penalty) + opening
        dynamics[flashes:, 0] = DISCOUNT ** (self.in_flight + 1) * start
        return Pomdp(rewards, dynamics, start, exchangeable=items - self.recent)

    def solve(self, chances: FloatArray, seconds: float = np.inf) -> Solution:
        """Solve the POMDP for `chances`. Raises TimeoutError after `seconds`."""
        return solve(self.model(chances), points=BELIEF_POINTS, seconds=seconds)

    def _flash_dynamics(self, lit: int, chances: FloatArray) -> FloatArray:
        """Return the discounted P(bin, next state | state), (BINS, items, items), for one flash.

        The target stays the same, but is renumbered. The bin is that of the oldest flash in flight.
        """
        target_chances, nontarget_chances = chances
        flashed = [*range(self.recent), lit]
        observed = flashed[-1 - self.in_flight]
        still_recent = flashed[1:]
        others = [item for item in range(self.items) if item not in still_recent]
        dynamics = np.zeros((BINS, self.items, self.items))
        for new, old in enumerate(still_recent + others):
            bin_chances = target_chances if old == observed else nontarget_chances
            dynamics[:, old, new] = DISCOUNT * bin_chances
        return dynamics


class PomdpPolicy:
    """Follows a solved POMDP, both as a policy and as a stopping rule.

    Whatever the solution says, it never selects with less than `least_confidence`.
    """

    def __init__(
        self, problem: FlashProblem, solution: Solution, least_confidence: float = 0.0
    ) -> None:
        self._problem = problem
        self._solution = solution
        self._least_confidence = least_confidence
        self._flashable = problem.flashable
        is_flash = solution.actions < len(self._flashable)
        self._flash_plans = Solution(solution.alphas[is_flash], solution.actions[is_flash])

    def flash(self, belief: Belief, history: History) -> Items:
        """Light the item that the solution chooses, or else the least lit one that is allowed."""
        order = self._renumbered(belief, history)
        allowed = history.allowed()
        # The solution applies only once enough flashes have been shown to fill its state.
        if len(history.slots) >= self._problem.recent and len(self._flash_plans.actions) > 0:
            action = self._flash_plans.action(belief.probabilities[order])
            item = order[self._flashable[action]]
            if allowed[item]:
                return (item,)
        return _first_of_least_lit(order, allowed, history)

    def select(self, belief: Belief, history: History) -> int | None:
        order = self._renumbered(belief, history)
        action = self._solution.action(belief.probabilities[order])
        is_select_action = action >= len(self._flashable)
        if is_select_action and belief.confidence >= self._least_confidence:
            return belief.best
        return None

    def _renumbered(self, belief: Belief, history: History) -> list[int]:
        """List the items as the POMDP numbers them: the recently lit, then by falling belief."""
        first_slot = max(0, len(history.slots) - self._problem.recent)
        lit = [item for items in history.slots[first_slot:] for item in items]
        recent = list(dict.fromkeys(lit))
        by_belief = np.argsort(-belief.probabilities).tolist()
        return recent + [item for item in by_belief if item not in recent]


def _first_of_least_lit(order: list[int], allowed: BoolArray, history: History) -> Items:
    """Light the first allowed item in `order`, preferring those that have been lit least."""
    fewest = history.times_lit[history.offered].min()
    least_lit = allowed & (history.times_lit == fewest)
    candidates = least_lit if least_lit.any() else allowed
    for item in order:
        if candidates[item]:
            return (item,)
    return ()
