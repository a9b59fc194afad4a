"""EEG as CSV: from DSI-Streamer, OpenBCI, Muse, Unicorn, BciPy, or a spreadsheet."""

import logging
import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import make_interp_spline

from drivers.channel_kinds import UNICORN_OTHERS, could_be_eeg, is_bookkeeping, is_trigger
from drivers.errors import DriverError
from drivers.formats.number_grid import Grid, read_grid
from drivers.formats.stored import Marker, Stored, edges
from drivers.source import FloatArray, Overrides, numbered
from drivers.text import parse_number, unescape_formula
from drivers.units import MICROVOLTS_IN, parse_unit

log = logging.getLogger(__name__)

_RATE = re.compile(
    r"(?:sampl\w*[ _](?:rate|freq\w*)|\b(?:srate|fs)(?=\s*[=:,;\t]))\W*(?:hz\W*)?(\d+(?:[.,]\d+)?)\s*(k?)",
    re.IGNORECASE,
)
_UNIT = re.compile(r"units?\W+([^\W\d]+)", re.IGNORECASE)
_TIME = re.compile(r"(lsl.?)?(time.?(stamps?)?|t|s|secs?|seconds|elapsed|zeit)(.?(m?s|sec|seconds))?", re.IGNORECASE)
_UNICORN = (*numbered(8), *UNICORN_OTHERS)
BELIEVABLE_RATES_HZ = (20, 100_000)


def read_eeg_table(path: Path, stated: Overrides) -> Stored:
    """Read a table with a row for each sample, and infer its EEG columns, rate, unit and markers."""
    grid = read_grid(path)
    names, units = _columns(grid)
    only_raw = any(name.startswith("RAW_") for name in names)  # Mind Monitor puts band powers beside them.
    asked = {name.casefold() for name in stated.channels or ()}
    is_eeg = [
        could_be_eeg(name)
        and not (is_bookkeeping(name) or _TIME.fullmatch(name))
        and (name.startswith("RAW_") or not only_raw)
        for name in names
    ]
    is_eeg = [eeg and grid.is_numeric(column) for column, eeg in enumerate(is_eeg)]
    values = np.full((len(grid.cells), len(names)), np.nan)
    for column, name in enumerate(names):
        if is_eeg[column] or name.casefold() in asked:
            values[:, column] = grid.numbers(column, name)
    stamps = _stamps(grid, names, units)
    order = _order(path, _counter(grid, names) if stamps is None else stamps, len(values))
    stamps = None if stamps is None else stamps[order]
    rate_hz = _rate(grid, stamps, stated)
    times = _times(path, stamps, rate_hz, len(values))
    markers = [
        marker
        for column, name in enumerate(names)
        if is_trigger(name) or name.casefold() in ("label", "class")
        for marker in _markers(grid, column, order, times)
    ]
    unit = parse_unit(found[1]) if (found := _UNIT.search(grid.preamble)) else None
    own_units = [parse_unit(text) for text in units]
    if len(given := {own for own, eeg in zip(own_units, is_eeg, strict=True) if own and eeg}) > 1:
        values, given = values * [MICROVOLTS_IN[own or "uV"] for own in own_units], {"uV"}
    not_eeg = frozenset(name for name, eeg in zip(names, is_eeg, strict=True) if not eeg)
    unit = given.pop() if given else unit
    return Stored(names, values[order], rate_hz, unit, not_eeg, markers=tuple(sorted(markers)), times=times)


def _columns(grid: Grid) -> tuple[tuple[str, ...], list[str]]:
    """Each column's name, made unique, and its unit."""
    width = grid.cells.shape[1]
    if grid.header is None:
        return _guessed_names(grid), [""] * width
    names: list[str] = []
    units = [unit.strip("()[]") for unit in (grid.units + [""] * width)[:width]]
    for column, cell in enumerate((grid.header + [""] * width)[:width]):
        name = unescape_formula(cell)
        if (match := re.fullmatch(r"(.+?)\s*[(\[](\w+)[)\]]", name)) and (
            parse_unit(match[2]) or match[2] in ("s", "ms")
        ):
            name, units[column] = match[1], match[2]
        if not name or name.casefold() in map(str.casefold, names):
            if name and could_be_eeg(name) and not is_bookkeeping(name):
                raise DriverError(f"{grid.path} has two columns named {name!r}. Rename one.")
            name = f"unnamed {column + 1}"
        names.append(name)
    return tuple(names), units


def _guessed_names(grid: Grid) -> tuple[str, ...]:
    """With no header, a column that only ever rises is a counter or the time, and the rest are EEG."""
    columns = [grid.numbers(column, f"column {column + 1}") for column in range(grid.cells.shape[1])]
    rising = [len(values) > 20 and (np.diff(values) >= 0).mean() > 0.98 and np.ptp(values) > 0 for values in columns]
    if len(columns) == len(_UNICORN) and rising[_UNICORN.index("Counter")]:
        return _UNICORN
    log.warning(
        "%s has no header, so every column but a counter or the time is taken for EEG; see --channels.", grid.path
    )
    eeg = iter(numbered(len(columns)))
    whole = [bool((values % 1 == 0).all()) for values in columns]
    return tuple(
        next(eeg) if not rising[i] else "time" if i == 0 and not whole[i] else f"index {i + 1}"
        for i in range(len(columns))
    )


def _stamps(grid: Grid, names: tuple[str, ...], units: list[str]) -> FloatArray | None:
    """Time stamps in seconds, from the last time column, since BciPy's first is only a counter."""
    for column in reversed([column for column, name in enumerate(names) if _TIME.fullmatch(name)]):
        if grid.is_numeric(column):
            stamps = grid.readable(column)
        else:
            dates = pd.to_datetime(grid.cells[column], format="ISO8601", errors="coerce", utc=True)
            stamps = np.asarray((dates - dates.min()).dt.total_seconds(), dtype=float)
        (known,) = np.nonzero(np.isfinite(stamps))
        if len(known) > max(1, 0.9 * len(stamps)):  # A few unreadable times are made up from the rest.
            stamps = np.asarray(make_interp_spline(known, stamps[known], k=1)(np.arange(len(stamps))))
            in_ms = units[column] == "ms" or names[column].casefold().endswith("ms") or stamps[0] > 1e11
            return stamps / (1000 if in_ms else 1)
    return None


def _counter(grid: Grid, names: tuple[str, ...]) -> FloatArray | None:
    column = next(
        (i for i, name in enumerate(names) if re.match(r"(?i)sample|index|counter|row|unnamed 1$", name)), None
    )
    return None if column is None or not grid.is_numeric(column) else grid.readable(column)


def _rate(grid: Grid, stamps: FloatArray | None, stated: Overrides) -> float:
    """The file's own rate in Hz, which a stated rate later corrects; failing that, the stated one."""
    timed, said = _rate_of(stamps), None
    if found := _RATE.search(grid.preamble):
        said = parse_number(re.sub(r"^([1-9]\d?)[.,](\d{3})$", r"\1\2", found[1]) if not found[2] else found[1])
        said *= 1000 if found[2] else 1
    if said and timed and abs(said / timed - 1) > 0.1:
        if not stated.rate_hz:
            raise DriverError(f"{grid.path} says {said:g} Hz, but its times give {timed:g}. Say which with --rate.")
        return stated.rate_hz
    if not (rate_hz := said or timed or stated.rate_hz):
        hint = "" if stamps is None else ", and its time column is not in seconds"
        raise DriverError(
            f"{grid.path} does not give its sampling rate{hint}. State it with --rate; a Unicorn's is 250."
        )
    return rate_hz


def _order(path: Path, stamps: FloatArray | None, count: int) -> slice | np.ndarray:
    """The rows' order in time. Stamps that often step back mean that the rows were sorted by another column."""
    if stamps is None or (np.diff(stamps) < 0).mean() < 0.2:
        return slice(None)
    if len(np.unique(stamps)) < count:
        raise DriverError(
            f"The rows of {path} are not in order of time, and their times or numbers repeat. Use the unsorted file."
        )
    return np.argsort(stamps)


def _rate_of(stamps: FloatArray | None) -> float | None:
    if stamps is None:
        return None
    reach = max(1, min(1000, len(stamps) // 4))
    span = float(np.median(stamps[reach:] - stamps[:-reach]))
    steps = np.delete(np.diff(stamps), _jumps(stamps, span / reach)[0])
    rate_hz = 1 / steps.mean() if span > 0 and len(steps) and steps.mean() > 0 else 0.0
    if not BELIEVABLE_RATES_HZ[0] <= rate_hz <= BELIEVABLE_RATES_HZ[1]:
        return None
    return float(round(rate_hz) if abs(rate_hz / round(rate_hz) - 1) < 0.002 else rate_hz)


def _jumps(stamps: FloatArray, period: float) -> tuple[np.ndarray, FloatArray]:
    """The index and length in seconds of each gap: a lasting delay of the stamps, larger than their jitter."""
    late = np.minimum.accumulate((stamps - period * np.arange(len(stamps)))[::-1])[::-1]
    jitter = np.percentile(np.abs(np.diff(stamps) - period), 99, method="lower")
    (after,) = np.nonzero(np.diff(late) > 0.6 * period + 8 * jitter)
    return after, np.diff(late)[after]


def _times(path: Path, stamps: FloatArray | None, rate_hz: float, count: int) -> FloatArray:
    steps = np.full(count, 1.0)
    if stamps is not None and abs((_rate_of(stamps) or 0) / rate_hz - 1) < 0.05:
        after, seconds = _jumps(stamps, 1 / rate_hz)
        steps[after + 1] += np.round(seconds * rate_hz)
        if len(after):
            log.warning("Rows are missing in %s: %.2f s, in %d gaps.", path, seconds.sum(), len(after))
    times: FloatArray = (steps.cumsum() - 1) / rate_hz
    return times


def _markers(grid: Grid, column: int, order: slice | np.ndarray, times: FloatArray) -> list[Marker]:
    with suppress(DriverError):
        return edges(grid.numbers(column, "")[order], times)
    labels = grid.cells[column].fillna("").astype(str).str.strip().to_numpy()[order]
    (changes,) = np.nonzero(labels != np.append("", labels[:-1]))
    return [(float(times[index]), labels[index]) for index in changes if labels[index] not in ("", "0")]
