"""What the replay of one recording gives, in any paradigm."""

from dataclasses import dataclass, field

from calibration.model import Model

SAME_EVIDENCE = 1e-6
"""Another processor may round differently; on the same one, evidence repeats to the last bit."""


@dataclass(frozen=True)
class Outcome:
    """One selection of a replay."""

    symbol: str
    """A key or a command, or another program's frequency. Empty if nothing was selected."""
    target: str | None
    confidence: float
    flashes: int
    """The number of flashes that the selection took, or for SSVEP the number of windows."""
    seconds: float
    """The time from the first flash, or an SSVEP trial's cue, to the end of the deciding epoch."""
    at_rest: bool = False
    """Whether this is an SSVEP trial in which the subject was told to rest."""
    live_symbol: str | None = None
    """What the live run selected and, in `live_flashes`, after how many flashes."""
    live_flashes: int | None = None


@dataclass
class Decoded:
    """One recording of a replay, which lasts `seconds`."""

    seconds: float
    text: str = ""
    outcomes: list[Outcome] = field(default_factory=list)
    labelled: list[tuple[float, bool]] = field(default_factory=list)
    """Scores, each with whether it should be high."""
    identical: bool | None = None
    learned: Model | None = None
    """The model after self-training on the recording."""
