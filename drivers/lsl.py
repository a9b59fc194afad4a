"""EEG from a Lab Streaming Layer stream."""

import logging
import re
import time

import numpy as np
import pylsl
from numpy.typing import NDArray
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from drivers.errors import DriverError
from drivers.source import Chunk, FloatArray, Signal, Stated, choose_channels
from drivers.units import microvolts_per_unit

log = logging.getLogger(__name__)

SEARCH_SECONDS = 5.0
POLL_SECONDS = 0.1
PREVIEW_SECONDS = 0.5
FOREIGN_CLOCK_SECONDS = 60.0
_NOT_EEG = re.compile(r"stim|trig|trg|marker|count|misc|aux|e[ocm]g|acc|gyro|battery", re.IGNORECASE)


def find_stream(wanted: str) -> pylsl.StreamInfo:
    """The one stream that `NAME`, `NAME@HOST` or, if empty, the type EEG picks out."""
    deadline = time.monotonic() + SEARCH_SECONDS
    while True:
        seen = pylsl.resolve_streams(wait_time=1.0)
        matches = [stream for stream in seen if _matches(stream, wanted)]
        if matches or time.monotonic() > deadline:
            break
    if len(matches) > 1:
        example = f"{matches[0].name()}@{matches[0].hostname()}"
        raise DriverError(
            f"{len(matches)} LSL streams could be meant: {_describe(matches)}. "
            f"Choose one, as in --device lsl:{example}, or close the others."
        )
    if not matches:
        kind = f"named {wanted!r}" if wanted else "of type EEG"
        raise DriverError(
            f"No LSL stream {kind} was found. Seen: {_describe(seen) or 'no streams at all'}. Start the "
            "amplifier's LSL program, or `bci virtual-subject`; if it runs, a firewall is the likely cause."
        )
    return matches[0]


def _matches(stream: pylsl.StreamInfo, wanted: str) -> bool:
    if stream.channel_format() == pylsl.cf_string or stream.type().casefold() == "markers":
        return False
    if not wanted:
        return bool(stream.type().casefold() == "eeg")
    return wanted in (stream.name(), f"{stream.name()}@{stream.hostname()}")


def _describe(streams: list[pylsl.StreamInfo]) -> str:
    return "; ".join(
        f"{s.name()!r} on {s.hostname()} ({s.type()}, {s.channel_count()} channels, {s.nominal_srate():g} Hz)"
        for s in streams
    )


def _channel_field(info: pylsl.StreamInfo, field: str) -> list[str]:
    """One field of each channel's description. pylsl's own getters print to stdout when some are missing."""
    channel = info.desc().child("channels").child("channel")
    values = []
    for _ in range(info.channel_count()):
        values.append(channel.child_value(field).strip())
        channel = channel.next_sibling()
    return values


class LslAmplifier:
    def __init__(self, wanted: str, stated: Stated) -> None:
        found = find_stream(wanted)
        name = f"the LSL stream {found.name()!r}"
        self._inlet = pylsl.StreamInlet(found, processing_flags=pylsl.proc_clocksync, as_numpy=True)
        try:
            info = self._inlet.info(SEARCH_SECONDS)
            self._inlet.time_correction(SEARCH_SECONDS)  # The first estimate blocks; later ones do not.
            self._inlet.open_stream(SEARCH_SECONDS)
        except (LslTimeoutError, LostError) as error:
            raise DriverError(f"Found {name}, but it does not answer. A firewall is the likely cause.") from error
        labels, kinds, units = (_channel_field(info, field) for field in ("label", "type", "unit"))
        is_eeg = [not (_NOT_EEG.match(a) or _NOT_EEG.match(b)) for a, b in zip(labels, kinds, strict=True)]
        columns = choose_channels(name, labels, is_eeg, stated.channels)
        simulated = info.desc().child_value("simulated") == "true"
        self.signal = Signal(name, tuple(columns), stated.rate_hz or info.nominal_srate(), simulated)
        self._columns = list(columns.values())
        self._latest = -np.inf
        self._offset = 0.0

        values, stamps = self._preview()
        unit = units[self._columns[0]]
        self._scale = microvolts_per_unit(name, values, self.signal.rate_hz, unit, stated.unit)
        if abs(offset := pylsl.local_clock() - stamps[-1]) > FOREIGN_CLOCK_SECONDS:
            log.warning("The times of %s are not on LSL's clock; they are shifted onto it.", name)
            self._offset = offset
        self._first: Chunk | None = self._convert(values, stamps)

    def read(self) -> Chunk | None:
        if self._first is not None:
            first, self._first = self._first, None
            return first
        values, stamps = self._pull()
        return self._convert(values, stamps) if len(stamps) else None

    def close(self) -> None:
        self._inlet.close_stream()

    def _pull(self) -> tuple[NDArray[np.floating], FloatArray]:
        try:
            values, stamps = self._inlet.pull_chunk(POLL_SECONDS, min_samples=1)
        except (LostError, LslTimeoutError):
            time.sleep(POLL_SECONDS)
            return np.zeros((0, len(self._columns))), np.zeros(0)
        return values[:, self._columns].astype(float), stamps

    def _preview(self) -> tuple[NDArray[np.floating], FloatArray]:
        """The first samples, from which the scale and the clock are judged."""
        pulled = [self._pull()]
        deadline = time.monotonic() + SEARCH_SECONDS
        while sum(len(stamps) for _, stamps in pulled) < PREVIEW_SECONDS * self.signal.rate_hz:
            if time.monotonic() > deadline:
                raise DriverError(f"Found {self.signal.name}, but it sends no EEG. Start the amplifier.")
            pulled.append(self._pull())
        return np.concatenate([values for values, _ in pulled]), np.concatenate([t for _, t in pulled])

    def _convert(self, values: NDArray[np.floating], stamps: FloatArray) -> Chunk:
        # Clock correction can step back a little, and times must keep rising.
        nudges = np.arange(1, len(stamps) + 1) * 1e-6
        times = np.maximum.accumulate(np.maximum(stamps + self._offset - nudges, self._latest)) + nudges
        self._latest = times[-1]
        return Chunk((values * self._scale).astype(np.float32), times)
