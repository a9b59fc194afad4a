"""The source of the simulated subject's EEG: a made-up head, or the twin of a recorded one."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

import numpy as np

from drivers.recording import Recording
from drivers.simulated.eeg import SimulatedEEG, simulated_signal
from drivers.simulated.flicker_response import FlickerResponse
from drivers.simulated.twin import Twin
from drivers.simulated.twin_eeg import TwinEEG
from drivers.source import Chunk, Overrides, Signal


class RespondingEEG(Protocol):
    """Simulated EEG that responds to what the subject sees. Times are seconds on LSL's clock."""

    flicker: FlickerResponse
    """The response to c-VEP codes."""

    def flash(self, onset: float, attended: bool) -> None:
        """Add the response to a flash, with a P300 if it lit the attended key."""

    def gaze(self, time: float, frequency_hz: float | None) -> None:
        """From `time`, look at the light that flickers at `frequency_hz`, or at none."""

    def read(self, until: float) -> Chunk | None:
        """The samples since the last read, or None if no new one is due by `until`."""


@dataclass(frozen=True)
class Head:
    """A source of simulated EEG that has not been started yet."""

    signal: Signal
    play: Callable[[float, float, np.random.Generator], RespondingEEG]
    """Starts the EEG, given its start time, its responses' strength and a source of noise."""

    @classmethod
    def made_up(cls, name: str, overrides: Overrides) -> "Head":
        """A head whose noise and responses are wholly synthetic."""
        signal = simulated_signal(name, overrides)
        return cls(signal, partial(SimulatedEEG, signal))

    @classmethod
    def twin_of(cls, name: str, recording: Recording) -> "Head":
        """A head whose noise and responses are taken from a real subject's recording."""
        twin = Twin.of(recording)
        return cls(replace(twin.signal, name=name), partial(TwinEEG, twin))
