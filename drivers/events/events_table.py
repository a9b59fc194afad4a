"""The BIDS-style events table beside a recording, and which of its rows are flashes or trials."""

import logging
import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

from drivers.errors import DriverError
from drivers.events.event_rows import IS_TARGET, STATES, Row, read_rows
from drivers.events.markers import flashes_from, listed
from drivers.recording import Event, in_order
from drivers.source import Overrides

log = logging.getLogger(__name__)

UNLABELLED = {"flash", "trial"}


def companion_path(recording: Path, ending: str) -> Path:
    """The path of a companion file: `x` plus `ending`, for a recording `x_eeg.fif` or `x.edf`."""
    stem = Path(recording.name.removesuffix(".gz")).stem
    return recording.with_name(re.sub(r"[_-](eeg|raw)$", "", stem) + ending)


def table_beside(recording: Path) -> Path:
    """Where the events table would be: `x_events.tsv`, unless only `x_events.csv` exists."""
    tsv = companion_path(recording, "_events.tsv")
    csv = companion_path(recording, "_events.csv")
    return csv if csv.is_file() and not tsv.is_file() else tsv


@dataclass(frozen=True)
class EventsTable:
    """A table's rows. Their `trial_type` and `value` serve as markers."""

    path: Path
    rows: tuple[Row, ...]

    @classmethod
    def read(cls, path: Path) -> "EventsTable":
        return cls(path, tuple(read_rows(path)))

    @property
    def markers(self) -> Counter[str]:
        """How often each label occurs. Values that only number the trial types are left out."""
        pairs = {row.labels for row in self.rows}
        redundant = len({labels[:1] for labels in pairs}) == len(pairs)
        return Counter(
            label for row in self.rows for label in (row.labels[:1] if redundant else row.labels)
        )

    def events(self, stated: Overrides) -> tuple[Event, ...]:
        """The flashes or trials, in order of onset. Rows that repeat exactly count once."""
        chosen = self._marked(stated) if stated.target or stated.nontarget else self._recognised()
        events: dict[float, Event] = {}
        for row, kind in chosen:
            try:
                event = row.event(kind)
                if events.setdefault(event.onset, event) != event:
                    raise ValueError(f"another event has the onset {event.onset:g} too")
            except ValueError as error:
                raise DriverError(
                    f"Line {row.line} of {self.path}: {error}. Mend that line."
                ) from None
        return in_order(_with_targets_as_lit(list(events.values())))

    def _marked(self, stated: Overrides) -> list[tuple[Row, str]]:
        """The rows that --target and --nontarget name, each with its kind."""
        # A row's index stands for its onset, since several rows may share one.
        markers = [
            (float(index), label) for index, row in enumerate(self.rows) for label in row.labels
        ]
        flashes = flashes_from(str(self.path), markers, stated)
        return [
            (self.rows[int(flash.onset)], "target" if flash.is_target else "nontarget")
            for flash in flashes
        ]

    def _recognised(self) -> list[tuple[Row, str]]:
        """The rows that say they are flashes or trials, each with its kind, which may be empty."""
        rows = _with_kinds(self.rows)
        kinds = {kind for _, kind in rows} - {""}
        known = _known_kinds(kinds)
        differ_by_value = len({row.labels for row, kind in rows if not kind}) > 1
        bare_rows_are_flashes = not differ_by_value and kinds <= known
        chosen = []
        skipped = Counter[str]()
        for row, kind in rows:
            if kind:
                wanted = kind in known or (not known and "items" in row.cells)
            else:
                wanted = "items" in row.cells or "selection" in row.cells or bare_rows_are_flashes
            if wanted:
                chosen.append((row, kind if kind in known else ""))
            else:
                skipped.update(row.labels[:1] or ["n/a"])
        if chosen and skipped:
            log.warning(
                "Rows of %s that are no flash or trial are skipped: %s.", self.path, listed(skipped)
            )
        return chosen


def _known_kinds(kinds: set[str]) -> set[str]:
    """The kinds that mean a flash or a trial, in a table whose rows have these `kinds`."""
    if kinds & IS_TARGET.keys():
        return set(IS_TARGET)
    if "attend" in kinds or kinds <= set(STATES):
        return set(STATES)
    return set()  # Among a study's own trial types, `rest` is a pause and no SSVEP trial.


def _with_kinds(rows: tuple[Row, ...]) -> list[tuple[Row, str]]:
    """Each row with its kind, less those that mark a bad stretch, as MNE does.

    A mere `flash` or `trial` counts as no kind, unless it may be just one of a study's own
    trial types.
    """
    kept = [(row, row.kind) for row in rows if not row.kind.startswith("bad")]
    is_unlabelled = {kind for _, kind in kept} <= UNLABELLED
    return [
        (row, "" if kind in UNLABELLED and (is_unlabelled or "items" in row.cells) else kind)
        for row, kind in kept
    ]


def _with_targets_as_lit(events: list[Event]) -> list[Event]:
    """Spell each target as the item that is lit, where the two differ only in letter case."""
    lit = {item for event in events for item in event.items}
    folded = {item.casefold(): item for item in lit}
    respelled = []
    for event in events:
        if event.target and event.target not in lit:
            event = replace(event, target=folded.get(event.target.casefold(), event.target))
        respelled.append(event)
    return respelled
