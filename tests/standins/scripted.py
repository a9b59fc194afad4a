"""A headset that plays a script on a simulated clock, so that minutes of it are read at once."""

from collections import deque
from dataclasses import dataclass, replace
from unittest.mock import patch

import numpy as np

from drivers.amplifiers import amplifier
from drivers.amplifiers.link import POLL_SECONDS, Claims, Packets
from drivers.source import Overrides, Signal

START = 5000.0
CLAIMS = Claims("amp", ("Fz", "Cz", "Pz"), (True,) * 3, 256, ("uV",) * 3, serial="A1")
DELAY_SECONDS = 0.02


def evenly(seconds, rate_hz=256, start=0.0):
    """The true times of `seconds` of samples."""
    return START + start + np.arange(round(seconds * rate_hz)) / rate_hz


def waves(times):
    """Three channels of slow waves on different offsets, in microvolts."""
    return 20 * np.sin(2 * np.pi * np.outer(times - START, [3, 5, 7])) + [100, 200, 300]


class Stream:
    """Samples taken at `true`, sent in bursts. `delay` is in seconds, for all or for each."""

    def __init__(
        self,
        true,
        stamps=None,
        values=None,
        *,
        burst=8,
        delay=DELAY_SECONDS,
        jitter=0.002,
        **claims,
    ):
        self.claims = replace(CLAIMS, **claims)
        stamps = true if stamps is None else stamps
        values = waves(true) if values is None else values
        ends = np.append(np.arange(burst, len(true), burst), len(true))
        jitters = np.random.default_rng(0).exponential(jitter, len(ends))
        arrivals = np.maximum.accumulate((true + delay)[ends - 1] + jitters)
        packets = map(Packets, np.split(values, ends[:-1]), np.split(stamps, ends[:-1]))
        self.pulls = deque(zip(arrivals, packets, strict=True))


class ScriptedLink:
    """Plays one stream, and changes to the next when it is reconnected."""

    def __init__(self, streams):
        self._stream, *self._later = streams
        self.claims = self._stream.claims
        self.now = START

    @property
    def is_over(self):
        return not (self._stream.pulls or self._later)

    def pull(self):
        pulls = self._stream.pulls
        if not pulls or pulls[0][0] > self.now + POLL_SECONDS:
            self.now += POLL_SECONDS
            return None
        arrival, packets = pulls.popleft()
        self.now = max(self.now, arrival)
        return packets

    def reconnect(self):
        if self._later and not self._stream.pulls:
            self._stream = self._later.pop(0)
            self.claims = self._stream.claims

    def close(self):
        pass


@dataclass
class Played:
    """All that an amplifier made of a script."""

    signal: Signal
    chunks: list
    trouble: str | None

    @property
    def times(self):
        return np.concatenate([chunk.times for chunk in self.chunks])

    @property
    def samples(self):
        return np.vstack([chunk.samples for chunk in self.chunks])


def play(*streams, **stated):
    """Read `streams` to their end through a real `Amplifier`."""
    link = ScriptedLink(streams)
    chunks = []
    with patch.object(amplifier, "local_clock", lambda: link.now):
        source = amplifier.Amplifier(link, Overrides(**stated))
        while not link.is_over:
            assert link.now < START + 3600, "the script was never read to its end"
            chunks.append(source.read())
        chunks += source.close()
    played = Played(source.signal, [chunk for chunk in chunks if chunk], source.trouble)
    assert np.diff(played.times).min() > 0
    return played
