"""The pages that no file holds: another language's letters, and yes and no."""

import unicodedata
from string import ascii_lowercase

from bci_app.config.wording import Wording, letters_of, punctuation_of
from bci_app.errors import BciError
from bci_app.speller.language.corpora import corpus_of
from policies.typing import keys as k

Grid = list[list[str]]
"""A page's keys, row by row."""

RIGHT_TO_LEFT = ("R", "AL")
"""Unicode's bidirectional classes of Hebrew and Arabic letters."""


def for_language(grids: dict[str, Grid], language: str) -> dict[str, Grid]:
    """English pages, by their names, with the alphabet and the punctuation of `language`.

    The grid grows to hold the alphabet. A language in another script gets a page of a to z too.
    """
    letters = _alphabet(language)
    first_page = _letter_page(grids[k.FIRST_PAGE], letters)
    columns = len(first_page[0])
    pages = grids | {k.FIRST_PAGE: first_page}
    if k.SECOND_PAGE not in grids:
        return pages
    extra_keys = list(punctuation_of(language))
    if "a" not in letters:
        extra_keys.append(k.LATIN)
        pages[k.LATIN] = _rows([*ascii_lowercase, k.SPACE, k.BACKSPACE, k.CALL, k.PAGE], columns)
    pages[k.SECOND_PAGE] = _with_extra_column(grids[k.SECOND_PAGE], extra_keys, columns)
    return pages


def yes_no_page(rows: int, columns: int, words: Wording, *, calls: bool) -> k.Keys:
    """A page with yes and no far apart. Its last row has the way out and, if it `calls`, a call."""
    if rows < 2 or columns < 2:
        raise BciError(f"A layout with a {k.YES_NO} key needs at least two rows and two columns.")
    yes, no = words.phrases[:2]
    grid = [[k.EMPTY] * columns for _ in range(rows)]
    middle_row = grid[(rows - 1) // 2]
    middle_row[0] = k.key_of(yes)
    middle_row[-1] = k.key_of(no)
    middle_column = (columns - 1) // 2
    if calls:
        grid[-1][middle_column] = k.CALL
    grid[-1][middle_column + 1] = k.PAGE
    return padded(grid, rows, columns)


def padded(grid: Grid, rows: int, columns: int) -> k.Keys:
    """The keys of `grid` as one page of the given shape, with empty cells where it falls short."""
    keys = [key for row in grid for key in _filled(row, columns)]
    return tuple(_filled(keys, rows * columns))


def _alphabet(language: str) -> str:
    """The language's own letters in their order, and then those that it often borrows."""
    own = letters_of(language)
    in_corpus = filter(str.isalpha, corpus_of(language).alphabet)
    return own + "".join(letter for letter in in_corpus if letter not in own)


def _letter_page(english: Grid, letters: str) -> Grid:
    """The first page with `letters` in place of a to z. Its row of suggestions stays on top."""
    suggestions, *rows = english
    english_keys = [key for row in rows for key in row if key != k.EMPTY]
    keys = [*letters, *english_keys[english_keys.index("z") + 1 :]]
    columns = len(suggestions)
    while columns * (columns - 1) < len(keys):  # With the suggestions, it is at most square.
        columns += 1
    grid = [_filled(row, columns) for row in (suggestions, *_rows(keys, columns))]
    if unicodedata.bidirectional(letters[0]) in RIGHT_TO_LEFT:
        return [row[::-1] for row in grid]
    return grid


def _with_extra_column(grid: Grid, keys: list[str], columns: int) -> Grid:
    """`grid` with one of `keys` after each row, if `columns` leaves room for it."""
    column = _filled(keys, len(grid))
    return [[*row, key][:columns] for row, key in zip(grid, column, strict=False)]


def _rows(keys: list[str], columns: int) -> Grid:
    return [keys[start : start + columns] for start in range(0, len(keys), columns)]


def _filled(keys: list[str], length: int) -> list[str]:
    return keys + [k.EMPTY] * (length - len(keys))
