"""What later selections say of earlier ones. After a backspace, say, the deleted key is less likely to be meant."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from policies.arrays import FloatArray
from policies.typing.keys import BACKSPACE, Keys
from policies.typing.text_posterior import TextPosterior

REMEMBERED_SELECTIONS = 8


@dataclass(frozen=True)
class _Past:
    number: int
    text: str
    keys: Keys
    additions: list[str]


class Hindsight:
    def __init__(self, posterior: TextPosterior) -> None:
        self._posterior = posterior
        self._past: deque[tuple[_Past, FloatArray]] = deque(maxlen=REMEMBERED_SELECTIONS)

    def remember(self, number: int, text: str, keys: Keys, additions: list[str]) -> None:
        """Note a selection that the posterior has just taken in, with what each key would have added to `text`."""
        past = _Past(number, text, keys, additions)
        if (shares := self._shares(past)) is not None:
            self._past.append((past, shares))

    def forget(self) -> None:
        self._past.clear()

    def factors(self) -> dict[int, FloatArray]:
        """By a selection's number: the factor (keys,) by which the chance of each key has changed since."""
        compared = ((past.number, then, self._shares(past)) for past, then in self._past)
        return {number: now / then for number, then, now in compared if now is not None}

    def _shares(self, past: _Past) -> FloatArray | None:
        if (chances := self._posterior.chances_at(past.text, ["", *past.additions])) is None:
            return None
        shares: FloatArray = np.where(
            [key == BACKSPACE for key in past.keys], 1 - chances[0], chances[1:]
        ).clip(1e-9)
        return shares
