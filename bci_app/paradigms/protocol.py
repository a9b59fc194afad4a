"""What the rest of the application may ask of a paradigm."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from bci_app.config.settings import Settings
from bci_app.live.job import Job
from bci_app.offline.commands import ControlSimulation
from bci_app.offline.outcomes import Decoded
from bci_app.progress import Progress
from bci_app.speller.simulation.rest import RestSimulation
from bci_app.speller.simulation.selections import SelectionSimulation
from bci_app.speller.simulation.typing import TypingSimulation
from bci_app.store.session import Session
from calibration.model import Model
from drivers.recording import Recording
from policies.typing.keys import Layout

if TYPE_CHECKING:
    from bci_app.reporting.sections import Findings

Simulated = SelectionSimulation | TypingSimulation | RestSimulation | ControlSimulation


@dataclass(frozen=True)
class SimulationInputs:
    """What `simulate` was given, besides settings. See there for the meanings."""

    model: Any
    recordings: Sequence[Recording]
    phrases: Path | None
    idle_minutes: float | None
    plotted: bool
    progress: Progress


class Paradigm(Protocol):
    """A way of turning attention into selections. Every `model` that it is handed is of its own `model_class`."""

    title: str
    tasks: tuple[str, ...]
    """The live commands that it offers besides `calibrate`. The demo shows the first."""
    drives_leds: bool
    classifiers: Mapping[str, type]
    takes_own_classifier: bool
    model_class: type[Model]
    job: type[Job]

    def settings(self, chosen: dict[str, Any]) -> Settings:
        """Lay the user's choices over the paradigm's defaults, and refuse what it cannot do."""

    def settings_of(self, model: Any) -> dict[str, Any]:
        """What a run keeps of the model's calibration, unless the user chooses otherwise."""

    def layout(self, settings: Settings, task: str) -> Layout:
        """What the subject chooses among."""

    def lit_seconds(self, settings: Settings) -> float:
        """How long a flash stays lit."""

    def recognises(self, recording: Recording) -> bool:
        """Whether the recording's events are of this paradigm."""

    def train(
        self,
        recordings: Sequence[Recording],
        settings: Settings,
        session: Session | None,
        progress: Progress,
    ) -> Model:
        """Fit a model. `session` is the last recording's, if that is one of ours."""

    def diagnose(self, recordings: Sequence[Recording], model: Any) -> str:
        """What is wrong with the recordings' events, if that clearly explains a poor model; else empty."""

    def expected_speed(self, model: Any, settings: Settings) -> float | None:
        """Correct characters a minute, if the paradigm types."""

    def replay(
        self, recording: Recording, session: Session | None, model: Any, given: dict[str, Any]
    ) -> Decoded:
        """Decode a recording, with the `given` settings laid over its session's own."""

    def simulation(self, settings: Settings, inputs: SimulationInputs) -> Callable[[], Simulated]:
        """Check a simulation, and return what runs it, so that a sweep is checked whole before it starts."""

    def findings(self, session: Session, model: Any, speed: float | None) -> "Findings":
        """A report's content. A calibration comes with the model that it made, and its expected speed if known."""
