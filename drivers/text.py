"""Text files and tables, as editors and spreadsheets really save them."""

import codecs
import csv
import math
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from drivers.errors import DriverError

MISSING = {"", "n/a", "na", "nan", "#n/a", "null"}
_DELIMITERS = "\t;,|"
_COMMENT = re.compile(r"#(?!#|N/A|[A-Z/0]+[!?])")  # A spreadsheet's #VALUE! is an error, not a comment.
_FORMULA = re.compile(r"'*[-=+@]")
LARGEST_TEXT_BYTES = 2 << 30


def check_size(path: Path, largest_bytes: int) -> None:
    if (size := path.stat().st_size) > largest_bytes:
        raise DriverError(f"{path} has {size / 2**30:.1f} GiB; up to {largest_bytes >> 30} can be read. Split it.")


def read_text(path: Path) -> str:
    """Decode UTF-8, UTF-16 or Windows-1252, with any line ending."""
    if not path.is_file():
        raise DriverError(f"There is no file at {path}. Check the path.")
    check_size(path, LARGEST_TEXT_BYTES)
    data = path.read_bytes()
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in data[:2]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return re.sub(r"\r+\n|\r", "\n", unicodedata.normalize("NFC", text)).rstrip("\x1a")
    raise DriverError(f"{path} is not a text file. Save it as UTF-8 text.")


def read_table(path: Path, column: str) -> Iterator[tuple[int, dict[str, str]]]:
    """The line number and cells of each row, in a table whose header has `column`.

    Column names come in lower case, with underscores for spaces. Titles, comments and empty rows are skipped.
    """
    lines = read_text(path).split("\n")
    header_index, delimiter, header = _find_header(path, lines, column)
    for number, line in enumerate(lines[header_index + 1 :], header_index + 2):
        cells = split_cells(line, delimiter)
        if not any(cells) or _COMMENT.match(line) or _as_names(cells) == header:
            continue
        named = len(header) - next(index for index, name in enumerate(reversed(header)) if name)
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


def _find_header(path: Path, lines: list[str], column: str) -> tuple[int, str, list[str]]:
    for index, line in enumerate(lines[:100]):
        for delimiter in sorted(_DELIMITERS, key=line.count, reverse=True):
            header = _as_names(split_cells(line, delimiter))
            if column in header:
                if twice := {name for name in header if name and header.count(name) > 1}:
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
    """Canonical column names: `Trial Type` and `TrialType` become `trial_type`, and `Onset (s)` becomes `onset`."""
    bare = (re.sub(r"(?i)[\s_]*[(\[](s|sec|seconds|hz)[)\]]$", "", cell) for cell in cells)
    return [re.sub(r"[\s-]+|(?<=^trial)(?=type$)", "_", cell.casefold()) for cell in bare]
