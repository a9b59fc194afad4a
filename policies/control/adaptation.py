"""Co-adaptation: learning from success and failure which LED the subject means for which command.

A state is the attended LED. There are two commands, or one for each LED. The rewards
(states, commands) start at zero. Each update is equation 10 of Bryan et al. (2013), which is their
equation 3 for the likeliest state.
"""

import numpy as np

from policies.arrays import FloatArray
from policies.control.commands import FAILURE_REWARD, SUCCESS_REWARD
from policies.errors import PolicyError

LEAST_BELIEF_TO_LEARN = 0.8
"""The belief that an adapting POMDP must wait for.

While all rewards are near zero it would otherwise act at once, and learn nothing.
"""
COIN_TOSS_MARGIN = 0.05 * (SUCCESS_REWARD - FAILURE_REWARD)
"""A lead in reward below this says next to nothing about which of two commands an LED means."""


def check_command_count(states: int, commands: int) -> None:
    """Raise PolicyError unless there are two commands, or one for each LED."""
    if commands not in (2, states):
        raise PolicyError(
            f"{states} LEDs cannot learn {commands} commands. "
            "Give two --commands, or one for each LED."
        )


class CommandMapping:
    """The learned rewards (states, commands), which say which command each LED stands for."""

    def __init__(self, rewards: FloatArray, learning_rate: float, temperature: float) -> None:
        check_command_count(*rewards.shape)
        self.rewards = rewards.copy()
        self._learning_rate = learning_rate
        self._temperature = temperature

    def choose(self, belief: FloatArray, rng: np.random.Generator) -> tuple[int, bool]:
        """Return the command for `belief` (states,), and whether it is exploratory."""
        expected_rewards = belief @ self.rewards
        if len(expected_rewards) == 2:
            return self._choose_greedily(expected_rewards, int(belief.argmax()))
        return self._choose_by_boltzmann(expected_rewards, rng)

    def learn(self, belief: FloatArray, command: int, success: bool) -> None:
        """Move the rewards towards what the command's outcome implies for the likeliest state."""
        state = int(belief.argmax())
        implied = self._implied_rewards(state, command, success)
        self.rewards += self._learning_rate * belief[state] * np.nan_to_num(implied - self.rewards)

    def _choose_greedily(self, expected_rewards: FloatArray, state: int) -> tuple[int, bool]:
        """Take the better of two commands, since a failure teaches as much as a success.

        The choice is exploratory while the rewards of the likeliest `state` barely favour it.
        """
        command = int(expected_rewards.argmax())
        lead = self.rewards[state, command] - self.rewards[state, 1 - command]
        return command, bool(lead < COIN_TOSS_MARGIN)

    def _choose_by_boltzmann(
        self, expected_rewards: FloatArray, rng: np.random.Generator
    ) -> tuple[int, bool]:
        """Draw a command from Boltzmann's distribution: the paper's equations 11 and 12."""
        highest = expected_rewards.max()
        weights = np.exp((expected_rewards - highest) / self._temperature)
        command = int(rng.choice(len(weights), p=weights / weights.sum()))
        all_are_equal = np.ptp(expected_rewards) == 0
        return command, bool(expected_rewards[command] < highest or all_are_equal)

    def _implied_rewards(self, state: int, command: int, success: bool) -> FloatArray:
        """Return the rewards (states, commands) that an outcome implies; NaN where it is silent."""
        states, commands = self.rewards.shape
        implied = np.full((states, commands), np.nan)
        if commands == 2:
            right_command = command if success else 1 - command
            implied[state] = FAILURE_REWARD
            implied[state, right_command] = SUCCESS_REWARD
            if states == 2:  # The other LED must then mean the other command.
                implied[1 - state] = implied[state, ::-1]
        elif success:
            implied[state] = FAILURE_REWARD
            implied[:, command] = FAILURE_REWARD
            implied[state, command] = SUCCESS_REWARD
        else:
            # One of the other commands is right. The paper leaves their rewards alone. But if the
            # subject switches LEDs, those would all stay near a failure's, and never be tried
            # again. So any that are below the reward of an even chance rise towards it.
            even_chance = (SUCCESS_REWARD + (commands - 2) * FAILURE_REWARD) / (commands - 1)
            implied[state] = np.maximum(self.rewards[state], even_chance)
            implied[state, command] = FAILURE_REWARD
        return implied


def preferred(rewards: FloatArray) -> list[int | None]:
    """List the command that each state favours, with None where several tie for the lead."""
    commands: list[int | None] = []
    for row in rewards:
        leaders = np.flatnonzero(row == row.max())
        commands.append(int(leaders[0]) if len(leaders) == 1 else None)
    return commands
