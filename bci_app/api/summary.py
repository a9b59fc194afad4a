"""`summary`: a row for each session, and the conditions compared."""

import csv
import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from os import PathLike
from pathlib import Path
from typing import TextIO

from bci_app.errors import BciError, public
from bci_app.store.session import DESCRIPTION_FILE
from bci_app.study.conditions import Comparison, compare
from bci_app.study.rows import Row, row_of
from drivers.text import escape_formula

log = logging.getLogger(__name__)

AnyPath = str | PathLike[str]


@dataclass(frozen=True)
class Summary:
    sessions: tuple[Row, ...]
    conditions: tuple[Comparison, ...]


@public
def summary(paths: AnyPath | Sequence[AnyPath], *, output: AnyPath | None = None) -> Summary:
    """Summarise sessions, subjects or a whole home. An `output` gets the rows if it is .csv, or a report if .html."""
    if output is not None and Path(output).suffix.lower() not in (".csv", ".html", ".htm"):
        raise BciError(f"A summary cannot be written to {output}. End the name with .csv or .html.")
    given = [Path(path) for path in ([paths] if isinstance(paths, str | PathLike) else paths)]
    folders = {folder.resolve(): folder for path in given for folder in _sessions_in(path)}
    rows = [session_row(folder) for folder in folders.values()]
    for trouble in filter(None, (row.trouble for row in rows)):
        log.warning(trouble)
    found = Summary(tuple(rows), tuple(compare(rows)))
    if output is not None:
        _write(found, Path(output))
    return found


def session_row(folder: Path) -> Row:
    return row_of(folder, _auc_by_decoder)


def write_csv(rows: Sequence[Row], file: TextIO) -> None:
    """Text that a spreadsheet would take for a formula gets an apostrophe before it."""
    cells = (
        [escape_formula(str(v)) if isinstance(v, str | Path) else v for v in vars(row).values()]
        for row in rows
    )
    csv.writer(file, lineterminator="\n").writerows([[field.name for field in fields(Row)], *cells])


def _sessions_in(path: Path) -> Iterator[Path]:
    if not path.is_dir():
        raise BciError(
            f"{path} is not a folder. Give sessions, subjects' folders, or the home that holds them."
        )
    is_empty = True
    for folder, inner, files in os.walk(path):
        is_session = DESCRIPTION_FILE in files
        inner[:] = [] if is_session else sorted(name for name in inner if name != "exports")
        if is_session:
            is_empty = False
            yield Path(folder)
    if is_empty:
        log.warning("%s holds no session.", path)


def _auc_by_decoder(model: Path) -> float:
    from bci_app.paradigms.registry import open_model

    return open_model(model).auc


def _write(found: Summary, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix.lower() == ".csv":
        with path.open("w", encoding="utf-8", newline="") as file:
            write_csv(found.sessions, file)
    else:
        from bci_app.study.report import study_page  # The plotting libraries take a second to load.

        path.write_text(study_page(found.sessions, found.conditions), "utf-8")
