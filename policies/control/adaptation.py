"""Co-adaptation: learning from success and failure which LED the subject means for which command.

The rewards (states, commands) start at zero. Each update is equation 10 of Bryan et al. (2013), which is their
equation 3 for the likeliest state. A state is the attended LED. There are two commands, or one for each LED.
"""

import numpy as np

from policies.arrays import FloatArray
from policies.control.commands import FAILURE, SUCCESS
from policies.errors import PolicyError

SURE_ENOUGH = 0.8
"""While all rewards are near zero a POMDP would act at once, and learn nothing, so it must wait for this belief."""
COIN_TOSS_MARGIN = 0.05 * (SUCCESS - FAILURE)
"""A lead in reward below this says next to nothing about which of two commands an LED means."""


def check_command_count(states: int, commands: int) -> None:
    """Raise PolicyError unless there are two commands, or one for each LED."""
    if commands not in (2, states):
        raise PolicyError(
            f"{states} LEDs cannot learn {commands} commands. Give two --commands, or one for each LED."
        )


class CommandMapping:
    """The learned rewards (states, commands), which say which command each LED stands for."""

    def __init__(self, rewards: FloatArray, learning_rate: float, temperature: float) -> None:
        check_command_count(*rewards.shape)
        self.rewards = rewards.copy()
        self._learning_rate = learning_rate
        self._temperature = temperature

    def choose(self, belief: FloatArray, rng: np.random.Generator) -> tuple[int, bool]:
        """The command for `belief` (states,), and whether it was exploratory.

        With two commands the choice is greedy, since a failure teaches as much as a success. It is exploratory
        while the likeliest state's own rewards do not clearly favour it.
        """
        worth = belief @ self.rewards
        if len(worth) == 2:
            command, own = int(worth.argmax()), self.rewards[belief.argmax()]
            return command, bool(own[command] - own[1 - command] < COIN_TOSS_MARGIN)
        chances = np.exp(
            (worth - worth.max()) / self._temperature
        )  # Boltzmann's: equations 11 and 12.
        command = int(rng.choice(len(worth), p=chances / chances.sum()))
        return command, bool(worth[command] < worth.max() or np.ptp(worth) == 0)

    def learn(self, belief: FloatArray, command: int, success: bool) -> None:
        """Move the rewards towards what the outcome of `command` implies for the likeliest state."""
        state, (states, commands) = int(belief.argmax()), self.rewards.shape
        proven = np.full((states, commands), np.nan)
        if commands == 2:
            right = command if success else 1 - command
            proven[state] = FAILURE
            proven[state, right] = SUCCESS
            if states == 2:
                proven[1 - state] = proven[state, ::-1]
        elif success:
            proven[state] = proven[:, command] = FAILURE
            proven[state, command] = SUCCESS
        else:
            # One of the others is right. The paper leaves them be, but after a switch they would all stay near
            # FAILURE, and not be tried again; so those that are below an even chance rise towards it.
            proven[state] = np.maximum(
                self.rewards[state], (SUCCESS + (commands - 2) * FAILURE) / (commands - 1)
            )
            proven[state, command] = FAILURE
        self.rewards += self._learning_rate * belief[state] * np.nan_to_num(proven - self.rewards)


def preferred(rewards: FloatArray) -> list[int | None]:
    """The command that each state favours; None where no one command leads."""
    return [int(row.argmax()) if (row == row.max()).sum() == 1 else None for row in rewards]
