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
"""In a marker stream's source ID, this comes before the identity of the EEG that its run reads."""
FORGET_SECONDS = 2.0
"""A listener drops a stream that has not answered for this long."""


class MarkerOutlet:
    """An LSL stream of markers, each a JSON object, for LabRecorder and others on the network.

    `eeg` is the identity of the source that the run reads. It goes at the end of the source ID.
    """

    def __init__(self, name: str = MARKER_STREAM, *, eeg: str = "") -> None:
        source_id = f"bci-app-{uuid.uuid4()}"
        if eeg:
            source_id += _READS + quote(eeg)
        info = pylsl.StreamInfo(name, "Markers", 1, pylsl.IRREGULAR_RATE, "string", source_id)
        self._outlet: pylsl.StreamOutlet | None = pylsl.StreamOutlet(info)

    def send(self, marker: Mapping[str, Any], time: float) -> None:
        if self._outlet is not None:
            self._outlet.push_sample([json.dumps(marker)], time)

    def close(self) -> None:
        self._outlet = None  # pylsl closes an outlet when the last reference goes.


class MarkerListener:
    """Receives markers from the streams called `name`, as those come and go.

    If `eeg` is a source's identity, it listens only to the runs that read that source.
    """

    def __init__(self, name: str = MARKER_STREAM, *, eeg: str = "") -> None:
        self._name = name
        self._eeg = eeg
        if eeg:  # Streams of every name are needed, to tell whether a run's EEG is still there.
            self._resolver = pylsl.ContinuousResolver(forget_after=FORGET_SECONDS)
        else:
            self._resolver = pylsl.ContinuousResolver("name", name, forget_after=FORGET_SECONDS)
        self._inlets: dict[str, pylsl.StreamInlet] = {}

    def poll(self) -> Iterator[tuple[Any, float]]:
        """Yield each marker since the last call, with its time on this machine's clock.

        A marker that is JSON comes decoded.
        """
        self._update_inlets()
        for inlet in self._inlets.values():
            try:
                samples, stamps = inlet.pull_chunk()
                offset = inlet.time_correction(0.0) if stamps else 0.0
            except LostError:
                continue
            except pylsl.util.TimeoutError:  # The first estimate of the offset is not in yet.
                offset = pylsl.local_clock() - stamps[-1]
            for sample, stamp in zip(samples, stamps, strict=True):
                marker = sample[0]
                with suppress(ValueError, TypeError):
                    marker = json.loads(marker)
                yield marker, stamp + offset

    def _update_inlets(self) -> None:
        """Open an inlet for each new stream, and drop the inlets of streams that have gone."""
        wanted = {stream.uid(): stream for stream in self._wanted_streams()}
        self._inlets = {
            uid: self._inlets.get(uid) or pylsl.StreamInlet(stream, recover=False)
            for uid, stream in wanted.items()
        }

    def _wanted_streams(self) -> list[pylsl.StreamInfo]:
        """The marker streams of runs that read our EEG, or all that are seen if it is not named."""
        seen: list[pylsl.StreamInfo] = self._resolver.results()
        if not self._eeg:
            return seen
        runs = [stream for stream in seen if stream.name() == self._name]
        own_runs = [run for run in runs if _eeg_read_by(run) == self._eeg]
        if own_runs:
            return own_runs
        # A run whose EEG stream has gone reconnects to the next of that name and host.
        place = _name_at_host(self._eeg)
        if not place:
            return []
        alive = {identity_of(stream) for stream in seen}
        orphaned_runs = [run for run in runs if _eeg_read_by(run) not in alive]
        return [run for run in orphaned_runs if _name_at_host(_eeg_read_by(run)) == place]


def _eeg_read_by(markers: pylsl.StreamInfo) -> str:
    """The identity of the EEG source that a marker stream's run reads; empty if it names none."""
    return unquote(markers.source_id().partition(_READS)[2])


def _name_at_host(identity: str) -> str:
    """The `NAME@HOST` of a stream's `NAME@HOST#UID`; empty for any other kind of identity."""
    return identity.rpartition("#")[0]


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
