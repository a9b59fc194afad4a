"""What a model means for the subject, in plain words and in characters a minute."""

import numpy as np

from bci_app.api.simulate import held_out
from bci_app.config.settings import Settings
from bci_app.keyboard.phrase import Phrase
from bci_app.keyboard.planning.planners import Problem
from bci_app.keyboard.simulation.typing import simulate_typing
from bci_app.progress import silent
from calibration.model import P300Model
from policies.keys import Layout

_PHRASES = ("could you open the window", "my sister comes on friday", "that was a good film")


def expected_speed(model: P300Model, settings: Settings, layout: Layout) -> float:
    """Correct characters a minute, in a short simulation on the model's held-out scores."""
    if not (model.usable and layout.characters):
        return 0.0
    problem, texts = Problem.of(settings, layout, model.score_model, model.spec.preprocessing), list(_PHRASES)
    if settings.language not in ("en", "none") or layout.lacks(" ".join(texts)):
        letters = layout.characters.replace(" ", "")[:26]
        texts = ["".join(np.random.default_rng(seed).choice(list(letters), 12)) for seed in range(3)]
    phrases = [Phrase("", text, "") for text in texts]
    return simulate_typing(problem, layout, held_out(model), phrases, 0.0, silent).correct_chars_per_minute or 0.0
