"""Finding a table's time column, and reading its numbers, dates or times of day as stamps."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from drivers.delays import units_per_second
from drivers.formats.tables.columns import Columns
from drivers.formats.tables.number_grid import Grid
from drivers.formats.timing.stamp_breaks import LEAST_READABLE_SHARE
from drivers.source import FloatArray

DAY_SECONDS = 86_400
LEAST_UNIX_SECONDS = 1e9
"""Unix time passed this in 2001, and no recording counts so far from its own start."""
MOST_UNIX_SECONDS = 1e11
"""A larger stamp is Unix time in milliseconds, or in a finer unit still."""
INSPECTED_CELLS = 100
"""The first cells of a column, which decide whether it holds dates or times of day."""

_TIME_NAME = re.compile(
    r"(lsl.?|unix.?)?"
    r"(time.?(stamps?)?|t|s|secs?|seconds|elapsed|zeit)"
    r"(.?(m?s|sec|seconds)|:\d+hz)?",
    re.IGNORECASE,
)
"""The name of a time column, such as `t`, `lsl_timestamp`, `time_ms` or `Time:256Hz`."""
_TIME_OF_DAY = r"\d\d?:\d\d:\d\d([.,]\d+)?"
_EMOTIV_SECONDS = "TIME_STAMP_s"
_EMOTIV_MILLISECONDS = "TIME_STAMP_ms"
"""Emotiv splits its time into whole seconds and the milliseconds past them."""


@dataclass(frozen=True)
class Stamps:
    """The values of a table's time column."""

    values: FloatArray
    """(rows,), with NaN for a cell that cannot be read."""
    surely_seconds: bool
    """True for dates and Unix time. Other numbers may be in any unit, or only count the rows."""


def is_time(name: str) -> bool:
    """Whether a column's name says that it holds the time."""
    return bool(_TIME_NAME.fullmatch(name))


def read_stamps(grid: Grid, columns: Columns) -> Stamps | None:
    """The stamps in the table's last readable time column, or None if it has none.

    The last is taken because BciPy's first is only a counter.
    """
    names = columns.names
    if _EMOTIV_SECONDS in names and _EMOTIV_MILLISECONDS in names:
        seconds = grid.numbers(names.index(_EMOTIV_SECONDS))
        milliseconds = grid.numbers(names.index(_EMOTIV_MILLISECONDS))
        return Stamps(seconds + milliseconds / 1000, surely_seconds=False)
    for column, name in reversed(list(enumerate(names))):
        if not is_time(name):
            continue
        if grid.is_numeric(column):
            in_ms = columns.units[column] == "ms" or name.casefold().endswith("ms")
            stamps = _numeric_stamps(grid.numbers(column), in_ms=in_ms)
        else:
            stamps = Stamps(clock_seconds(grid.cells[column]), surely_seconds=True)
        if stamps and np.isfinite(stamps.values).mean() > LEAST_READABLE_SHARE:
            return stamps
    return None


def clock_seconds(cells: "pd.Series[str]") -> FloatArray:
    """Convert dates, or times of day that may pass midnight, to seconds. Other cells give NaN."""
    text = cells.astype(str).str.strip()
    are_times_of_day = text.iloc[:INSPECTED_CELLS].str.fullmatch(_TIME_OF_DAY).mean() > 0.5
    if are_times_of_day:
        text = "2000-01-01 " + text.str.replace(",", ".")  # Any date will do.
    dates = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
    since_1970 = dates - pd.Timestamp(0, unit="s", tz="UTC")
    seconds = np.array(since_1970.dt.total_seconds(), dtype=float)
    if are_times_of_day:
        known = np.isfinite(seconds)
        seconds[known] = np.unwrap(seconds[known], period=DAY_SECONDS)
    return seconds


def _numeric_stamps(values: FloatArray, *, in_ms: bool) -> Stamps | None:
    """Scale a column to seconds, as far as its size or `in_ms` tells its unit. None if empty."""
    known = values[np.isfinite(values)]
    if not len(known):
        return None
    median = np.median(known)
    if median > MOST_UNIX_SECONDS:
        values = values / units_per_second(np.array([median]))
    elif in_ms:
        values = values / 1000
    return Stamps(values, surely_seconds=bool(median > LEAST_UNIX_SECONDS))
