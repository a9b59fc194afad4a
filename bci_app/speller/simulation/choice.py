"""Setting up the keyboard simulation that `simulate` was asked for, in any paradigm."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from bci_app.config.parts import PhraseLimits
from bci_app.config.settings import Settings
from bci_app.progress import Progress, silent
from bci_app.speller.phrase import Phrase, read_phrases
from bci_app.speller.planning.planners import Problem
from bci_app.speller.simulation.typing import (
    FrozenTypist,
    TypingSimulation,
    Typist,
    bits_per_character,
    simulate_typing,
)
from bci_app.synthetic.responses import DrawnSubject
from policies.typing.keys import Layout

_PHRASES = ("could you open the window", "my sister comes on friday", "that was a good film")
_MADE_UP_LETTERS = 12
"""The length of each random phrase that stands in where those cannot be typed."""


def typing_of(
    phrases: Path,
    problem: Problem,
    layout: Layout,
    typist: Typist,
    settings: Settings,
    progress: Progress,
) -> Callable[[], TypingSimulation]:
    """Read the phrase file, and return a function that simulates typing it."""
    lines = read_phrases(phrases, layout, settings.count)
    limits = settings.part(PhraseLimits)
    bits = bits_per_character(settings.language_model, settings.language, tuple(lines))
    return partial(
        simulate_typing, problem, layout, typist, lines[: settings.count], limits, bits, progress
    )


def short_typing_speed(problem: Problem, layout: Layout, subject: DrawnSubject) -> float:
    """Estimate the correct characters per minute by simulating three phrases.

    It uses the n-gram, which is quick and runs no user's code.
    """
    settings = problem.settings.model_copy(update={"language_model": "ngram"})
    phrases = [Phrase("", text, "") for text in _short_texts(settings.language, layout)]
    problem = replace(problem, settings=settings)
    typist = FrozenTypist(subject)
    typed = simulate_typing(problem, layout, typist, phrases, PhraseLimits(), 0.0, silent)
    return typed.correct_chars_per_minute or 0.0


def _short_texts(language: str, layout: Layout) -> list[str]:
    """The English phrases, or random letters if the language or the layout does not suit them."""
    if language in ("en", "none") and not layout.lacks(" ".join(_PHRASES)):
        return list(_PHRASES)
    letters = list(layout.characters.replace(" ", "")[:26])
    rngs = [np.random.default_rng(seed) for seed in range(len(_PHRASES))]
    return ["".join(rng.choice(letters, _MADE_UP_LETTERS)) for rng in rngs]
