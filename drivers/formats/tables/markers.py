"""A table's markers: from its trigger and label columns, and from events with their own times."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from drivers.channel_kinds import Kind
from drivers.errors import DriverError
from drivers.formats.stored import Marker
from drivers.formats.tables.number_grid import Grid
from drivers.formats.tables.time_column import clock_seconds
from drivers.formats.tables.times import RowOrder
from drivers.formats.timing.timeline import Timeline
from drivers.formats.triggers import merge_markers, trigger_markers
from drivers.source import FloatArray
from drivers.text import parse_number


def table_markers(
    grid: Grid, names: Sequence[str], kinds: Sequence[Kind], order: RowOrder, timeline: Timeline
) -> tuple[Marker, ...]:
    """All of the table's markers in order of time, given each column's name and kind."""
    markers = _mind_monitor_markers(grid, timeline)
    triggers = {}
    for column, (name, kind) in enumerate(zip(names, kinds, strict=True)):
        if name == "Event Id" and "Event Date" in names and timeline.segments:
            markers += _openvibe_markers(grid, column, names.index("Event Date"), timeline)
        elif kind is Kind.TRIGGER:
            triggers[name] = _column_markers(grid, column, order, timeline.times)
    return tuple(sorted(markers + merge_markers(triggers)))


def _column_markers(grid: Grid, column: int, order: RowOrder, times: FloatArray) -> list[Marker]:
    """A marker for each change in a trigger column, which may hold numbers or words."""
    try:
        levels = grid.checked_numbers(column, name="")
    except DriverError:
        return _word_markers(grid.cells[column], order, times)
    return trigger_markers(levels[order], times)


def _word_markers(cells: "pd.Series[str]", order: RowOrder, times: FloatArray) -> list[Marker]:
    """A marker for each change in a column of words, except to an empty cell or to 0."""
    labels = cells.fillna("").astype(str).str.strip().to_numpy()[order]
    changes = np.flatnonzero(labels != np.append("", labels[:-1]))
    return [(float(times[row]), labels[row]) for row in changes if labels[row] not in ("", "0")]


def _mind_monitor_markers(grid: Grid, timeline: Timeline) -> list[Marker]:
    """The markers that Mind Monitor writes as rows of their own, between its samples.

    Labels under `/muse/` are left out. They are the headband's own reports, such as blinks.
    """
    rows = [row for row in grid.event_rows if not row.label.startswith("/muse/")]
    if not rows or not timeline.segments:
        return []
    time_cells = pd.Series([row.time for row in rows])
    stamps = np.asarray(pd.to_numeric(time_cells, errors="coerce"), dtype=float)
    if not np.isfinite(stamps).all():
        stamps = clock_seconds(time_cells)
    times = timeline.marker_times(stamps).tolist()
    return [
        (time, row.label.strip())
        for time, row in zip(times, rows, strict=True)
        if np.isfinite(time)
    ]


def _openvibe_markers(
    grid: Grid, code_column: int, date_column: int, timeline: Timeline
) -> list[Marker]:
    """The markers in OpenViBE's event columns, whose cells may list several, between colons."""
    labels = []
    stamps = []
    for line, cell in grid.cells[code_column].dropna().items():
        codes = str(cell).split(":")
        dates = str(grid.cells[date_column][line]).split(":")
        try:
            for code, date in zip(codes, dates, strict=True):
                labels.append(f"{parse_number(code):.15g}")
                stamps.append(parse_number(date))
        except ValueError:
            raise DriverError(
                f"Line {line} of {grid.path} lacks a code and a date for each event. Mend it."
            ) from None
    times = timeline.marker_times(np.array(stamps)).tolist()
    return list(zip(times, labels, strict=True))
