"""What a display is told, and what it reports. Times are on LSL's clock."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Setup:
    kind: Literal["window", "terminal", "none"]
    monitor: int
    flash_seconds: float
    """From one onset to the next."""
    lit_seconds: float


@dataclass(frozen=True)
class Scene:
    """Everything on the screen but the flashes."""

    labels: tuple[str, ...] = ()
    columns: int = 1
    heading: str = ""
    text: str = ""
    notice: str = ""
    cue: int | None = None
    chosen: int | None = None
    serial: bool = False
    """RSVP: one label at a time, at the centre."""
    suggested: tuple[int, ...] = ()
    """The items that are suggested words. RSVP lists them, since the subject cannot see them coming."""
    flashing: bool = False
    """Whether slots run. If not, nothing is lit, and a queued flash waits."""


Lit = tuple[int, ...] | None
"""The items lit in a frame: none in the dark part of a flash, and None when no flash is under way."""


@dataclass(frozen=True)
class Flash:
    """Light these items in the next slot."""

    items: tuple[int, ...]


@dataclass(frozen=True)
class Ready:
    """The screen is open, and the durations have been rounded to its frames."""

    refresh_hz: float
    flash_seconds: float
    lit_seconds: float
    warning: str = ""


@dataclass(frozen=True)
class Failed:
    reason: str


@dataclass(frozen=True)
class Onset:
    """The queued flash is on the screen."""

    time: float


@dataclass(frozen=True)
class Missed:
    """A slot stayed blank, since no flash was queued in time."""

    time: float


@dataclass(frozen=True)
class Dropped:
    """Frames came late while slots were running."""

    time: float
    frames: int


Key = Literal["pause", "stop"]


@dataclass(frozen=True)
class Pressed:
    key: Key


Command = Scene | Flash
Report = Ready | Failed | Onset | Missed | Dropped | Pressed
