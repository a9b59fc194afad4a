"""The order in which a subject's sessions were run, kept so that a wrong clock cannot upset it.

Each run adds its name to a list in the subject's folder. A session that the list lacks, such as
one of an earlier release or from another computer, can only be placed by the date in its name.
Files' times are never used, since copying changes them.
"""

import logging
from bisect import bisect, insort
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from bci_app.errors import EXPECTED, explain
from bci_app.store.documents import read_document, write_document

log = logging.getLogger(__name__)

VERSION = 1
ORDER_FILE = ".order.json"
TIME_FORMAT = "%Y%m%dT%H%M%SZ"
"""How a session's name begins. Such names sort by their dates."""
CLOCK_TOLERANCE = timedelta(hours=14)
"""A date may be this far ahead and still be believed: a clock can be set to the wrong time zone."""


@dataclass(frozen=True)
class _Record:
    """The content of the order's file."""

    sessions: tuple[str, ...] = ()
    """The sessions' names, oldest first."""
    placed_by_date: frozenset[str] = frozenset()
    """The sessions that were found in the folder, and not listed as they began."""
    warned_of: frozenset[str] = frozenset()
    is_damaged: bool = False

    @property
    def witnessed(self) -> set[str]:
        """The sessions that were listed as they began, whose place is therefore certain."""
        return set(self.sessions) - self.placed_by_date


def session_names(folder: Path) -> list[str]:
    """The names of the sessions' folders in a subject's `folder`, oldest first."""
    return oldest_first(folder, _names_in(folder))


def oldest_first(folder: Path, names: Iterable[str]) -> list[str]:
    """Sort the names of the sessions in a subject's `folder`, and any others that are dated alike.

    A name with only a date to go by, and that in the future, counts as older than all the rest.
    """
    record = _read(folder)
    order = _merged(record.sessions, set(names))
    unplaceable = _in_future(order) - record.witnessed
    return sorted(order, key=lambda name: name not in unplaceable)


def record_newest(session: Path) -> None:
    """List a new session as its subject's latest, and warn of wrong dates that are news.

    The caller holds the subject's lock. A list that cannot be read or written stops no run.
    """
    folder = session.parent
    record = _read(folder)
    if record.is_damaged:
        log.warning("%s is damaged, so earlier sessions count by date.", folder / ORDER_FILE)
    names = _names_in(folder) - {session.name}
    earlier = _merged(record.sessions, names)
    in_future = _in_future(earlier)
    if news := in_future - record.warned_of:
        log.warning(_clock_warning(news, news - record.witnessed))
    content = {
        "sessions": [*earlier, session.name],
        "placed_by_date": sorted(names - record.witnessed),
        "warned_of": sorted(in_future | (record.warned_of & names)),
    }
    try:
        write_document(folder / ORDER_FILE, VERSION, content)
    except OSError as error:
        log.warning("%s So %s is placed by its date.", explain(error), session.name)


def _names_in(folder: Path) -> set[str]:
    return {path.name for path in folder.glob("*_*") if path.is_dir()}


def _read(folder: Path) -> _Record:
    """Read a subject's record. It is empty if its file is missing or damaged."""
    path = folder / ORDER_FILE
    if not path.is_file():
        return _Record()
    try:
        content = read_document(path, VERSION)
        return _Record(
            tuple(dict.fromkeys(content["sessions"])),
            frozenset(content["placed_by_date"]),
            frozenset(content["warned_of"]),
        )
    except (*EXPECTED, KeyError, TypeError):
        return _Record(is_damaged=True)


def _merged(listed: Iterable[str], names: set[str]) -> list[str]:
    """Order `names` as they are `listed`. Any other follows the one dated just before it."""
    order = [name for name in listed if name in names]
    by_date = sorted(order)
    in_future = _in_future(order)
    for name in sorted(names.difference(order)):
        older_count = bisect(by_date, name)
        place = order.index(by_date[older_count - 1]) + 1 if older_count else 0
        # A date in the future is no reason to think that a session came after this one.
        while place < len(order) and order[place] in in_future:
            place += 1
        order.insert(place, name)
        insort(by_date, name)
    return order


def _in_future(names: Iterable[str]) -> set[str]:
    """The `names` that start with a time which, by this computer's clock, is yet to come."""
    horizon = f"{datetime.now(UTC) + CLOCK_TOLERANCE:{TIME_FORMAT}}"
    return {name for name in names if name[:8].isdigit() and name > horizon}


def _clock_warning(in_future: set[str], unplaceable: set[str]) -> str:
    """A warning of sessions dated `in_future`. The order of the `unplaceable` is not on record."""
    problem = (
        f"This computer's clock says {datetime.now(UTC):%Y-%m-%d}, which is before the date of "
        f"{_named(in_future)}. Either it is wrong, or the clock was then."
    )
    if not unplaceable:
        return f"{problem} Sessions still count in the order in which they were run."
    return (
        f"{problem} With no other record of the order, all other sessions count as newer than "
        f"{_named(unplaceable)}. To change that, correct the clock, or the date in a folder's name."
    )


def _named(sessions: set[str]) -> str:
    others = f" and {len(sessions) - 1} more" if len(sessions) > 1 else ""
    return f"the session {max(sessions)}{others}"
