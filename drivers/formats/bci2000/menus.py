"""The keys that a BCI2000 run offered: its P300 speller's menus, or StimulusPresentation's list."""

import re
from dataclasses import dataclass
from itertools import pairwise

from drivers.formats.bci2000.header import Header, StateVectors
from drivers.source import IntArray

_MENU_COMMAND = re.compile(r"<(?:GO?TO[#\s]*(?P<menu>\d+)|BK|BACK)\s*>", re.IGNORECASE)
"""What a key enters in order to open another menu, or to go back to the one before."""


@dataclass(frozen=True)
class Menu:
    """One screen of keys."""

    symbols: list[str]
    """The name of each key."""
    entered: list[str]
    """The text that each key enters."""
    lit: dict[int, tuple[str, ...]]
    """The symbols that each stimulus code lights."""


def speller_menus(header: Header) -> list[Menu]:
    """The P300 speller's menus, or none if the file is not a speller's."""
    if "TargetDefinitions" in header:
        widths = header.values("NumMatrixColumns")
        menus = []
        for index, keys in enumerate(header.matrices("TargetDefinitions")):
            width = widths[index] if index < len(widths) else widths[0]
            menus.append(_matrix_menu(keys, int(width), rows_first=True))
        return menus
    if "TargetDefinitionMatrix" in header:  # BCI2000 1.x, whose codes count the columns first.
        keys = header.matrix("TargetDefinitionMatrix")
        return [_matrix_menu(keys, int(header.value("NumMatrixColumns")), rows_first=False)]
    return []


def presentation_menu(header: Header) -> Menu:
    """StimulusPresentation's stimuli, as a menu in which each code lights one item.

    The captions name the items if they tell them apart. Otherwise the codes do.
    """
    rows = header.matrix("Stimuli") if "Stimuli" in header else []
    captions = rows[0] if rows else []
    symbols = [_symbol(caption) for caption in captions]
    if "" in symbols or len(set(symbols)) < len(symbols):
        symbols = [str(code) for code in range(1, len(symbols) + 1)]
    lit: dict[int, tuple[str, ...]] = {code: (symbol,) for code, symbol in enumerate(symbols, 1)}
    return Menu(symbols, entered=symbols, lit=lit)


def menus_shown(
    header: Header, vectors: StateVectors, menus: list[Menu], first_samples: list[int]
) -> list[Menu]:
    """The menu that was on the screen in each selection, given each selection's first sample.

    The state SpellerMenu says which. In a file without it, the selected keys' commands do.
    """
    if len(menus) == 1:
        return menus * len(first_samples)
    stated_menus = header.state("SpellerMenu", vectors)
    selected_keys = header.state("SelectedTarget", vectors)
    opened = [int(header.value("FirstActiveMenu", "1"))]
    shown = []
    for start, end in pairwise([*first_samples, len(vectors)]):
        number = int(stated_menus[start]) or opened[-1]
        if not 1 <= number <= len(menus):
            raise ValueError(f"it has {len(menus)} menus, but menu {number} is shown")
        menu = menus[number - 1]
        shown.append(menu)
        for command in _MENU_COMMAND.finditer(_text_entered(menu, selected_keys[start:end])):
            if command["menu"]:
                opened.append(int(command["menu"]))
            elif len(opened) > 1:
                opened.pop()
    return shown


def _text_entered(menu: Menu, selected_keys: IntArray) -> str:
    """The text of the last key in `selected_keys` (samples,), where keys count from 1."""
    keys = selected_keys[selected_keys > 0]
    if not len(keys) or keys[-1] > len(menu.entered):
        return ""
    return menu.entered[int(keys[-1]) - 1]


def _matrix_menu(keys: list[list[str]], width: int, *, rows_first: bool) -> Menu:
    """A menu of `width` columns, whose stimulus codes light its rows and its columns.

    Each of `keys` starts with what it shows and what it enters. One that shows only an icon is
    named by what it enters.
    """
    if not 1 <= width <= len(keys):
        return Menu([], [], {})
    symbols = [_symbol(shown) or _symbol(entered) or "_" for shown, entered, *_ in keys]
    rows = [symbols[start : start + width] for start in range(0, len(symbols), width)]
    columns = [symbols[start::width] for start in range(width)]
    lines = rows + columns if rows_first else columns + rows
    lit = {code: tuple(dict.fromkeys(line)) for code, line in enumerate(lines, 1)}
    return Menu(symbols, entered=[key[1] for key in keys], lit=lit)


def _symbol(caption: str) -> str:
    """A caption as the name of an item, which may hold no spaces."""
    return "_".join(caption.split())
