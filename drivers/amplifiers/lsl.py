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
    place_of,
    streams,
)
from drivers.channel_kinds import eeg_flags
from drivers.errors import DriverError
from drivers.source import MOST_CHANNELS

SEARCH_SECONDS = 5.0
BUFFER_SECONDS = 30


def _channel_field(info: pylsl.StreamInfo, field: str) -> list[str]:
    """One field of each channel's description. pylsl's own getters print to stdout when some are missing."""
    channel = info.desc().child("channels").child("channel")
    values = []
    for _ in range(info.channel_count()):
        values.append(channel.child_value(field).strip())
        channel = channel.next_sibling()
    return values


class LslLink:
    """An `AmplifierLink` to the LSL stream that `find_stream` picks for `wanted`."""

    def __init__(self, wanted: str) -> None:
        self._stream, self._twins = find_stream(wanted, SEARCH_SECONDS)
        self._inlet, self.claims = _connect(self._stream)
        self._lost = False

    def pull(self) -> Packets | None:
        try:
            values, stamps = self._inlet.pull_chunk(POLL_SECONDS, min_samples=1)
        except (LostError, LslTimeoutError):
            self._lost = True
            time.sleep(POLL_SECONDS)
            return None
        return Packets(values.astype(float), stamps.copy()) if len(stamps) else None

    def reconnect(self) -> None:
        """Go by name and host, since many programs come back under a new source ID, which liblsl would miss."""
        own = self._stream
        named = [stream for stream in streams() if matches(stream, place_of(own))]
        if self._twins:  # Then the name may be that of another person's amplifier.
            by_id = has_own_source_id(own, self._twins)
            named = [
                s
                for s in named
                if s.uid() == own.uid() or (by_id and s.source_id() == own.source_id())
            ]
        again = [stream for stream in named if self._lost or stream.uid() != own.uid()]
        if len(again) == 1 and not self._inlet.samples_available():
            inlet, claims = _connect(again[0])
            if claims == self.claims:
                self.close()
                self._stream, self._inlet, self._lost = again[0], inlet, False

    def close(self) -> None:
        self._inlet.close_stream()


def _connect(stream: pylsl.StreamInfo) -> tuple[pylsl.StreamInlet, Claims]:
    name = f"the LSL stream {stream.name()!r}"
    if stream.channel_count() > 2 * MOST_CHANNELS:
        raise DriverError(
            f"{stream.channel_count()} channels, as {name} has, are more than can be read."
        )
    # For a stream with no rate, liblsl counts its buffer in hundreds of samples instead of seconds.
    buffer = BUFFER_SECONDS * (1 if stream.nominal_srate() else 20)
    inlet = pylsl.StreamInlet(
        stream, buffer, recover=False, processing_flags=pylsl.proc_clocksync, as_numpy=True
    )
    try:
        info = inlet.info(SEARCH_SECONDS)
        offset = inlet.time_correction(
            SEARCH_SECONDS
        )  # The first estimate blocks; later ones do not.
        inlet.open_stream(SEARCH_SECONDS)
    except (LslTimeoutError, LostError) as error:
        raise DriverError(
            f"Found {name}, but it does not answer. A firewall is the likely cause."
        ) from error
    labels, kinds, units = (
        tuple(_channel_field(info, field)) for field in ("label", "type", "unit")
    )
    labels = labels if any(labels) else labels_by_shape(stream) or labels
    is_eeg, started = eeg_flags(labels, kinds), info.created_at() + offset
    simulated = info.desc().child_value("simulated") == "true"
    return inlet, Claims(
        name, labels, is_eeg, info.nominal_srate(), units, simulated, identity_of(stream), started
    )
