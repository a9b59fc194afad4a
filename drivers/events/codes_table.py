"""The table of codes that makes a recording one of c-VEP: `x_codes.tsv`, beside `x_eeg.fif`."""

import re
from dataclasses import replace
from pathlib import Path

from drivers.errors import DriverError
from drivers.events.events_table import EventsTable, companion_path
from drivers.events.named_columns import read_table
from drivers.recording import Event, Flicker, in_order
from drivers.text import MISSING, parse_number, unescape_formula


def codes_beside(recording: Path) -> Path:
    return companion_path(recording, "_codes.tsv")


def coded_trials(table: EventsTable, path: Path) -> tuple[Event, ...]:
    """The table's trials, each with the codes in `path`: those of its selection, or else those that have none."""
    flickers, trials = _flickers(path), {}
    for row in table.rows:
        if row.kind in ("", "attend", "rest"):
            try:
                trial = replace(row.event("rest"), state=row.kind or None)
                if (flicker := flickers.get(trial.selection) or flickers.get(None)) is None:
                    raise ValueError(f"{path.name} has no codes for its selection")
                symbols = {symbol.casefold(): symbol for symbol in flicker.codes}
                target = (
                    trial.target
                    if trial.target in flicker.codes
                    else symbols.get((trial.target or "").casefold())
                )
                if trial.target and not target:
                    raise ValueError(f"{path.name} has no code for its target {trial.target!r}")
            except ValueError as error:
                raise DriverError(
                    f"Line {row.line} of {table.path}: {error}. Mend that line."
                ) from None
            trials[trial.onset] = replace(trial, target=target, flicker=flicker)
    ordered = sorted(trials.values(), key=lambda trial: trial.onset)
    return in_order([replace(trial, selection=number) for number, trial in enumerate(ordered, 1)])


def _flickers(path: Path) -> dict[int | None, Flicker]:
    found: dict[int | None, Flicker] = {}
    for line, cells in read_table(path, "bits"):
        try:
            symbol, bits = unescape_formula(cells["symbol"]), re.sub(r"[\s']", "", cells["bits"])
            rate, number = parse_number(cells["bits_per_second"]), cells.get("selection", "")
            flicker = found.setdefault(
                None if number.casefold() in MISSING else int(parse_number(number)),
                Flicker({}, rate),
            )
            if set(bits) != {"0", "1"}:
                raise ValueError(
                    "its bits must be text of 0 and 1, which a spreadsheet may have made a number of"
                )
            if not 10 <= rate <= 240 or rate != flicker.bits_per_second:
                raise ValueError(
                    "bits_per_second must be the same for all codes, and from 10 to 240"
                )
            if len(bits) != len(next(iter(flicker.codes.values()), bits)):
                raise ValueError("its code is not as long as the others")
            if flicker.codes.get(symbol, bits) != bits or (
                symbol not in flicker.codes and bits in flicker.codes.values()
            ):
                raise ValueError("each symbol needs one code of its own")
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
