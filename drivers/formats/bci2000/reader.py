"""BCI2000 `.dat` files, formats 1.0 and 1.1."""

import logging
from pathlib import Path

import numpy as np

from drivers.errors import DriverError
from drivers.formats.bci2000.header import Geometry, Header, quantity, split_gain
from drivers.formats.bci2000.stimuli import read_stimuli
from drivers.formats.stored import Stored
from drivers.source import MOST_CHANNELS, numbered

log = logging.getLogger(__name__)


def read_bci2000(path: Path) -> Stored:
    data = path.read_bytes()
    try:
        geometry = Geometry.parse(data[:200].split(b"\n")[0].decode("latin-1"))
    except (ValueError, LookupError):
        raise DriverError(
            f"{path} does not start as a BCI2000 file does. Check that it is one."
        ) from None
    try:
        return _read(path, data, geometry)
    except DriverError:
        raise
    except (ValueError, LookupError) as error:
        raise DriverError(
            f"The header of {path} is damaged ({error}). Copy the file again."
        ) from error


def _read(path: Path, data: bytes, geometry: Geometry) -> Stored:
    if not (0 < geometry.channels <= MOST_CHANNELS and 0 < geometry.state_bytes < 1 << 16):
        raise ValueError(f"{geometry.channels} channels and {geometry.state_bytes} bytes of states")
    frame = np.dtype(
        [
            ("values", geometry.data_format, (geometry.channels,)),
            ("states", "u1", (geometry.state_bytes,)),
        ]
    )
    count, spare = divmod(len(data) - geometry.header_bytes, frame.itemsize)
    if count < 1 or geometry.header_bytes < 1:
        raise DriverError(f"{path} is cut off before its first sample. Copy the file again.")
    header = Header(data[: geometry.header_bytes].decode("latin-1"))
    frames = np.frombuffer(data, frame, count, geometry.header_bytes)
    rate_hz = quantity(header.value("SamplingRate"))
    if not 0 < rate_hz < np.inf:
        raise ValueError(f"a rate of {rate_hz:g} Hz")
    if spare:
        log.warning("%s is cut off; using the %.1f s that are whole.", path, count / rate_hz)
    offsets = np.array(
        [quantity(text) for text in _per_channel(header, "SourceChOffset", geometry.channels)]
    )
    gains, are_volts = zip(
        *map(split_gain, _per_channel(header, "SourceChGain", geometry.channels)), strict=True
    )
    given = header.values("ChannelNames")
    names = tuple(given) if len(given) == geometry.channels else numbered(geometry.channels)
    with np.errstate(all="ignore"):
        values = (frames["values"] - offsets) * gains
    events, markers = read_stimuli(header, frames["states"], rate_hz)
    return Stored(
        names=names,
        values=values,
        rate_hz=rate_hz,
        unit="uV",
        not_eeg=frozenset(
            name for name, is_volts in zip(names, are_volts, strict=True) if not is_volts
        ),
        events=events,
        markers=markers,
    )


def _per_channel(header: Header, name: str, channels: int) -> list[str]:
    values = header.values(name)
    if len(values) < channels:
        raise ValueError(f"{name} has {len(values)} values for {channels} channels")
    return values[:channels]
