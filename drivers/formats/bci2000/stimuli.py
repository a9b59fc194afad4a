"""What a BCI2000 file says was shown: by its P300 speller, with one menu or several, or by StimulusPresentation."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drivers.formats.bci2000.header import Header
from drivers.formats.stored import Marker
from drivers.recording import PAUSE_SECONDS, Event
from drivers.source import IntArray

_FLASHING_PHASE = 2
_NO_INTERPRETATION, _COPY_MODE = "0", "2"
_MENU_COMMAND = re.compile(r"<(?:GO?TO[#\s]*(\d+)|BK|BACK)\s*>", re.IGNORECASE)


@dataclass(frozen=True)
class _Menu:
    """The symbols that can be selected, the text that each enters, and those that each stimulus code lights."""

    symbols: list[str]
    enters: list[str]
    lit: dict[int, tuple[str, ...]]


def read_stimuli(
    header: Header, vectors: NDArray[np.uint8], rate_hz: float
) -> tuple[tuple[Event, ...], tuple[Marker, ...]]:
    """The flashes and, unless they are a speller's, the stimulus codes as markers. `vectors` is (samples, bytes)."""
    codes = header.state("StimulusCode", vectors)
    begins = np.diff(header.state("StimulusBegin", vectors), prepend=0) > 0
    starts = np.flatnonzero((codes > 0) & (begins | (np.diff(codes, prepend=0) != 0)))
    hits = header.state("StimulusType", vectors)[starts] > 0
    menus, mode = _speller_menus(header), header.value("InterpretMode", _NO_INTERPRETATION)
    markers = (
        () if menus else tuple((float(start / rate_hz), str(codes[start])) for start in starts)
    )
    if not len(starts) or not (menus or hits.any() or mode != _NO_INTERPRETATION):
        return (), markers  # Only the experimenter knows which codes are targets.

    numbers = _selection_numbers(header, vectors, starts, rate_hz)
    selections = np.split(np.arange(len(starts)), np.flatnonzero(np.diff(numbers)) + 1)
    shown = _menus_shown(
        header, vectors, menus or [_presented(header)], [starts[mine[0]] for mine in selections]
    )
    copied = _to_be_copied(header, menus) if mode == _COPY_MODE else []
    labelled, events = hits.any(), []
    for position, (mine, menu) in enumerate(zip(selections, shown, strict=True)):
        lit = [menu.lit.get(int(code), ()) for code in codes[starts[mine]]]
        # The labels know of corrections, which the header's text does not, so they come first.
        marked = [set(items) for items, hit in zip(lit, hits[mine], strict=True) if hit]
        common = set.intersection(*marked) if marked else set()
        target = (
            common.pop()
            if len(common) == 1
            else copied[position]
            if position < len(copied)
            else None
        )
        for index, items in zip(mine, lit, strict=True):
            is_target = bool(hits[index]) if labelled else (target in items if target else None)
            events.append(
                Event(float(starts[index] / rate_hz), int(numbers[index]), items, is_target, target)
            )
    return tuple(events), markers


def _selection_numbers(
    header: Header, vectors: NDArray[np.uint8], starts: IntArray, rate_hz: float
) -> IntArray:
    flashing = header.state("PhaseInSequence", vectors) == _FLASHING_PHASE
    if flashing.any():
        return np.cumsum(np.diff(flashing.astype(int), prepend=0) > 0, dtype=np.int64)[starts]
    return np.cumsum(np.diff(starts, prepend=-np.inf) > PAUSE_SECONDS * rate_hz, dtype=np.int64)


def _speller_menus(header: Header) -> list[_Menu]:
    if (
        "TargetDefinitionMatrix" in header and "TargetDefinitions" not in header
    ):  # BCI2000 1.x counts columns first.
        return [
            _menu(
                header.matrix("TargetDefinitionMatrix"),
                int(header.value("NumMatrixColumns")),
                rows_first=False,
            )
        ]
    if "TargetDefinitions" not in header:
        return []
    widths = header.values("NumMatrixColumns")
    return [
        _menu(cells, int(widths[index if index < len(widths) else 0]), rows_first=True)
        for index, cells in enumerate(header.matrices("TargetDefinitions"))
    ]


def _menu(cells: list[list[str]], width: int, *, rows_first: bool) -> _Menu:
    """Each of `cells` starts with what a key shows and what it enters. A key with only an icon goes by the latter."""
    if not 1 <= width <= len(cells):
        return _Menu([], [], {})
    symbols = [_symbol(shown) or _symbol(enters) or "_" for shown, enters, *_ in cells]
    rows = [symbols[start : start + width] for start in range(0, len(symbols), width)]
    columns = [symbols[start::width] for start in range(width)]
    lines = rows + columns if rows_first else columns + rows
    lit = {code: tuple(dict.fromkeys(line)) for code, line in enumerate(lines, 1)}
    return _Menu(symbols, [row[1] for row in cells], lit)


def _presented(header: Header) -> _Menu:
    """StimulusPresentation has a column for each code. Its captions name the items, if they tell them apart."""
    rows = header.matrix("Stimuli") if "Stimuli" in header else []
    symbols = list(map(_symbol, rows[0])) if rows else []
    if len(set(symbols) - {""}) < len(symbols):
        symbols = [str(code) for code in range(1, len(symbols) + 1)]
    return _Menu(symbols, symbols, {code: (symbol,) for code, symbol in enumerate(symbols, 1)})


def _symbol(text: str) -> str:
    return "_".join(text.split())


def _to_be_copied(header: Header, menus: list[_Menu]) -> list[str | None]:
    """Each selection's target by the header. With several menus, a text does not say which keys lead to it."""
    if not menus:
        symbols = {str(code): lit[0] for code, lit in _presented(header).lit.items()}
        return [symbols.get(code) for code in header.values("ToBeCopied")]
    entered = dict(zip(menus[0].enters, menus[0].symbols, strict=True))
    return (
        [entered.get(character) for character in header.value("TextToSpell", "")]
        if len(menus) == 1
        else []
    )


def _menus_shown(
    header: Header, vectors: NDArray[np.uint8], menus: list[_Menu], starts: list[int]
) -> list[_Menu]:
    """The menu of each selection, from its first sample. Without the state SpellerMenu, the selected keys tell."""
    if len(menus) == 1:
        return menus * len(starts)
    stated, selected = header.state("SpellerMenu", vectors), header.state("SelectedTarget", vectors)
    history, shown = [int(header.value("FirstActiveMenu", "1"))], []
    for start, end in zip(starts, [*starts[1:], len(vectors)], strict=True):
        number = int(stated[start]) or history[-1]
        if not 1 <= number <= len(menus):
            raise ValueError(f"it has {len(menus)} menus, but menu {number} is shown")
        shown.append(menus[number - 1])
        keys = selected[start:end][selected[start:end] > 0]
        enters = "".join(shown[-1].enters[keys[-1] - 1 : keys[-1]]) if len(keys) else ""
        for command in _MENU_COMMAND.finditer(enters):
            history = [*history, int(command[1])] if command[1] else history[:-1] or history
    return shown
