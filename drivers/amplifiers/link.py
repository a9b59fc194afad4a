"""The interface that each kind of amplifier connection implements."""

import math
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from drivers.source import FloatArray, IntArray

POLL_SECONDS = 0.1


@dataclass(frozen=True)
class Claims:
    """The metadata that a source declares, which may be wrong. Each tuple has an entry for each channel."""

    name: str
    labels: tuple[str, ...]
    is_eeg: tuple[bool, ...]
    rate_hz: float
    """Zero if it does not say."""
    units: tuple[str, ...]
    simulated: bool = False
    identity: str = field(default="", compare=False)
    """What tells this source from all others: a stream's `NAME@HOST#UID`, or a socket's `HOST:PORT`."""
    started: float = field(default=math.inf, compare=False)
    """When it began to send, on LSL's clock, if that is known."""


@dataclass(frozen=True)
class Packets:
    """The samples from one pull, as the source sent them."""

    values: FloatArray
    """(samples, every channel), in the source's unit."""
    stamps: FloatArray | None = None
    """(samples,), on the source's own clock."""
    lost: IntArray | None = None
    """How many samples are missing before each, where a counter tells."""


class AmplifierLink(Protocol):
    """Fetches one device's raw samples."""

    claims: Claims

    def pull(self) -> Packets | None:
        """Wait for samples, but no longer than about `POLL_SECONDS`."""

    def reconnect(self) -> None:
        """Try once to reach a source that has gone silent. May raise DriverError."""

    def close(self) -> None: ...


class PacketCounter:
    """Counts lost samples from a packet counter that wraps, once it has risen by one over 256 times in a row."""

    def __init__(self, modulus: int) -> None:
        self._modulus = modulus
        self._last: int | None = None
        self._run = 0
        self._trusted = False

    def lost_before(self, counts: IntArray) -> IntArray:
        skipped = (
            np.diff(counts, prepend=counts[0] - 1 if self._last is None else self._last) - 1
        ) % self._modulus
        self._last = int(counts[-1])
        self._run = 0 if skipped.any() else self._run + len(counts)
        self._trusted |= self._run > 256
        # A step of over half the range is a repeat or a restart. A loss that long still shows in the times.
        return np.where(self._trusted & (skipped < min(self._modulus // 2, 10_000)), skipped, 0)
