"""The console's one check or run that is under way."""

import math
import threading
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from bci_app.config.fields import DECODING
from bci_app.config.settings import Settings, group_of
from bci_app.config.sources import profile_names
from bci_app.console.archive import TRAINED, Archive, look_up
from bci_app.console.watching import LiveSession
from bci_app.console.worker import Worker
from bci_app.errors import BciError
from bci_app.live.controls import Heard
from bci_app.paradigms.registry import names_for, paradigm_named
from bci_app.store.subjects import Subject


class RunRequest(BaseModel):
    """A run as the page asks for it. It names no path and no policy, so the page cannot make code run."""

    model_config = ConfigDict(extra="forbid")

    task: Literal["check", "calibrate", "copy", "spell", "control", "run", "train", "export"]
    device: str
    subject: str = ""
    paradigm: str = Settings.model_fields["paradigm"].default
    phrase: str = ""
    screened: bool = False
    resume: bool = False
    free: bool = False
    adapt: bool = False
    model: str = ""
    phrases: str = ""
    protocol: str = ""
    sessions: list[str] = []
    """To train on, or the one to export."""
    format: Literal["bids", "fif", "edf", "csv"] = "bids"
    private: bool = False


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
            self._subject, self._folder, self._tail = (
                "" if request.task == "check" else request.subject,
                None,
                None,
            )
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
            state = {
                "task": worker.function,
                "busy": worker.is_busy,
                "notices": list(worker.notices),
                **worker.news,
            }
            may_be_new = self._subject and (not self._tail or worker.function == "run")
            if may_be_new and (new := set(self._archive.sessions(self._subject)) - self._before):
                self._folder, self._before = max(new), self._before | new
                self._tail = LiveSession(self._folder)
            if self._tail and self._folder:
                state |= {
                    "subject": self._subject,
                    "session": self._folder.name,
                    "view": self._tail.view(),
                }
                state["signal"] = self._tail.signal()
            return state

    def _arguments(self, request: RunRequest) -> dict[str, Any]:
        if request.task in ("train", "export"):
            return self._on_sessions(request)
        kind, _, name = request.device.strip().partition(":")
        if kind == "profile" and name.casefold() not in profile_names(self._archive.home):
            raise BciError(
                f"{name!r} is not the name of a profile. Give a file with `bci console --profile`."
            )
        arguments = dict(self._settings)
        if request.device.strip():
            arguments |= (
                {"profile": name, "device": None}
                if kind == "profile"
                else {"device": request.device.strip()}
            )
        if request.task != "control":
            arguments.pop("commands", None)
        paradigm = names_for("control")[0] if request.task == "control" else request.paradigm
        if not paradigm_named(paradigm).drives_leds or request.task == "check":
            arguments.pop("leds", None)
        if request.task == "check":
            return arguments | {"seconds": math.inf, "fast": False}
        arguments |= {
            "subject": Subject(self._archive.home, request.subject).name,
            "screened": request.screened,
        }
        if request.task == "run":
            return arguments | {
                "protocol": look_up("protocol", request.protocol, self._archive.protocols())
            }
        arguments["paradigm"] = paradigm
        if request.model and request.task != "calibrate":
            arguments["model"] = look_up(
                "model", request.model, self._archive.models(request.subject)
            )
        own = {
            "calibrate": (),
            "copy": ("phrase", "resume"),
            "spell": ("resume",),
            "control": ("free", "adapt", "resume"),
        }
        arguments |= request.model_dump(include=set(own[request.task]))
        if request.phrases and request.task == "copy":
            arguments |= {
                "phrase": None,
                "phrases": look_up("phrase list", request.phrases, self._archive.phrase_lists()),
            }
        return arguments

    def _on_sessions(self, request: RunRequest) -> dict[str, Any]:
        folders = [self._archive.session(request.subject, name) for name in request.sessions]
        if not folders:
            raise BciError("Tick at least one of the sessions first.")
        own, stamp = (
            self._archive.subject(request.subject).folder,
            f"{datetime.now(UTC):%Y%m%dT%H%M%S}Z",
        )
        if request.task == "export":
            output = own / "exports" / f"{stamp}_{request.format}"
            return {
                "session": folders[0],
                "output": output,
                "format": request.format,
                "private": request.private,
            }
        decoding = {
            name: value
            for name, value in self._settings.items()
            if name in Settings.model_fields and group_of(name) == DECODING
        }
        return {
            "recordings": folders,
            "output": own / TRAINED / f"{stamp}_retrained.npz",
            **decoding,
        }
