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
"""A spreadsheet's #VALUE! is an error, not a comment."""
_MOST_LINES_TO_HEADER = 100
_MOST_LINES_IN_A_CELL = 20


def read_table(path: Path, column: str) -> Iterator[tuple[int, dict[str, str]]]:
    """The line number and cells of each row, in a table whose header has `column`.

    Column names come in lower case, with underscores for spaces. Titles, comments and empty rows
    are skipped.
    """
    lines = read_text(path, EVENTS_BYTES).split("\n")
    header_index, delimiter, header = _find_header(path, lines, column)
    named = 1 + max(index for index, name in enumerate(header) if name)
    for number, line in _records(lines, header_index + 1, delimiter, named):
        cells = split_cells(line, delimiter)
        if not any(cells) or _COMMENT.match(line) or _repeats(header, cells):
            continue
        is_cut_off = len(cells) < named and number == len(lines)
        if is_cut_off or any(cells[len(header) :]):
            raise DriverError(
                f"Line {number} of {path} has {len(cells)} cells, but the header has {named}. "
                "The file is cut off, or a cell holds the separator; mend that line."
            )
        yield number, dict(zip(header, cells, strict=False))


def _records(lines: list[str], index: int, delimiter: str, width: int) -> Iterator[tuple[int, str]]:
    """The lines from `index` on, numbered from 1, and joined where a quoted cell spans several.

    Two whole rows are never joined, since a lone quotation mark may be a symbol in each.
    """
    while index < len(lines):
        count = 1
        if lines[index].count('"') % 2:
            parts = lines[index : index + _MOST_LINES_IN_A_CELL]
            last = next((place for place in range(1, len(parts)) if parts[place].count('"') % 2), 0)
            split = any(part.count(delimiter) < width - 1 for part in (parts[0], parts[last]))
            if split and len(split_cells(" ".join(parts[: last + 1]), delimiter)) == width:
                count = last + 1
        yield index + 1, " ".join(lines[index : index + count])
        index += count


def _repeats(header: list[str], cells: list[str]) -> bool:
    """Whether a row repeats the header. The first two tests only spare most rows the third."""
    return (
        not cells[0][:1].isdigit()
        and _as_names(cells[:1]) == header[:1]
        and _as_names(cells) == header
    )


def _find_header(path: Path, lines: list[str], column: str) -> tuple[int, str, list[str]]:
    """The index, separator and column names of the first line that names `column`."""
    for index, line in enumerate(lines[:_MOST_LINES_TO_HEADER]):
        for delimiter in sorted(_DELIMITERS, key=line.count, reverse=True):
            header = _as_names(split_cells(line, delimiter))
            if column in header or f"{column}_ms" in header:
                twice = {name for name, count in Counter(header).items() if name and count > 1}
                if twice:
                    raise DriverError(f"{path} has two columns named {min(twice)!r}. Remove one.")
                return index, delimiter, header
    raise DriverError(
        f"{path} has no header with the column {column!r}. See docs/files.md for the format."
    )


def _as_names(cells: list[str]) -> list[str]:
    """Canonical column names: `Trial Type` is `trial_type`, and `Onset [ms]` is `onset_ms`.

    Seconds and hertz are the usual units, so `Onset (s)` is `onset`.
    """
    bare = (
        re.sub(r"[(\[](?:s|sec|seconds|hz|(ms))[)\]]$", r" \1", cell.casefold()).rstrip(" _")
        for cell in cells
    )
    return [re.sub(r"[\s_-]+|(?<=^trial)(?=type$)", "_", cell) for cell in bare]
