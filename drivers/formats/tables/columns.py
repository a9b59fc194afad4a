"""Names for a table's columns: with their units."""

import logging
import re
from dataclasses import dataclass

from drivers.channel_kinds import could_be_eeg, is_bookkeeping
from drivers.errors import DriverError
from drivers.formats.tables.headerless import guess_names
from drivers.formats.tables.number_grid import Grid
from drivers.text import unescape_formula
from drivers.units import parse_unit

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Columns:
    names: tuple[str, ...]
    units: tuple[str, ...]
    note: str = ""
    """What was assumed."""


def name_columns(grid: Grid) -> Columns:
    """Each column's name, made unique, and its unit."""
    if grid.header is not None:
        return _from_header(grid, grid.header)
    names, program = guess_names(grid)
    if program:
        return Columns(
            names,
            ("uV",) * len(names),
            f"There is no header; the columns are taken to be those of {program}.",
        )
    note = f"{grid.path} has no header, so every column but a counter, a trigger or the time is taken for EEG"
    log.warning("%s; see --channels.", note)
    return Columns(names, ("",) * len(names), f"{note}.")


def _from_header(grid: Grid, header: list[str]) -> Columns:
    width = grid.cells.shape[1]
    names: dict[str, str] = {}
    units = [unit.strip("()[]") for unit in (grid.units + [""] * width)[:width]]
    for column, cell in enumerate((header + [""] * width)[:width]):
        name = unescape_formula(cell)
        match = re.fullmatch(r"(.*\S)\s*[(\[](\w+)[)\]]", name)
        if match and (parse_unit(match[2]) or match[2] in ("s", "ms")):
            name, units[column] = match[1], match[2]
        if name.casefold() in names and could_be_eeg(name) and not is_bookkeeping(name):
            raise DriverError(f"{grid.path} has two columns named {name!r}. Rename one.")
        while not name or name.casefold() in names:
            name = name + "'" if name.startswith("unnamed ") else f"unnamed {column + 1}"
        names[name.casefold()] = name
    return Columns(tuple(names.values()), tuple(units))
