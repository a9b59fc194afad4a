"""What the subject is asked to do: which key they mean, what they read, and when they are done."""

import math
import re

import numpy as np

from bci_app.config.parts import PhraseLimits
from bci_app.config.wording import Wording
from bci_app.errors import BciError
from bci_app.speller.layouts import label_of
from bci_app.speller.phrase import Phrase
from bci_app.speller.speller import KeyPress, Prompt
from bci_app.synthetic.intention import AGAIN, REST, Intention
from policies.typing.goal import has_typed, wanted_key
from policies.typing.keys import BACKSPACE, EMPTY, STORE, Layout, phrase_of

ScreenText = tuple[str, str]
"""The heading and the line of text on the subject's screen."""
MOST_EMPTY_SELECTIONS = 3


def progress_heading(share: float, words: Wording) -> str:
    """A bar in text, which any display can show."""
    return f"{words['calibration']}  " + ("■" * round(10 * share)).ljust(10, "□")


class Task:
    """The base task. Its defaults are those of free spelling: no target, and no end until it is stopped."""

    phrase: Phrase | None = None

    def cue(self, number: int) -> str | None:
        """The key that selection `number` (from 0) is for, if that is settled before its prompt."""
        return None

    def target(self, number: int, prompt: Prompt) -> str | None:
        """The key that the selection should give, if the task knows."""
        return self.cue(number)

    def screen_text(self, number: int, message: str, words: Wording) -> ScreenText:
        return "", message

    def share_done(self, selections: int, typed: KeyPress, seconds: float) -> float:
        """How far the task is after a selection. At 1 it ends."""
        return 0.0


class Calibrate(Task):
    """Cues keys in random order, each once before any comes again."""

    def __init__(
        self, layout: Layout, cues: int, rng: np.random.Generator, instruction: str
    ) -> None:
        self._instruction = instruction
        keys = [key for key in layout.pages[0] if key in layout.keys]
        self._cues: list[str] = [
            keys[i] for _ in range(cues // len(keys) + 1) for i in rng.permutation(len(keys))
        ]
        self._count = cues

    def cue(self, number: int) -> str | None:
        return self._cues[number]

    def screen_text(self, number: int, message: str, words: Wording) -> ScreenText:
        heading = f"{words['calibration']}  {number + 1}/{self._count}"
        return heading, f"{words[self._instruction]} {label_of(self._cues[number], words)}"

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
        self._wanted = (
            resume[0]
            if resume
            else wanted_key(prompt.keys, prompt.text, phrase.goal, phrase.context)
        )
        return self._wanted

    def screen_text(self, number: int, message: str, words: Wording) -> ScreenText:
        phrase = self.phrase
        return (
            f"{words['copy']}: {phrase.before}[{phrase.part}]{phrase.after}",
            phrase.before + message,
        )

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
    """Free spelling that ends when the simulated subject has done all that they wanted to, or plainly cannot."""

    def __init__(self, script: str, layout: Layout, limits: PhraseLimits) -> None:
        self._intention = intention = Intention(script)
        if not (intention.goal or intention.actions):
            raise BciError(
                "The simulated subject has nothing to type. Give --sim-text some letters."
            )
        unknown = re.findall(r"\[[a-z-]+\]", intention.goal)
        if STORE not in intention.actions:
            unknown += [
                key
                for key in intention.actions
                if phrase_of(key) and key not in map(str.lower, layout.keys)
            ]
        if unknown:
            known = " ".join([*(key for key in layout.keys if len(key) > 1), REST, AGAIN])
            raise BciError(
                f"--sim-text names {unknown[0]}, which is no key here. Choose from: {known}"
            )
        Phrase("", re.sub(r"\{.*?\}|\[[a-z-]+\]", "", script, flags=re.IGNORECASE), "").check(
            layout
        )
        self._repairs = BACKSPACE in layout.keys
        self._most_seconds = limits.time_limit_seconds or math.inf
        self._most_selections = 10 + 5 * len(intention.goal) + 20 * len(intention.actions)
        self._wanted: str | None = None
        self._empty = 0

    def target(self, number: int, prompt: Prompt) -> str | None:
        self._wanted = self._intention.wanted(prompt.keys, prompt.text, prompt.to_resume)
        return None

    def share_done(self, selections: int, typed: KeyPress, seconds: float) -> float:
        intention, text = self._intention, typed.text
        intention.saw(typed.symbol)
        self._empty = 0 if typed.symbol or self._wanted == REST else self._empty + 1
        is_typed = has_typed(text, intention.goal) or (
            not self._repairs and len(text) >= len(intention.goal)
        )
        hopeless = selections >= self._most_selections or self._empty >= MOST_EMPTY_SELECTIONS
        if (is_typed and not intention.actions) or hopeless or seconds >= self._most_seconds:
            return 1.0
        return min(len(text), len(intention.goal)) / (len(intention.goal) + 1)
