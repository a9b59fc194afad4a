"""EEG as CSV: from a headset's own program, from BrainFlow, OpenViBE or BciPy, or from a spreadsheet."""

import re
from pathlib import Path

import numpy as np

from drivers.channel_kinds import Kind, holds_codes, is_bookkeeping, kind_of
from drivers.formats.stored import Stored
from drivers.formats.tables.columns import name_columns
from drivers.formats.tables.markers import table_markers
from drivers.formats.tables.number_grid import OPENBCI_TITLE, Grid, read_grid
from drivers.formats.tables.times import is_time, time_rows
from drivers.source import FloatArray, Overrides
from drivers.units import MICROVOLTS_IN, parse_unit

_UNIT = re.compile(r"units?\W+([^\W\d]+)", re.IGNORECASE)


def read_eeg_table(path: Path, stated: Overrides) -> Stored:
    """Read a table with a row for each sample, and infer its EEG columns, times, unit and markers."""
    grid = read_grid(path)
    columns = name_columns(grid)
    names = columns.names
    with np.errstate(all="ignore"):  # A cell may hold any number at all.
        order, timing = time_rows(grid, columns, stated.rate_hz)
        values = np.full((len(names), len(grid.cells)), np.nan).T
        for column in filter(grid.is_numeric, range(len(names))):
            values[:, column] = grid.readable(column)[order]
        kinds = _kinds(grid, names, values)
    asked = {name.casefold() for name in stated.channels or ()}
    for column, name in enumerate(names):
        if kinds[column] is Kind.EEG or name.casefold() in asked:
            grid.numbers(column, name)  # It refuses a cell that is no number.
    unit = parse_unit(found[1]) if (found := _UNIT.search(grid.preamble)) else None
    own_units = [parse_unit(text) for text in columns.units]
    if (
        len(
            given := {
                own for own, kind in zip(own_units, kinds, strict=True) if own and kind is Kind.EEG
            }
        )
        > 1
    ):
        values, given = values * [MICROVOLTS_IN[own or "uV"] for own in own_units], {"uV"}
    return Stored(
        names,
        values,
        timing.rate_hz,
        given.pop() if given else unit,
        frozenset(name for name, kind in zip(names, kinds, strict=True) if kind is not Kind.EEG),
        markers=table_markers(grid, names, kinds, order, timing.timeline),
        times=timing.timeline.times,
        notes=tuple(filter(None, (columns.note, *timing.notes))),
    )


def _kinds(grid: Grid, names: tuple[str, ...], values: FloatArray) -> list[Kind]:
    only_raw = any(
        re.match(r"RAW_(TP|AF)", name) for name in names
    )  # Mind Monitor puts much else beside them.
    kinds = []
    for column, name in enumerate(names):
        is_signal = grid.is_numeric(column) and not (is_bookkeeping(name) or is_time(name))
        kind = kind_of(
            name,
            values[:, column],
            may_be_eeg=is_signal and (name.startswith("RAW_") or not only_raw),
        )
        kinds.append(Kind.TRIGGER if name.casefold() in ("label", "class") else kind)
    for column in _openbci_triggers(names, values) if OPENBCI_TITLE.match(grid.preamble) else ():
        kinds[column] = Kind.TRIGGER
    return kinds


def _openbci_triggers(names: tuple[str, ...], values: FloatArray) -> list[int]:
    """The marker and the digital pins, which version 5 of the GUI calls `Other`.

    While the accelerometer is on, the pins' columns hold its bytes.
    """
    others = [i for i, name in enumerate(names) if name.startswith(("Other", "unnamed", "Digital"))]
    has_pins = not any(
        values[:, i].any() for i, name in enumerate(names) if name.startswith("Accel")
    )
    pins = [
        i
        for i in others
        if has_pins and np.isin(values[:, i], (0, 1)).all() and holds_codes(values[:, i])
    ]
    return pins + [i for i in others if names[i - 1] == "Timestamp"]
