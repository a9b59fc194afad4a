"""Writing a session so that it survives a crash, and so that a slow disk delays nothing."""

import json
import logging
import os
import shutil
import threading
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import version
from io import FileIO
from pathlib import Path
from typing import Any

from bci_app.config.settings import Settings
from bci_app.errors import BciError
from bci_app.store.background import Background
from bci_app.store.documents import append, require_space, write_document, write_whole
from bci_app.store.eeg import EegWriter
from bci_app.store.events import LogEvent
from bci_app.store.session import DESCRIPTION_FILE, VERSION
from bci_app.store.subjects import MESSAGES_FILE, MODEL_FILE, TEXT_FILE
from drivers.source import Chunk, Signal
from policies.typing.text import messages_in

log = logging.getLogger(__name__)

SYNC_SECONDS = 0.5
TARGET_CODE, NONTARGET_CODE, UNLABELLED_CODE, SELECTION_CODE, TRIAL_CODE = 1, 2, 3, 10, 20
MOST_BACKLOG = 100_000
"""Writes that may wait for a stalled disk: some ten minutes of them."""


class SessionWriter:
    """Creates a session's files, and appends EEG and events to them."""

    def __init__(
        self,
        folder: Path,
        signal: Signal,
        settings: Settings,
        model: Path | None,
        facts: dict[str, Any],
    ) -> None:
        self.folder = folder
        self._no_space: OSError | BciError | None = None
        self._unsaved: LogEvent | None = None
        self._language = settings.language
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
        self._writes = Background(
            "writer", inline=settings.fast
        )  # A write after a failed one would follow a torn one.
        self._closing = threading.Event()
        self._syncer = threading.Thread(target=self._sync, name="sync", daemon=True)
        self._syncer.start()

    @property
    def write_error(self) -> Exception | None:
        return self._writes.failure

    @property
    def failure(self) -> Exception | None:
        """Why the run must end."""
        if self._writes.backlog > MOST_BACKLOG:
            return BciError(
                f"The disk of {self.folder} has stalled for minutes. The rest is saved once it answers."
            )
        return self.write_error or self._no_space

    def write_chunk(self, chunk: Chunk) -> None:
        self._writes.call(self._eeg.write, chunk)

    def write_event(self, event: LogEvent) -> None:
        self._writes.call(self._write_event, event)

    def close(self) -> None:
        self._writes.call(self._eeg.finish)
        self._writes.close()
        self._save_text()
        if self._unsaved is not None:
            log.warning(
                "%s could not be brought up to date. The whole text is in the log.",
                self.folder / TEXT_FILE,
            )
        self._closing.set()
        self._syncer.join()
        for file in self._files:
            file.close()

    def _write_event(self, event: LogEvent) -> None:
        append(self._events, json.dumps(event, allow_nan=False).encode() + b"\n")
        if event["kind"] == "prompt":
            self._target = event["target"]
        elif event["kind"] == "flash":
            labelled = TARGET_CODE if self._target in event["symbols"] else NONTARGET_CODE
            self._eeg.mark(event["time"], UNLABELLED_CODE if self._target is None else labelled)
        elif event["kind"] in ("trial", "flicker"):
            self._eeg.mark(event["time"], TRIAL_CODE)
        elif event["kind"] == "selection" and event["symbol"]:
            self._eeg.mark(event["time"], SELECTION_CODE, exact=False)
            self._unsaved = event
        self._save_text()

    def _save_text(self) -> None:
        """On Windows a program that has the file open blocks this. The log has the text too, so it can wait."""
        if self._unsaved is not None:
            text, capitals = self._unsaved["text"], self._unsaved.get("capitals", ())
            with suppress(PermissionError):
                write_whole(self.folder / TEXT_FILE, text, sync=False)
                write_whole(
                    self.folder / MESSAGES_FILE,
                    "\n".join(messages_in(text, capitals, self._language)),
                    sync=False,
                )
                self._unsaved = None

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
                self._no_space = error
