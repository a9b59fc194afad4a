"""A text table with named columns, as people and spreadsheets save one."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from drivers.errors import DriverError
from drivers.limits import EVENTS_BYTES
from drivers.text import read_text, split_cells

_DELIMITERS = "\t;,|"
_COMMENT = re.compile(r"#(?!#|N/A|[A-Z/0]+[!?])")
"""The start of a comment line. A spreadsheet's ###, #N/A and #VALUE! are errors, not comments."""
_UNIT_IN_BRACKETS = re.compile(r"[(\[](?:s|sec|seconds|hz|(ms))[)\]]$")
"""A unit at the end of a column's name. Only `ms` is captured, since only it stays in the name."""
_WORD_BREAK = re.compile(r"[\s_-]+|(?<=^trial)(?=type$)")
"""The places where a column's name takes an underscore, including the middle of `trialtype`."""
_MOST_LINES_TO_HEADER = 100
"""The header is looked for among this many lines at the start."""
_MOST_LINES_IN_A_CELL = 20
"""A quotation mark that is not closed within this many lines is taken for a symbol."""


def read_table(path: Path, column: str) -> Iterator[tuple[int, dict[str, str]]]:
    """The line number and cells of each row, in a table whose header has `column`.

    Column names come in lower case, with underscores for spaces. Titles, comments and empty rows
    are skipped.
    """
    lines = read_text(path, EVENTS_BYTES).split("\n")
    header_index, delimiter, header = _find_header(path, lines, column)
    # Columns after the last one with a name do not count.
    width = 1 + max(index for index, name in enumerate(header) if name)
    for number, line in _records(lines, header_index + 1, delimiter, width):
        cells = split_cells(line, delimiter)
        if not any(cells) or _COMMENT.match(line) or _repeats_header(cells, header):
            continue
        is_cut_off = len(cells) < width and number == len(lines)
        has_extra_cells = any(cells[len(header) :])
        if is_cut_off or has_extra_cells:
            raise DriverError(
                f"Line {number} of {path} has {len(cells)} cells, but the header has {width}. "
                "The file is cut off, or a cell holds the separator; mend that line."
            )
        yield number, dict(zip(header, cells, strict=False))


def _records(lines: list[str], index: int, delimiter: str, width: int) -> Iterator[tuple[int, str]]:
    """The lines from `index` on, numbered from 1, and joined where a quoted cell spans several."""
    while index < len(lines):
        count = _lines_in_row(lines[index : index + _MOST_LINES_IN_A_CELL], delimiter, width)
        yield index + 1, " ".join(lines[index : index + count])
        index += count


def _lines_in_row(lines: list[str], delimiter: str, width: int) -> int:
    """How many of `lines` make up the row of `width` cells that the first one starts.

    Two whole rows are never joined, since a lone quotation mark may be a symbol in each.
    """
    if not _has_unpaired_quote(lines[0]):
        return 1
    closing = next((at for at in range(1, len(lines)) if _has_unpaired_quote(lines[at])), None)
    if closing is None:
        return 1
    both_are_whole = all(line.count(delimiter) >= width - 1 for line in (lines[0], lines[closing]))
    if both_are_whole:
        return 1
    joined = " ".join(lines[: closing + 1])
    return closing + 1 if len(split_cells(joined, delimiter)) == width else 1


def _has_unpaired_quote(line: str) -> bool:
    return line.count('"') % 2 == 1


def _repeats_header(cells: list[str], header: list[str]) -> bool:
    """Whether a row is the header again, as in files that were joined."""
    # The first cell rules out most rows, which saves converting all of their cells.
    if cells[0][:1].isdigit() or _column_name(cells[0]) != header[0]:
        return False
    return [_column_name(cell) for cell in cells] == header


def _find_header(path: Path, lines: list[str], column: str) -> tuple[int, str, list[str]]:
    """The index, separator and column names of the first line that names `column`."""
    for index, line in enumerate(lines[:_MOST_LINES_TO_HEADER]):
        for delimiter in sorted(_DELIMITERS, key=line.count, reverse=True):
            header = [_column_name(cell) for cell in split_cells(line, delimiter)]
            if column in header or f"{column}_ms" in header:
                twice = {name for name, count in Counter(header).items() if name and count > 1}
                if twice:
                    raise DriverError(f"{path} has two columns named {min(twice)!r}. Remove one.")
                return index, delimiter, header
    raise DriverError(
        f"{path} has no header with the column {column!r}. See docs/files.md for the format."
    )


def _column_name(cell: str) -> str:
    """A column's canonical name: `Trial Type` is `trial_type`, and `Onset [ms]` is `onset_ms`.

    Seconds and hertz are the usual units, so `Onset (s)` is `onset`.
    """
    unbracketed = _UNIT_IN_BRACKETS.sub(r" \1", cell.casefold()).rstrip(" _")
    return _WORD_BREAK.sub("_", unbracketed)
