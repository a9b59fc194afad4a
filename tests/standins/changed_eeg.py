"""Making the simulated subject's EEG change in mid-run, as on a bad day."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from unittest.mock import patch

import numpy as np

from bci_app.synthetic.subject import SimulatedSubject
from drivers.source import Chunk


@dataclass(frozen=True)
class Change:
    """The response comes `delay_seconds` later, and the samples pass through `distort`."""

    delay_seconds: float = 0.0
    distort: Callable[[np.ndarray], np.ndarray] = np.asarray


def _shuffled(samples):
    """The samples (samples, channels), with no channel left in its place."""
    order = np.random.default_rng(0).permutation(samples.shape[1])
    shuffled = np.empty_like(samples)
    shuffled[:, order] = samples[:, np.roll(order, 1)]
    return shuffled


CHANGES = {
    "200 ms earlier": Change(delay_seconds=-0.2),
    "300 ms later": Change(delay_seconds=0.3),
    "sign changed": Change(distort=np.negative),
    "channels shuffled": Change(distort=_shuffled),
}


class _ChangedEEG:
    """Stands between the simulated subject and their EEG."""

    def __init__(self, eeg, change, at_seconds):
        self._eeg = eeg
        self._change = change
        self._at_seconds = at_seconds
        self.flicker = self

    def flash(self, onset, attended):
        self._eeg.flash(self._delayed(onset), attended)

    def begin(self, onset, code, bits_per_second):
        self._eeg.flicker.begin(self._delayed(onset), code, bits_per_second)

    def end(self, time):
        self._eeg.flicker.end(self._delayed(time))

    def read(self, until):
        """A response can only come early in EEG that has not been sent, so that EEG comes late."""
        chunk = self._eeg.read(min(until, self._delayed(until)))
        if chunk is None or until < self._at_seconds:
            return chunk
        return Chunk(self._change.distort(chunk.samples).astype(np.float32), chunk.times)

    def _delayed(self, time):
        return time + self._change.delay_seconds if time >= self._at_seconds else time


@contextmanager
def changed_eeg(change: Change, at_seconds: float) -> Iterator[None]:
    """Within this context, a run on the virtual clock meets `change` at this time."""
    build = SimulatedSubject.__init__

    def build_changed(subject, eeg, traits):
        build(subject, _ChangedEEG(eeg, change, at_seconds), traits)

    with patch.object(SimulatedSubject, "__init__", build_changed):
        yield
