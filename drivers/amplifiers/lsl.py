"""EEG from a Lab Streaming Layer stream."""

import time

import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from drivers.amplifiers.link import POLL_SECONDS, Claims, Packets
from drivers.errors import DriverError
from drivers.source import MOST_CHANNELS, could_be_eeg

SEARCH_SECONDS = 5.0
BUFFER_SECONDS = 30


def streams() -> list[pylsl.StreamInfo]:
    """The LSL streams that answer within a second."""
    found: list[pylsl.StreamInfo] = pylsl.resolve_streams(wait_time=1.0)
    return found


def find_stream(wanted: str) -> pylsl.StreamInfo:
    """The one stream that `NAME`, `NAME@HOST` or, if empty, the type EEG picks out."""
    deadline = time.monotonic() + SEARCH_SECONDS
    while True:
        seen = streams()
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


class LslLink:
    """An `AmplifierLink` to the LSL stream that `find_stream` picks for `wanted`."""

    def __init__(self, wanted: str) -> None:
        self._stream = find_stream(wanted)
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
        named = [stream for stream in streams() if _matches(stream, f"{own.name()}@{own.hostname()}")]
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
        raise DriverError(f"{stream.channel_count()} channels, as {name} has, are more than can be read.")
    # For a stream with no rate, liblsl counts its buffer in hundreds of samples instead of seconds.
    buffer = BUFFER_SECONDS * (1 if stream.nominal_srate() else 20)
    inlet = pylsl.StreamInlet(stream, buffer, recover=False, processing_flags=pylsl.proc_clocksync, as_numpy=True)
    try:
        info = inlet.info(SEARCH_SECONDS)
        inlet.time_correction(SEARCH_SECONDS)  # The first estimate blocks; later ones do not.
        inlet.open_stream(SEARCH_SECONDS)
    except (LslTimeoutError, LostError) as error:
        raise DriverError(f"Found {name}, but it does not answer. A firewall is the likely cause.") from error
    labels, kinds, units = (tuple(_channel_field(info, field)) for field in ("label", "type", "unit"))
    is_eeg = tuple(could_be_eeg(label) and could_be_eeg(kind) for label, kind in zip(labels, kinds, strict=True))
    simulated = info.desc().child_value("simulated") == "true"
    return inlet, Claims(name, labels, is_eeg, info.nominal_srate(), units, simulated)
