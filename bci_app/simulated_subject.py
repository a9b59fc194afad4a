"""A simulated subject, who knows only what the markers say is on the screen."""

import math
import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from pylsl import local_clock

from bci_app.intention import Intention
from bci_app.recordings import stated_in
from bci_app.settings import Settings
from drivers.lsl_outlets import MarkerListener, eeg_outlet
from drivers.simulated import SimulatedEEG, simulated_signal
from drivers.source import Signal

PACKET_SECONDS = 0.01


class SimulatedSubject:
    """Attends to the cued key or, with no cue, to the next key of their `script`: backspace after an error."""

    def __init__(self, eeg: SimulatedEEG, script: str) -> None:
        self.eeg = eeg
        self._script = script
        self._intention = Intention(script)
        self._wanted: str | None = None

    def see(self, event: Mapping[str, Any]) -> None:
        if event["kind"] == "prompt":
            if event["selection"] == 0:
                self._intention = Intention(self._script)
            seen = tuple(event.get("keys", ())), event.get("text", ""), tuple(event.get("to_resume", ()))
            self._wanted = event.get("target") or self._intention.wanted(*seen)
        elif event["kind"] == "selection":
            self._intention.saw(event.get("symbol", ""))
        elif event["kind"] == "flash":
            self.eeg.flash(event["time"], self._wanted in event.get("symbols", ()))


class VirtualSubject:
    """The simulated subject as an amplifier of their own: markers in and EEG out, both over LSL."""

    def __init__(self, name: str, settings: Settings) -> None:
        self.signal: Signal = simulated_signal(name, stated_in(settings))
        self._outlet = eeg_outlet(self.signal)
        self._listener = MarkerListener()
        eeg = SimulatedEEG(self.signal, local_clock(), settings.sim_strength, np.random.default_rng(settings.seed))
        self._subject = SimulatedSubject(eeg, settings.sim_text)

    def run(self, seconds: float | None) -> None:
        end = math.inf if seconds is None else local_clock() + seconds
        while local_clock() < end:
            time.sleep(PACKET_SECONDS)
            for marker, stamp in self._listener.poll():
                self._subject.see(marker | {"time": stamp})
            if chunk := self._subject.eeg.read(local_clock()):
                self._outlet.push_chunk(chunk.samples, chunk.times[-1])
