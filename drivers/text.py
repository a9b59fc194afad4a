"""Text files and tables, as editors and spreadsheets really save them."""

import codecs
import csv
import json
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from drivers.errors import DriverError
from drivers.limits import EVENTS_BYTES, JSON_BYTES, TEXT_BYTES, check_nesting, check_size

MISSING = {"", "n/a", "na", "nan", "#n/a", "null"}
_DELIMITERS = "\t;,|"
_COMMENT = re.compile(r"#(?!#|N/A|[A-Z/0]+[!?])")  # A spreadsheet's #VALUE! is an error, not a comment.
_FORMULA = re.compile(r"'*[-=+@]")
WESTERN = "cp1252"


def read_text(path: Path, largest_bytes: int = TEXT_BYTES, legacy: Callable[[bytes], str] | None = None) -> str:
    """Decode UTF-8 or UTF-16, with any line ending. Other bytes go to `legacy`, or are taken for Windows-1252."""
    if not path.is_file():
        raise DriverError(f"There is no file at {path}. Check the path.")
    check_size(path, largest_bytes)
    data = path.read_bytes()
    try:
        text = _decode(data, legacy or (lambda data: data.decode(WESTERN)))
    except UnicodeDecodeError:
        raise DriverError(f"{path} is not a text file, or has an unknown encoding. Save it as UTF-8 text.") from None
    if "\0" in text:
        raise DriverError(f"{path} is not a text file. Save it as UTF-8 text.")
    return re.sub(r"\r{1,4}\n|\r", "\n", unicodedata.normalize("NFC", text)).rstrip("\x1a")


def read_json(path: Path) -> Any:
    """Raises ValueError for text that is not JSON."""
    text = read_text(path, JSON_BYTES)
    check_nesting(path, text)
    return json.loads(text)


def read_table(path: Path, column: str) -> Iterator[tuple[int, dict[str, str]]]:
    """The line number and cells of each row, in a table whose header has `column`.

    Column names come in lower case, with underscores for spaces. Titles, comments and empty rows are skipped.
    """
    lines = read_text(path, EVENTS_BYTES).split("\n")
    header_index, delimiter, header = _find_header(path, lines, column)
    named = len(header) - next(index for index, name in enumerate(reversed(header)) if name)
    for number, line in enumerate(lines[header_index + 1 :], header_index + 2):
        cells = split_cells(line, delimiter)
        if not any(cells) or _COMMENT.match(line) or _repeats(header, cells):
            continue
        if any(cells[len(header) :]) or (len(cells) < named and number == len(lines)):
            raise DriverError(
                f"Line {number} of {path} has {len(cells)} cells, but the header has {named}. "
                "The file is cut off, or a cell holds the separator; mend that line."
            )
        yield number, dict(zip(header, cells, strict=False))


def parse_number(text: str) -> float:
    """A finite number, with a decimal point or comma. Raises ValueError for anything else."""
    number = float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    if not math.isfinite(number):
        raise ValueError(text)
    return number


def escape_formula(cell: str) -> str:
    """Escape a cell that a spreadsheet would run as a formula, with a leading apostrophe."""
    return "'" + cell if _FORMULA.match(cell) else cell


def unescape_formula(cell: str) -> str:
    """Remove the apostrophe that keeps a spreadsheet from running a cell as a formula."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell[1:]) else cell


def _decode(data: bytes, legacy: Callable[[bytes], str]) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return "\0" if b"\0" in data else legacy(data)


def _repeats(header: list[str], cells: list[str]) -> bool:
    return _as_names(cells[:1]) == header[:1] and _as_names(cells) == header


def _find_header(path: Path, lines: list[str], column: str) -> tuple[int, str, list[str]]:
    for index, line in enumerate(lines[:100]):
        for delimiter in sorted(_DELIMITERS, key=line.count, reverse=True):
            header = _as_names(split_cells(line, delimiter))
            if column in header or f"{column}_ms" in header:
                if twice := {name for name, count in Counter(header).items() if name and count > 1}:
                    raise DriverError(f"{path} has two columns named {min(twice)!r}. Remove one.")
                return index, delimiter, header
    raise DriverError(f"{path} has no header with the column {column!r}. See docs/files.md for the format.")


def split_cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True), [])
    except csv.Error:  # A lone quotation mark is a symbol like any other.
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def _as_names(cells: list[str]) -> list[str]:
    """Canonical column names. `Trial Type` is `trial_type`, `Onset (s)` is `onset`, and `Onset [ms]` is `onset_ms`."""
    bare = (re.sub(r"[(\[](?:s|sec|seconds|hz|(ms))[)\]]$", r" \1", cell.casefold()).rstrip(" _") for cell in cells)
    return [re.sub(r"[\s_-]+|(?<=^trial)(?=type$)", "_", cell) for cell in bare]
