"""What the simulated subject wants to spell, and which lights they use for commands."""

import re

import numpy as np

from policies.typing.goal import has_typed, wanted_key
from policies.typing.keys import (
    COMMANDS,
    CONFIRM,
    CONFIRMED,
    NEW,
    Keys,
    as_typed,
    earlier_of,
    key_of,
    phrase_of,
    way_to,
)

REST, AGAIN = "[rest]", "[again]"
_ACTIONS = re.compile(
    "(" + "|".join(map(re.escape, (*COMMANDS, REST, AGAIN))) + r"|\{[^{}]+\})", re.IGNORECASE
)


class Intention:
    """Text, with keys to select along the way, as in `hello[speak][new]{Thank you}`.

    `[rest]` looks away until a selection's flashes run out, and `[again]` has the last message spoken again.
    """

    def __init__(self, script: str) -> None:
        self.goal = ""
        self._actions: list[tuple[str, str]] = []
        phrase_end = -1
        for part in _ACTIONS.split(script):
            if not _ACTIONS.fullmatch(part):
                self.goal += " " * (len(self.goal) == phrase_end and part[:1].isalnum()) + as_typed(
                    part
                )
            elif (action := part.lower()) == NEW and self.goal.rpartition("\n")[2].strip():
                self.goal = self.goal.rstrip(" ") + "\n"
            elif phrase := phrase_of(action):
                self._actions.append((self.goal, key_of(phrase)))
                self.goal += " " * bool(self.goal[-1:].strip()) + as_typed(phrase)
                phrase_end = len(self.goal)
            else:
                self._actions.append((self.goal, action))
        self._wanted: str | None = None
        self._finishes = False
        self._last = ""

    def wanted(self, keys: Keys, text: str, to_resume: Keys = ()) -> str | None:
        goal, action = self._actions[0] if self._actions else (self.goal, "")
        if not has_typed(text, goal) or (to_resume and action not in (REST, *keys)):
            action = ""
        self._finishes = False
        if action == REST:
            self._wanted, self._finishes = REST, True
        elif action:
            self._wanted = self._key_for(action, keys)
            self._finishes = self._wanted is not None
            if self._wanted is None:
                self._wanted = way_to(action, keys)
        else:
            self._wanted = to_resume[0] if to_resume else wanted_key(keys, text, goal)
        return self._wanted

    def saw(self, symbol: str) -> None:
        if self._finishes and self._wanted == (symbol or REST):
            del self._actions[0]
        self._last, self._finishes = symbol, False

    @property
    def actions(self) -> list[str]:
        """Those that are left."""
        return [action for _, action in self._actions]

    def _key_for(self, action: str, keys: Keys) -> str | None:
        """The key that would complete an action, if it is on offer."""
        if action in CONFIRMED:
            return CONFIRM if self._last == action and CONFIRM in keys else None
        return next(
            (key for key in keys if key.lower() == action or (action == AGAIN and earlier_of(key))),
            None,
        )


def own_mapping(lights: int, commands: int, seed: int, switched: bool) -> list[int]:
    """The light for each command. After a switch, every one of those lights has another meaning."""
    chosen: list[int] = np.roll(
        np.random.default_rng(seed).permutation(lights)[:commands], int(switched)
    ).tolist()
    return chosen
