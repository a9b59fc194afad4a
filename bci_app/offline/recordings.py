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
"""The ending of the folder, beside an exported recording, with the rest of its session."""


def paths_of(recordings: AnyPath | Sequence[AnyPath], events: AnyPath | None) -> list[Path]:
    """List the recordings, without the companion files that a pattern such as `train-*` catches."""
    if isinstance(recordings, str | PathLike):
        recordings = [recordings]
    given = [Path(path) for path in recordings]
    companions = set()
    for path in given:
        if path.name:
            companions.add(table_beside(path))
            companions.add(codes_beside(path))
            companions.add(companion_path(path, EXPORTED_SESSION))
    paths = [path for path in given if path not in companions]
    if not paths:
        raise BciError("No recording was named. Give a session folder or an EEG file.")
    if events is not None and len(paths) > 1:
        raise BciError(
            "--events fits one recording. "
            "For several, put each table beside its own, as x_events.tsv."
        )
    return paths


def open_recording(
    path: Path, overrides: Overrides, events: AnyPath | None
) -> tuple[Recording, Session | None]:
    """Read the recording at `path`, and return it with its session if it is one of ours."""
    session: Session | None = None
    if _is_session_folder(path):
        recording, session = _open_session(path, overrides, events)
    elif _is_export(path) and not (events or overrides.target):
        recording, session = _open_exported(path, overrides)
    else:
        recording = read_recording(path, overrides, None if events is None else Path(events))
    moved = recording.with_events_moved(overrides.shift_events_seconds, overrides.stretch_events)
    return moved, session


def _is_session_folder(path: Path) -> bool:
    """Whether to open `path` as a session. A plain folder counts, to get a session's errors."""
    if is_bcipy(path):
        return False
    return is_session(path) or (path.is_dir() and not path.suffix)


def _is_export(path: Path) -> bool:
    """Whether `path` is an EEG file that was exported with the rest of its session beside it."""
    return path.is_file() and is_session(companion_path(path, EXPORTED_SESSION))


def _open_session(
    path: Path, overrides: Overrides, events: AnyPath | None
) -> tuple[Recording, Session]:
    """Read a session's own EEG, keeping only the channels that `overrides` names, if any."""
    session = Session.open(path)
    if events is not None:
        raise BciError(f"{path} is a session, which has its own events. Leave out --events.")
    recording = session.recording()
    if overrides.channels is None:
        return recording, session
    names = recording.signal.channels
    is_eeg = [True] * len(names)
    columns = choose_channels(str(path), names, is_eeg, Overrides(channels=overrides.channels))
    signal = replace(recording.signal, channels=tuple(columns))
    samples = recording.samples[:, list(columns.values())]
    return replace(recording, signal=signal, samples=samples), session


def _open_exported(path: Path, overrides: Overrides) -> tuple[Recording, Session]:
    """Read an export. Its samples are the file's, so that any change to them shows in a replay."""
    session = Session.open(companion_path(path, EXPORTED_SESSION))
    unit = "uV" if path.suffix.lower() == ".csv" else "V"
    stated = Overrides(session.signal.rate_hz, unit, overrides.channels or session.signal.channels)
    read = read_recording(path, stated)
    times = read_times(session.folder)
    count = min(len(times), len(read.times))  # EDF pads its last record.
    signal = replace(read.signal, simulated=session.signal.simulated)
    return Recording(signal, read.samples[:count], times[:count], session.shown()), session


def require_events(recording: Recording) -> None:
    """Raise BciError, with a remedy, if the recording has no flashes."""
    if recording.events:
        return
    path = Path(recording.signal.name)
    if path.is_dir():
        advice = "It ended before the first."
    elif recording.markers:
        markers = listed(recording.markers)
        advice = f"Say which of its markers they are with --target and --nontarget: {markers}."
    else:
        advice = f"Put a table beside it as {table_beside(path).name}, or name one with --events."
    raise BciError(f"{path} has no flashes. {advice}")
