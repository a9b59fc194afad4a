"""Finding an LSL stream, and telling it from its namesakes: others of its name on its host."""

import re
import time
from collections.abc import Sequence

import pylsl

from drivers.channel_kinds import known_labels
from drivers.errors import DriverError

SHORT_UID_CHARACTERS = 8
"""Enough of liblsl's unique ID to tell namesakes apart, and few enough to type."""


def streams() -> list[pylsl.StreamInfo]:
    """The LSL streams that answer within a second."""
    found: list[pylsl.StreamInfo] = pylsl.resolve_streams(wait_time=1.0)
    return found


def find_stream(wanted: str, seconds: float) -> tuple[pylsl.StreamInfo, list[pylsl.StreamInfo]]:
    """Search for the one stream that `matches` `wanted`, and return it with its namesakes.

    Raises DriverError if there are several, or still none after `seconds`.
    """
    deadline = time.monotonic() + seconds
    while True:
        seen = streams()
        found = [stream for stream in seen if matches(stream, wanted)]
        if found or time.monotonic() > deadline:
            break
    if len(found) > 1:
        devices = [_shell_quoted(f"lsl:{address_of(stream, seen)}") for stream in found]
        choices = " or ".join(f"--device {device}" for device in devices)
        raise DriverError(
            f"{len(found)} LSL streams could be meant: {_describe_all(found)}. "
            f"Close the others, or choose one, in that order: {choices}."
        )
    if not found:
        kind = f"named {wanted!r}" if wanted else "of type EEG"
        others = _describe_all(seen) or "no streams at all"
        raise DriverError(
            f"No LSL stream {kind} was found. Seen: {others}. Start the amplifier's LSL program, "
            "or `bci virtual-subject`; if it runs, a firewall is the likely cause."
        )
    return found[0], _namesakes(found[0], seen)


def matches(stream: pylsl.StreamInfo, wanted: str) -> bool:
    """Whether `wanted` is the stream's `NAME`, `NAME@HOST` or `NAME@HOST#ID`.

    An empty `wanted` matches any stream of EEG. A stream of markers never matches.
    """
    if stream.channel_format() == pylsl.cf_string or stream.type().casefold() == "markers":
        return False
    if not wanted:
        return bool(stream.type().casefold() == "eeg" or labels_by_shape(stream))
    place = name_at_host(stream)
    by_source_id = f"{place}#{stream.source_id()}"
    by_uid = f"{place}#{_short_uid(stream)}"
    return wanted in (stream.name(), place, by_source_id, by_uid)


def labels_by_shape(stream: pylsl.StreamInfo) -> tuple[str, ...] | None:
    """The channel labels of the known device with this name, type, channel count and rate."""
    return known_labels(
        stream.name(), stream.type(), stream.channel_count(), stream.nominal_srate()
    )


def name_at_host(stream: pylsl.StreamInfo) -> str:
    return f"{stream.name()}@{stream.hostname()}"


def identity_of(stream: pylsl.StreamInfo) -> str:
    """`NAME@HOST#UID`, which no other stream has, not even the same program's after a restart."""
    return f"{name_at_host(stream)}#{stream.uid()}"


def address_of(stream: pylsl.StreamInfo, seen: Sequence[pylsl.StreamInfo]) -> str:
    """The `NAME@HOST` or `NAME@HOST#ID` that picks `stream` out of `seen`.

    A source ID is preferred to liblsl's own ID, since it may outlast a restart.
    """
    place = name_at_host(stream)
    namesakes = _namesakes(stream, seen)
    if not namesakes:
        return place
    if has_own_source_id(stream, namesakes):
        return f"{place}#{stream.source_id()}"
    return f"{place}#{_short_uid(stream)}"


def has_own_source_id(stream: pylsl.StreamInfo, namesakes: Sequence[pylsl.StreamInfo]) -> bool:
    """Whether the stream has a source ID that none of its namesakes shares."""
    taken = [namesake.source_id() for namesake in namesakes]
    return stream.source_id() != "" and stream.source_id() not in taken


def _short_uid(stream: pylsl.StreamInfo) -> str:
    return str(stream.uid()[:SHORT_UID_CHARACTERS])


def _namesakes(
    stream: pylsl.StreamInfo, seen: Sequence[pylsl.StreamInfo]
) -> list[pylsl.StreamInfo]:
    """The other streams in `seen` that have this stream's name and host."""
    place = name_at_host(stream)
    return [other for other in seen if matches(other, place) and other.uid() != stream.uid()]


def _shell_quoted(word: str) -> str:
    """The word, in quotes if a shell needs them. Double quotes work on every system."""
    return word if re.fullmatch(r"[\w:@#.-]+", word) else f'"{word}"'


def _describe_all(found: Sequence[pylsl.StreamInfo]) -> str:
    return "; ".join(_describe(stream, _namesakes(stream, found)) for stream in found)


def _describe(stream: pylsl.StreamInfo, namesakes: Sequence[pylsl.StreamInfo]) -> str:
    """A stream in words. Namesakes are told apart by the order in which they started."""
    details = f"{stream.type()}, {stream.channel_count()} channels, {stream.nominal_srate():g} Hz"
    if namesakes:
        earlier = [other for other in namesakes if other.created_at() <= stream.created_at()]
        details += f", number {len(earlier) + 1} to start"
    return f"{stream.name()!r} on {stream.hostname()} ({details})"
