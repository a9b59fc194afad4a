"""Opening any recording, ours or another program's, and describing it."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from bci_app.configuration import resolve
from bci_app.errors import BciError, public
from bci_app.settings import Settings
from bci_app.store.session import Session, is_session
from drivers.events_table import table_beside
from drivers.files import read_recording
from drivers.recording import Recording
from drivers.source import Stated, choose_channels

log = logging.getLogger(__name__)

AnyPath = str | PathLike[str]


@dataclass(frozen=True)
class Description:
    channels: tuple[str, ...]
    rate: float
    seconds: float
    events: int
    targets: int
    selections: int
    simulated: bool


@public
def info(recording: AnyPath, *, events: AnyPath | None = None, **settings: Any) -> Description:
    """Describe a session folder or a recording."""
    (path,) = paths_of(recording, events)
    opened, _ = open_recording(path, resolve(settings), events)
    return Description(
        channels=opened.signal.channels,
        rate=opened.signal.rate_hz,
        seconds=opened.seconds,
        events=len(opened.events),
        targets=sum(bool(event.is_target) for event in opened.events),
        selections=len({event.selection for event in opened.events} - {None}),
        simulated=opened.signal.simulated,
    )


def stated_in(settings: Settings) -> Stated:
    return Stated(settings.rate_hz, settings.unit, settings.channels, settings.names, settings.scale)


def paths_of(recordings: AnyPath | Sequence[AnyPath], events: AnyPath | None) -> list[Path]:
    """One or several recordings, less the events tables that a pattern such as `train-*` also catches."""
    given = [Path(path) for path in ([recordings] if isinstance(recordings, str | PathLike) else recordings)]
    tables = {table_beside(path) for path in given if path.name}
    paths = [path for path in given if path not in tables]
    if not paths:
        raise BciError("No recording was named. Give a session folder or an EEG file.")
    if events is not None and len(paths) > 1:
        raise BciError("--events fits one recording. For several, put each table beside its own, as x_events.tsv.")
    return paths


def open_recording(path: Path, settings: Settings, events: AnyPath | None) -> tuple[Recording, Session | None]:
    """The recording at `path`, and its session if it is one of ours."""
    if not is_session(path) and not (path.is_dir() and not path.suffix):
        return read_recording(path, stated_in(settings), None if events is None else Path(events)), None
    session = Session.open(path)
    if events is not None:
        raise BciError(f"{path} is a session, which has its own events. Leave out --events.")
    recording = session.recording()
    if settings.channels is None:
        return recording, session
    names = recording.signal.channels
    columns = choose_channels(str(path), names, [True] * len(names), Stated(channels=settings.channels))
    signal = replace(recording.signal, channels=tuple(columns))
    return replace(recording, signal=signal, samples=recording.samples[:, list(columns.values())]), session


def require_events(recording: Recording) -> None:
    if not recording.events:
        path = Path(recording.signal.name)
        remedy = f"Put a table beside it as {table_beside(path).name}, or name one with --events."
        raise BciError(f"{path} has no flashes. " + ("It ended before the first." if path.is_dir() else remedy))
