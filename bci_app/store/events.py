"""The kinds of line in `events.jsonl`, and reading them back."""

import json
import logging
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from bci_app.errors import BciError
from drivers.limits import TEXT_BYTES, check_size

log = logging.getLogger(__name__)

LogEvent = dict[str, Any]
"""Has a `kind` and a `time`; docs/files.md lists the rest."""

_NUMBER = (int, float)
_NUMBER_OR_NONE = int | float | None
_FIELDS: dict[str, dict[str, Any]] = {
    "prompt": {
        "selection": int,
        "keys": list,
        "prior": list,
        "rest": _NUMBER,
        "text": str,
        "target": str | None,
    },
    "plan": {"selection": int, "slot": int, "items": list},
    "flash": {"selection": int, "slot": int, "items": list, "symbols": list},
    "evidence": {"selection": int, "slot": int, "evidence": float | None},
    "selection": {"selection": int, "item": int | None, "symbol": str, "text": str},
    "phrase": {"phrase": str | None, "text": str},
    "trial": {
        "selection": int,
        "state": str | None,
        "frequency": _NUMBER_OR_NONE,
        "target": str | None,
    },
    "window": {"selection": int, "slot": int, "evidence": list | None},
    "outcome": {"selection": int, "light": int | None, "command": str | None, "windows": int},
    "feedback": {"selection": int, "success": bool},
    "flicker": {"selection": int, "codes": dict, "bits_per_second": _NUMBER},
    "frames": {"selection": int, "shown": list},
    "model": {"selection": int, "number": int},
    "hold": {"reasons": list},
    "dropped": {"frames": int},
}
_SKIMMED = re.compile(
    rb'\n(\{"kind": "(?:phrase|prompt|selection|hold|trial|outcome|feedback|mapping|end)"[^\n]*)'
)


def of_kind(events: Iterable[LogEvent], kind: str) -> list[LogEvent]:
    return [event for event in events if event["kind"] == kind]


def read_log(path: Path) -> list[LogEvent]:
    """Every event up to a last line that a crash has cut off."""
    check_size(path, TEXT_BYTES)
    *lines, rest = path.read_bytes().split(b"\n")
    if rest:
        log.warning("The last line of %s is cut off, and is left out.", path)
    events = []
    checker = _Checker()
    for number, line in enumerate(lines, 1):
        try:
            events.append(checker.check(json.loads(line)))
        except (ValueError, TypeError, KeyError, RecursionError) as error:
            raise BciError(
                f"Line {number} of {path} is damaged ({error}). Restore it from a copy."
            ) from error
    return events


class _Checker:
    """Makes sure that each event has its fields, and refers only to what came before it."""

    def __init__(self) -> None:
        self._keys: dict[int, int] = {}
        self._slots: dict[tuple[int, int], str] = {}

    def check(self, event: LogEvent) -> LogEvent:
        kind = event["kind"]
        for name, expected in {"time": _NUMBER, **_FIELDS.get(kind, {})}.items():
            if not isinstance(event[name], expected):
                raise TypeError(f"{name} is {event[name]!r}")
        if kind == "prompt":
            if (
                len(event["prior"]) != len(event["keys"])
                or min(event["prior"]) < 0
                or max(event["prior"]) <= 0
                or not 0 <= event["rest"] < 1
                or len([float(least) for least in event.get("least_confidence", ())])
                not in (0, len(event["keys"]))
            ):
                raise ValueError("the prior does not fit the keys")
            self._keys[event["selection"]] = len(event["keys"])
        elif kind in ("plan", "flash", "evidence", "selection"):
            items = event.get("items", [event.get("item") or 0])
            if not all(
                isinstance(item, int) and 0 <= item < self._keys[event["selection"]]
                for item in items
            ):
                raise ValueError("no such item")
        elif kind == "trial":
            self._keys[event["selection"]] = 0
        elif kind == "flicker" and not (
            event["codes"] and all(re.fullmatch("[01]+", c) for c in event["codes"].values())
        ):
            raise ValueError("a code is not made of bits")
        elif kind == "frames":
            event["shown"] = [(float(time), int(bit)) for time, bit in event["shown"]]
        if (
            kind in ("window", "outcome", "feedback", "flicker", "frames")
            and event["selection"] not in self._keys
        ):
            raise ValueError("no such trial")
        if kind in ("plan", "flash", "evidence"):
            slot = event["selection"], event["slot"]
            if self._slots.get(slot) != {"plan": None, "flash": "plan", "evidence": "flash"}[kind]:
                raise ValueError("out of order")
            self._slots[slot] = kind
        return event


def skim_log(path: Path) -> list[LogEvent]:
    """The few events that results are counted from, unchecked, and far quicker than `read_log`.

    A last event of the kind `skimmed` has the time of the log's end, and the number of `flashes` or windows.
    """
    check_size(path, TEXT_BYTES)
    whole = b"\n" + path.read_bytes().rpartition(b"\n")[0]
    if whole == b"\n":
        return []
    try:
        events: list[LogEvent] = json.loads(b"[" + b",".join(_SKIMMED.findall(whole)) + b"]")
        end = json.loads(whole.rpartition(b"\n")[2])["time"]
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        raise BciError(f"{path} is damaged ({error}). Restore it from a copy.") from error
    flashes = whole.count(b'{"kind": "flash"') or whole.count(b'{"kind": "window"')
    return [*events, {"kind": "skimmed", "time": end, "flashes": flashes}]
