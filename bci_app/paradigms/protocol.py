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
    """The arguments of `bci_app.simulate` that are not settings."""

    model: Any
    """The subject's model, or None to draw scores from the distribution that `--scores` names."""
    recordings: Sequence[Recording]
    """Labelled recordings to draw evidence from, in place of the model's held-out scores."""
    phrases: Path | None
    """A file of phrases to type, or None to simulate single selections."""
    idle_minutes: float | None
    """How long to simulate a subject who attends to nothing, in place of selecting."""
    plotted: bool
    """Whether the user asked for a plot of the result."""
    progress: Progress


class Paradigm(Protocol):
    """A way of turning attention into selections.

    Every `model` that is passed to its methods is an instance of its own `model_class`.
    """

    title: str
    """The paradigm's name in messages, such as "c-VEP"."""
    tasks: tuple[str, ...]
    """The live commands that it offers besides `calibrate`. The demo shows the first."""
    drives_leds: bool
    """Whether its stimuli can be shown on an LED box."""
    classifiers: Mapping[str, type]
    """The built-in classifiers, by the name that `--classifier` takes."""
    takes_own_classifier: bool
    """Whether `--classifier` may also name a user's own code."""
    model_class: type[Model]
    job: type[Job]
    """The class that checks and builds a live run."""

    def settings(self, chosen: dict[str, Any]) -> Settings:
        """Lay the user's choices over the paradigm's defaults, and refuse what it cannot do."""

    def settings_of(self, model: Any) -> dict[str, Any]:
        """The settings that a run takes from the model's calibration, unless the user sets them."""

    def layout(self, settings: Settings, task: str) -> Layout:
        """The keys or commands that the subject chooses among in `task`."""

    def lit_seconds(self, settings: Settings) -> float:
        """How long a flash stays lit."""

    def recognises(self, recording: Recording) -> bool:
        """Whether the recording's events belong to this paradigm."""

    def train(
        self,
        recordings: Sequence[Recording],
        settings: Settings,
        session: Session | None,
        progress: Progress,
    ) -> Model:
        """Fit a model. `session` is the one that holds the last recording, if there is one."""

    def diagnose(self, recordings: Sequence[Recording], model: Any) -> str:
        """Describe a fault in the events that clearly explains a poor model, or return ""."""

    def expected_speed(self, model: Any, settings: Settings) -> float | None:
        """Predict correct characters a minute. A paradigm that does not type returns None."""

    def replay(
        self, recording: Recording, session: Session | None, model: Any, given: dict[str, Any]
    ) -> Decoded:
        """Decode a recording, with the `given` settings laid over its session's own."""

    def simulation(self, settings: Settings, inputs: SimulationInputs) -> Callable[[], Simulated]:
        """Check a simulation's inputs, and return a function that runs it.

        The two steps are apart so that a whole sweep can be checked before any of it starts.
        """

    def findings(self, session: Session, model: Any, speed: float | None) -> "Findings":
        """Build the content of a session's report.

        For a calibration, `model` is the model that it made, and `speed` is that model's expected
        speed if it is already known. For other tasks both are None.
        """
