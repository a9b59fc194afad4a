"""The BIDS-style table of events that stands beside a recording."""

import re
from dataclasses import replace
from pathlib import Path

from drivers.errors import DriverError
from drivers.recording import Event, in_order
from drivers.text import MISSING, parse_number, read_table, unescape_formula

_IS_TARGET = {"target": True, "nontarget": False}
_STATES = ("attend", "rest", "baseline")


def companion_path(recording: Path, ending: str) -> Path:
    """The path of a companion file: `x` plus `ending`, for a recording `x_eeg.fif` or `x.edf`."""
    stem = Path(recording.name.removesuffix(".gz")).stem
    return recording.with_name(re.sub(r"[_-](eeg|raw)$", "", stem) + ending)


def table_beside(recording: Path) -> Path:
    """Where the recording's events table would be: `x_events.tsv`, unless only `x_events.csv` exists."""
    tsv, csv = (companion_path(recording, f"_events.{suffix}") for suffix in ("tsv", "csv"))
    return csv if csv.is_file() and not tsv.is_file() else tsv


def read_events(path: Path) -> tuple[Event, ...]:
    """The table's flashes or trials, in order of onset. Rows that repeat exactly count once."""
    events: dict[float, Event] = {}
    for line, cells in read_table(path, "onset"):
        try:
            event = _event({name: cell for name, cell in cells.items() if cell.casefold() not in MISSING})
            if events.setdefault(event.onset, event) != event:
                raise ValueError(f"another event has the onset {event.onset:g} too")
        except ValueError as error:
            raise DriverError(f"Line {line} of {path}: {error}. Mend that line.") from None
    lit = {item for event in events.values() for item in event.items}
    folded = {item.casefold(): item for item in lit}  # A target may be in another letter case than its item.
    return in_order(
        [
            e if e.target in lit or not e.target else replace(e, target=folded.get(e.target.casefold(), e.target))
            for e in events.values()
        ]
    )


def _event(cells: dict[str, str]) -> Event:
    kind = re.sub(r"[\s_-]", "", cells.get("trial_type", "").casefold())
    if kind and kind not in (*_IS_TARGET, *_STATES):
        raise ValueError(
            f"trial_type is {cells['trial_type']!r}, not one of {', '.join((*_IS_TARGET, *_STATES))} or n/a"
        )
    frequency_hz = _number(cells, "frequency") if kind == "attend" else None
    duration = _number(cells, "duration") if "duration" in cells or kind in _STATES else None
    if kind in _STATES and not (0 < (duration or 0) <= 3600 and (frequency_hz is None or frequency_hz > 0)):
        raise ValueError("a trial needs a duration in seconds, and a frequency above 0 if it is attended")
    selection = _number(cells, "selection") if "selection" in cells else None
    if selection is not None and not selection.is_integer():
        raise ValueError(f"selection is {cells['selection']!r}, not a whole number")
    return Event(
        onset=_number(cells, "onset"),
        selection=None if selection is None else int(selection),
        items=tuple(dict.fromkeys(_items(unescape_formula(cells.get("items", ""))))),
        is_target=_IS_TARGET.get(kind),
        target=unescape_formula(cells.get("target", "")) or None,
        duration=duration,
        state=kind if kind in _STATES else None,
        frequency_hz=frequency_hz,
    )


def _items(cell: str) -> list[str]:
    """Split a cell into symbols. A comma that stands alone is a symbol; between symbols it separates them."""
    return re.split(r"[,;]\s*", cell) if re.fullmatch(r"[^,;\s]+([,;]\s*[^,;\s]+)+", cell) else cell.split()


def _number(cells: dict[str, str], column: str) -> float:
    if column not in cells:
        raise ValueError(f"it has no {column}")
    try:
        return parse_number(re.sub(r"(?i)(?<=\d)\s*hz$", "", cells[column]) if column == "frequency" else cells[column])
    except ValueError:
        raise ValueError(f"{column} is {cells[column]!r}, not a number") from None
