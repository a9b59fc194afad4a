"""When to act on an SSVEP belief, and which command to give: the POMDP of Bryan et al. (2013)."""

import numpy as np

from policies.arrays import FloatArray
from policies.belief import Belief
from policies.history import History
from policies.solver import Pomdp, solve

SUCCESS_REWARD = 10.0
FAILURE_REWARD = -50.0
DISCOUNT = 0.99
WAIT_ACTION = 0
"""The action that takes one more window. Each later action gives a command."""
BELIEF_POINTS_PER_STATE = 60
"""The solver samples this many beliefs for each LED."""


def fixed_rewards(states: int) -> FloatArray:
    """Return the rewards (states, commands) for when each LED has a command of its own."""
    return np.where(np.eye(states, dtype=bool), SUCCESS_REWARD, FAILURE_REWARD)


def command_pomdp(chances: FloatArray, rewards: FloatArray, wait_cost: float) -> Pomdp:
    """Build the POMDP whose state is the attended LED.

    Waiting costs `wait_cost`, and gives an observation: a cell of discretised evidence, for which
    `chances` (states, cells) holds P(cell | state). A command earns `rewards` (states, commands),
    and ends the episode.
    """
    states, cells = chances.shape
    actions = 1 + rewards.shape[1]
    dynamics = np.zeros((actions, cells, states, states))
    dynamics[WAIT_ACTION] = DISCOUNT * chances.T[:, :, None] * np.eye(states)
    action_rewards = np.vstack([np.full(states, -wait_cost), rewards.T])
    return Pomdp(action_rewards, dynamics, start=np.full(states, 1 / states))


class PomdpStopping:
    """Stops a trial once a command is worth more than another window.

    The likeliest LED must also have a probability of `least_belief`.
    """

    def __init__(
        self, chances: FloatArray, rewards: FloatArray, wait_cost: float, least_belief: float = 0.0
    ) -> None:
        pomdp = command_pomdp(chances, rewards, wait_cost)
        points = BELIEF_POINTS_PER_STATE * len(chances)
        self._solution = solve(pomdp, points=points, stages=3, backups=5)
        self._least_belief = least_belief

    def select(self, belief: Belief, history: History) -> int | None:
        return belief.best if self.acts_on(belief.probabilities) else None

    def acts_on(self, probabilities: FloatArray) -> bool:
        """Whether these probabilities (states,) are enough to give a command."""
        if self._solution.action(probabilities) == WAIT_ACTION:
            return False
        return bool(probabilities.max() >= self._least_belief)
