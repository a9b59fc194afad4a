"""Everything about a run that is settled before it starts."""

import math
from dataclasses import dataclass
from pathlib import Path

from bci_app.progress import Progress
from bci_app.settings import Settings
from bci_app.store.subjects import Subject
from bci_app.tasks import Task
from bci_app.training import preprocessing_in
from calibration.epochs import Preprocessing
from calibration.model import Model
from drivers.source import Signal
from policies.keyboard import Layout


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

    @property
    def preprocessing(self) -> Preprocessing:
        return self.model.preprocessing if self.model else preprocessing_in(self.settings)

    @property
    def most_selections(self) -> float:
        return self.settings.selections or math.inf

    def columns_in(self, signal: Signal) -> list[int]:
        """The channels to decode. A device that the model does not fit is refused."""
        if self.model is None:
            return list(range(len(signal.channels)))
        return self.model.columns_in(signal.name, signal.channels, signal.rate_hz)
