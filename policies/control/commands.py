"""When to act on an SSVEP belief, and which command to give: the POMDP of Bryan et al. (2013)."""

import numpy as np

from policies.arrays import FloatArray
from policies.belief import Belief
from policies.history import History
from policies.solver import Pomdp, solve

SUCCESS, FAILURE = 10.0, -50.0
DISCOUNT = 0.99
POINTS_PER_STATE = 60


def fixed_rewards(states: int) -> FloatArray:
    """Rewards (states, commands) for when each LED has a command of its own."""
    return np.where(np.eye(states, dtype=bool), SUCCESS, FAILURE)


def command_pomdp(chances: FloatArray, rewards: FloatArray, wait_cost: float) -> Pomdp:
    """The POMDP whose state is the attended LED, and whose observation is a cell of discretised evidence.

    Action 0 waits for one more window, with `chances` (states, cells) as P(cell | state). Each other action gives a
    command, earns `rewards` (states, commands), and ends the episode.
    """
    states, cells = chances.shape
    dynamics = np.zeros((1 + rewards.shape[1], cells, states, states))
    dynamics[0] = DISCOUNT * chances.T[:, :, None] * np.eye(states)
    return Pomdp(
        np.vstack([np.full(states, -wait_cost), rewards.T]), dynamics, np.full(states, 1 / states)
    )


class PomdpStopping:
    """Stops once a command is worth more than another window, and the likeliest LED has `least_belief`."""

    def __init__(
        self, chances: FloatArray, rewards: FloatArray, wait_cost: float, least_belief: float = 0.0
    ) -> None:
        pomdp = command_pomdp(chances, rewards, wait_cost)
        self._solution = solve(pomdp, points=POINTS_PER_STATE * len(chances), stages=3, backups=5)
        self._least_belief = least_belief

    def select(self, belief: Belief, history: History) -> int | None:
        return belief.best if self.acts_on(belief.probabilities) else None

    def acts_on(self, probabilities: FloatArray) -> bool:
        return bool(
            self._solution.action(probabilities) > 0 and probabilities.max() >= self._least_belief
        )
