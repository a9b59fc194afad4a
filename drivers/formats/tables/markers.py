"""A table's markers: from its trigger and label columns, and from events that carry their own times."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from drivers.channel_kinds import Kind
from drivers.errors import DriverError
from drivers.formats.stored import Marker
from drivers.formats.tables.number_grid import Grid
from drivers.formats.tables.times import Order, clock_seconds
from drivers.formats.timing.timeline import Timeline
from drivers.formats.triggers import edges, merged
from drivers.source import FloatArray
from drivers.text import parse_number


def table_markers(
    grid: Grid, names: Sequence[str], kinds: Sequence[Kind], order: Order, timeline: Timeline
) -> tuple[Marker, ...]:
    markers, triggers = _mind_monitor(grid, timeline), {}
    for column, (name, kind) in enumerate(zip(names, kinds, strict=True)):
        if name == "Event Id" and "Event Date" in names and timeline.runs:
            markers += _openvibe(grid, column, names.index("Event Date"), timeline)
        elif kind is Kind.TRIGGER:
            triggers[name] = _column(grid, column, order, timeline.times)
    return tuple(sorted(markers + merged(triggers)))


def _column(grid: Grid, column: int, order: Order, times: FloatArray) -> list[Marker]:
    with suppress(DriverError):
        return edges(grid.numbers(column, "")[order], times)
    labels = grid.cells[column].fillna("").astype(str).str.strip().to_numpy()[order]
    (changes,) = np.nonzero(labels != np.append("", labels[:-1]))
    return [
        (float(times[index]), labels[index]) for index in changes if labels[index] not in ("", "0")
    ]


def _mind_monitor(grid: Grid, timeline: Timeline) -> list[Marker]:
    """Rows under `/muse/` are the headband's own reports, such as blinks. The others are markers."""
    rows = [
        (time, label.strip()) for time, label in grid.event_rows if not label.startswith("/muse/")
    ]
    if not (rows and timeline.runs):
        return []
    cells, labels = zip(*rows, strict=True)
    numbers = np.asarray(pd.to_numeric(pd.Series(cells), errors="coerce"), dtype=float)
    times = timeline.place(
        numbers if np.isfinite(numbers).all() else clock_seconds(pd.Series(cells))
    )
    return [
        (time, label)
        for time, label in zip(times.tolist(), labels, strict=True)
        if np.isfinite(time)
    ]


def _openvibe(grid: Grid, codes: int, dates: int, timeline: Timeline) -> list[Marker]:
    """A cell may hold several codes, with colons between them, and the next cell has the time of each."""
    labels, stamps = [], []
    for line, cell in grid.cells[codes].dropna().items():
        try:
            for code, date in zip(
                str(cell).split(":"), str(grid.cells[dates][line]).split(":"), strict=True
            ):
                labels.append(f"{parse_number(code):.15g}")
                stamps.append(parse_number(date))
        except ValueError:
            raise DriverError(
                f"Line {line} of {grid.path} lacks a code and a date for each event. Mend it."
            ) from None
    return list(zip(timeline.place(np.array(stamps)).tolist(), labels, strict=True))
