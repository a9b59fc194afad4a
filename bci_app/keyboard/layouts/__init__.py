"""Keyboard layouts: the TOML files here, or a user's own."""

import math
from pathlib import Path
from typing import Any

from bci_app.config.sources import named, read_toml
from bci_app.errors import BciError
from bci_app.keyboard.corpora import corpus_of
from policies.keys import (
    BACKSPACE,
    COMMANDS,
    DELETE_WORD,
    EMPTY,
    PAGE,
    SPACE,
    WORD_SLOT,
    Keys,
    Layout,
    phrase_of,
    word_of,
)

LABELS = {SPACE: "␣", BACKSPACE: "⌫", PAGE: "more…", DELETE_WORD: "⌫ word"}
BLANK = "[]"
PAGES = ("rows", "second_page")
MOST_CELLS = 256
"""On one page."""


def layout_for(name: str, language: str) -> Layout:
    """The built-in layouts of letters take those of the language."""
    layout = load_layout(name)
    if name.strip().casefold() in ("keyboard", "letters") and language not in ("en", "none"):
        return _with_letters(layout, corpus_of(language).alphabet)
    return layout


def load_layout(name: str) -> Layout:
    path = Path(name)
    if path.suffix.lower() != ".toml":
        path = named("layout", name, {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))})
    table = read_toml(path)
    if "rows" not in table or table.keys() - set(PAGES):
        raise BciError(f'{path} must have rows = ["a b c", "d _ <"], and else only second_page. See docs/files.md.')
    grids = [_grid(path, table[page]) for page in PAGES if page in table]
    columns, cells = len(grids[0][0]), max(len(grid) for grid in grids) * len(grids[0][0])
    if cells > MOST_CELLS:
        raise BciError(f"{path} has {cells} keys on a page; up to {MOST_CELLS} can be shown. Remove some.")
    if uneven := [row for grid in grids for row in grid if len(row) != columns]:
        raise BciError(f"In {path}, the row {' '.join(uneven[0])!r} is not as long as the first. Fill it with {BLANK}.")
    pages = [[EMPTY if key == BLANK else key for row in grid for key in row] for grid in grids]
    return Layout(path.stem, tuple(_padded(page, cells) for page in pages), columns)


def label_of(key: str) -> str:
    """What the subject sees on a key."""
    if phrase := phrase_of(key):
        return f"“{phrase}”"
    if key in LABELS or len(key) != 1:
        return LABELS.get(key) or word_of(key) or key.strip("[]")
    return key.upper() if len(key.upper()) == 1 else key


def _grid(path: Path, rows: Any) -> list[list[str]]:
    if not (isinstance(rows, list) and all(isinstance(row, str) for row in rows) and "".join(rows).strip()):
        raise BciError(f'{path} must give each row as text, as in rows = ["a b c", "d _ <"].')
    grid = [row.lower().split() for row in rows if row.strip()]
    special = (*COMMANDS, WORD_SLOT, BLANK)
    for key in (key for row in grid for key in row):
        if len(key) > 1 and key not in special and not phrase_of(key):
            raise BciError(
                f"In {path}, {key!r} is no key. Separate keys by spaces: single characters, phrases such as "
                f"{{thank_you}}, or {' '.join(special)}."
            )
    return grid


def _padded(keys: list[str], cells: int) -> Keys:
    return (*keys, *[EMPTY] * (cells - len(keys)))


def _with_letters(layout: Layout, alphabet: str) -> Layout:
    """The same layout with another language's letters, in a grid that grows to hold them."""
    first = [key for key in layout.pages[0] if key != EMPTY]
    words, others = first[: first.index("a")], first[first.index("z") + 1 :]
    pages = [[*words, *filter(str.isalpha, alphabet), *others], *map(list, layout.pages[1:])]
    columns = math.ceil(math.sqrt(len(pages[0])))
    cells = math.ceil(max(map(len, pages)) / columns) * columns
    return Layout(layout.name, tuple(_padded(page, cells) for page in pages), columns)
