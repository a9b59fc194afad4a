"""Where the simulated subject's EEG comes from: a made-up head, or the twin of a recorded one."""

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
    """EEG that answers what the subject sees."""

    flicker: FlickerResponse

    def flash(self, onset: float, attended: bool) -> None: ...

    def gaze(self, time: float, frequency_hz: float | None) -> None: ...

    def read(self, until: float) -> Chunk | None: ...


@dataclass(frozen=True)
class Head:
    signal: Signal
    play: Callable[[float, float, np.random.Generator], RespondingEEG]
    """Start its EEG at a time, with responses of a strength, and with a source of noise."""

    @classmethod
    def made_up(cls, name: str, overrides: Overrides) -> "Head":
        signal = simulated_signal(name, overrides)
        return cls(signal, partial(SimulatedEEG, signal))

    @classmethod
    def twin_of(cls, name: str, recording: Recording) -> "Head":
        twin = Twin.of(recording)
        return cls(replace(twin.signal, name=name), partial(TwinEEG, twin))
