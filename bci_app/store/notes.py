"""An operator's notes on a subject or a session: plain text, in that folder."""

from pathlib import Path

from bci_app.store.documents import write_whole
from drivers.limits import PROSE_BYTES
from drivers.text import read_text

NOTES_FILE = "notes.txt"


def read_notes(folder: Path) -> str:
    """The notes in a subject's or a session's folder, or "" if it has none."""
    path = folder / NOTES_FILE
    if not path.is_file():
        return ""
    return read_text(path, PROSE_BYTES).strip()


def write_notes(folder: Path, notes: str) -> None:
    write_whole(folder / NOTES_FILE, notes.strip() + "\n")
