"""The console's one check or run that is under way."""

import math
import threading
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from bci_app.config.settings import Settings
from bci_app.config.sources import profile_names
from bci_app.console.archive import Archive
from bci_app.console.watching import LiveSession
from bci_app.console.worker import Worker
from bci_app.errors import BciError
from bci_app.live.controls import Heard
from bci_app.paradigms.registry import names_for, paradigm_named
from bci_app.store.subjects import Subject


class RunRequest(BaseModel):
    """A run as the page asks for it. It can name no file and no policy, so the page cannot make code run."""

    model_config = ConfigDict(extra="forbid")

    task: Literal["check", "calibrate", "copy", "spell", "control"]
    device: str
    subject: str = ""
    paradigm: str = Settings.model_fields["paradigm"].default
    phrase: str = ""
    screened: bool = False
    resume: bool = False
    free: bool = False
    adapt: bool = False


class RunSupervisor:
    """Starts, steers and watches the console's one worker process."""

    def __init__(self, archive: Archive, settings: dict[str, Any]) -> None:
        self._archive, self._settings = archive, settings
        self._lock = threading.Lock()
        self._worker: Worker | None = None
        self._subject, self._before = "", set[Path]()
        self._folder: Path | None = None
        self._tail: LiveSession | None = None

    def start(self, request: RunRequest) -> None:
        """A check gives way to whatever comes next; a run does not."""
        arguments = self._arguments(request)
        with self._lock:
            if self._worker and self._worker.is_busy:
                if self._worker.function != "check":
                    raise BciError("A run is under way. Stop it first.")
                self._worker.stop()
            self._subject, self._folder, self._tail = "" if request.task == "check" else request.subject, None, None
            self._before = set(self._archive.sessions(self._subject)) if self._subject else set()
            self._worker = Worker(request.task, arguments)

    def send(self, action: str | Heard) -> None:
        if self._worker:
            self._worker.send(action)

    def close(self) -> None:
        if self._worker:
            self._worker.stop()

    def state(self) -> dict[str, Any]:
        if (tail := self._tail) and (running := self._worker) and running.is_busy:
            tail.wait_for_step()  # Outside the lock, so that no other request waits with it.
        with self._lock:
            if (worker := self._worker) is None:
                return {"task": None, "busy": False, "notices": []}
            state = {"task": worker.function, "busy": worker.is_busy, "notices": list(worker.notices), **worker.news}
            if self._subject and not self._tail and (new := set(self._archive.sessions(self._subject)) - self._before):
                self._folder = min(new)
                self._tail = LiveSession(self._folder)
            if self._tail and self._folder:
                state |= {"subject": self._subject, "session": self._folder.name, "view": self._tail.view()}
                state["signal"] = self._tail.signal()
            return state

    def _arguments(self, request: RunRequest) -> dict[str, Any]:
        kind, _, name = request.device.strip().partition(":")
        if kind == "profile" and name.casefold() not in profile_names(self._archive.home):
            raise BciError(f"{name!r} is not the name of a profile. Give a file with `bci console --profile`.")
        arguments = dict(self._settings)
        if request.device.strip():
            arguments |= {"profile": name, "device": None} if kind == "profile" else {"device": request.device.strip()}
        if request.task != "control":
            arguments.pop("commands", None)
        paradigm = names_for("control")[0] if request.task == "control" else request.paradigm
        if not paradigm_named(paradigm).drives_leds or request.task == "check":
            arguments.pop("leds", None)
        if request.task == "check":
            return arguments | {"seconds": math.inf, "fast": False}
        arguments |= {"subject": Subject(self._archive.home, request.subject).name, "screened": request.screened}
        arguments["paradigm"] = paradigm
        own = {
            "calibrate": (),
            "copy": ("phrase", "resume"),
            "spell": ("resume",),
            "control": ("free", "adapt", "resume"),
        }
        return arguments | request.model_dump(include=set(own[request.task]))
