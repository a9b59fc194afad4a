"""What the simulated subject wants to spell, and which lights they use for commands."""

import re

import numpy as np

from policies.keyboard import has_typed, wanted_key
from policies.keys import COMMANDS, PAGE, Keys, as_typed

REST = "[rest]"
_ACTIONS = re.compile("(" + "|".join(map(re.escape, (*COMMANDS, REST))) + ")")


class Intention:
    """Text, with things to do along the way, as in `hello[speak][rest] there`.

    `[rest]` looks away until a selection's flashes run out.
    """

    def __init__(self, script: str) -> None:
        self.goal = ""
        self._actions: list[tuple[str, str]] = []
        for part in _ACTIONS.split(script):
            if _ACTIONS.fullmatch(part):
                self._actions.append((self.goal, part))
            else:
                self.goal += as_typed(part)
        self._wanted: str | None = None

    def wanted(self, keys: Keys, text: str, to_resume: Keys = ()) -> str | None:
        goal, action = self._actions[0] if self._actions else (self.goal, None)
        if to_resume:
            self._wanted = to_resume[0]
        elif action and has_typed(text, goal):
            self._wanted = action if action == REST or action in keys else PAGE
        else:
            self._wanted = wanted_key(keys, text, goal)
        return self._wanted

    def saw(self, symbol: str) -> None:
        if self._actions and self._wanted == self._actions[0][1] == (symbol or REST):
            del self._actions[0]

    @property
    def has_actions(self) -> bool:
        return bool(self._actions)


def own_mapping(lights: int, commands: int, seed: int, switched: bool) -> list[int]:
    """The light for each command. After a switch, every one of those lights has another meaning."""
    chosen: list[int] = np.roll(np.random.default_rng(seed).permutation(lights)[:commands], int(switched)).tolist()
    return chosen
