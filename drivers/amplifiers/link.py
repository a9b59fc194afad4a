"""The interface that each kind of amplifier connection implements."""

import math
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from drivers.source import FloatArray, IntArray

POLL_SECONDS = 0.1
"""The longest that a pull waits, so that the reading thread can soon be stopped."""
TRUSTED_RUN = 256
"""A packet counter is believed once it has risen by one more often than this in a row. Some
boards' counters do not count samples."""
MOST_COUNTED_LOSS = 10_000
"""A larger step of a packet counter is a restart, however wide the counter is."""


@dataclass(frozen=True)
class Claims:
    """The metadata that a source declares, which may be wrong.

    `labels`, `is_eeg` and `units` have an entry for each channel.
    """

    name: str
    labels: tuple[str, ...]
    is_eeg: tuple[bool, ...]
    rate_hz: float
    """Zero if the source gives no rate."""
    units: tuple[str, ...]
    simulated: bool = False
    serial: str = ""
    """What tells this unit from others of its name: a serial number, or LSL's source ID."""
    identity: str = field(default="", compare=False)
    """A name that no other source has: a stream's `NAME@HOST#UID`, or a socket's `HOST:PORT`."""
    started: float = field(default=math.inf, compare=False)
    """When the source began to send, on LSL's clock, if that is known."""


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
        """Try once to reach a source that has gone silent. May raise DriverError.

        `claims` are then those of the source as it has come back.
        """

    def close(self) -> None: ...


class PacketCounter:
    """Counts lost samples from a packet counter that wraps at `modulus`."""

    def __init__(self, modulus: int) -> None:
        self._modulus = modulus
        self._last_count: int | None = None
        self._unbroken_run = 0
        self._is_trusted = False

    def lost_before(self, counts: IntArray) -> IntArray:
        """Take the counter's next values (n,), and return the samples lost before each (n,).

        They are all zero until the counter has been seen to count samples.
        """
        previous = counts[0] - 1 if self._last_count is None else self._last_count
        skipped = (np.diff(counts, prepend=previous) - 1) % self._modulus
        self._last_count = int(counts[-1])
        self._unbroken_run = 0 if skipped.any() else self._unbroken_run + len(counts)
        if self._unbroken_run > TRUSTED_RUN:
            self._is_trusted = True
        # A step of over half the range is a repeat or a restart. A loss that long still shows in
        # the times.
        is_loss = skipped < min(self._modulus // 2, MOST_COUNTED_LOSS)
        return np.where(self._is_trusted & is_loss, skipped, 0)
