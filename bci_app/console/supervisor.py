"""Running the console's tasks, one at a time."""

import threading
from pathlib import Path
from typing import Any

from bci_app.console.archive import Archive
from bci_app.console.run_request import RunRequest, arguments_for
from bci_app.console.watching import LiveSession
from bci_app.console.worker import Worker
from bci_app.errors import BciError
from bci_app.live.controls import Heard


class RunSupervisor:
    """Starts, steers and watches the console's one worker process.

    The worker does not say which session it records. That is found as a new folder among the
    subject's sessions.
    """

    def __init__(self, archive: Archive, settings: dict[str, Any]) -> None:
        self._archive = archive
        self._settings = settings
        self._lock = threading.Lock()
        self._worker: Worker | None = None
        self._subject = ""
        self._known_sessions: set[Path] = set()
        self._live: LiveSession | None = None

    def start(self, request: RunRequest) -> None:
        """Start a task. A signal check that is under way is stopped; any other task refuses it."""
        arguments = arguments_for(request, self._archive, self._settings)
        with self._lock:
            if self._worker and self._worker.is_busy:
                if self._worker.function != "check":
                    raise BciError("A run is under way. Stop it first.")
                self._worker.stop()
            self._subject = "" if request.task == "check" else request.subject
            self._live = None
            self._known_sessions = set(self._subject_sessions())
            self._worker = Worker(request.task, arguments)

    def send(self, action: str | Heard) -> None:
        """Pass an operator's action, such as "pause", to the task if there is one."""
        if self._worker:
            self._worker.send(action)

    def close(self) -> None:
        """Stop any task, and wait until it has saved its work."""
        if self._worker:
            self._worker.stop()

    def state(self) -> dict[str, Any]:
        """Catch up with the latest task, and return all that the page shows of it."""
        self._wait_for_step()  # Outside the lock, so that no other request waits with it.
        with self._lock:
            worker = self._worker
            if worker is None:
                return {"task": None, "busy": False, "notices": []}
            state = {
                "task": worker.function,
                "busy": worker.is_busy,
                "notices": list(worker.notices),
                **worker.news,
            }
            runs_protocol = worker.function == "run"  # Each of its blocks starts a session.
            if self._live is None or runs_protocol:
                self._follow_newest_session()
            if self._live:
                state["subject"] = self._subject
                state["session"] = self._live.name
                state["view"] = self._live.view()
                state["signal"] = self._live.signal()
            return state

    def _wait_for_step(self) -> None:
        """Wait briefly for the next step of a session that is being recorded."""
        live = self._live  # Read once, since another request may start a task meanwhile.
        if live and self._worker and self._worker.is_busy:
            live.wait_for_step()

    def _follow_newest_session(self) -> None:
        """Start to follow the newest of the sessions that have appeared since the last look."""
        new_sessions = [
            each for each in self._subject_sessions() if each not in self._known_sessions
        ]
        if new_sessions:
            self._known_sessions.update(new_sessions)
            self._live = LiveSession(new_sessions[-1])

    def _subject_sessions(self) -> list[Path]:
        """The current subject's sessions, oldest first. A signal check has no subject."""
        return self._archive.sessions(self._subject) if self._subject else []
