"""The table of codes that makes a recording one of c-VEP: `x_codes.tsv`, beside `x_eeg.fif`."""

import re
from dataclasses import replace
from pathlib import Path

from drivers.errors import DriverError
from drivers.events.events_table import EventsTable, companion_path
from drivers.events.named_columns import read_table
from drivers.recording import Event, Flicker, in_order
from drivers.text import is_missing, parse_number, unescape_formula

LOWEST_BITS_PER_SECOND = 10
HIGHEST_BITS_PER_SECOND = 240
"""No screen shows a code faster."""


def codes_beside(recording: Path) -> Path:
    return companion_path(recording, "_codes.tsv")


def coded_trials(table: EventsTable, path: Path) -> tuple[Event, ...]:
    """The events table's c-VEP trials, each with its codes from the table at `path`."""
    flickers = _read_flickers(path)
    trials = {}
    for row in table.rows:
        if row.kind not in ("", "attend", "rest"):
            continue
        try:
            # It is read as a rest, since an attended SSVEP trial would need a frequency.
            trial = replace(row.event("rest"), state=row.kind or None)
            trials[trial.onset] = _with_codes(trial, flickers, path)
        except ValueError as error:
            raise DriverError(
                f"Line {row.line} of {table.path}: {error}. Mend that line."
            ) from None
    ordered = sorted(trials.values(), key=lambda trial: trial.onset)
    return in_order([replace(trial, selection=number) for number, trial in enumerate(ordered, 1)])


def _with_codes(trial: Event, flickers: dict[int | None, Flicker], path: Path) -> Event:
    """Give a trial its selection's codes, or else the shared ones. Raises ValueError."""
    flicker = flickers.get(trial.selection) or flickers.get(None)
    if flicker is None:
        raise ValueError(f"{path.name} has no codes for its selection")
    target = trial.target
    if target not in flicker.codes:
        symbols = {symbol.casefold(): symbol for symbol in flicker.codes}
        target = symbols.get((target or "").casefold())
    if trial.target and not target:
        raise ValueError(f"{path.name} has no code for its target {trial.target!r}")
    return replace(trial, target=target, flicker=flicker)


def _read_flickers(path: Path) -> dict[int | None, Flicker]:
    """The codes of each selection. Those that name no selection are shared, under None."""
    found: dict[int | None, Flicker] = {}
    for line, cells in read_table(path, "bits"):
        try:
            symbol = unescape_formula(cells["symbol"])
            bits = re.sub(r"[\s']", "", cells["bits"])
            bits_per_second = parse_number(cells["bits_per_second"])
            number = cells.get("selection", "")
            selection = None if is_missing(number) else int(parse_number(number))
            flicker = found.setdefault(selection, Flicker({}, bits_per_second))
            _check_code(flicker, symbol, bits, bits_per_second)
        except KeyError as error:
            raise DriverError(
                f"{path} has no column {error}. It needs symbol, bits_per_second and bits."
            ) from None
        except ValueError as error:
            raise DriverError(f"Line {line} of {path}: {error}. Mend that line.") from None
        flicker.codes[symbol] = bits
    if not found:
        raise DriverError(f"{path} has no codes. Give each symbol a row.")
    return found


def _check_code(flicker: Flicker, symbol: str, bits: str, bits_per_second: float) -> None:
    """Raise ValueError unless this code can join those that `flicker` already has."""
    if set(bits) != {"0", "1"}:
        raise ValueError(
            "its bits must be text of 0 and 1, which a spreadsheet may have made a number of"
        )
    is_in_range = LOWEST_BITS_PER_SECOND <= bits_per_second <= HIGHEST_BITS_PER_SECOND
    if not is_in_range or bits_per_second != flicker.bits_per_second:
        raise ValueError(
            "bits_per_second must be the same for all codes, "
            f"and from {LOWEST_BITS_PER_SECOND} to {HIGHEST_BITS_PER_SECOND}"
        )
    if len(bits) != len(next(iter(flicker.codes.values()), bits)):
        raise ValueError("its code is not as long as the others")
    has_another_code = symbol in flicker.codes and flicker.codes[symbol] != bits
    code_is_taken = symbol not in flicker.codes and bits in flicker.codes.values()
    if has_another_code or code_is_taken:
        raise ValueError("each symbol needs one code of its own")
