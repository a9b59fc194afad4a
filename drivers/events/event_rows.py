"""The rows of an events table, and the flash or trial that one of them gives."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from drivers.errors import DriverError
from drivers.events.named_columns import read_table
from drivers.recording import Event
from drivers.text import is_missing, parse_number, unescape_formula

IS_TARGET = {"target": True, "nontarget": False}
_STAND_INS = {"event_type": "trial_type", "event_value": "value", "type": "trial_type"}
"""What data sets that use HED, early BIDS and EEGLAB call these columns."""
STATES = ("attend", "rest", "baseline")
LONGEST_TRIAL_SECONDS = 3600
"""A longer duration is in another unit."""
_SECONDS = dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0)
_PER_SECOND = _SECONDS | dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1000.0)


@dataclass(frozen=True)
class Row:
    """One line of the table, with its filled cells and the table's units, both by column."""

    line: int
    cells: dict[str, str]
    units: dict[str, str]

    @property
    def labels(self) -> tuple[str, ...]:
        """The row's trial type and its value, as far as it has them."""
        written = (self.cells.get("trial_type"), self.cells.get("value"))
        return tuple(label for label in dict.fromkeys(written) if label)

    @property
    def kind(self) -> str:
        """The row's trial type in plain form, so that `Non-Target` is `nontarget`."""
        return _plain(self.cells.get("trial_type", ""))

    def event(self, kind: str) -> Event:
        """The row as a flash or trial of `kind`, unlabelled if that is empty. Raises ValueError."""
        cells = self.cells
        if kind == "attend" and "frequency" not in cells:
            raise ValueError(
                "it has no frequency, and there is no table of c-VEP codes beside the recording"
            )
        frequency_hz = self._number("frequency") if kind == "attend" else None
        is_trial = kind in STATES
        duration = None
        if is_trial or "duration" in cells or "duration_ms" in cells:
            duration = self._seconds("duration")
        duration_fits = duration is not None and 0 < duration <= LONGEST_TRIAL_SECONDS
        frequency_fits = frequency_hz is None or frequency_hz > 0
        if is_trial and not (duration_fits and frequency_fits):
            raise ValueError(
                "a trial needs a duration in seconds, and a frequency above 0 if it is attended"
            )
        selection = self._number("selection") if "selection" in cells else None
        if selection is not None and not selection.is_integer():
            raise ValueError(f"selection is {cells['selection']!r}, not a whole number")
        return Event(
            onset=self._seconds("onset"),
            selection=None if selection is None else int(selection),
            items=_items(cells.get("items", "")),
            is_target=IS_TARGET.get(kind),
            target=unescape_formula(cells.get("target", "")) or None,
            duration=duration,
            state=kind if is_trial else None,
            frequency_hz=frequency_hz,
        )

    def _seconds(self, column: str) -> float:
        if column not in self.cells and f"{column}_ms" in self.cells:
            return self._number(f"{column}_ms") / 1000
        unit = self.units.get(column, "s")
        if unit not in _PER_SECOND:
            raise ValueError(f"{column} is in {unit!r} by the row of units, but must be in s or ms")
        return self._number(column) / _PER_SECOND[unit]

    def _number(self, column: str) -> float:
        if column not in self.cells:
            raise ValueError(f"it has no {column}")
        cell = self.cells[column]
        try:
            if column == "frequency":
                return parse_number(re.sub(r"(?i)(?<=\d)\s*hz$", "", cell))  # As in `12 Hz`.
            return parse_number(cell)
        except ValueError:
            raise ValueError(f"{column} is {cell[:40]!r}, not a number") from None


def read_rows(path: Path) -> Iterator[Row]:
    """Every row but the header, and a row of units below it."""
    units: dict[str, str] = {}
    for index, (line, cells) in enumerate(read_table(path, "onset")):
        filled = {name: cell for name, cell in cells.items() if not is_missing(cell)}
        for other, name in _STAND_INS.items():
            if other in filled and name not in cells:
                filled.setdefault(name, filled[other])
        if index == 0 and _gives_units(filled):
            units = {name: _unit(cell) for name, cell in filled.items() if _unit(cell)}
            if units.get("onset", "s") not in _PER_SECOND:
                raise DriverError(
                    f"Line {line} of {path} gives the onsets in {units['onset']}. "
                    "Convert them to seconds."
                )
        else:
            yield Row(line, filled, units)


def _gives_units(cells: dict[str, str]) -> bool:
    """Whether a row gives units: it has no digit, and its onset is a unit, brackets or a dash."""
    onset = cells.get("onset") or cells.get("onset_ms", "")
    if any(character.isdigit() for cell in cells.values() for character in cell):
        return False
    is_unit_of_time = _unit(onset) in (*_PER_SECOND, "sample", "samples", "min")
    return is_unit_of_time or onset.startswith(("[", "(", "-"))


def _unit(cell: str) -> str:
    return cell.casefold().strip("()[]. -").removeprefix("in ")


@lru_cache(maxsize=1024)
def _plain(trial_type: str) -> str:
    return re.sub(r"[\s_.-]", "", unicodedata.normalize("NFKC", trial_type).casefold())


@lru_cache(maxsize=1024)
def _items(cell: str) -> tuple[str, ...]:
    """Split a cell into symbols. A comma separates symbols, but on its own it is one."""
    cell = unescape_formula(cell)
    is_list = re.fullmatch(r"[^,;\s]+([,;]\s*[^,;\s]+)+", cell)
    return tuple(dict.fromkeys(re.split(r"[,;]\s*", cell) if is_list else cell.split()))
