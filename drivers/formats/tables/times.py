"""The order and times of a table's rows, from its time column, its counter and its preamble."""

import re
from pathlib import Path

import numpy as np

from drivers.channel_kinds import is_counter, is_counting
from drivers.errors import DriverError
from drivers.formats.tables.columns import Columns
from drivers.formats.tables.number_grid import Grid
from drivers.formats.tables.time_column import Stamps, is_time, read_stamps
from drivers.formats.timing.choice import Timing, choose_timing
from drivers.formats.timing.counters import SampleCounter, best_counter
from drivers.formats.timing.from_stamps import timeline_from_stamps
from drivers.formats.timing.stamp_breaks import repair_stamps
from drivers.formats.timing.timeline import Timeline
from drivers.source import HIGHEST_RATE_HZ, FloatArray
from drivers.text import parse_number

LOWEST_EEG_RATE_HZ = 20
"""Stamps that give a lower rate are not in seconds, or their table leaves most samples out."""
RATE_TOLERANCE = 0.1
"""Rates that differ by more than this share contradict each other: no clock drifts so far."""
SHUFFLED_BACK_STEP_SHARE = 0.2
"""In rows that were sorted by another column, at least this share of the stamps step back."""
SHUFFLED_DISTANCE_DIVISOR = 20
"""Shuffled rows lie on average at least the table's length over this from their place.

Jitter moves them less.
"""

_RATE_IN_PREAMBLE = re.compile(
    r"(?:sampl\w{0,9}[ _](?:rate|freq\w*)"
    r"|\b(?:srate|fs)(?=\s*[=:,;\t])"
    r"|^time:(?=\d+hz)"  # OpenViBE
    r"|, sampling:)"  # Emotiv
    r"\W*(?:hz\W*|eeg_)?(?P<number>\d{1,9}(?:[.,]\d+)?)\s*(?P<kilo>k?)",
    re.IGNORECASE | re.MULTILINE,
)
"""A sampling rate above the table, such as `Sample Rate = 250 Hz` or `fs: 1 kHz`."""
_GROUPED_THOUSANDS = re.compile(r"^([1-9]\d?)[.,](\d{3})$")
"""A rate such as `1,000` or `2.048`, whose mark is taken to group thousands."""
_ROW_NUMBER_NAME = re.compile(r"sample|index|count|row|unnamed 1$", re.IGNORECASE)

RowOrder = slice | np.ndarray
"""An index that puts a column in order of time. It is a whole slice if the rows already are."""


def time_rows(grid: Grid, columns: Columns, stated_hz: float | None) -> tuple[RowOrder, Timing]:
    """Find the rows' order in time, and their timing in that order.

    `stated_hz` is the rate that the user gave. It overrules stamps that contradict it.
    """
    may_count = {
        name: grid.numbers(column)
        for column, name in enumerate(columns.names)
        if is_counter(name) or is_time(name)
    }
    stamps = read_stamps(grid, columns)
    order = _row_order(grid.path, stamps.values if stamps else _row_numbers(may_count))
    counter = best_counter((name, values[order]) for name, values in may_count.items())
    declared_hz = _declared_rate(grid.preamble)
    stamped = None
    if stamps:
        stamped = _stamped_timeline(grid.path, stamps, order, counter, declared_hz or stated_hz)

    if stamped and declared_hz and _contradicts(declared_hz, stamped):
        if not stated_hz:
            raise DriverError(
                f"{grid.path} says {declared_hz:g} Hz, but its times give {stamped.rate_hz:.4g}. "
                "Say which with --rate."
            )
        declared_hz = None
    if stamped and stated_hz and _contradicts(stated_hz, stamped):
        stamped = None
        declared_hz = None
    if stamps and not (stamped or declared_hz or stated_hz):
        raise DriverError(
            f"{grid.path} does not give its sampling rate, and its time column is not in seconds. "
            "State it with --rate."
        )
    timing = choose_timing(
        grid.path, len(grid.cells), stamped, counter, declared_hz, stated_hz, samples_word="Rows"
    )
    return order, timing


def _contradicts(rate_hz: float, stamped: Timeline) -> bool:
    return abs(rate_hz / stamped.rate_hz - 1) > RATE_TOLERANCE


def _stamped_timeline(
    path: Path,
    stamps: Stamps,
    order: RowOrder,
    counter: SampleCounter | None,
    expected_hz: float | None,
) -> Timeline | None:
    """The timeline that the stamps give, or None if they are unusable.

    They are read as seconds. Failing that, they are ms or µs if this gives the expected rate.
    """
    values = repair_stamps(stamps.values[order])
    if values is None or (is_counting(values) and not stamps.surely_seconds):
        return None
    timeline = timeline_from_stamps(values, counter)
    if timeline and LOWEST_EEG_RATE_HZ <= timeline.rate_hz <= HIGHEST_RATE_HZ:
        return timeline
    if timeline and stamps.surely_seconds and timeline.rate_hz < LOWEST_EEG_RATE_HZ:
        raise DriverError(
            f"{path} has a row every {1 / timeline.rate_hz:.2g} s, which is too slow for EEG. "
            "Record every sample: in Mind Monitor, set the recording interval to Constant."
        )
    if not expected_hz:
        return None
    for units_per_second in (1e3, 1e6):
        timeline = timeline_from_stamps(values / units_per_second, counter)
        if timeline and abs(timeline.rate_hz / expected_hz - 1) < RATE_TOLERANCE:
            return timeline
    return None


def _declared_rate(preamble: str) -> float | None:
    """The rate in Hz that the text above the samples gives, if any. `1,000` means a thousand."""
    found = _RATE_IN_PREAMBLE.search(preamble)
    if not found:
        return None
    if found["kilo"]:
        return 1000 * parse_number(found["number"])
    return parse_number(_GROUPED_THOUSANDS.sub(r"\1\2", found["number"]))


def _row_numbers(columns: dict[str, FloatArray]) -> FloatArray | None:
    """The values of the first column whose name says that it numbers the rows, if any."""
    for name, values in columns.items():
        if _ROW_NUMBER_NAME.match(name):
            return values
    return None


def _row_order(path: Path, keys: FloatArray | None) -> RowOrder:
    """The order that restores rows which someone sorted by another column, as in a spreadsheet.

    `keys` (rows,) are the rows' stamps or numbers. They show such sorting if they often step back,
    and further than jitter does.
    """
    as_written = slice(None)
    if keys is None or len(keys) < 2:
        return as_written
    if (keys[1:] < keys[:-1]).mean() < SHUFFLED_BACK_STEP_SHARE:
        return as_written
    order = np.argsort(keys, kind="stable")
    mean_distance = np.abs(order - np.arange(len(order))).mean()
    if mean_distance < len(order) / SHUFFLED_DISTANCE_DIVISOR:
        return as_written
    if len(np.unique(keys)) < len(keys):
        raise DriverError(
            f"The rows of {path} are not in order of time, and their times or numbers repeat. "
            "Use the unsorted file."
        )
    return order
