"""`bci virtual-subject`: the simulated subject in a separate process, behind an LSL stream."""

import math
import time

import numpy as np
from pylsl import local_clock

from bci_app.config.parts import SubjectTraits
from bci_app.synthetic.head import Head
from bci_app.synthetic.subject import SimulatedSubject
from drivers.amplifiers.lsl_streams import identity_of
from drivers.lsl_outlets import MarkerListener, eeg_outlet

PACKET_SECONDS = 0.01
"""The time between pushes of EEG, which arrives in small packets as an amplifier's does."""


class VirtualSubject:
    """Stands in for an amplifier and its subject: takes a run's markers and sends EEG, over LSL."""

    def __init__(self, head: Head, traits: SubjectTraits) -> None:
        self.signal = head.signal
        self._outlet = eeg_outlet(self.signal)
        self._listener = MarkerListener(eeg=identity_of(self._outlet.get_info()))
        eeg = head.play(local_clock(), traits.sim_strength, np.random.default_rng(traits.seed))
        self._subject = SimulatedSubject(eeg, traits)

    def run(self, seconds: float | None) -> None:
        """Stream EEG for `seconds` or, with None, until interrupted."""
        end = math.inf if seconds is None else local_clock() + seconds
        while local_clock() < end:
            time.sleep(PACKET_SECONDS)
            for marker, stamp in self._listener.poll():
                self._subject.see(marker | {"time": stamp})
            if chunk := self._subject.eeg.read(local_clock()):
                self._outlet.push_chunk(chunk.samples, chunk.times[-1])
