"""Opening a recording that another program made."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from drivers.bci2000 import read_bci2000
from drivers.errors import DriverError
from drivers.events_table import read_events, table_beside
from drivers.recording import Event, Recording
from drivers.source import Signal, Stated, choose_channels
from drivers.stored import Stored
from drivers.text import check_size
from drivers.units import microvolts_per_unit

log = logging.getLogger(__name__)

LARGEST_BYTES = 8 << 30


def read_recording(path: Path, stated: Stated, events: Path | None = None) -> Recording:
    """Read EEG with its events: those of the table `events`, of a table beside it, or of the file itself."""
    stored = _read(path)
    is_eeg = [name not in stored.not_eeg for name in stored.names]
    columns = choose_channels(str(path), stored.names, is_eeg, stated)
    signal = Signal(str(path), tuple(columns), stated.rate_hz or stored.rate_hz)
    values = stored.values[:, list(columns.values())]
    if not len(values):
        raise DriverError(f"{path} holds no samples. Copy the file again.")
    scale = microvolts_per_unit(signal.name, values, signal.rate_hz, stored.unit, stated)
    with np.errstate(all="ignore"):
        samples = (values * scale).astype(np.float32)
    times = np.arange(len(values), dtype=float) / signal.rate_hz
    if events is None and table_beside(path).is_file():
        events = table_beside(path)
    if events is not None:
        found = read_events(events)
    else:
        found = tuple(replace(e, onset=e.onset * stored.rate_hz / signal.rate_hz) for e in stored.events)
    return Recording(signal, samples, times, _within(found, times[-1], path))


def _read(path: Path) -> Stored:
    if not path.exists():
        raise DriverError(f"There is no recording at {path}. Check the path.")
    check_size(path, LARGEST_BYTES)
    if path.suffix.lower() == ".dat" and path.is_file():
        return read_bci2000(path)
    from drivers.mne_files import read_with_mne  # MNE takes a second to import.

    return read_with_mne(path)


def _within(events: tuple[Event, ...], seconds: float, path: Path) -> tuple[Event, ...]:
    inside = tuple(event for event in events if 0 <= event.onset <= seconds)
    if len(inside) < len(events) / 10:
        raise DriverError(
            f"{path} lasts {seconds:.1f} s, but its events run from {events[0].onset:g} to "
            f"{events[-1].onset:g}. Onsets must be seconds from the first sample; or is the file cut off?"
        )
    if len(inside) < len(events):
        log.warning(
            "%d of %d events lie outside the %.1f s of %s, and are left out. It may be cut off.",
            *(len(events) - len(inside), len(events), seconds, path),
        )
    return inside
