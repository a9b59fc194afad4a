"""Reading BCI2000 `.dat` files, formats 1.0 and 1.1."""

import logging
from pathlib import Path

import numpy as np

from drivers.errors import DriverError
from drivers.formats.bci2000.header import FileLayout, Header, parse_gain, parse_quantity
from drivers.formats.bci2000.stimuli import read_stimuli
from drivers.formats.stored import Stored
from drivers.source import MOST_CHANNELS, numbered

log = logging.getLogger(__name__)

LONGEST_FIRST_LINE_BYTES = 200
MOST_STATE_BYTES = 65_535
"""A real state vector has tens of bytes, so a longer one than this means a damaged header."""


def read_bci2000(path: Path) -> Stored:
    """Read the file's channels in microvolts, with the flashes or markers that its states give."""
    data = path.read_bytes()
    first_line = data[:LONGEST_FIRST_LINE_BYTES].split(b"\n")[0].decode("latin-1")
    try:
        layout = FileLayout.parse(first_line)
    except (ValueError, LookupError):
        raise DriverError(
            f"{path} does not start as a BCI2000 file does. Check that it is one."
        ) from None
    try:
        return _read_content(path, data, layout)
    except DriverError:
        raise
    except (ValueError, LookupError) as error:
        raise DriverError(
            f"The header of {path} is damaged ({error}). Copy the file again."
        ) from error


def _read_content(path: Path, data: bytes, layout: FileLayout) -> Stored:
    """Read the header and the samples. A damaged header raises ValueError or LookupError."""
    sample_type = _sample_type(layout)
    count, spare_bytes = divmod(len(data) - layout.header_bytes, sample_type.itemsize)
    if count < 1 or layout.header_bytes < 1:
        raise DriverError(f"{path} is cut off before its first sample. Copy the file again.")
    header = Header(data[: layout.header_bytes].decode("latin-1"))
    samples = np.frombuffer(data, sample_type, count, layout.header_bytes)
    rate_hz = parse_quantity(header.value("SamplingRate"))
    if not 0 < rate_hz < np.inf:
        raise ValueError(f"a rate of {rate_hz:g} Hz")
    if spare_bytes:
        log.warning("%s is cut off; using the %.1f s that are whole.", path, count / rate_hz)

    channels = layout.channels
    offsets = [parse_quantity(text) for text in _per_channel(header, "SourceChOffset", channels)]
    gains = [parse_gain(text) for text in _per_channel(header, "SourceChGain", channels)]
    with np.errstate(all="ignore"):
        values = (samples["values"] - np.array(offsets)) * [gain.factor for gain in gains]
    names = tuple(header.values("ChannelNames"))
    if len(names) != channels:
        names = numbered(channels)
    events, markers = read_stimuli(header, samples["states"], rate_hz)
    return Stored(
        names=names,
        values=values,
        rate_hz=rate_hz,
        unit="uV",
        not_eeg=frozenset(
            name for name, gain in zip(names, gains, strict=True) if not gain.gives_microvolts
        ),
        events=events,
        markers=markers,
    )


def _sample_type(layout: FileLayout) -> np.dtype[np.void]:
    """The record that holds one sample: each channel's value, and then the state vector."""
    if not (0 < layout.channels <= MOST_CHANNELS and 0 < layout.state_bytes <= MOST_STATE_BYTES):
        raise ValueError(f"{layout.channels} channels and {layout.state_bytes} bytes of states")
    values = ("values", layout.data_format, (layout.channels,))
    states = ("states", "u1", (layout.state_bytes,))
    return np.dtype([values, states])


def _per_channel(header: Header, name: str, channels: int) -> list[str]:
    """The values of a list parameter that must have one for each channel."""
    values = header.values(name)
    if len(values) < channels:
        raise ValueError(f"{name} has {len(values)} values for {channels} channels")
    return values[:channels]
