"""Everything about a run that is settled before it starts, whatever its paradigm."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bci_app.api.train import preprocessing_in
from bci_app.config.settings import Settings
from bci_app.progress import Progress
from bci_app.store.subjects import Subject
from calibration.epochs import Preprocessing
from calibration.model import InputSpec
from calibration.model_file import AnyModel
from drivers.source import Signal


@dataclass(frozen=True, kw_only=True)
class Job(ABC):
    name: str
    subject: Subject
    settings: Settings
    progress: Progress
    model: AnyModel | None = None
    """None in a calibration."""
    model_path: Path | None = None

    @abstractmethod
    def prepare(self) -> None:
        """Check, build and solve all that can be, before anything is shown or written."""

    @abstractmethod
    def decider(self) -> Callable[[], object] | None:
        """What builds the object that the planner process serves. None if there is nothing to decide."""

    @abstractmethod
    def describe(self, folder: Path) -> dict[str, Any]:
        """Put into a new session what its replay will need. What is returned goes into its description."""

    @property
    def spec(self) -> InputSpec | None:
        return self.model.spec if self.model else None

    @property
    def preprocessing(self) -> Preprocessing:
        return self.spec.preprocessing if self.spec else preprocessing_in(self.settings)

    @property
    def most_selections(self) -> float:
        return self.settings.selections or math.inf

    def columns_in(self, signal: Signal) -> list[int]:
        """The channels to decode. A device that the model does not fit is refused."""
        if self.spec is None:
            return list(range(len(signal.channels)))
        return self.spec.columns_in(signal.name, signal.channels, signal.rate_hz)
