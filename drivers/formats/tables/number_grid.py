"""A large table of numbers in a text file, whatever its separator, decimal mark and preamble."""

import io
import logging
import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from drivers.errors import DriverError
from drivers.source import MOST_CHANNELS, FloatArray
from drivers.text import MISSING, read_text, split_cells
from drivers.units import parse_unit

log = logging.getLogger(__name__)

_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?[.,]?\d[\d.,'\s]*(e[-+]?\d+)?", re.IGNORECASE)
_BLANK_OR_COMMENT = re.compile(r'[\s,;|"]*$|\s*"?[#%](?!N/A|[A-Z/0]+[!?])')
_EVENT_ROW = re.compile(r'"?(\d[-\d :.T]*)"?[,;\t]{2,}"?(/[^",;\t]*)')
_COMMA_FOR_BOTH = re.compile(r"^\d+(, -?\d+,\d+){4}", re.MULTILINE)
"""OpenBCI's early GUI wrote the locale's decimal comma, with a comma and a space between cells."""
_EMOTIV_LABELS = re.compile(r"\blabels:(COUNTER [^,;\n]*)")
"""Emotiv's TestBench lists the columns' names inside its first line."""
OPENBCI_TITLE = re.compile(r"%\s*(openbci|obci)", re.IGNORECASE)
LOOKED_AT_LINES = 300
MOST_COLUMNS = 2 * MOST_CHANNELS


@dataclass(frozen=True)
class Grid:
    """A table's cells, with the header and the text above them."""

    path: Path
    preamble: str
    header: list[str] | None
    units: list[str]
    """The row of units under the header, if there is one."""
    cells: pd.DataFrame
    """Indexed by line number."""
    decimal_comma: bool
    event_rows: list[tuple[str, str]]
    """The time and label of each row that has nothing else, as Mind Monitor writes between its samples."""

    def numbers(self, column: int, name: str) -> FloatArray:
        """A column as floats. Raises DriverError for a cell that is neither a number nor missing."""
        values, cells = self.readable(column), self.cells[column]
        for line, cell in cells[np.isnan(values) & cells.notna()].items():
            if str(cell).strip().casefold() not in MISSING:
                raise DriverError(
                    f"Line {line} of {self.path}: {name} is {cell!r}, not a number. Mend that line."
                )
        return values

    def readable(self, column: int, rows: int | None = None) -> FloatArray:
        """A column's first `rows` as floats, with NaN for every cell that is not a number."""
        cells = self.cells[column].iloc[:rows]
        if not pd.api.types.is_numeric_dtype(cells):
            text = cells.fillna("").astype(str).str.strip().str.replace("\N{MINUS SIGN}", "-")
            grouping = r"(?<=\d)[\s'" + ("." if self.decimal_comma else ",") + r"](?=\d{3}(?!\d))"
            plain = text.str.replace(grouping, "", regex=True)
            cells = pd.to_numeric(
                plain.str.replace(",", ".") if self.decimal_comma else plain, errors="coerce"
            )
        return np.asarray(cells, dtype=float)

    def is_numeric(self, column: int) -> bool:
        """False for a column of words. One that is empty is a dead channel."""
        given = self.cells[column].iloc[:LOOKED_AT_LINES].notna().sum()
        return bool(np.isfinite(self.readable(column, LOOKED_AT_LINES)).sum() >= given / 4)


def read_grid(path: Path) -> Grid:
    """Read a table, inferring its separator, header and decimal mark from its first lines."""
    lines = read_text(path).split("\n")
    is_openbci = bool(OPENBCI_TITLE.match(lines[0]))
    if is_openbci and _COMMA_FOR_BOTH.search("\n".join(lines[:LOOKED_AT_LINES])):
        lines = [line.replace(", ", ";") for line in lines]
    rows = {
        number: line for number, line in enumerate(lines, 1) if not _BLANK_OR_COMMENT.match(line)
    }
    events = {
        number: (found[1], found[2])
        for number, line in rows.items()
        if (found := _EVENT_ROW.match(line))
    }
    for number in events:
        del rows[number]
    early = dict(zip(range(LOOKED_AT_LINES), rows.items(), strict=False))
    delimiter = _delimiter([line for _, line in early.values()])
    split = [split_cells(line, delimiter) for _, line in early.values()]
    # A header such as `time,1,2,3` is mostly numbers too.
    named = bool(split) and bool(
        re.match(r"[^\W\d]", split[0][0]) and len(split) > 1 and re.match(r"[-\d]", split[1][0])
    )
    first = next(
        (
            i
            for i in range(named and len(split[0]) > 2, len(split))
            if all(map(_is_numbers, split[i : i + 3]))
        ),
        None,
    )
    if first is None:
        raise DriverError(
            f"{path} has no rows of numbers, so it is not a table of EEG. Check the path."
        )
    first += _only_numbers_columns(split[first]) and len(split) > first + 1
    # On an SD card, OpenBCI adds the accelerometer to some rows only.
    width = max(map(len, split[first : None if is_openbci else first + 3]))
    if (widest := max(width, *map(len, split[: first + 3]))) > MOST_COLUMNS:
        raise DriverError(
            f"{path} has {widest} columns; up to {MOST_COLUMNS} can be read. "
            "Save it with a row for each sample, and a column for each channel."
        )
    above, units = split[:first], []
    if len(above) > 1 and _is_units(above[-1]):
        units = above.pop()
    header = (
        above[-1]
        if above and sum(map(bool, above[-1])) > sum(map(bool, split[first])) / 2
        else None
    )
    header_line = early[len(above) - 1][1] if header else None
    if labels := _EMOTIV_LABELS.search(lines[0]):
        header = labels[1].split()
    elif header and _only_numbers_columns(header):
        header = None
    body = {
        number: line
        for number, line in rows.items()
        if number >= early[first][0] and line != header_line
    }
    if len(body) > 1 and len(split_cells(body[last := max(body)], delimiter)) < min(
        map(len, split[first : first + 3])
    ):
        log.warning("The last line of %s is cut off or is no sample, and is left out.", path)
        del body[last]
    decimal_comma = _has_decimal_comma(
        [cell for row in split[first:] for cell in row if _NUMBER.fullmatch(cell)]
    )
    cells = _parse(path, body, delimiter, max(width, len(header or ())), decimal_comma)
    return Grid(
        path,
        "\n".join(lines[: early[first][0] - 1]),
        header,
        units,
        cells,
        decimal_comma,
        [*events.values()],
    )


def _delimiter(lines: list[str]) -> str:
    """The separator that most lines hold. Commas are tried late, since they may be decimal marks."""
    late = [re.sub(r'"[^"]*"', "", line).strip(" ") for line in lines[len(lines) // 2 :]]
    return next(
        (mark for mark in "\t;|, " if sum(mark in line for line in late) > len(late) / 2), ","
    )


def _is_numbers(cells: list[str]) -> bool:
    """Whether most cells are numbers: false for `sample_rate,300`, true for a sample with a date and a label."""
    given = [cell for cell in cells if cell.casefold() not in MISSING]
    return 2 * sum(bool(_NUMBER.fullmatch(cell) or cell[0].isdigit()) for cell in given) > len(
        given
    )


def _only_numbers_columns(cells: list[str]) -> bool:
    """Whether a row is 0, 1, 2 and so on, which pandas writes above columns that have no names."""
    numbers = cells[1:] if cells[:1] == [""] else cells
    return len(numbers) > 3 and numbers == [str(number) for number in range(len(numbers))]


def _is_units(cells: list[str]) -> bool:
    bare = [cell.strip("()[]") for cell in cells]
    return any(map(parse_unit, bare)) or ("-" in bare and len(set(bare)) < len(bare))


def _has_decimal_comma(numbers: list[str]) -> bool:
    if any(re.search(r"\..*,|,\d{1,2}$|,\d{4}|^-?0,", number) for number in numbers):
        return True
    return any("," in number for number in numbers) and not any("." in number for number in numbers)


def _parse(
    path: Path, body: dict[int, str], delimiter: str, width: int, decimal_comma: bool
) -> pd.DataFrame:
    text = "\n".join(line.rstrip(delimiter + " ") for line in body.values())
    options = {
        "header": None,
        "names": range(width),
        "index_col": False,
        "skipinitialspace": True,
        "low_memory": False,
    }
    try:
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            cells = pd.read_csv(
                io.StringIO(text), sep=delimiter, dtype=str if decimal_comma else None, **options
            )
        cells.index = list(body)
    except (ValueError, pd.errors.ParserWarning) as error:
        wide = (
            number for number, line in body.items() if any(split_cells(line, delimiter)[width:])
        )
        problem = (
            f"Line {line} of {path} has more cells than the others"
            if (line := next(wide, 0))
            else f"{path}: {error}"
        )
        raise DriverError(f"{problem}. A cell may hold the separator; mend it.") from error
    return cells
