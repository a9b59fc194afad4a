"""A simulated subject, who knows only what the markers say is on the screen."""

import math
import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from pylsl import local_clock

from bci_app.config.settings import Settings
from bci_app.offline.recordings import stated_in
from bci_app.synthetic.intention import Intention, own_mapping
from drivers.lsl_outlets import MarkerListener, eeg_outlet
from drivers.simulated import SimulatedEEG, simulated_signal
from drivers.source import Signal

PACKET_SECONDS = 0.01


class SimulatedSubject:
    """Attends to the cued key or, with no cue, to the next key of their text: backspace after an error.

    In SSVEP they look at the cued light or, with no cue, at the one that they use for the command they want.
    """

    def __init__(self, eeg: SimulatedEEG, settings: Settings) -> None:
        self.eeg = eeg
        self._script, self._switch = settings.sim_text, settings.sim_switch
        self._seed = settings.seed or 0
        self._intention = Intention(self._script)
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
        elif event["kind"] == "trial":
            self.eeg.gaze(event["time"], event["frequency"] or self._light_for(event))
        elif event["kind"] == "outcome":
            self.eeg.gaze(event["time"], None)

    def _light_for(self, trial: Mapping[str, Any]) -> float | None:
        if trial["state"] in ("rest", "baseline"):
            return None
        commands, frequencies, counted = list(trial["commands"]), trial["frequencies"], trial["counted"]
        wanted = commands.index(trial["target"]) if trial["target"] else counted % len(commands)
        lights = own_mapping(len(frequencies), len(commands), self._seed, counted >= self._switch)
        return float(frequencies[lights[wanted]])


class VirtualSubject:
    """The simulated subject as an amplifier of their own: markers in and EEG out, both over LSL."""

    def __init__(self, name: str, settings: Settings) -> None:
        self.signal: Signal = simulated_signal(name, stated_in(settings))
        self._outlet = eeg_outlet(self.signal)
        self._listener = MarkerListener()
        eeg = SimulatedEEG(self.signal, local_clock(), settings.sim_strength, np.random.default_rng(settings.seed))
        self._subject = SimulatedSubject(eeg, settings)

    def run(self, seconds: float | None) -> None:
        end = math.inf if seconds is None else local_clock() + seconds
        while local_clock() < end:
            time.sleep(PACKET_SECONDS)
            for marker, stamp in self._listener.poll():
                self._subject.see(marker | {"time": stamp})
            if chunk := self._subject.eeg.read(local_clock()):
                self._outlet.push_chunk(chunk.samples, chunk.times[-1])
