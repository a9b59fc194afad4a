"""Reading BciPy's session folders, from version 1 on."""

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
TRIGGERS_FILE = "triggers.txt"
DEVICES_FILE = "devices.json"
PARAMETERS_FILE = "parameters.json"
DEFAULT_STATIC_OFFSET_SECONDS = 0.1
"""The static offset that BciPy takes for a device that states none."""
_CALIBRATION_LABEL = "calibration_trigger"
_CROSS_LABELS = ("+", "PLUS")
"""The fixation cross, among letters and among pictures."""
_PROMPT_KINDS = {"prompt", "first_pres_target"}
_FLASH_KINDS = {"target": True, "nontarget": False, "": None}
"""The kinds of trigger that are flashes, and whether each lit the target."""


class _Trigger(NamedTuple):
    """One line of the triggers file."""

    label: str
    kind: str
    """The trigger's type, such as `target`. Version 1 writes none in free spelling."""
    seconds: float


def is_bcipy(folder: Path) -> bool:
    """Whether `folder` holds BciPy's EEG or its triggers."""
    return any((folder / name).is_file() for name in (*EEG_FILES, TRIGGERS_FILE))


def read_bcipy(folder: Path, stated: Overrides) -> Stored:
    """Read the EEG from the folder's CSV, and the flashes from its triggers."""
    # This import brings pandas, which `is_bcipy` has no need of.
    from drivers.formats.tables.eeg_table import read_eeg_table

    table = _eeg_file(folder)
    stored = read_eeg_table(table, stated)
    try:
        device = _device(folder / DEVICES_FILE, table)
        not_eeg = stored.not_eeg | set(device.get("excluded_from_analysis", ()))
        static_offset = _static_offset(folder, device)
    except DriverError:
        raise
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        raise DriverError(
            f"{DEVICES_FILE} or {PARAMETERS_FILE} in {folder} is damaged ({error}). "
            "Restore it, or move it away."
        ) from error
    triggers = _read_triggers(folder / TRIGGERS_FILE)
    events: tuple[Event, ...] = ()
    if triggers:
        starting_offset = _starting_offset(folder / TRIGGERS_FILE, triggers, stored.markers)
        events = _flashes(triggers, starting_offset + static_offset)
    return replace(stored, not_eeg=not_eeg, events=events, markers=())


def _eeg_file(folder: Path) -> Path:
    for name in EEG_FILES:
        if (folder / name).is_file():
            return folder / name
    raise DriverError(
        f"{folder} is a BciPy folder with no EEG: it lacks {EEG_FILES[0]}. Copy that in."
    )


def _device(path: Path, table: Path) -> dict[str, Any]:
    """The entry in the devices file for the amplifier that the table's first line names.

    Failing that it is the first amplifier's entry, and failing that it is empty.
    """
    if not path.is_file():
        return {}
    amplifiers = [dict(each) for each in read_json(path) if each["content_type"] == "EEG"]
    with table.open(encoding="utf-8", errors="replace") as file:
        first_line = file.readline(200)  # Such as `daq_type,DSI-24`.
    name = first_line.partition(",")[2].strip('", \n')
    for amplifier in amplifiers:
        if amplifier.get("name") == name:
            return amplifier
    return amplifiers[0] if amplifiers else {}


def _static_offset(folder: Path, device: dict[str, Any]) -> float:
    """The delay of the amplifier and the screen, in seconds.

    BciPy keeps it among the parameters up to 2.0.0rc3, and with the device after that.
    """
    if "static_offset" in device:
        return parse_number(str(device["static_offset"]))
    path = folder / PARAMETERS_FILE
    parameters = read_json(path) if path.is_file() else {}
    entry = parameters.get("static_trigger_offset")
    if entry is not None:
        value = entry["value"] if isinstance(entry, dict) else entry
        return parse_number(str(value))
    assumed = DEFAULT_STATIC_OFFSET_SECONDS if device else 0.0
    log.info(
        "Neither %s nor %s in %s has a static offset, so %g s is assumed.",
        DEVICES_FILE,
        PARAMETERS_FILE,
        folder,
        assumed,
    )
    return assumed


def _read_triggers(path: Path) -> list[_Trigger]:
    """The triggers in the file at `path`, or none if there is no such file."""
    if not path.is_file():
        return []
    triggers = []
    for number, line in enumerate(read_text(path, EVENTS_BYTES).split("\n"), 1):
        words = line.rsplit(maxsplit=2)
        if not words:
            continue
        if len(words) == 2:
            words.insert(1, "")  # The line has no kind.
        try:
            label, kind, time = words
            triggers.append(_Trigger(label.strip(), kind, parse_number(time)))
        except ValueError:
            raise DriverError(
                f"Line {number} of {path} is not `label type seconds`. Mend that line."
            ) from None
    return triggers


def _starting_offset(path: Path, triggers: list[_Trigger], markers: tuple[Marker, ...]) -> float:
    """The seconds to add to a trigger's time, so that it counts from the first sample.

    Later versions write this down. Version 1 times its calibration trigger on both clocks.
    """
    first_times = {trigger.label.casefold(): trigger.seconds for trigger in reversed(triggers)}
    for label in ("starting_offset", "starting_offset_eeg"):
        if label in first_times:
            return first_times[label]
    if _CALIBRATION_LABEL in first_times:
        if "offset" in first_times:
            return first_times["offset"] - first_times[_CALIBRATION_LABEL]
        # Version 1 writes its offset last. A session that broke off has it only in the EEG's
        # trigger column.
        for seconds, label in markers:
            if label == _CALIBRATION_LABEL:
                return seconds - first_times[_CALIBRATION_LABEL]
    log.warning(
        "%s has no starting offset, so its times are taken to count from the first sample.", path
    )
    return 0.0


def _flashes(triggers: list[_Trigger], offset_seconds: float) -> tuple[Event, ...]:
    """The flashes among the triggers, each with its selection and that selection's target.

    A prompt starts a selection and names its target. In a session without prompts, a fixation
    starts a selection.
    """
    has_prompts = any(trigger.kind in _PROMPT_KINDS for trigger in triggers)
    starting_kinds = _PROMPT_KINDS if has_prompts else {"fixation"}
    events = []
    selection = 0
    target = None
    for label, written_kind, seconds in triggers:
        # Version 1's copy task calls the calibration trigger a fixation, and the cross after it a
        # non-target, so these two go by their labels.
        if label == _CALIBRATION_LABEL:
            continue
        kind = "fixation" if label in _CROSS_LABELS else written_kind
        if kind in starting_kinds:
            selection += 1
            target = label if has_prompts else None
        elif kind in _FLASH_KINDS:
            onset = seconds + offset_seconds
            events.append(Event(onset, selection, (label,), _FLASH_KINDS[kind], target))
    return tuple(events)
