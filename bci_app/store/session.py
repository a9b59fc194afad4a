"""A session's folder: writing it so that it survives a crash, and opening it again."""

import json
import os
import shutil
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from io import FileIO
from pathlib import Path
from typing import Any

from bci_app.config.settings import Settings
from bci_app.config.sources import validate
from bci_app.errors import BciError
from bci_app.store.documents import append, read_document, require_space, write_document, write_whole
from bci_app.store.eeg import EegWriter, read_eeg
from bci_app.store.events import LogEvent, of_kind, read_log
from bci_app.store.subjects import MODEL_FILE, TEXT_FILE
from drivers.recording import Event, Recording
from drivers.source import Chunk, Signal
from policies.keys import Layout

VERSION = 1
DESCRIPTION_FILE = "session.json"
SYNC_SECONDS = 0.5
TARGET_CODE, NONTARGET_CODE, UNLABELLED_CODE, SELECTION_CODE, TRIAL_CODE = 1, 2, 3, 10, 20


class SessionWriter:
    """Creates a session's files, and appends EEG and events to them."""

    def __init__(
        self, folder: Path, signal: Signal, settings: Settings, model: Path | None, facts: dict[str, Any]
    ) -> None:
        self.folder = folder
        self.failure: OSError | BciError | None = None
        """Why the run must end."""
        self._eeg = EegWriter(folder, signal)
        self._events = FileIO(folder / "events.jsonl", "x")
        self._files = [*self._eeg.files, self._events]
        self._target: str | None = None
        if model is not None:
            shutil.copyfile(model, folder / MODEL_FILE)
        description = {
            "software": f"bci-app {version('bci-app')}",
            "started": datetime.now(UTC).isoformat(timespec="seconds"),
            **facts,
            "simulated": signal.simulated,
            "seed": settings.seed,
            "device": {"name": signal.name, "channels": signal.channels, "rate_hz": signal.rate_hz},
            "settings": settings.model_dump(mode="json", exclude={"home"}),
        }
        write_document(folder / DESCRIPTION_FILE, VERSION, description)
        self._closing = threading.Event()
        self._syncer = threading.Thread(target=self._sync, name="sync", daemon=True)
        self._syncer.start()

    def write_chunk(self, chunk: Chunk) -> None:
        self._try(self._eeg.write, chunk)

    def write_event(self, event: LogEvent) -> None:
        self._try(self._write_event, event)

    def close(self) -> None:
        self._closing.set()
        self._syncer.join()
        for file in self._files:
            file.close()

    def _try(self, write: Callable[[Any], None], content: Chunk | LogEvent) -> None:
        """After a write has failed, another could only land behind a torn one."""
        if not isinstance(self.failure, OSError):
            try:
                write(content)
            except OSError as error:
                self.failure = error

    def _write_event(self, event: LogEvent) -> None:
        append(self._events, json.dumps(event, allow_nan=False).encode() + b"\n")
        if event["kind"] == "prompt":
            self._target = event["target"]
        elif event["kind"] == "flash":
            labelled = TARGET_CODE if self._target in event["symbols"] else NONTARGET_CODE
            self._eeg.mark(event["time"], UNLABELLED_CODE if self._target is None else labelled)
        elif event["kind"] == "trial":
            self._eeg.mark(event["time"], TRIAL_CODE)
        elif event["kind"] == "selection" and event["symbol"]:
            self._eeg.mark(event["time"], SELECTION_CODE)
            write_whole(self.folder / TEXT_FILE, event["text"], sync=False)

    def _sync(self) -> None:
        """Push the files through to the disk, in a thread of its own, since that can take many frames."""
        closing = False
        while not closing:
            closing = self._closing.wait(SYNC_SECONDS)
            for file in self._files:
                with suppress(OSError):  # A failing disk shows itself at the next write.
                    os.fsync(file.fileno())
            try:
                require_space(self.folder)
            except (BciError, OSError) as error:
                self.failure = self.failure or error


def is_session(path: Path) -> bool:
    return (path / DESCRIPTION_FILE).is_file()


@dataclass(frozen=True)
class Session:
    """A session as read from its folder. Its EEG is read only by `recording`."""

    folder: Path
    subject: str
    started: str
    task: str
    phrases: tuple[str, ...]
    layout: Layout
    """For SSVEP, the commands."""
    signal: Signal
    settings: Settings
    events: list[LogEvent]

    @classmethod
    def open(cls, folder: Path, *, events: bool = True) -> "Session":
        if not is_session(folder):
            inside = sorted(folder.glob(f"**/{DESCRIPTION_FILE}"))
            remedy = f"Did you mean {inside[-1].parent}?" if inside else "Check the path."
            raise BciError(f"{folder} is not a session: it has no {DESCRIPTION_FILE}. {remedy}")
        found = read_document(folder / DESCRIPTION_FILE, VERSION)
        try:
            device = found["device"]
            channels = tuple(map(str, device["channels"]))
            signal = Signal(str(folder), channels, float(device["rate_hz"]), bool(found["simulated"]))
            pages = tuple(tuple(map(str, page)) for page in found["layout"]["pages"])
            layout = Layout(str(found["layout"]["name"]), pages, max(1, int(found["layout"]["columns"])))
            facts = (
                str(found["subject"]),
                str(found["started"]),
                str(found["task"]),
                tuple(map(str, found["phrases"])),
                layout,
            )
            settings = validate(found["settings"])
        except (KeyError, TypeError, ValueError) as error:
            raise BciError(f"{folder / DESCRIPTION_FILE} is damaged ({error}). Restore it from a copy.") from error
        return cls(folder, *facts, signal, settings, read_log(folder / "events.jsonl") if events else [])

    @property
    def model(self) -> Path | None:
        """The model that the session used or, for a calibration, made."""
        return self.folder / MODEL_FILE if (self.folder / MODEL_FILE).is_file() else None

    def of_kind(self, kind: str) -> list[LogEvent]:
        return of_kind(self.events, kind)

    def trials(self) -> list[tuple[LogEvent, LogEvent]]:
        """The start and the outcome of each SSVEP trial that ran to its end."""
        starts = {trial["selection"]: trial for trial in self.of_kind("trial")}
        return [(starts[outcome["selection"]], outcome) for outcome in self.of_kind("outcome")]

    def recording(self) -> Recording:
        eeg = read_eeg(self.folder, len(self.signal.channels))
        return Recording(self.signal, eeg.samples, eeg.times, self.shown())

    def shown(self) -> tuple[Event, ...]:
        """The flashes or trials. Onsets are when the light came, which is the device's offset after the flip."""
        targets = {prompt["selection"]: prompt["target"] for prompt in self.of_kind("prompt")}
        events, offset = [], self.settings.offset_seconds
        for flash in self.of_kind("flash"):
            target = targets[flash["selection"]]
            is_target = None if target is None else target in flash["symbols"]
            events.append(Event(flash["time"] + offset, flash["selection"], tuple(flash["symbols"]), is_target, target))
        for trial, outcome in self.trials():
            labels = {"target": trial["target"], "state": trial["state"], "frequency_hz": trial["frequency"]}
            duration = outcome["time"] - trial["time"]
            events.append(Event(trial["time"] + offset, trial["selection"], duration=duration, **labels))
        return tuple(events)
