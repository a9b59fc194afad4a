"""BciPy's session folders."""

import json
import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

from drivers.errors import DriverError
from drivers.formats.stored import Stored
from drivers.recording import Event
from drivers.source import Overrides
from drivers.text import parse_number, read_text

log = logging.getLogger(__name__)

EEG_FILES = ("raw_data.csv", "rawdata.csv")
TRIGGERS = "triggers.txt"


def is_bcipy(folder: Path) -> bool:
    return any((folder / name).is_file() for name in (*EEG_FILES, TRIGGERS))


def read_bcipy(folder: Path, stated: Overrides) -> Stored:
    """Read the EEG from the folder's CSV, and the flashes from its triggers."""
    from drivers.formats.eeg_table import read_eeg_table  # It brings pandas, which `is_bcipy` has no need of.

    table = next((folder / name for name in EEG_FILES if (folder / name).is_file()), None)
    if table is None:
        raise DriverError(f"{folder} is a BciPy folder with no EEG: it lacks {EEG_FILES[0]}. Copy that in.")
    stored, device = read_eeg_table(table, stated), _device(folder / "devices.json")
    events = _flashes(folder / TRIGGERS, device.get("static_offset", 0.0)) if (folder / TRIGGERS).is_file() else ()
    not_eeg = stored.not_eeg | set(device.get("excluded_from_analysis", ()))
    return replace(stored, not_eeg=not_eeg, events=events, markers=())


def _device(path: Path) -> dict[str, Any]:
    try:
        devices = json.loads(read_text(path)) if path.is_file() else []
        return next((dict(device) for device in devices if device["content_type"] == "EEG"), {})
    except (ValueError, TypeError, KeyError) as error:
        raise DriverError(f"{path} is damaged ({error}). Restore it, or move it away.") from error


def _flashes(path: Path, static_offset: float) -> tuple[Event, ...]:
    """Lines are `label type seconds`. A prompt starts a selection; where there are none, a fixation does."""
    triggers = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if line.strip():
            try:
                label, kind, time = line.rsplit(maxsplit=2)
                triggers.append((label, kind, parse_number(time)))
            except ValueError:
                raise DriverError(f"Line {number} of {path} is not `label type seconds`. Mend that line.") from None
    offsets = [
        seconds for label, _, seconds in triggers if label.casefold() in ("starting_offset", "starting_offset_eeg")
    ]
    if not offsets:
        log.warning("%s has no starting_offset, so its times are taken to count from the first sample.", path)
    prompts = {"prompt", "first_pres_target"} & {kind for _, kind, _ in triggers}
    events, selection, target = [], 0, None
    for label, kind, seconds in triggers:
        if kind in (prompts or {"fixation"}):
            selection, target = selection + 1, label if prompts else None
        elif kind in ("target", "nontarget"):
            events.append(
                Event(seconds + sum(offsets[:1]) + static_offset, selection, (label,), kind == "target", target)
            )
    return tuple(events)
