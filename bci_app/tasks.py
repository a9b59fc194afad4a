"""What the subject is asked to do: which key they mean, what they read, and when they are done."""

import logging

import numpy as np

from bci_app.intention import Intention
from bci_app.layouts import label_of
from bci_app.phrase import Phrase
from bci_app.speller import Prompt, Typed
from policies.keyboard import has_typed, wanted_key
from policies.keys import BACKSPACE, EMPTY, WORD_SLOT, Layout

log = logging.getLogger(__name__)

Words = tuple[str, str]
"""The heading and the line of text on the subject's screen."""
MOST_EMPTY_SELECTIONS = 3


class Task:
    """As it stands, free spelling: it knows no target, and goes on until it is stopped."""

    name = "spell"

    def cue(self, number: int) -> str | None:
        """The key that selection `number` (from 0) is for, if that is settled before its prompt."""
        return None

    def target(self, number: int, prompt: Prompt) -> str | None:
        """The key that the selection should give, if the task knows."""
        return self.cue(number)

    def words(self, number: int, text: str) -> Words:
        return "", text

    def share_done(self, selections: int, typed: Typed) -> float:
        """How far the task is after a selection. At 1 it ends."""
        return 0.0


class Calibrate(Task):
    name = "calibrate"

    def __init__(self, layout: Layout, cues: int, rng: np.random.Generator) -> None:
        keys = [key for key in layout.pages[0] if key not in (EMPTY, WORD_SLOT)]
        self._cues: list[str] = [keys[i] for _ in range(cues // len(keys) + 1) for i in rng.permutation(len(keys))]
        self._count = cues

    def cue(self, number: int) -> str | None:
        return self._cues[number]

    def words(self, number: int, text: str) -> Words:
        return f"Calibration, {number + 1} of {self._count}", f"Count the flashes of {label_of(self._cues[number])}"

    def share_done(self, selections: int, typed: Typed) -> float:
        return selections / self._count


class Copy(Task):
    name = "copy"

    def __init__(self, phrase: Phrase, layout: Layout) -> None:
        phrase.check(layout)
        self._phrase = phrase
        self._repairs = BACKSPACE in layout.keys
        self._empty = 0

    def target(self, number: int, prompt: Prompt) -> str | None:
        if prompt.to_resume:
            return prompt.to_resume[0]
        return wanted_key(prompt.keys, prompt.text, self._phrase.goal, self._phrase.context)

    def words(self, number: int, text: str) -> Words:
        phrase = self._phrase
        part = f"[{phrase.part}]" if phrase.before or phrase.after else phrase.part
        return f"Copy: {phrase.before}{part}{phrase.after}", phrase.before + phrase.as_written(text)

    def share_done(self, selections: int, typed: Typed) -> float:
        goal, text = self._phrase.goal, typed.text
        self._empty = 0 if typed.symbol else self._empty + 1
        done = has_typed(text, goal) or (not self._repairs and len(text) >= len(goal))
        # Errors can outrun their repair, so a phrase is given up in the end.
        if done or selections >= 10 + 5 * len(goal) or self._empty >= MOST_EMPTY_SELECTIONS:
            return 1.0
        return min(len(text), len(goal) - 1) / len(goal)


class SimulatedSpell(Task):
    """Free spelling that ends when the simulated subject has done all that they wanted to."""

    def __init__(self, script: str, layout: Layout) -> None:
        self._intention = Intention(script)
        self._copy = Copy(Phrase("", self._intention.goal, ""), layout)
        self._spare = 8 * script.count("[")

    def target(self, number: int, prompt: Prompt) -> str | None:
        self._intention.wanted(prompt.keys, prompt.text, prompt.to_resume)
        return None

    def share_done(self, selections: int, typed: Typed) -> float:
        self._intention.saw(typed.symbol)
        share = self._copy.share_done(selections - self._spare, typed)
        waiting = self._intention.has_actions and has_typed(typed.text, self._intention.goal)
        return min(share, 0.99) if waiting and selections < 100 + 5 * len(typed.text) else share
