"""What a run's loop is given."""

from dataclasses import dataclass

from bci_app.live.links.display import DisplayLink
from bci_app.live.links.feeds import Feed
from bci_app.live.links.planner import PlannerLink
from bci_app.store.writer import SessionWriter
from calibration.preprocessing.artefacts import ArtefactDetector
from calibration.preprocessing.epochs import Preprocessing
from drivers.leds.lights import Lights
from stimuli.messages import Ready


@dataclass(frozen=True)
class Connections:
    """The devices, processes and files that a run is wired to."""

    feed: Feed
    planner: PlannerLink
    display: DisplayLink
    screen: str
    timing: Ready
    writer: SessionWriter
    lights: Lights | None
    virtual_clock: bool


@dataclass(frozen=True)
class Decoding:
    """How samples become epochs."""

    preprocessing: Preprocessing
    columns: list[int]
    """The signal's channels that are decoded."""
    offset_seconds: float
    """From a flip of the screen to its light in the EEG."""
    artefacts: ArtefactDetector | None
    """The model's. A calibration has none."""
