"""EEG from a Lab Streaming Layer stream."""

import time

import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from drivers.amplifiers.link import POLL_SECONDS, Claims, Packets
from drivers.amplifiers.lsl_streams import (
    find_stream,
    has_own_source_id,
    identity_of,
    labels_by_shape,
    matches,
    name_at_host,
    streams,
)
from drivers.channel_kinds import eeg_flags
from drivers.errors import DriverError
from drivers.source import MOST_CHANNELS

SEARCH_SECONDS = 5.0
BUFFER_SECONDS = 30
BUFFER_HUNDREDS_OF_SAMPLES = 600
"""For a stream with no rate, liblsl counts its buffer in hundreds of samples instead of seconds."""
MOST_STREAM_CHANNELS = 2 * MOST_CHANNELS
"""A stream may have other channels beside its EEG."""


class LslLink:
    """An `AmplifierLink` to the LSL stream that `find_stream` picks for `wanted`."""

    def __init__(self, wanted: str) -> None:
        self._stream, self._namesakes = find_stream(wanted, SEARCH_SECONDS)
        self._inlet, self.claims = _connect(self._stream)
        self._is_lost = False

    def pull(self) -> Packets | None:
        try:
            values, stamps = self._inlet.pull_chunk(POLL_SECONDS, min_samples=1)
        except (LostError, LslTimeoutError):
            self._is_lost = True
            time.sleep(POLL_SECONDS)
            return None
        return Packets(values.astype(float), stamps.copy()) if len(stamps) else None

    def reconnect(self) -> None:
        """Switch to the stream that has taken this one's place, if there is just one."""
        candidates = [stream for stream in streams() if self._could_take_over(stream)]
        if len(candidates) != 1 or self._inlet.samples_available():
            return
        inlet, claims = _connect(candidates[0])
        self.close()
        self._stream = candidates[0]
        self._inlet = inlet
        self.claims = claims
        self._is_lost = False

    def close(self) -> None:
        self._inlet.close_stream()

    def _could_take_over(self, stream: pylsl.StreamInfo) -> bool:
        """Whether `stream` comes from the same amplifier, and is worth connecting to.

        It goes by name and host, since many programs come back under a new source ID, which
        liblsl's own recovery would miss.
        """
        own = self._stream
        if not matches(stream, name_at_host(own)):
            return False
        if stream.uid() == own.uid():
            return self._is_lost
        if self._namesakes:  # Then the name may be that of another person's amplifier.
            return has_own_source_id(own, self._namesakes) and stream.source_id() == own.source_id()
        return True


def _connect(stream: pylsl.StreamInfo) -> tuple[pylsl.StreamInlet, Claims]:
    """Open an inlet that gives stamps on the local clock, and read the stream's description."""
    name = f"the LSL stream {stream.name()!r}"
    if stream.channel_count() > MOST_STREAM_CHANNELS:
        raise DriverError(
            f"{stream.channel_count()} channels, as {name} has, are more than can be read."
        )
    buffer = BUFFER_SECONDS if stream.nominal_srate() else BUFFER_HUNDREDS_OF_SAMPLES
    inlet = pylsl.StreamInlet(
        stream, buffer, recover=False, processing_flags=pylsl.proc_clocksync, as_numpy=True
    )
    try:
        info = inlet.info(SEARCH_SECONDS)
        # The first estimate of the offset blocks; later ones do not.
        clock_offset = inlet.time_correction(SEARCH_SECONDS)
        inlet.open_stream(SEARCH_SECONDS)
    except (LslTimeoutError, LostError) as error:
        raise DriverError(
            f"Found {name}, but it does not answer. A firewall is the likely cause."
        ) from error
    labels = _channel_field(info, "label")
    if not any(labels):
        labels = labels_by_shape(stream) or labels
    claims = Claims(
        name=name,
        labels=labels,
        is_eeg=eeg_flags(labels, _channel_field(info, "type")),
        rate_hz=info.nominal_srate(),
        units=_channel_field(info, "unit"),
        simulated=info.desc().child_value("simulated") == "true",
        serial=info.desc().child("acquisition").child_value("serial_number") or info.source_id(),
        identity=identity_of(stream),
        started=info.created_at() + clock_offset,
    )
    return inlet, claims


def _channel_field(info: pylsl.StreamInfo, field: str) -> tuple[str, ...]:
    """One field of each channel's description, empty where it is missing.

    pylsl's own getters print to stdout when some are missing.
    """
    channel = info.desc().child("channels").child("channel")
    values = []
    for _ in range(info.channel_count()):
        values.append(channel.child_value(field).strip())
        channel = channel.next_sibling()
    return tuple(values)
