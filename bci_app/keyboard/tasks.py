"""What the subject is asked to do: which key they mean, what they read, and when they are done."""

import math

import numpy as np

from bci_app.config.parts import PhraseLimits
from bci_app.errors import BciError
from bci_app.keyboard.layouts import label_of
from bci_app.keyboard.phrase import Phrase
from bci_app.keyboard.speller import KeyPress, Prompt
from bci_app.synthetic.intention import Intention
from policies.keyboard import has_typed, wanted_key
from policies.keys import BACKSPACE, EMPTY, WORD_SLOT, Layout

ScreenText = tuple[str, str]
"""The heading and the line of text on the subject's screen."""
MOST_EMPTY_SELECTIONS = 3


def progress_heading(share: float) -> str:
    """A bar in text, which any display can show."""
    return "Calibration  " + ("■" * round(10 * share)).ljust(10, "□")


class Task:
    """The base task. Its defaults are those of free spelling: no target, and no end until it is stopped."""

    phrase: Phrase | None = None

    def cue(self, number: int) -> str | None:
        """The key that selection `number` (from 0) is for, if that is settled before its prompt."""
        return None

    def target(self, number: int, prompt: Prompt) -> str | None:
        """The key that the selection should give, if the task knows."""
        return self.cue(number)

    def screen_text(self, number: int, text: str) -> ScreenText:
        return "", text

    def share_done(self, selections: int, typed: KeyPress, seconds: float) -> float:
        """How far the task is after a selection. At 1 it ends."""
        return 0.0


class Calibrate(Task):
    """Cues keys in random order, each once before any comes again."""

    def __init__(self, layout: Layout, cues: int, rng: np.random.Generator) -> None:
        keys = [key for key in layout.pages[0] if key not in (EMPTY, WORD_SLOT)]
        self._cues: list[str] = [keys[i] for _ in range(cues // len(keys) + 1) for i in rng.permutation(len(keys))]
        self._count = cues

    def cue(self, number: int) -> str | None:
        return self._cues[number]

    def screen_text(self, number: int, text: str) -> ScreenText:
        return f"Calibration, {number + 1} of {self._count}", f"Count the flashes of {label_of(self._cues[number])}"

    def share_done(self, selections: int, typed: KeyPress, seconds: float) -> float:
        return selections / self._count


class Copy(Task):
    """Typing one given phrase. It is given up if errors outrun their repair, or at the `limits`."""

    phrase: Phrase

    def __init__(self, phrase: Phrase, layout: Layout, limits: PhraseLimits) -> None:
        phrase.check(layout)
        self.phrase = phrase
        self._repairs = BACKSPACE in layout.keys
        self._most_seconds = limits.time_limit_seconds or math.inf
        self._errors_left = limits.max_errors or math.inf
        self._wanted: str | None = None
        self._empty = 0

    def target(self, number: int, prompt: Prompt) -> str | None:
        resume, phrase = prompt.to_resume, self.phrase
        self._wanted = resume[0] if resume else wanted_key(prompt.keys, prompt.text, phrase.goal, phrase.context)
        return self._wanted

    def screen_text(self, number: int, text: str) -> ScreenText:
        phrase = self.phrase
        return f"Copy: {phrase.before}[{phrase.part}]{phrase.after}", phrase.before + phrase.as_written(text)

    def share_done(self, selections: int, typed: KeyPress, seconds: float) -> float:
        goal, text = self.phrase.goal, typed.text
        self._empty = 0 if typed.symbol else self._empty + 1
        self._errors_left -= self._wanted is not None and typed.symbol not in (EMPTY, self._wanted)
        done = has_typed(text, goal) or (not self._repairs and len(text) >= len(goal))
        hopeless = selections >= 10 + 5 * len(goal) or self._empty >= MOST_EMPTY_SELECTIONS
        if done or hopeless or self._errors_left <= 0 or seconds >= self._most_seconds:
            return 1.0
        return min(len(text), len(goal) - 1) / len(goal)


class SimulatedSpell(Task):
    """Free spelling that ends when the simulated subject has done all that they wanted to."""

    def __init__(self, script: str, layout: Layout, limits: PhraseLimits) -> None:
        self._intention = Intention(script)
        if not self._intention.goal:
            raise BciError("The simulated subject has nothing to type. Give --sim-text some letters.")
        self._copy = Copy(Phrase("", self._intention.goal, ""), layout, limits)
        self._spare = 8 * script.count("[")

    def target(self, number: int, prompt: Prompt) -> str | None:
        self._intention.wanted(prompt.keys, prompt.text, prompt.to_resume)
        return None

    def share_done(self, selections: int, typed: KeyPress, seconds: float) -> float:
        self._intention.saw(typed.symbol)
        share = self._copy.share_done(selections - self._spare, typed, seconds)
        waiting = self._intention.has_actions and has_typed(typed.text, self._intention.goal)
        return min(share, 0.99) if waiting and selections < 100 + 5 * len(typed.text) else share
