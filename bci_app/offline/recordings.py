"""Opening any recording, ours or another program's."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from bci_app.errors import BciError
from bci_app.store.eeg import read_times
from bci_app.store.session import Session, is_session
from drivers.events.codes_table import codes_beside
from drivers.events.events_table import companion_path, table_beside
from drivers.events.markers import listed
from drivers.files import read_recording
from drivers.formats.bcipy import is_bcipy
from drivers.recording import Recording
from drivers.source import Overrides, choose_channels

AnyPath = str | PathLike[str]
EXPORTED_SESSION = "_session"
"""The ending of the folder, beside an exported recording, that has the rest of its session."""


def paths_of(recordings: AnyPath | Sequence[AnyPath], events: AnyPath | None) -> list[Path]:
    """One or several recordings, less the events tables that a pattern such as `train-*` also catches."""
    given = [
        Path(path)
        for path in ([recordings] if isinstance(recordings, str | PathLike) else recordings)
    ]
    tables = {
        table
        for path in given
        if path.name
        for table in (
            table_beside(path),
            codes_beside(path),
            companion_path(path, EXPORTED_SESSION),
        )
    }
    paths = [path for path in given if path not in tables]
    if not paths:
        raise BciError("No recording was named. Give a session folder or an EEG file.")
    if events is not None and len(paths) > 1:
        raise BciError(
            "--events fits one recording. For several, put each table beside its own, as x_events.tsv."
        )
    return paths


def open_recording(
    path: Path, overrides: Overrides, events: AnyPath | None
) -> tuple[Recording, Session | None]:
    """The recording at `path`, and its session if it is one of ours."""
    recording, session = _open(path, overrides, events)
    return recording.with_events_moved(
        overrides.shift_events_seconds, overrides.stretch_events
    ), session


def _open(
    path: Path, overrides: Overrides, events: AnyPath | None
) -> tuple[Recording, Session | None]:
    if is_bcipy(path) or not (is_session(path) or (path.is_dir() and not path.suffix)):
        if (
            path.is_file()
            and is_session(companion_path(path, EXPORTED_SESSION))
            and not (events or overrides.target)
        ):
            return _open_exported(path, overrides)
        return read_recording(path, overrides, None if events is None else Path(events)), None
    session = Session.open(path)
    if events is not None:
        raise BciError(f"{path} is a session, which has its own events. Leave out --events.")
    recording = session.recording()
    if overrides.channels is None:
        return recording, session
    names = recording.signal.channels
    columns = choose_channels(
        str(path), names, [True] * len(names), Overrides(channels=overrides.channels)
    )
    signal = replace(recording.signal, channels=tuple(columns))
    return replace(
        recording, signal=signal, samples=recording.samples[:, list(columns.values())]
    ), session


def _open_exported(path: Path, overrides: Overrides) -> tuple[Recording, Session]:
    """The samples are the file's, so that whatever was done to it shows in a replay."""
    session = Session.open(companion_path(path, EXPORTED_SESSION))
    unit = "uV" if path.suffix.lower() == ".csv" else "V"
    stated = Overrides(session.signal.rate_hz, unit, overrides.channels or session.signal.channels)
    read, times = read_recording(path, stated), read_times(session.folder)
    count = min(len(times), len(read.times))  # EDF pads its last record.
    signal = replace(read.signal, simulated=session.signal.simulated)
    return Recording(signal, read.samples[:count], times[:count], session.shown()), session


def require_events(recording: Recording) -> None:
    if not recording.events:
        path = Path(recording.signal.name)
        remedy = f"Put a table beside it as {table_beside(path).name}, or name one with --events."
        if recording.markers:
            remedy = f"Say which of its markers they are with --target and --nontarget: {listed(recording.markers)}."
        raise BciError(
            f"{path} has no flashes. " + ("It ended before the first." if path.is_dir() else remedy)
        )
