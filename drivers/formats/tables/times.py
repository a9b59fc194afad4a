"""The order and times of a table's rows, from its time column, its counter and its preamble."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from drivers.channel_kinds import is_counter, is_counting
from drivers.delays import per_second
from drivers.errors import DriverError
from drivers.formats.tables.columns import Columns
from drivers.formats.tables.number_grid import Grid
from drivers.formats.timing.choice import Timing, settle_timing
from drivers.formats.timing.counters import Counter, best_counter
from drivers.formats.timing.stamp_breaks import mended
from drivers.formats.timing.timeline import Timeline, by_stamps
from drivers.source import FloatArray
from drivers.text import parse_number

_RATE = re.compile(
    r"(?:sampl\w{0,9}[ _](?:rate|freq\w*)|\b(?:srate|fs)(?=\s*[=:,;\t])|^time:(?=\d+hz)|, sampling:)"
    r"\W*(?:hz\W*|eeg_)?(\d{1,9}(?:[.,]\d+)?)\s*(k?)",
    re.IGNORECASE | re.MULTILINE,
)
_TIME = re.compile(
    r"(lsl.?|unix.?)?(time.?(stamps?)?|t|s|secs?|seconds|elapsed|zeit)(.?(m?s|sec|seconds)|:\d+hz)?",
    re.IGNORECASE,
)
_EMOTIV_TIME = ("TIME_STAMP_s", "TIME_STAMP_ms")
"""Whole seconds, and the milliseconds past them."""
BELIEVABLE_RATES_HZ = (20, 100_000)
DAY_SECONDS = 86_400
Order = slice | np.ndarray


@dataclass(frozen=True)
class _Stamps:
    values: FloatArray
    are_seconds: bool
    """False if they only may be."""


def is_time(name: str) -> bool:
    return bool(_TIME.fullmatch(name))


def time_rows(grid: Grid, columns: Columns, stated_hz: float | None) -> tuple[Order, Timing]:
    """The rows' order in time, and their timing in that order."""
    counts = [
        (name, grid.readable(i))
        for i, name in enumerate(columns.names)
        if is_counter(name) or is_time(name)
    ]
    stamps = _stamps(grid, columns)
    numbers = next(
        (
            values
            for name, values in counts
            if re.match(r"(?i)sample|index|count|row|unnamed 1$", name)
        ),
        None,
    )
    order = _order(grid, numbers if stamps is None else stamps.values)
    counter = best_counter((name, values[order]) for name, values in counts)
    said_hz = _said_rate(grid.preamble)
    stamped = (
        None if stamps is None else _timeline(grid, stamps, order, counter, said_hz or stated_hz)
    )
    if stamped and said_hz and abs(said_hz / stamped.rate_hz - 1) > 0.1:
        if not stated_hz:
            raise DriverError(
                f"{grid.path} says {said_hz:g} Hz, but its times give {stamped.rate_hz:.4g}. Say which with --rate."
            )
        said_hz = None
    if stamped and stated_hz and abs(stated_hz / stamped.rate_hz - 1) > 0.1:
        stamped, said_hz = None, None
    if stamps and not (stamped or said_hz or stated_hz):
        raise DriverError(
            f"{grid.path} does not give its sampling rate, and its time column is not in seconds. State it with --rate."
        )
    return order, settle_timing(
        grid.path, len(grid.cells), stamped, counter, said_hz, stated_hz, what="Rows"
    )


def clock_seconds(cells: "pd.Series[str]") -> FloatArray:
    """Seconds from dates, or from times of day, which may pass midnight. NaN where a cell is neither."""
    text = cells.astype(str).str.strip()
    is_clock = text.iloc[:100].str.fullmatch(r"\d\d?:\d\d:\d\d([.,]\d+)?").mean() > 0.5
    text = "2000-01-01 " + text.str.replace(",", ".") if is_clock else text
    dates = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
    seconds = np.array(
        (dates - pd.Timestamp(0, unit="s", tz="UTC")).dt.total_seconds(), dtype=float
    )
    if is_clock:
        known = np.isfinite(seconds)
        seconds[known] = np.unwrap(seconds[known], period=DAY_SECONDS)
    return seconds


def _stamps(grid: Grid, columns: Columns) -> _Stamps | None:
    """From the last time column that can be read, since BciPy's first is only a counter."""
    if set(_EMOTIV_TIME) <= set(columns.names):
        seconds, milliseconds = (grid.readable(columns.names.index(name)) for name in _EMOTIV_TIME)
        return _Stamps(seconds + milliseconds / 1000, are_seconds=False)
    for column, name in reversed(list(enumerate(columns.names))):
        if not is_time(name):
            continue
        if not grid.is_numeric(column):
            values, are_seconds = clock_seconds(grid.cells[column]), True
        elif np.isfinite(values := grid.readable(column)).any():
            usual = np.median(values[np.isfinite(values)], keepdims=True)
            in_ms = columns.units[column] == "ms" or name.casefold().endswith("ms")
            are_seconds = bool(usual[0] > 1e9)
            values = values / (per_second(usual) if usual[0] > 1e11 else 1000 if in_ms else 1)
        else:
            continue
        if np.isfinite(values).mean() > 0.9:
            return _Stamps(values, are_seconds)
    return None


def _timeline(
    grid: Grid, stamps: _Stamps, order: Order, counter: Counter | None, expected_hz: float | None
) -> Timeline | None:
    """The timeline that the stamps give in seconds or, if that fits the expected rate, in ms or µs."""
    values = mended(stamps.values[order])
    slowest, fastest = BELIEVABLE_RATES_HZ
    if values is None or (is_counting(values) and not stamps.are_seconds):
        return None
    timeline = by_stamps(values, counter)
    if timeline and slowest <= timeline.rate_hz <= fastest:
        return timeline
    if timeline and stamps.are_seconds and timeline.rate_hz < slowest:
        raise DriverError(
            f"{grid.path} has a row every {1 / timeline.rate_hz:.2g} s, which is too slow for EEG. Record every "
            "sample: in Mind Monitor, set the recording interval to Constant."
        )
    for units in (1e3, 1e6) if expected_hz else ():
        if (timeline := by_stamps(values / units, counter)) and abs(
            timeline.rate_hz / (expected_hz or 1) - 1
        ) < 0.1:
            return timeline
    return None


def _said_rate(preamble: str) -> float | None:
    if not (found := _RATE.search(preamble)):
        return None
    if found[2]:
        return 1000 * parse_number(found[1])
    return parse_number(re.sub(r"^([1-9]\d?)[.,](\d{3})$", r"\1\2", found[1]))


def _order(grid: Grid, stamps: FloatArray | None) -> Order:
    """Stamps that often step back, and further than jitter does, mean that the rows were sorted by another column."""
    if stamps is None or len(stamps) < 2 or (stamps[1:] < stamps[:-1]).mean() < 0.2:
        return slice(None)
    order = np.argsort(stamps, kind="stable")
    if np.abs(order - np.arange(len(order))).mean() < len(order) / 20:
        return slice(None)
    if len(np.unique(stamps)) < len(stamps):
        raise DriverError(
            f"The rows of {grid.path} are not in order of time, and their times or numbers repeat. "
            "Use the unsorted file."
        )
    return order
