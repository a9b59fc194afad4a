"""Finding an LSL stream, and telling it from others of its name."""

import re
import time
from collections.abc import Sequence

import pylsl

from drivers.channel_kinds import known_labels
from drivers.errors import DriverError


def streams() -> list[pylsl.StreamInfo]:
    """The LSL streams that answer within a second."""
    found: list[pylsl.StreamInfo] = pylsl.resolve_streams(wait_time=1.0)
    return found


def find_stream(wanted: str, seconds: float) -> tuple[pylsl.StreamInfo, list[pylsl.StreamInfo]]:
    """The one stream that `NAME`, `NAME@HOST`, `NAME@HOST#ID` or, if empty, the type EEG picks out; and its twins."""
    deadline = time.monotonic() + seconds
    while True:
        seen = streams()
        found = [stream for stream in seen if matches(stream, wanted)]
        if found or time.monotonic() > deadline:
            break
    if len(found) > 1:
        choices = " or ".join(
            f"--device {_quoted(f'lsl:{address_of(stream, seen)}')}" for stream in found
        )
        raise DriverError(
            f"{len(found)} LSL streams could be meant: {_describe(found)}. "
            f"Close the others, or choose one, in that order: {choices}."
        )
    if not found:
        kind = f"named {wanted!r}" if wanted else "of type EEG"
        raise DriverError(
            f"No LSL stream {kind} was found. Seen: {_describe(seen) or 'no streams at all'}. Start the "
            "amplifier's LSL program, or `bci virtual-subject`; if it runs, a firewall is the likely cause."
        )
    return found[0], _twins(found[0], seen)


def matches(stream: pylsl.StreamInfo, wanted: str) -> bool:
    if stream.channel_format() == pylsl.cf_string or stream.type().casefold() == "markers":
        return False
    if not wanted:
        return bool(stream.type().casefold() == "eeg" or labels_by_shape(stream))
    by_id = (f"{place_of(stream)}#{key}" for key in (stream.source_id(), stream.uid()[:8]))
    return wanted in (stream.name(), place_of(stream), *by_id)


def labels_by_shape(stream: pylsl.StreamInfo) -> tuple[str, ...] | None:
    return known_labels(
        stream.name(), stream.type(), stream.channel_count(), stream.nominal_srate()
    )


def place_of(stream: pylsl.StreamInfo) -> str:
    return f"{stream.name()}@{stream.hostname()}"


def identity_of(stream: pylsl.StreamInfo) -> str:
    """`NAME@HOST#UID`, which no other stream has, not even the same program's after a restart."""
    return f"{place_of(stream)}#{stream.uid()}"


def address_of(stream: pylsl.StreamInfo, seen: Sequence[pylsl.StreamInfo]) -> str:
    """What picks `stream` out of `seen`. A source ID is preferred to liblsl's own, since it may outlast a restart."""
    if not (twins := _twins(stream, seen)):
        return place_of(stream)
    return f"{place_of(stream)}#{stream.source_id() if has_own_source_id(stream, twins) else stream.uid()[:8]}"


def has_own_source_id(stream: pylsl.StreamInfo, twins: Sequence[pylsl.StreamInfo]) -> bool:
    return stream.source_id() not in ("", *(twin.source_id() for twin in twins))


def _twins(stream: pylsl.StreamInfo, seen: Sequence[pylsl.StreamInfo]) -> list[pylsl.StreamInfo]:
    """The other streams of its name on its host."""
    return [
        other for other in seen if matches(other, place_of(stream)) and other.uid() != stream.uid()
    ]


def _quoted(word: str) -> str:
    """As a shell needs it. Double quotes work on every system."""
    return word if re.fullmatch(r"[\w:@#.-]+", word) else f'"{word}"'


def _describe(found: Sequence[pylsl.StreamInfo]) -> str:
    def age(stream: pylsl.StreamInfo) -> str:
        later = [twin.created_at() > stream.created_at() for twin in _twins(stream, found)]
        return f", number {1 + later.count(False)} to start" if later else ""

    return "; ".join(
        f"{s.name()!r} on {s.hostname()} ({s.type()}, {s.channel_count()} channels, {s.nominal_srate():g} Hz{age(s)})"
        for s in found
    )
