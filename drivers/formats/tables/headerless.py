"""Names for the columns of a table with no header, from the layout of the program that wrote it."""

import logging
import re
from itertools import product
from typing import Any

import numpy as np

from drivers.channel_kinds import UNICORN_OTHERS, holds_codes, is_counting
from drivers.formats.tables.number_grid import OPENBCI_TITLE, Grid
from drivers.formats.timing.stamp_breaks import mended
from drivers.formats.timing.timeline import by_stamps
from drivers.source import FloatArray, numbered

log = logging.getLogger(__name__)

UNIX_SECONDS = (1e9, 1e10)
_UNICORN_ENDS = (
    ("Battery", "Counter", "Valid", "Trigger"),
    ("Counter", "Battery", "Valid", "DT", "Status"),
)


def guess_names(grid: Grid) -> tuple[tuple[str, ...], str | None]:
    """Each column's name, and the program whose layout the table has, if any. All of those write microvolts."""
    values = [grid.readable(column) for column in range(grid.cells.shape[1])]
    for program, layout in (
        ("OpenBCI's GUI", _openbci),
        ("BrainFlow", _brainflow),
        ("a Unicorn", _unicorn),
    ):
        if names := layout(grid, values):
            return names, program
    return _guessed(grid, values), None


def _openbci(grid: Grid, values: list[FloatArray]) -> tuple[str, ...] | None:
    """Before version 5: an index, 4, 8 or 16 channels, a few auxiliary ones, and perhaps a clock and Unix time."""
    if not OPENBCI_TITLE.search(grid.preamble):
        return None
    times = [
        column
        for column in range(1, len(values))
        if not grid.is_numeric(column) or _is_unix(values[column])
    ]
    between = min(times, default=len(values)) - 1
    said = re.search(r"(?i)number of channels\W+(\d{1,4})", grid.preamble)
    count = (
        min(between, int(said[1]))
        if said
        else next((n for n in (16, 8, 4) if n <= between), between)
    )
    rest = [
        ("Timestamp" if _is_unix(values[i]) else "Time") if i in times else _auxiliary(i, values[i])
        for i in range(count + 1, len(values))
    ]
    return _unique(["Sample Index", *(f"EXG Channel {n}" for n in range(count)), *rest])


def _brainflow(grid: Grid, values: list[FloatArray]) -> tuple[str, ...] | None:
    """A column for each row of a board's data. The width, the place of the time, and the rate tell the board."""
    if len(values) < 4 or not any(map(_is_unix, values[-2:])):
        return None
    if is_counting(values[1]) and np.array_equal(
        values[0], np.arange(len(values[0]))
    ):  # pandas numbered the rows.
        rest = _brainflow(grid, values[1:])
        return rest and ("Row", *rest)
    # Early versions have no marker row, which now comes last.
    if not (boards := _boards_like(values) or _boards_like([*values, np.zeros(1)])):
        return None
    known = mended(values[boards[0]["timestamp_channel"]])
    if known is not None and (timeline := by_stamps(known, None)):
        errors = [abs(board["sampling_rate"] / timeline.rate_hz - 1) for board in boards]
        boards = [
            board
            for board, error in zip(boards, errors, strict=True)
            if error < min(errors) + 0.005
        ]
    eeg = sorted(set.intersection(*(set(board["eeg_channels"]) for board in boards)))
    if any(board["eeg_channels"] != eeg for board in boards):
        log.warning(
            "%s may be from any of %s, so only the columns that are EEG in all are taken; see --channels.",
            *(grid.path, ", ".join(sorted({board["name"] for board in boards}))),
        )
    labels = {board.get("eeg_names", "") for board in boards}
    own = labels.pop().split(",") if len(labels) == 1 else []
    names = dict(
        zip(eeg, own if len(own) == len(eeg) and all(own) else numbered(len(eeg)), strict=True)
    )
    for key, name in (("package_num", "Package"), ("timestamp", "Timestamp"), ("marker", "Marker")):
        names[boards[0][f"{key}_channel"]] = name
    return tuple(names.get(column, f"Aux {column + 1}") for column in range(len(values)))


def _boards_like(values: list[FloatArray]) -> list[dict[str, Any]]:
    from drivers.amplifiers.brainflow_boards import (
        board_descriptions,
    )  # It loads a library that few tables need.

    return [
        board
        for board in board_descriptions()
        if board["num_rows"] == len(values)
        and _is_unix(stamps := values[board["timestamp_channel"]])
        and np.nanmedian(stamps) < UNIX_SECONDS[1]
        and _is_marker_row(values[board["marker_channel"]])
    ]


def _unicorn(_: Grid, values: list[FloatArray]) -> tuple[str, ...] | None:
    """Eight channels, up to six of motion, and then the battery and the counter in either order."""
    for motion, end in product((6, 3, 0), _UNICORN_ENDS):
        names = (*numbered(8), *UNICORN_OTHERS[:motion], *end)[: len(values)]
        if len(names) == len(values) >= 10 + motion and is_counting(values[names.index("Counter")]):
            is_steady = (np.diff(values[names.index("Battery")]) == 0).mean() > 0.9
            is_valid = "Valid" in names and (values[names.index("Valid")] == 1).mean() > 0.5
            if (len(values) == 17 or is_steady) if motion == 6 else (is_steady and is_valid):
                return names
    return None


def _guessed(grid: Grid, values: list[FloatArray]) -> tuple[str, ...]:
    names, eeg = [], iter(numbered(len(values)))
    for column, each in enumerate(values):
        rises = len(each) > 20 and (each[1:] >= each[:-1]).mean() > 0.98 and each[-1] > each[0]
        if holds_codes(each) or (column == len(values) - 1 == 8 and not each.any()):
            names.append("Trigger")
        elif not grid.is_numeric(column):
            names.append(
                "Time" if re.search(r"\d:\d\d", str(grid.cells[column].iloc[0])) else "Label"
            )
        elif _is_unix(each) or (rises and column == 0 and (each != each.round()).any()):
            names.append("Time")
        else:
            names.append(f"index {column + 1}" if rises or is_counting(each) else next(eeg))
    return _unique(names)


def _auxiliary(column: int, values: FloatArray) -> str:
    return f"Trigger {column + 1}" if holds_codes(values) else f"Aux {column + 1}"


def _is_marker_row(values: FloatArray) -> bool:
    return bool((values == 0).mean() > 0.5)


def _is_unix(values: FloatArray) -> bool:
    """Whether values are Unix time, in seconds or milliseconds."""
    low, high = UNIX_SECONDS
    return any(((values > low * unit) & (values < high * unit)).mean() > 0.9 for unit in (1, 1000))


def _unique(names: list[str]) -> tuple[str, ...]:
    return tuple(f"{name} {i + 1}" if name in names[:i] else name for i, name in enumerate(names))
