"""Everything about a run that is settled before it starts."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from bci_app.phrase import Phrase
from bci_app.planning import Problem, delay_slots
from bci_app.progress import Progress
from bci_app.responding import TYPICAL, parse_scores, responses_of
from bci_app.settings import Settings
from bci_app.store.subjects import Subject
from bci_app.tasks import Task
from bci_app.training import preprocessing_in
from calibration.epochs import Preprocessing
from calibration.model import Model
from drivers.source import Signal
from policies.keyboard import Keyboard
from policies.keys import Layout


@dataclass(frozen=True)
class Job:
    subject: Subject
    task: Task
    layout: Layout
    settings: Settings
    progress: Progress
    model: Model | None = None
    """None in a calibration."""
    model_path: Path | None = None
    phrase: str | None = None
    start_text: str = ""
    own_text: str | None = None
    """What the language model learns from. If None, it learns nothing."""

    def keyboard(self) -> Keyboard:
        return Keyboard(self.layout, self.start_text, Phrase.parse(self.phrase).context if self.phrase else "")

    @property
    def preprocessing(self) -> Preprocessing:
        return self.model.origin.preprocessing if self.model else preprocessing_in(self.settings)

    @property
    def most_selections(self) -> float:
        return self.settings.selections or math.inf

    @cached_property
    def problem(self) -> Problem:
        """The planner's. A calibration has no model yet, so it plans for a typical subject."""
        settings = self.settings
        responses = responses_of(self.model.score_model if self.model else parse_scores(TYPICAL))
        delay = delay_slots(settings, self.preprocessing.window_seconds[1])
        return Problem(self.layout.shape, responses, delay, settings, np.random.default_rng(settings.seed))

    def columns_in(self, signal: Signal) -> list[int]:
        """The channels to decode. A device that the model does not fit is refused."""
        if self.model is None:
            return list(range(len(signal.channels)))
        return self.model.origin.columns_in(signal.name, signal.channels, signal.rate_hz)
