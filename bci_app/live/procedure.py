"""What the loop asks of a paradigm while it runs."""

from dataclasses import dataclass
from typing import Protocol

from calibration.arrays import FloatArray
from policies.belief import Items


@dataclass(frozen=True)
class Slot:
    """One beat of the display or, with flicker, one window of EEG."""

    selection: int
    """The number of the selection that it belongs to."""
    slot: int
    """The slot's number within that selection."""
    items: Items
    """The items that it lights. Empty for a blank slot, and for a window."""


class Procedure(Protocol):
    """A paradigm's steps in a live run: what is shown, and what becomes of the epochs."""

    async def run(self) -> None:
        """Walk through the task, and return when it is done."""

    def shown(self, onset: float, bit: int = 0) -> None:
        """Note that the display has put up the queued flash, or a frame with this code `bit`."""

    async def take_epoch(self, slot: Slot, epoch: FloatArray, arrival: float) -> None:
        """Take an epoch (channels, points), whose last sample reached this program at `arrival`."""


def rounded_belief(belief: FloatArray) -> list[float]:
    """A belief as the log keeps it: for people to look at, since a replay works it out again."""
    return [round(probability, 3) for probability in belief.tolist()]
