"""A job: everything about a run that is settled before it starts. Each paradigm has a subclass."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from bci_app.config.settings import Settings
from bci_app.live.briefing import Briefing
from bci_app.live.connections import Decoding
from bci_app.live.loop import Loop
from bci_app.live.procedure import Procedure
from bci_app.progress import Progress
from bci_app.store.session import Session
from bci_app.store.subjects import Subject
from calibration.model import InputSpec, Model
from calibration.preprocessing.epochs import Preprocessing
from calibration.preprocessing.filters import BandPass
from drivers.source import Signal
from stimuli.messages import Ready


@dataclass(frozen=True, kw_only=True)
class Job(ABC):
    task: str
    """calibrate, copy, spell or control."""
    subject: Subject
    settings: Settings
    progress: Progress
    model: Model | None = None
    """What decodes the EEG. A calibration has none yet."""
    model_path: Path | None = None
    resume: bool = False
    """Whether to go on from the subject's last such run."""
    phrases: str | Path | tuple[str, ...] | None = None
    """What is to be copied: one phrase, a file of them, or several."""
    briefing: Briefing | None = None
    """If the run is a block of a study."""

    hazard: ClassVar[str] = ""
    """A warning, if the stimuli are worse than most for someone photosensitive. Screening is then asked for again."""

    @abstractmethod
    def prepare(self) -> None:
        """Check, build and solve all that can be, before anything is shown or written."""

    @abstractmethod
    def decider(self) -> Callable[[], object] | None:
        """What builds the object that the planner process serves. None if there is nothing to decide."""

    @abstractmethod
    def describe(self, folder: Path) -> dict[str, Any]:
        """Put into a new session what its replay will need. What is returned goes into its description."""

    @abstractmethod
    def procedure(self, loop: Loop) -> Procedure:
        """What runs the task, once the display is open."""

    @abstractmethod
    def is_enough_to_train(self, session: Session) -> bool:
        """Whether a calibration got far enough before it ended."""

    def check(self) -> None:  # noqa: B027
        """Refuse what is wrong whatever the model, which may not exist yet."""

    def texts(self) -> str:
        """All that is known to be shown, for a look at whether the fonts can draw it."""
        return " ".join(self.settings.commands or ())

    def check_screen(self, timing: Ready, *, is_real: bool) -> None:  # noqa: B027
        """Refuse a screen that cannot show the stimuli to a subject who `is_real`, or to any. All can show flashes."""

    @property
    def calibrating(self) -> bool:
        return self.task == "calibrate"

    @property
    def preprocessing(self) -> Preprocessing:
        return self.model.spec.preprocessing if self.model else self.settings.part(Preprocessing)

    def spec(self, signal: Signal) -> InputSpec:
        """That of a model of this run's EEG."""
        return InputSpec(signal.channels, signal.rate_hz, self.preprocessing, signal.simulated)

    def decoding(self, signal: Signal) -> Decoding:
        """Refuses a device that the model or the filter does not fit."""
        columns, steps = list(range(len(signal.channels))), self.preprocessing
        if self.model:
            columns = self.model.spec.columns_in(signal.name, signal.channels, signal.rate_hz)
        BandPass(steps.band_hz, steps.filter_order, signal.rate_hz)
        return Decoding(
            steps,
            columns,
            self.settings.offset_seconds,
            self.model.artefacts if self.model else None,
        )
