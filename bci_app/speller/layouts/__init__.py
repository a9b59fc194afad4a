"""Keyboard layouts: the TOML files here, or a user's own."""

import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import Any

from bci_app.config.sources import named, read_toml
from bci_app.config.wording import Wording, wording_for
from bci_app.errors import BciError
from bci_app.speller.layouts.pages import Grid, for_language, padded, yes_no_page
from policies.typing import keys as k
from policies.typing.keys import Layout

SYMBOLS = {k.SPACE: "␣", k.BACKSPACE: "⌫", k.LATIN: "abc"}
BLANK = "[]"
PAGES = ("rows", "second_page", "menu_page")
MOST_CELLS = 256
"""On one page."""
SHARED_BY = {"none": (), "clipboard": (k.CLIPBOARD,), "typing": (k.CLIPBOARD, k.TYPE)}


def built_in_layouts() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}


def layout_for(name: str, language: str) -> Layout:
    """The built-in layouts of letters take those of the language."""
    path = Path(name)
    if is_built_in := path.suffix.lower() != ".toml":
        path = named("layout", name, built_in_layouts())
    grids = _grids(path)
    if is_built_in and path.stem in ("keyboard", "letters") and language not in ("en", "none"):
        grids = for_language(grids, language)
    rows, columns = max(map(len, grids.values())), len(grids[""][0])
    pages = {entry: padded(grid, rows, columns) for entry, grid in grids.items()}
    keys = {key for page in pages.values() for key in page}
    for entry in (k.MENU, k.LATIN):
        if (entry in keys) != (entry in pages):
            raise BciError(
                f"In {path}, a {k.MENU} key and a menu_page go together, and {k.LATIN} is no key."
            )
    if k.YES_NO in keys:
        pages[k.YES_NO] = yes_no_page(rows, columns, wording_for(language), calls=k.CALL in keys)
    return Layout(path.stem, tuple(pages.values()), columns, tuple(pages)[2:])


def load_layout(name: str) -> Layout:
    return layout_for(name, "en")


def personalised(layout: Layout, phrases: Sequence[str], share: str) -> Layout:
    """With a subject's phrases, and without the ways of sharing that the operator has not allowed."""
    barred = {k.CLIPBOARD, k.TYPE} - set(SHARED_BY[share])
    pages = tuple(tuple(k.EMPTY if key in barred else key for key in page) for page in layout.pages)
    return reduce(Layout.with_phrase, phrases, replace(layout, pages=pages))


def label_of(key: str, words: Wording | None = None) -> str:
    """What the subject sees on a key."""
    if phrase := k.phrase_of(key):
        return f"“{phrase}”"
    if message := k.earlier_of(key):
        return f"↻ {message}"
    if key in SYMBOLS or len(key) != 1:
        name = key.strip("[]")
        return (
            SYMBOLS.get(key) or k.word_of(key) or (words or wording_for("en")).keys.get(name, name)
        )
    return key.upper() if key.upper().lower() == key else key


def _grids(path: Path) -> dict[str, Grid]:
    """By the key that opens each."""
    table = read_toml(path)
    if set(table) != set(PAGES[: max(1, len(table))]):
        raise BciError(
            f'{path} must have rows = ["a b c", "d _ <"], and may add second_page, then menu_page. See docs/files.md.'
        )
    grids = [_grid(path, table[page]) for page in PAGES if page in table]
    columns = len(grids[0][0])
    if (cells := max(map(len, grids)) * columns) > MOST_CELLS:
        raise BciError(
            f"{path} has {cells} keys on a page; up to {MOST_CELLS} can be shown. Remove some."
        )
    if uneven := [row for grid in grids for row in grid if len(row) != columns]:
        raise BciError(
            f"In {path}, the row {' '.join(uneven[0])!r} is not as long as the first. Fill it with {BLANK}."
        )
    filled = ([[k.EMPTY if key == BLANK else key for key in row] for row in grid] for grid in grids)
    return dict(zip(("", k.PAGE, k.MENU), filled, strict=False))


def _grid(path: Path, rows: Any) -> Grid:
    if not (
        isinstance(rows, list)
        and all(isinstance(row, str) for row in rows)
        and "".join(rows).strip()
    ):
        raise BciError(f'{path} must give each row as text, as in rows = ["a b c", "d _ <"].')
    cells = (unicodedata.normalize("NFC", row).split() for row in rows if row.strip())
    grid = [[key if k.phrase_of(key) else key.lower() for key in row] for row in cells]
    special = (*k.COMMANDS, *k.SLOTS, BLANK)
    for key in (key for row in grid for key in row):
        if len(key) > 1 and key not in special and not k.phrase_of(key):
            raise BciError(
                f"In {path}, {key!r} is no key. Separate keys by spaces: single characters, phrases such as "
                f"{{Thank_you}}, or {' '.join(special)}."
            )
    return grid
