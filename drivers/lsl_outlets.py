"""LSL streams that this program sends, and the listener for its markers."""

import json
import uuid
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any
from urllib.parse import quote, unquote

import pylsl
from pylsl.util import LostError

from drivers.amplifiers.lsl_streams import identity_of
from drivers.source import Signal

MARKER_STREAM = "bci-app markers"
COMMAND_STREAM = "bci-app commands"
_READS = "-reads-"


class MarkerOutlet:
    """An LSL stream of markers, each a JSON object, for LabRecorder and anyone else on the network.

    `eeg` is the identity of the source that the run reads. It goes at the end of the source ID.
    """

    def __init__(self, name: str = MARKER_STREAM, *, eeg: str = "") -> None:
        source_id = f"bci-app-{uuid.uuid4()}" + (_READS + quote(eeg) if eeg else "")
        info = pylsl.StreamInfo(name, "Markers", 1, pylsl.IRREGULAR_RATE, "string", source_id)
        self._outlet: pylsl.StreamOutlet | None = pylsl.StreamOutlet(info)

    def send(self, marker: Mapping[str, Any], time: float) -> None:
        if self._outlet is not None:
            self._outlet.push_sample([json.dumps(marker)], time)

    def close(self) -> None:
        self._outlet = None  # pylsl closes an outlet when the last reference goes.


class MarkerListener:
    """Hears the streams of a name, as they come and go: all, or those of runs that read the source `eeg`."""

    def __init__(self, name: str = MARKER_STREAM, *, eeg: str = "") -> None:
        self._name, self._eeg = name, eeg
        only = () if eeg else ("name", name)
        self._resolver = pylsl.ContinuousResolver(*only, forget_after=2.0)
        self._inlets: dict[str, pylsl.StreamInlet] = {}

    def poll(self) -> Iterator[tuple[Any, float]]:
        """The markers since the last call, each with its time on this machine's clock. JSON comes decoded."""
        streams = {stream.uid(): stream for stream in self._wanted()}
        self._inlets = {
            uid: self._inlets.get(uid) or self._open(stream) for uid, stream in streams.items()
        }
        for inlet in self._inlets.values():
            try:
                texts, stamps = inlet.pull_chunk()
                offset = inlet.time_correction(0.0) if stamps else 0.0
            except LostError:
                continue
            except pylsl.util.TimeoutError:  # The first estimate of the offset is not in yet.
                offset = pylsl.local_clock() - stamps[-1]
            for (marker, *_), stamp in zip(texts, stamps, strict=True):
                with suppress(ValueError, TypeError):
                    marker = json.loads(marker)
                yield marker, stamp + offset

    def _wanted(self) -> list[pylsl.StreamInfo]:
        seen: list[pylsl.StreamInfo] = self._resolver.results()
        if not self._eeg:
            return seen
        read = [
            (s, unquote(s.source_id().partition(_READS)[2])) for s in seen if s.name() == self._name
        ]
        if own := [stream for stream, eeg in read if eeg == self._eeg]:
            return own
        # A run whose stream has gone reconnects to the next of that name and host.
        place, alive = self._eeg.rpartition("#")[0], set(map(identity_of, seen))
        return [
            stream
            for stream, eeg in read
            if place and eeg.rpartition("#")[0] == place and eeg not in alive
        ]

    @staticmethod
    def _open(stream: pylsl.StreamInfo) -> pylsl.StreamInlet:
        return pylsl.StreamInlet(stream, recover=False)


def eeg_outlet(signal: Signal) -> pylsl.StreamOutlet:
    """An LSL outlet for EEG in microvolts, with the signal's channel names."""
    source_id = f"bci-app-{signal.name}"
    info = pylsl.StreamInfo(
        signal.name, "EEG", len(signal.channels), signal.rate_hz, "float32", source_id
    )
    info.set_channel_labels(list(signal.channels))
    info.set_channel_types("EEG")
    info.set_channel_units("microvolts")
    info.desc().append_child_value("simulated", str(signal.simulated).lower())
    return pylsl.StreamOutlet(info)
