"""From what `simulate` was given to the simulation of a keyboard, in any paradigm."""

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


def typing_of(
    phrases: Path,
    problem: Problem,
    layout: Layout,
    typist: Typist,
    settings: Settings,
    progress: Progress,
) -> Callable[[], TypingSimulation]:
    lines, limits = read_phrases(phrases, layout, settings.count), settings.part(PhraseLimits)
    bits = bits_per_character(settings.language_model, settings.language, tuple(lines))
    return partial(
        simulate_typing, problem, layout, typist, lines[: settings.count], limits, bits, progress
    )


def short_typing_speed(problem: Problem, layout: Layout, subject: DrawnSubject) -> float:
    """Correct characters a minute over three phrases. It uses the n-gram, which is quick and no user's code."""
    settings, texts = (
        problem.settings.model_copy(update={"language_model": "ngram"}),
        list(_PHRASES),
    )
    if settings.language not in ("en", "none") or layout.lacks(" ".join(texts)):
        letters = layout.characters.replace(" ", "")[:26]
        texts = [
            "".join(np.random.default_rng(seed).choice(list(letters), 12)) for seed in range(3)
        ]
    phrases, typist = [Phrase("", text, "") for text in texts], FrozenTypist(subject)
    typed = simulate_typing(
        replace(problem, settings=settings), layout, typist, phrases, PhraseLimits(), 0.0, silent
    )
    return typed.correct_chars_per_minute or 0.0
