"""A session's EEG: BrainVision float32, with the time of each sample beside it."""

import math
from bisect import insort
from collections import deque
from io import FileIO
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bci_app.errors import BciError
from bci_app.store.documents import append
from drivers.source import Chunk, FloatArray, Signal

_HEADER = """\
Brain Vision Data Exchange Header File Version 1.0

[Common Infos]
Codepage=UTF-8
DataFile=eeg.eeg
MarkerFile=eeg.vmrk
DataFormat=BINARY
DataOrientation=MULTIPLEXED
NumberOfChannels={count}
SamplingInterval={microseconds!r}

[Binary Infos]
BinaryFormat=IEEE_FLOAT_32

[Channel Infos]
{channels}
"""
_MARKER_HEADER = """\
Brain Vision Data Exchange Marker File, Version 1.0

[Common Infos]
Codepage=UTF-8
DataFile=eeg.eeg

[Marker Infos]
"""
SETTLING_SECONDS = 0.25
"""How late the news of a flash may come, and still find its sample free."""


class _Marker(NamedTuple):
    """Markers sort by their sample, and on one sample the exact come first."""

    position: int
    movable: bool
    code: int


class EegWriter:
    """Only ever appends. The header gives no length, so the files are valid after every write."""

    def __init__(self, folder: Path, signal: Signal) -> None:
        escaped = [name.replace(",", r"\1") for name in signal.channels]
        channels = "\n".join(f"Ch{number}={name},,1,µV" for number, name in enumerate(escaped, 1))
        header = _HEADER.format(
            count=len(escaped), microseconds=1e6 / signal.rate_hz, channels=channels
        )
        (folder / "eeg.vhdr").write_text(header, encoding="utf-8")
        self.files = [FileIO(folder / name, "x") for name in ("eeg.eeg", "eeg.times", "eeg.vmrk")]
        self._samples, self._times, self._markers = self.files
        append(self._markers, _MARKER_HEADER.encode())
        self._rate_hz = signal.rate_hz
        self._count = 0
        self._marked = 0
        self._waiting: deque[tuple[float, int, bool]] = deque()
        self._placed: list[_Marker] = []
        self._last_position = -1

    def mark(self, time: float, code: int, *, exact: bool = True) -> None:
        """Add a stimulus marker, once the EEG has reached it.

        One that is not `exact` gives way to another on its sample, since MNE cannot cut two epochs at one.
        """
        self._waiting.append((time, code, exact))

    def write(self, chunk: Chunk) -> None:
        append(self._samples, chunk.samples.astype("<f4").tobytes())
        append(self._times, chunk.times.astype("<f8").tobytes())
        while self._waiting and self._waiting[0][0] <= chunk.times[-1]:
            time, code, exact = self._waiting.popleft()
            after = int(np.searchsorted(chunk.times, time))
            position = self._count + after + round((time - chunk.times[after]) * self._rate_hz)
            insort(self._placed, _Marker(max(0, position), not exact, code))
        self._count += len(chunk.times)
        self._write_markers(settled=self._count - SETTLING_SECONDS * self._rate_hz)

    def finish(self) -> None:
        """Write the markers that were waiting to see whether they must give way."""
        self._write_markers(settled=math.inf)

    def _write_markers(self, settled: float) -> None:
        """Write them in order, up to one that is movable and lies after the position `settled`."""
        while self._placed and not (self._placed[0].movable and self._placed[0].position > settled):
            marker = self._placed.pop(0)
            if marker.movable and marker.position == self._last_position:
                insort(self._placed, marker._replace(position=marker.position + 1))
            elif marker.position < self._count:
                self._marked, self._last_position = self._marked + 1, marker.position
                append(
                    self._markers,
                    f"Mk{self._marked}=Stimulus,S{marker.code:3},{marker.position + 1},1,0\n".encode(),
                )


def read_eeg(folder: Path, channels: int) -> Chunk:
    """Every sample that is whole and has a time."""
    if not (folder / "eeg.eeg").is_file():
        raise BciError(
            f"{folder} has no eeg.eeg. If it belongs to an export, name the recording beside it."
        )
    stored = (folder / "eeg.eeg").stat().st_size // 4
    # Mapped, so that a long session takes memory only for what is read of it.
    values = (
        np.asarray(np.memmap(folder / "eeg.eeg", "<f4", "r", shape=stored))
        if stored
        else np.zeros(0, np.float32)
    )
    times = read_times(folder)
    count = min(len(values) // channels, len(times))
    return Chunk(values[: count * channels].reshape(count, channels), times[:count])


def read_times(folder: Path) -> FloatArray:
    times: FloatArray = np.fromfile(folder / "eeg.times", "<f8")
    rising = np.abs(times) < 1e12
    rising[1:] &= times[1:] > times[:-1]  # A power cut can leave zeros at the end.
    return times if rising.all() else times[: rising.argmin()]
