"""BciPy's session folders, from version 1 on."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from drivers.errors import DriverError
from drivers.formats.stored import Marker, Stored
from drivers.limits import EVENTS_BYTES
from drivers.recording import Event
from drivers.source import Overrides
from drivers.text import parse_number, read_json, read_text

log = logging.getLogger(__name__)

EEG_FILES = ("raw_data.csv", "rawdata.csv")
TRIGGERS, DEVICES, PARAMETERS = "triggers.txt", "devices.json", "parameters.json"
DEFAULT_STATIC_OFFSET_SECONDS = 0.1
"""What BciPy takes for a device that states none."""
_CALIBRATION = "calibration_trigger"
_CROSSES = ("+", "PLUS")
"""The fixation cross, among letters and among pictures."""


class _Trigger(NamedTuple):
    label: str
    kind: str
    """Empty in version 1's free spelling, which writes none."""
    seconds: float


def is_bcipy(folder: Path) -> bool:
    return any((folder / name).is_file() for name in (*EEG_FILES, TRIGGERS))


def read_bcipy(folder: Path, stated: Overrides) -> Stored:
    """Read the EEG from the folder's CSV, and the flashes from its triggers."""
    from drivers.formats.tables.eeg_table import (
        read_eeg_table,
    )  # It brings pandas, which `is_bcipy` has no need of.

    table = next((folder / name for name in EEG_FILES if (folder / name).is_file()), None)
    if table is None:
        raise DriverError(
            f"{folder} is a BciPy folder with no EEG: it lacks {EEG_FILES[0]}. Copy that in."
        )
    stored = read_eeg_table(table, stated)
    try:
        device = _device(folder / DEVICES, table)
        not_eeg = stored.not_eeg | set(device.get("excluded_from_analysis", ()))
        static_offset = _static_offset(folder, device)
    except DriverError:
        raise
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        raise DriverError(
            f"{DEVICES} or {PARAMETERS} in {folder} is damaged ({error}). Restore it, or move it away."
        ) from error
    triggers = _triggers(folder / TRIGGERS) if (folder / TRIGGERS).is_file() else []
    starting_offset = (
        _starting_offset(folder / TRIGGERS, triggers, stored.markers) if triggers else 0.0
    )
    return replace(
        stored,
        not_eeg=not_eeg,
        events=_flashes(triggers, starting_offset + static_offset),
        markers=(),
    )


def _device(path: Path, table: Path) -> dict[str, Any]:
    """The amplifier that the table's first line names; failing that, the first in the file."""
    devices = (
        [dict(each) for each in read_json(path) if each["content_type"] == "EEG"]
        if path.is_file()
        else []
    )
    with table.open(encoding="utf-8", errors="replace") as file:
        name = file.readline(200).partition(",")[2].strip('", \n')
    return next(
        (device for device in devices if device.get("name") == name), devices[0] if devices else {}
    )


def _static_offset(folder: Path, device: dict[str, Any]) -> float:
    """The delay of the amplifier and the screen. It is among the parameters up to 2.0.0rc3, and then the device's."""
    if "static_offset" in device:
        return parse_number(str(device["static_offset"]))
    parameters = read_json(folder / PARAMETERS) if (folder / PARAMETERS).is_file() else {}
    if (entry := parameters.get("static_trigger_offset")) is not None:
        return parse_number(str(entry["value"] if isinstance(entry, dict) else entry))
    assumed = DEFAULT_STATIC_OFFSET_SECONDS if device else 0.0
    log.info(
        "Neither %s nor %s in %s has a static offset, so %g s is assumed.",
        DEVICES,
        PARAMETERS,
        folder,
        assumed,
    )
    return assumed


def _triggers(path: Path) -> list[_Trigger]:
    triggers: list[_Trigger] = []
    for number, line in enumerate(read_text(path, EVENTS_BYTES).split("\n"), 1):
        if words := line.rsplit(maxsplit=2):
            try:
                label, kind, time = (words[0], "", words[1]) if len(words) == 2 else words
                triggers.append(_Trigger(label.strip(), kind, parse_number(time)))
            except ValueError:
                raise DriverError(
                    f"Line {number} of {path} is not `label type seconds`. Mend that line."
                ) from None
    return triggers


def _starting_offset(path: Path, triggers: list[_Trigger], markers: tuple[Marker, ...]) -> float:
    """What turns a trigger's time into seconds from the first sample. Version 1 times one trigger on both clocks."""
    first = {trigger.label.casefold(): trigger.seconds for trigger in reversed(triggers)}
    for label in ("starting_offset", "starting_offset_eeg"):
        if label in first:
            return first[label]
    if "offset" in first and _CALIBRATION in first:
        return first["offset"] - first[_CALIBRATION]
    # Version 1 writes its offset last, so a session that broke off has it only in the EEG's trigger column.
    if _CALIBRATION in first and (
        seen := [seconds for seconds, label in markers if label == _CALIBRATION]
    ):
        return seen[0] - first[_CALIBRATION]
    log.warning(
        "%s has no starting offset, so its times are taken to count from the first sample.", path
    )
    return 0.0


def _flashes(triggers: list[_Trigger], offset: float) -> tuple[Event, ...]:
    """A prompt starts a selection; where there are none, a fixation does."""
    prompts = {"prompt", "first_pres_target"} & {trigger.kind for trigger in triggers}
    events, selection, target = [], 0, None
    for label, kind, seconds in triggers:
        if (
            label == _CALIBRATION
        ):  # Version 1's copy task calls this a fixation, and the cross after it a non-target.
            continue
        if ("fixation" if label in _CROSSES else kind) in (prompts or {"fixation"}):
            selection, target = selection + 1, label if prompts else None
        elif kind in ("target", "nontarget", "") and label not in _CROSSES:
            events.append(
                Event(
                    seconds + offset,
                    selection,
                    (label,),
                    kind == "target" if kind else None,
                    target,
                )
            )
    return tuple(events)
