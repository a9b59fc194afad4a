"""An operator's notes on a subject or a session: plain text, in that folder."""

from pathlib import Path

from bci_app.store.documents import write_whole
from drivers.limits import PROSE_BYTES
from drivers.text import read_text

NOTES_FILE = "notes.txt"


def read_notes(folder: Path) -> str:
    return (
        read_text(folder / NOTES_FILE, PROSE_BYTES).strip()
        if (folder / NOTES_FILE).is_file()
        else ""
    )


def write_notes(folder: Path, notes: str) -> None:
    write_whole(folder / NOTES_FILE, notes.strip() + "\n")
