"""What the subject is asked to do: which key they mean, what they read, and when they are done."""

from typing import Protocol

import numpy as np

from bci_app.layouts import label_of
from bci_app.phrase import Phrase, plain
from bci_app.speller import Prompt
from policies.keyboard import Layout, wanted_key

Words = tuple[str, str]
"""The heading and the line of text on the subject's screen."""


class Task(Protocol):
    name: str

    def target(self, number: int, prompt: Prompt) -> str | None:
        """The key that selection `number` (from 0) should give, if the task knows."""

    def words(self, number: int, text: str) -> Words: ...

    def share_done(self, selections: int, text: str) -> float:
        """How far the task is. At 1 it ends."""


class Calibrate:
    name = "calibrate"

    def __init__(self, layout: Layout, cues: int, rng: np.random.Generator) -> None:
        passes = -(-cues // len(layout.keys))
        self._cues: list[str] = [
            layout.keys[i] for _ in range(passes) for i in rng.permutation(len(layout.keys))
        ][:cues]

    def target(self, number: int, prompt: Prompt) -> str | None:
        return self._cues[number]

    def words(self, number: int, text: str) -> Words:
        return (
            f"Calibration, {number + 1} of {len(self._cues)}",
            f"Count the flashes of {label_of(self._cues[number])}",
        )

    def share_done(self, selections: int, text: str) -> float:
        return selections / len(self._cues)


class Copy:
    name = "copy"

    def __init__(self, phrase: Phrase, layout: Layout) -> None:
        phrase.check(layout)
        self.phrase = phrase
        self._keys = layout.keys

    def target(self, number: int, prompt: Prompt) -> str | None:
        return wanted_key(prompt.keys, prompt.text, self.phrase.goal)

    def words(self, number: int, text: str) -> Words:
        phrase = self.phrase
        part = f"[{phrase.part}]" if phrase.before or phrase.after else phrase.part
        return f"Copy: {phrase.before}{part}{phrase.after}", phrase.before + phrase.as_written(text)

    def share_done(self, selections: int, text: str) -> float:
        goal = self.phrase.goal
        if wanted_key(self._keys, text, goal) is None or selections >= most_selections(goal):
            return 1.0
        return min(len(text), len(goal) - 1) / len(goal)


class Spell:
    """Free spelling. It goes on until it is stopped or, for the simulated subject, until `goal` is typed."""

    name = "spell"

    def __init__(self, layout: Layout, goal: str | None) -> None:
        self._simulated = None if goal is None else Copy(Phrase("", plain(goal), ""), layout)

    def target(self, number: int, prompt: Prompt) -> str | None:
        return None

    def words(self, number: int, text: str) -> Words:
        return "", text

    def share_done(self, selections: int, text: str) -> float:
        return self._simulated.share_done(selections, text) if self._simulated else 0.0


def most_selections(goal: str) -> int:
    """Errors can outrun their repair, so a phrase is given up after this many selections."""
    return 10 + 5 * len(goal)
