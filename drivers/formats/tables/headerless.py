"""Naming the columns of a table with no header, by the layout of the program that wrote it.

Throughout, `columns` holds each column's values (rows,), with NaN for a cell that is no number.
"""

import logging
import re
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from drivers.channel_kinds import FEWEST_JUDGED_SAMPLES, UNICORN_OTHERS, holds_codes, is_counting
from drivers.formats.tables.number_grid import OPENBCI_TITLE, Grid
from drivers.formats.timing.from_stamps import timeline_from_stamps
from drivers.formats.timing.stamp_breaks import repair_stamps
from drivers.source import FloatArray, numbered

log = logging.getLogger(__name__)

EARLIEST_UNIX_SECONDS = 1e9
LATEST_UNIX_SECONDS = 1e10
"""Unix time lies between these from 2001 to 2286."""
LEAST_UNIX_SHARE = 0.9
"""A time column has more than this share of its cells in that range. The rest may be damaged."""
LEAST_RISING_SHARE = 0.98
"""An index or a clock falls at hardly any of its steps, and EEG at about half."""

OPENBCI_CHANNEL_COUNTS = (16, 8, 4)
"""The Cyton with a Daisy, the Cyton, and the Ganglion."""
FEWEST_BRAINFLOW_COLUMNS = 4
"""A package number, a channel, the time and a marker."""
BOARD_RATE_TOLERANCE = 0.005
"""Boards whose rates fit the stamps within this share of the best fit cannot be told apart."""
UNICORN_EEG_COLUMNS = 8
UNICORN_MOTION_COLUMNS = 6
UNICORN_ALL_COLUMNS = 17
"""The EEG, the motion, the battery, the counter and the validity flag."""
LEAST_STEADY_SHARE = 0.9
"""A battery's level stays the same over more than this share of its steps."""
_UNICORN_LAST_COLUMNS = (
    ("Battery", "Counter", "Valid", "Trigger"),
    ("Counter", "Battery", "Valid", "DT", "Status"),
)

Board = dict[str, Any]
"""BrainFlow's description of a board."""


def guess_names(grid: Grid) -> tuple[tuple[str, ...], str | None]:
    """Each column's name, and the program whose layout the table has, or None if it is unknown.

    All of the known programs write microvolts.
    """
    columns = [grid.numbers(column) for column in range(grid.width)]
    if names := _openbci_names(grid, columns):
        return names, "OpenBCI's GUI"
    if names := _brainflow_names(grid.path, columns):
        return names, "BrainFlow"
    if names := _unicorn_names(columns):
        return names, "a Unicorn"
    return _names_from_values(grid, columns), None


def _openbci_names(grid: Grid, columns: list[FloatArray]) -> tuple[str, ...] | None:
    """The column names of OpenBCI's GUI before version 5, or None if it did not write the table.

    It writes an index, 4, 8 or 16 channels, a few others, and perhaps a clock and Unix time.
    """
    if not OPENBCI_TITLE.search(grid.preamble):
        return None
    time_columns = [
        column
        for column in range(1, len(columns))
        if not grid.is_numeric(column) or _is_unix_time(columns[column])
    ]
    signal_count = min(time_columns, default=len(columns)) - 1
    eeg_count = _openbci_eeg_count(grid.preamble, signal_count)
    names = ["Sample Index", *(f"EXG Channel {number}" for number in range(eeg_count))]
    for column in range(len(names), len(columns)):
        if _is_unix_time(columns[column]):
            names.append("Timestamp")
        elif column in time_columns:
            names.append("Time")
        elif holds_codes(columns[column]):
            names.append(f"Trigger {column + 1}")
        else:
            names.append(f"Aux {column + 1}")
    return _made_unique(names)


def _openbci_eeg_count(preamble: str, signal_count: int) -> int:
    """How many of the `signal_count` columns between the index and the time are EEG."""
    declared = re.search(r"(?i)number of channels\W+(\d{1,4})", preamble)
    if declared:
        return min(signal_count, int(declared[1]))
    fitting = [count for count in OPENBCI_CHANNEL_COUNTS if count <= signal_count]
    return max(fitting, default=signal_count)


def _brainflow_names(path: Path, columns: list[FloatArray]) -> tuple[str, ...] | None:
    """The column names of a table that BrainFlow wrote, or None if no board fits it.

    The number of columns, the place of the time, and the rate tell which board it was.
    """
    if len(columns) < FEWEST_BRAINFLOW_COLUMNS or not any(map(_is_unix_time, columns[-2:])):
        return None
    first_numbers_rows = np.array_equal(columns[0], np.arange(len(columns[0])))
    if first_numbers_rows and is_counting(columns[1]):  # pandas put its index before the data.
        others = _brainflow_names(path, columns[1:])
        return ("Row", *others) if others else None
    boards = _boards_with_layout(columns)
    if not boards:
        # Early versions of BrainFlow have no marker, which later ones put last.
        boards = _boards_with_layout([*columns, np.zeros(1)])
    if not boards:
        return None
    boards = _boards_with_rate(boards, stamps=columns[boards[0]["timestamp_channel"]])
    names = _shared_eeg_names(path, boards)
    names[boards[0]["package_num_channel"]] = "Package"
    names[boards[0]["timestamp_channel"]] = "Timestamp"
    names[boards[0]["marker_channel"]] = "Marker"
    return tuple(names.get(column, f"Aux {column + 1}") for column in range(len(columns)))


def _boards_with_layout(columns: list[FloatArray]) -> list[Board]:
    """The boards that write this many columns, with the time and the marker in these places."""
    # This import loads a library that few tables need.
    from drivers.amplifiers.brainflow_boards import board_descriptions

    boards = []
    for board in board_descriptions():
        if board["num_rows"] != len(columns):
            continue
        stamps = columns[board["timestamp_channel"]]
        has_unix_seconds = _is_unix_time(stamps) and np.nanmedian(stamps) < LATEST_UNIX_SECONDS
        if has_unix_seconds and _is_mostly(columns[board["marker_channel"]], 0):
            boards.append(board)
    return boards


def _boards_with_rate(boards: list[Board], stamps: FloatArray) -> list[Board]:
    """The boards whose rate is nearest to that of the stamps; or all, if the stamps give none."""
    repaired = repair_stamps(stamps)
    timeline = None if repaired is None else timeline_from_stamps(repaired, None)
    if timeline is None:
        return boards
    errors = [abs(board["sampling_rate"] / timeline.rate_hz - 1) for board in boards]
    largest_error = min(errors) + BOARD_RATE_TOLERANCE
    return [board for board, error in zip(boards, errors, strict=True) if error < largest_error]


def _shared_eeg_names(path: Path, boards: list[Board]) -> dict[int, str]:
    """Name the columns that are EEG on all of the boards, and warn if the boards differ."""
    eeg_columns = sorted(set.intersection(*(set(board["eeg_channels"]) for board in boards)))
    if any(board["eeg_channels"] != eeg_columns for board in boards):
        log.warning(
            "%s may be from any of %s, so only the columns that are EEG in all are taken; "
            "see --channels.",
            path,
            ", ".join(sorted({board["name"] for board in boards})),
        )
    montages = {board.get("eeg_names", "") for board in boards}
    labels = montages.pop().split(",") if len(montages) == 1 else []
    if len(labels) != len(eeg_columns) or not all(labels):
        labels = list(numbered(len(eeg_columns)))
    return dict(zip(eeg_columns, labels, strict=True))


def _unicorn_names(columns: list[FloatArray]) -> tuple[str, ...] | None:
    """The column names of a Unicorn's table, or None if no layout of its programs fits.

    They write the EEG, up to six channels of motion, and the battery and counter in either order.
    """
    for motion_count, last_names in product((UNICORN_MOTION_COLUMNS, 3, 0), _UNICORN_LAST_COLUMNS):
        layout = (*numbered(UNICORN_EEG_COLUMNS), *UNICORN_OTHERS[:motion_count], *last_names)
        if len(columns) > len(layout):
            continue
        named = dict(zip(layout, columns, strict=False))  # The table may stop short.
        if _fits_unicorn(named, has_all_motion=motion_count == UNICORN_MOTION_COLUMNS):
            return tuple(named)
    return None


def _fits_unicorn(named: dict[str, FloatArray], *, has_all_motion: bool) -> bool:
    """Whether columns behave as a Unicorn's do under these names. Few columns need more proof."""
    if "Counter" not in named or "Battery" not in named or not is_counting(named["Counter"]):
        return False
    battery_is_steady = bool((np.diff(named["Battery"]) == 0).mean() > LEAST_STEADY_SHARE)
    if has_all_motion:
        return len(named) == UNICORN_ALL_COLUMNS or battery_is_steady
    return battery_is_steady and "Valid" in named and _is_mostly(named["Valid"], 1)


def _names_from_values(grid: Grid, columns: list[FloatArray]) -> tuple[str, ...]:
    """Name each column of an unknown layout by what it holds. What is nothing else is EEG."""
    names = []
    eeg_names = iter(numbered(len(columns)))
    for column, values in enumerate(columns):
        rises = _keeps_rising(values)
        has_fractions = (values != values.round()).any()
        is_last = column == len(columns) - 1
        is_unused_trigger = is_last and column == UNICORN_EEG_COLUMNS and not values.any()
        if holds_codes(values) or is_unused_trigger:
            names.append("Trigger")
        elif not grid.is_numeric(column):
            shows_clock = re.search(r"\d:\d\d", str(grid.cells[column].iloc[0]))
            names.append("Time" if shows_clock else "Label")
        elif _is_unix_time(values) or (column == 0 and rises and has_fractions):
            names.append("Time")
        elif rises or is_counting(values):
            names.append(f"index {column + 1}")
        else:
            names.append(next(eeg_names))
    return _made_unique(names)


def _keeps_rising(values: FloatArray) -> bool:
    if len(values) < FEWEST_JUDGED_SAMPLES:
        return False
    rising_share = (values[1:] >= values[:-1]).mean()
    return bool(rising_share > LEAST_RISING_SHARE and values[-1] > values[0])


def _is_mostly(values: FloatArray, level: float) -> bool:
    return bool((values == level).mean() > 0.5)


def _is_unix_time(values: FloatArray) -> bool:
    """Whether values are Unix time, in seconds or in milliseconds."""
    for units_per_second in (1, 1000):
        earliest = EARLIEST_UNIX_SECONDS * units_per_second
        latest = LATEST_UNIX_SECONDS * units_per_second
        if ((values > earliest) & (values < latest)).mean() > LEAST_UNIX_SHARE:
            return True
    return False


def _made_unique(names: list[str]) -> tuple[str, ...]:
    """Add its column's number to each name that an earlier column has."""
    return tuple(
        f"{name} {column + 1}" if name in names[:column] else name
        for column, name in enumerate(names)
    )
