"""What a file reader returns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drivers.recording import Event


@dataclass(frozen=True)
class Stored:
    """A file's content as the file gives it, before channels are chosen and scaled."""

    names: tuple[str, ...]
    values: NDArray[np.floating]
    """(samples, channels), in `unit`."""
    rate_hz: float
    unit: str | None
    not_eeg: frozenset[str] = frozenset()
    events: tuple[Event, ...] = ()
