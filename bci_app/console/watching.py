"""What the page shows of a session, worked out from its files, whether or not they are still growing."""

import json
import threading
import time
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bci_app.reporting.scalp import places
from bci_app.speller.layouts import label_of
from bci_app.store.events import LogEvent
from bci_app.store.session import Session
from drivers.monitor import quality_of
from drivers.source import Chunk, Signal
from policies.rest.idle import RESTING_ABOVE
from policies.typing.keys import BACKSPACE, DELETE_WORD

TRACE_SECONDS, TRACE_POINTS = 4, 160
PATIENCE_SECONDS, POLL_SECONDS = 0.25, 0.015
SILENT_SECONDS = 2
"""After so long without a sample, no channel is called good."""


@dataclass(frozen=True)
class View:
    """One moment of a run."""

    labels: tuple[str, ...] = ()
    columns: int = 1
    belief: tuple[float, ...] = ()
    lit: tuple[int, ...] = ()
    """The flash that the last evidence is about."""
    evidence: float | None = None
    target: int | None = None
    chosen: int | None = None
    heading: str = ""
    text: str = ""
    heard: str = ""
    alarm: str = ""
    commands: tuple[str, ...] = ()
    resting: bool = False
    holds: tuple[str, ...] = ()
    troubles: tuple[str, ...] = ()
    """Why the run holds, and what to check."""
    selections: int = 0
    characters: int = 0
    seconds: float = 0.0
    is_calibration: bool = False
    response: dict[str, Any] | None = None
    """In a calibration, which has no belief: the response so far."""
    is_error: bool = False
    """Whether this is a selection that was wrong or, where nobody knows what was meant, a deletion."""


class ViewBuilder:
    """Folds a log's events, one by one, into the `View` that the page draws."""

    def __init__(self, session: Session) -> None:
        self.view = View(columns=session.layout.columns, is_calibration=session.task == "calibrate")
        self._frequencies = session.settings.frequencies_hz
        self._flashes: dict[int, tuple[int, ...]] = {}
        self._selection, self._length = -1, 0
        self._start: float | None = None
        self._wanted: str | None = None

    def apply(self, event: LogEvent) -> bool:
        """Return whether the event is a step worth stopping at."""
        view, kind, is_error = self.view, event["kind"], False
        changes: dict[str, Any] = {}
        fresh = {"lit": (), "evidence": None, "chosen": None}
        if kind in ("prompt", "trial"):
            self._selection, self._flashes, self._start = (
                event["selection"],
                {},
                self._start or event["time"],
            )
        elif event.get("selection", self._selection) != self._selection:
            return False
        match kind:
            case "scene":
                changes = {
                    name: event.get(name, "") for name in ("heading", "text", "heard", "alarm")
                }
            case "prompt":
                keys, self._length = event["keys"], len(event["text"])
                target = keys.index(event["target"]) if event["target"] in keys else None
                changes = fresh | {
                    "labels": tuple(map(label_of, keys)),
                    "belief": tuple(event["prior"]),
                    "target": target,
                }
            case "trial":
                lights, self._wanted = self._frequencies, event["target"]
                target = lights.index(event["frequency"]) if event["frequency"] in lights else None
                changes = fresh | {
                    "labels": tuple(f"{hz:g} Hz" for hz in lights),
                    "columns": len(lights),
                }
                changes |= {"belief": (1 / len(lights),) * len(lights), "target": target}
            case "flash":
                self._flashes[event["slot"]] = tuple(event["items"])
            case "evidence" if view.chosen is None:
                lit = self._flashes.pop(event["slot"], ())
                changes = {
                    "lit": lit,
                    "evidence": event["evidence"],
                    "belief": tuple(event.get("belief", view.belief)),
                }
            case "window":
                changes = {
                    "belief": tuple(event.get("belief", view.belief)),
                    "resting": event["rest"] > RESTING_ABOVE if "rest" in event else view.resting,
                }
            case "selection" if event["symbol"]:
                changes = {"chosen": event["item"], "lit": (), "selections": view.selections + 1}
                changes["characters"] = view.characters + len(event["text"]) - self._length
                is_deletion = event["symbol"] in (BACKSPACE, DELETE_WORD)
                is_error = is_deletion if view.target is None else view.target != event["item"]
            case "outcome" if event["command"]:
                changes = {"chosen": event["light"], "selections": view.selections + 1}
                changes["commands"] = (*view.commands[-20:], event["command"])
                is_error = self._wanted not in (None, event["command"])
            case "response":
                changes = {
                    "response": {
                        name: event[name] for name in ("channel", "x_label", "x", "curves")
                    }
                }
            case "idle":
                changes = {"resting": bool(event.get("resting"))}
            case "hold":
                changes = {
                    "holds": tuple(event["reasons"]),
                    "troubles": tuple(event.get("troubles", ())),
                }
        self.view = replace(
            view,
            seconds=event["time"] - (self._start or event["time"]),
            is_error=is_error,
            **changes,
        )
        return bool(changes) and kind in (
            "evidence",
            "window",
            "selection",
            "outcome",
            "trial",
            "response",
        )


def steps_of(session: Session) -> list[View]:
    """The view after each flash's evidence, and after each selection."""
    viewer = ViewBuilder(session)
    return [viewer.view for event in session.events if viewer.apply(event)]


def errors_in(steps: list[View]) -> list[int]:
    return [index for index, step in enumerate(steps) if step.is_error]


class LiveSession:
    """Follows a session's files while a run is writing them."""

    def __init__(self, folder: Path) -> None:
        self._session = Session.open(folder, events=False)
        self._viewer = ViewBuilder(self._session)
        self._lock = threading.Lock()
        self._position, self._steps, self._ended = 0, 0, False
        self._samples, self._grown_at = 0, time.monotonic()

    def wait_for_step(self) -> None:
        """Wait a moment for the run's next decision, so that the page draws in the lull that follows it."""
        steps, deadline = self._read_on(), time.monotonic() + PATIENCE_SECONDS
        while not self._ended and time.monotonic() < deadline and self._read_on() == steps:
            time.sleep(POLL_SECONDS)

    def view(self) -> dict[str, Any]:
        self._read_on()
        return asdict(self._viewer.view)

    def _read_on(self) -> int:
        """Return the number of steps so far."""
        with self._lock, (self._session.folder / "events.jsonl").open("rb") as file:
            file.seek(self._position)
            for line in file.read().split(b"\n")[:-1]:
                self._position += len(line) + 1
                event = json.loads(line)
                self._steps += self._viewer.apply(event)
                self._ended |= event["kind"] == "end"
            return self._steps

    def signal(self) -> dict[str, Any] | None:
        signal, folder = self._session.signal, self._session.folder
        count = (
            folder / "eeg.times"
        ).stat().st_size // 8  # A sample's time is written after its values.
        first, width = max(0, count - round(TRACE_SECONDS * signal.rate_hz)), len(signal.channels)
        if count < signal.rate_hz:
            return None
        samples = np.fromfile(
            folder / "eeg.eeg", "<f4", (count - first) * width, offset=4 * first * width
        )
        times = np.fromfile(folder / "eeg.times", "<f8", count - first, offset=8 * first)
        if count != self._samples or self._ended:
            self._samples, self._grown_at = count, time.monotonic()
        recent = Chunk(samples.reshape(-1, width), times)
        return traces_of(signal.channels, signal.rate_hz, recent, time.monotonic() - self._grown_at)


def traces_of(
    channels: tuple[str, ...], rate_hz: float, recent: Chunk, silent_seconds: float
) -> dict[str, Any]:
    """Each channel's quality, and its last seconds in whole microvolts, averaged down to what a page can draw."""
    samples = recent.samples[-round(TRACE_SECONDS * rate_hz) :]
    step = max(1, round(TRACE_SECONDS * rate_hz / TRACE_POINTS))
    blocks = np.nan_to_num(samples[len(samples) % step :], posinf=0, neginf=0).reshape(
        -1, step, len(channels)
    )
    points = blocks.mean(axis=1, dtype=float)
    traces = (points - np.median(points, axis=0)).clip(-999, 999).round().astype(int).T.tolist()
    shown = {
        "channels": channels,
        "traces": traces,
        "places": places(channels),
        **vars(quality_of(Signal("", channels, rate_hz), samples)),
    }
    if silent_seconds >= SILENT_SECONDS:
        shown |= {
            "traces": [[] for _ in channels],
            "rms_uv": {},
            "bad": dict.fromkeys(channels, "no EEG is arriving"),
        }
    return shown
