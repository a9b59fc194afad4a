"""The pages that are made and not read: another language's letters, and yes and no."""

import unicodedata
from itertools import count
from string import ascii_lowercase

from bci_app.config.wording import Wording, letters_of, punctuation_of
from bci_app.errors import BciError
from bci_app.speller.language.corpora import corpus_of
from policies.typing import keys as k

Grid = list[list[str]]


def for_language(grids: dict[str, Grid], language: str) -> dict[str, Grid]:
    """English pages with another alphabet, in a grid that grows to hold it. Another script gets a page of a to z."""
    letters = letters_of(language)
    letters += "".join(c for c in corpus_of(language).alphabet if c.isalpha() and c not in letters)
    words, *rows = grids[""]
    first = [key for row in rows for key in row if key]
    first = [*letters, *first[first.index("z") + 1 :]]
    columns = next(n for n in count(len(words)) if n * (n - 1) >= len(first))
    pages = grids | {"": [_filled(row, columns) for row in (words, *_rows(first, columns))]}
    if unicodedata.bidirectional(letters[0]) in ("R", "AL"):
        pages[""] = [row[::-1] for row in pages[""]]
    if k.PAGE in grids:
        more = iter([*punctuation_of(language), *[k.LATIN] * ("a" not in letters)])
        pages[k.PAGE] = [[*row, next(more, k.EMPTY)][:columns] for row in grids[k.PAGE]]
        if "a" not in letters:
            pages[k.LATIN] = _rows(
                [*ascii_lowercase, k.SPACE, k.BACKSPACE, k.CALL, k.PAGE], columns
            )
    return pages


def yes_no_page(rows: int, columns: int, words: Wording, *, calls: bool) -> k.Keys:
    """Yes and no far apart, and in the last row the way to a call, and the way out."""
    if rows < 2 or columns < 2:
        raise BciError(f"A layout with a {k.YES_NO} key needs at least two rows and two columns.")
    page, first = [k.EMPTY] * (rows * columns), (rows - 1) // 2 * columns
    page[first], page[first + columns - 1] = map(k.key_of, words.phrases[:2])
    middle = len(page) - columns + (columns - 1) // 2
    page[middle : middle + 2] = k.CALL if calls else k.EMPTY, k.PAGE
    return tuple(page)


def padded(grid: Grid, rows: int, columns: int) -> k.Keys:
    return tuple(_filled([key for row in grid for key in _filled(row, columns)], rows * columns))


def _rows(keys: list[str], columns: int) -> Grid:
    return [keys[start : start + columns] for start in range(0, len(keys), columns)]


def _filled(keys: list[str], length: int) -> list[str]:
    return keys + [k.EMPTY] * (length - len(keys))
