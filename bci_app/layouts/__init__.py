"""Keyboard layouts: the TOML files here, or a user's own."""

from pathlib import Path

from bci_app.configuration import named, read_toml
from bci_app.errors import BciError
from policies.keyboard import BACKSPACE, SPACE, Layout

LABELS = {SPACE: "␣", BACKSPACE: "⌫"}


def load_layout(name: str) -> Layout:
    path = Path(name)
    if path.suffix.lower() != ".toml":
        path = named(
            "layout", name, {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}
        )
    rows = read_toml(path).get("rows")
    if not (isinstance(rows, list) and rows and all(isinstance(row, str) for row in rows)):
        raise BciError(f'{path} needs its keys as in: rows = ["a b c", "d _ <"]. See docs/files.md.')
    grid = [row.lower().split() for row in rows if row.strip()] or [[]]
    if uneven := [row for row in grid if len(row) != len(grid[0])]:
        raise BciError(f"In {path}, the row {' '.join(uneven[0])!r} is not as long as the first. Make it so.")
    keys = tuple(key for row in grid for key in row)
    if long := [key for key in keys if len(key) > 1]:
        raise BciError(f"In {path}, {long[0]!r} is not one character. Put spaces between the keys.")
    return Layout(path.stem, keys, len(grid[0]))


def label_of(key: str) -> str:
    """What the subject sees on a key."""
    return LABELS.get(key, key.upper() if len(key.upper()) == 1 else key)
