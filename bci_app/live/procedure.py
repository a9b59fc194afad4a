"""What the loop asks of a paradigm while it runs."""

from dataclasses import dataclass
from typing import Protocol

from calibration.arrays import FloatArray
from policies.belief import Items


@dataclass(frozen=True)
class Slot:
    """One beat of the display: its selection, its number within that, and the items that it lights."""

    selection: int
    slot: int
    items: Items


class Procedure(Protocol):
    """A paradigm's steps in a live run: what is shown, and what becomes of the epochs."""

    async def run(self) -> None:
        """Walk through the task, and return when it is done."""

    def shown(self, onset: float, bit: int = 0) -> None:
        """The display has put up what was queued: a flash, or a frame with this bit of the codes."""

    async def take_epoch(self, slot: Slot, epoch: FloatArray, arrival: float) -> None:
        """Take an epoch, whose last sample reached this program at `arrival`."""
