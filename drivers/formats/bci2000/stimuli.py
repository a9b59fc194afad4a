"""The flashes in a BCI2000 file's states, as its P300 speller or StimulusPresentation set them."""

import numpy as np

from drivers.formats.bci2000.header import Header, StateVectors
from drivers.formats.bci2000.menus import Menu, menus_shown, presentation_menu, speller_menus
from drivers.formats.stored import Marker
from drivers.recording import PAUSE_SECONDS, Event
from drivers.source import IntArray

_FLASHING_PHASE = 2
"""The value of the state PhaseInSequence while a selection's flashes are shown."""
_NO_INTERPRETATION = "0"
_COPY_MODE = "2"
"""Two values of the parameter InterpretMode."""


def read_stimuli(
    header: Header, vectors: StateVectors, rate_hz: float
) -> tuple[tuple[Event, ...], tuple[Marker, ...]]:
    """Return the file's flashes and, unless it is a speller's, its stimulus codes as markers."""
    starts, codes = _find_stimuli(header, vectors)
    onsets = (starts / rate_hz).tolist()
    is_marked_target = header.state("StimulusType", vectors)[starts] > 0
    is_labelled = is_marked_target.any()
    menus = speller_menus(header)
    mode = header.value("InterpretMode", _NO_INTERPRETATION)
    markers = () if menus else tuple(zip(onsets, map(str, codes), strict=True))
    is_speller_task = menus or is_labelled or mode != _NO_INTERPRETATION
    if not len(starts) or not is_speller_task:
        return (), markers  # Only the experimenter knows which codes are targets.

    numbers = _selection_numbers(header, vectors, starts, rate_hz)
    selections = np.split(np.arange(len(starts)), np.flatnonzero(np.diff(numbers)) + 1)
    first_samples = [starts[flashes[0]] for flashes in selections]
    shown = menus_shown(header, vectors, menus or [presentation_menu(header)], first_samples)
    to_copy = _targets_to_copy(header, menus) if mode == _COPY_MODE else []

    events = []
    for position, (flashes, menu) in enumerate(zip(selections, shown, strict=True)):
        lit = {flash: menu.lit.get(int(codes[flash]), ()) for flash in flashes}
        # The labels know of corrections, which the header's text does not, so they come first.
        target = _only_common_item([lit[flash] for flash in flashes if is_marked_target[flash]])
        if target is None and position < len(to_copy):
            target = to_copy[position]
        for flash, items in lit.items():
            is_target = None
            if is_labelled:
                is_target = bool(is_marked_target[flash])
            elif target:
                is_target = target in items
            events.append(Event(onsets[flash], int(numbers[flash]), items, is_target, target))
    return tuple(events), markers


def _find_stimuli(header: Header, vectors: StateVectors) -> tuple[IntArray, IntArray]:
    """The first sample of each stimulus, and its code."""
    codes = header.state("StimulusCode", vectors)
    begins = np.diff(header.state("StimulusBegin", vectors), prepend=0) > 0
    code_changes = np.diff(codes, prepend=0) != 0
    starts = np.flatnonzero((codes > 0) & (begins | code_changes))
    return starts, codes[starts]


def _selection_numbers(
    header: Header, vectors: StateVectors, starts: IntArray, rate_hz: float
) -> IntArray:
    """Number each stimulus's selection, by the state PhaseInSequence or else by the pauses."""
    is_flashing = header.state("PhaseInSequence", vectors) == _FLASHING_PHASE
    if is_flashing.any():
        flashing_begins = np.diff(is_flashing.astype(int), prepend=0) > 0
        return np.cumsum(flashing_begins, dtype=np.int64)[starts]
    follows_pause = np.diff(starts, prepend=-np.inf) > PAUSE_SECONDS * rate_hz
    return np.cumsum(follows_pause, dtype=np.int64)


def _only_common_item(flashes: list[tuple[str, ...]]) -> str | None:
    """The one item that all of these flashes lit, or None if there is not exactly one."""
    if not flashes:
        return None
    common = set(flashes[0]).intersection(*flashes)
    return common.pop() if len(common) == 1 else None


def _targets_to_copy(header: Header, menus: list[Menu]) -> list[str | None]:
    """Each selection's target in copy mode, by the header. `menus` are the speller's, if any."""
    if not menus:
        symbols = presentation_menu(header).symbols
        symbol_of_code = {str(code): symbol for code, symbol in enumerate(symbols, 1)}
        return [symbol_of_code.get(code) for code in header.values("ToBeCopied")]
    if len(menus) > 1:
        return []  # With several menus, a text does not say which keys lead to it.
    symbol_of_text = dict(zip(menus[0].entered, menus[0].symbols, strict=True))
    return [symbol_of_text.get(character) for character in header.value("TextToSpell", "")]
