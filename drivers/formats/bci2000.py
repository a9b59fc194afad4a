"""BCI2000 `.dat` files, with the flashes of its P300 speller."""

import logging
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from drivers.errors import DriverError
from drivers.formats.bci2000_header import Geometry, Header, quantity
from drivers.formats.stored import Stored
from drivers.recording import PAUSE_SECONDS, Event
from drivers.source import MOST_CHANNELS, FloatArray, IntArray, numbered

log = logging.getLogger(__name__)

_FLASHING_PHASE = 2
_COPY_MODE = "2"


def read_bci2000(path: Path) -> Stored:
    data = path.read_bytes()
    try:
        geometry = Geometry.parse(data[:200].split(b"\n")[0].decode("latin-1"))
    except (ValueError, LookupError):
        raise DriverError(f"{path} does not start as a BCI2000 file does. Check that it is one.") from None
    try:
        return _read(path, data, geometry)
    except DriverError:
        raise
    except (ValueError, LookupError) as error:
        raise DriverError(f"The header of {path} is damaged ({error}). Copy the file again.") from error


def _read(path: Path, data: bytes, geometry: Geometry) -> Stored:
    if not (0 < geometry.channels <= MOST_CHANNELS and 0 < geometry.state_bytes < 1 << 16):
        raise ValueError(f"{geometry.channels} channels and {geometry.state_bytes} bytes of states")
    frame = np.dtype(
        [("values", geometry.data_format, (geometry.channels,)), ("states", "u1", (geometry.state_bytes,))]
    )
    count, spare = divmod(len(data) - geometry.header_bytes, frame.itemsize)
    if count < 1:
        raise DriverError(f"{path} is cut off before its first sample. Copy the file again.")
    header = Header(data[: geometry.header_bytes].decode("latin-1"))
    frames = np.frombuffer(data, frame, count, geometry.header_bytes)
    rate_hz = quantity(header.value("SamplingRate"))
    if rate_hz <= 0:
        raise ValueError(f"a rate of {rate_hz:g} Hz")
    if spare:
        log.warning("%s is cut off; using the %.1f s that are whole.", path, count / rate_hz)
    offsets, gains = (_per_channel(header, f"SourceCh{name}", geometry.channels) for name in ("Offset", "Gain"))
    names = header.values("ChannelNames")
    with np.errstate(all="ignore"):
        values = (frames["values"] - offsets) * gains
    return Stored(
        names=tuple(names) if len(names) == geometry.channels else numbered(geometry.channels),
        values=values,
        rate_hz=rate_hz,
        unit="uV",
        events=_flashes(header, frames["states"], rate_hz) if "StimulusCode" in header.states else (),
    )


def _per_channel(header: Header, name: str, channels: int) -> FloatArray:
    values = [quantity(value) for value in header.values(name)]
    if len(values) < channels:
        raise ValueError(f"{name} has {len(values)} values for {channels} channels")
    return np.array(values[:channels])


def _state(header: Header, vectors: NDArray[np.uint8], name: str) -> IntArray:
    """One state's value at each sample; zeros if the file has no such state."""
    first, length = header.states.get(name, (0, 0))
    if not 0 <= length <= 32:
        raise ValueError(f"the state {name} has {length} bits")
    value = np.zeros(len(vectors), dtype=np.int64)
    for place in range(length):
        byte, bit = divmod(first + place, 8)
        value |= (vectors[:, byte] >> bit & 1).astype(np.int64) << place
    return value


def _flashes(header: Header, vectors: NDArray[np.uint8], rate_hz: float) -> tuple[Event, ...]:
    codes = _state(header, vectors, "StimulusCode")
    begins = np.diff(_state(header, vectors, "StimulusBegin"), prepend=0) > 0
    starts = np.flatnonzero((codes > 0) & (begins | (np.diff(codes, prepend=0) != 0)))
    flashing = _state(header, vectors, "PhaseInSequence") == _FLASHING_PHASE
    if flashing.any():
        selections = np.cumsum(np.diff(flashing.astype(int), prepend=0) > 0)[starts]
    else:
        selections = np.cumsum(np.diff(starts, prepend=-np.inf) > PAUSE_SECONDS * rate_hz)
    hits = _state(header, vectors, "StimulusType")[starts] > 0
    lines, entered = _matrix(header)
    copying = "InterpretMode" in header and header.value("InterpretMode") == _COPY_MODE
    text = header.value("TextToSpell") if copying and "TextToSpell" in header else ""

    events = []
    for position, selection in enumerate(np.unique(selections)):
        mine = selections == selection
        lit = [lines.get(int(code), ()) for code in codes[starts[mine]]]
        # The labels know of corrections, which the header's text does not, so they come first.
        marked = [set(items) for items, hit in zip(lit, hits[mine], strict=True) if hit]
        common = set.intersection(*marked) if marked else set()
        target = common.pop() if len(common) == 1 else entered.get(text[position : position + 1])
        for start, items, hit in zip(starts[mine], lit, hits[mine], strict=True):
            is_target = bool(hit) if hits.any() else (target in items if target else None)
            events.append(Event(float(start / rate_hz), int(selection), items, is_target, target))
    return tuple(events)


def _matrix(header: Header) -> tuple[dict[int, tuple[str, ...]], dict[str, str]]:
    """The symbols that each stimulus code lights (rows first), and the symbol that enters each character."""
    name = next((name for name in ("TargetDefinitions", "TargetDefinitionMatrix") if name in header), None)
    if name is None:
        return {}, {}
    cells = [row[:2] for row in header.matrix(name)]
    version_1 = name == "TargetDefinitionMatrix"  # BCI2000 1.x has one matrix, and counts its columns first.
    columns = int(header.value("NumMatrixColumns") if version_1 else header.values("NumMatrixColumns")[0])
    if columns < 1 or columns > len(cells):
        return {}, {}
    symbols = [shown.strip() or "_" for shown, _ in cells]
    rows = [tuple(symbols[start : start + columns]) for start in range(0, len(symbols), columns)]
    column_lines = [tuple(symbols[start::columns]) for start in range(columns)]
    lines = column_lines + rows if version_1 else rows + column_lines
    entered = {enters: symbol for (_, enters), symbol in zip(cells, symbols, strict=True) if enters}
    return dict(enumerate(lines, 1)), entered
