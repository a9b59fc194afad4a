"""The POMDP of Park, Kim and Jo (2010): flashes with delayed observations and repetition blindness.

The paper keeps a value function for every sequence of flashes in flight. Items are alike but for their
belief, so one is enough here: they are renumbered at each step, the recently lit first, oldest first, and
then the rest by falling belief.
"""

from dataclasses import dataclass

import numpy as np

from policies.arrays import FloatArray, IntArray
from policies.belief import Belief, Items
from policies.errors import PolicyError
from policies.history import History
from policies.responses import Responses
from policies.solver import Pomdp, Solution, solve

BINS = 10
FLASH_REWARD, RIGHT_REWARD, PAPER_PENALTY, DISCOUNT = -0.1, 1.0, 10.0, 0.99
NO_SELECT_PENALTY = 1000.0
"""The paper defines its policy without select actions as the limit of an infinite penalty."""
MOST_ITEMS = 9
POINTS = 1500


def penalty_for(threshold: float) -> float:
    """The cost of an error that makes the policy select near `threshold`; the paper's stands for 0.96."""
    return PAPER_PENALTY * (1 - 0.96) / (1 - threshold)


class Bins:
    """The paper's observations: the classifier's output from 0 to 1, in ten equal bins."""

    def __init__(self, responses: Responses) -> None:
        self._responses = responses
        counts = [
            np.bincount(self._bin_of(kind), minlength=BINS)
            for kind in (responses.target, responses.nontarget)
        ]
        self.chances: FloatArray = np.array(
            [(count + 0.1) / (count + 0.1).sum() for count in counts]
        )
        """(2, BINS): for a flash that lights the target, then for one that does not."""
        self._evidence = np.log(self.chances[0] / self.chances[1])

    def _bin_of(self, evidence: FloatArray | float) -> IntArray:
        return np.minimum(self._responses.output(evidence) * BINS, BINS - 1).astype(np.int64)

    def coarsen(self, evidence: float) -> float:
        """The evidence that is left when only its bin is known."""
        return float(self._evidence[self._bin_of(evidence)])


@dataclass(frozen=True)
class FlashProblem:
    """A POMDP's parameters: items, the delay of evidence and the refractory gap in slots, and an error's cost."""

    items: int
    delay: int
    gap: int
    penalty: float

    def __post_init__(self) -> None:
        if not self.gap < self.items <= MOST_ITEMS:
            raise PolicyError(
                f"The POMDP can be solved for {self.gap + 1} to {MOST_ITEMS} keys at this gap, but "
                f"there are {self.items}. Use --policy groups, which suits any size, or a layout such as 2x3."
            )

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
        return [
            item for item in range(self.items) if not self.recent - self.gap <= item < self.recent
        ]

    def model(self, chances: FloatArray) -> Pomdp:
        """The POMDP for the observation probabilities `chances` (2, BINS), as `Bins` gives them."""
        flashes, items = len(self.flashable), self.items
        start = np.full(items, 1 / items)
        rewards = np.full((flashes + items, items), FLASH_REWARD)
        dynamics = np.zeros((flashes + items, BINS, items, items))
        for action, lit in enumerate(self.flashable):
            lately = [*range(self.recent), lit]
            observed = lately[-1 - self.in_flight]
            renumbered = lately[1:] + [item for item in range(items) if item not in lately[1:]]
            for new, old in enumerate(renumbered):
                dynamics[action, :, old, new] = DISCOUNT * chances[0 if old == observed else 1]
        # A selection resets the target, and the next one opens with flashes that await their evidence.
        opening = FLASH_REWARD * sum(DISCOUNT**slot for slot in range(1, self.in_flight + 1))
        rewards[flashes:] = np.where(np.eye(items), RIGHT_REWARD, -self.penalty) + opening
        dynamics[flashes:, 0] = DISCOUNT ** (self.in_flight + 1) * start
        return Pomdp(rewards, dynamics, start, exchangeable=items - self.recent)

    def solve(self, chances: FloatArray, seconds: float = np.inf) -> Solution:
        return solve(self.model(chances), points=POINTS, seconds=seconds)


class PomdpPolicy:
    """Both a policy and a stopping rule. It never selects with less confidence than `floor`."""

    def __init__(self, problem: FlashProblem, solution: Solution, floor: float = 0.0) -> None:
        self._problem = problem
        self._solution = solution
        self._floor = floor
        self._flashable = problem.flashable
        flashing = solution.actions < len(self._flashable)
        self._flashes = Solution(solution.alphas[flashing], solution.actions[flashing])

    def flash(self, belief: Belief, history: History) -> Items:
        order = self._renumbered(belief, history)
        allowed = history.allowed()
        if len(history.slots) >= self._problem.recent and len(self._flashes.actions):
            item = order[self._flashable[self._flashes.action(belief.probabilities[order])]]
            if allowed[item]:
                return (item,)
        # The plan starts once flashes are in flight. Until then, ask about the likeliest items.
        fresh = allowed & (history.times_lit == history.times_lit[history.offered].min())
        return tuple(item for item in order if (fresh if fresh.any() else allowed)[item])[:1]

    def select(self, belief: Belief, history: History) -> int | None:
        action = self._solution.action(belief.probabilities[self._renumbered(belief, history)])
        return (
            belief.best
            if action >= len(self._flashable) and belief.confidence >= self._floor
            else None
        )

    def _renumbered(self, belief: Belief, history: History) -> list[int]:
        count = self._problem.recent
        lately = list(
            dict.fromkeys(
                i for items in history.slots[max(0, len(history.slots) - count) :] for i in items
            )
        )
        return lately + [
            item for item in np.argsort(-belief.probabilities).tolist() if item not in lately
        ]
