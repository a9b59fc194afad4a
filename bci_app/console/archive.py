"""The subjects and sessions that the console may show: those inside its home, and nothing else."""

from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from typing import Any

from bci_app.api.report import REPORT_FILE, report
from bci_app.config.sources import OWN_PROFILES
from bci_app.console.watching import View, steps_of
from bci_app.errors import EXPECTED, BciError, explain
from bci_app.keyboard.metrics import typing_result
from bci_app.offline.commands import control_result
from bci_app.paradigms.registry import open_model
from bci_app.store.preferences import Preferences
from bci_app.store.session import Session
from bci_app.store.subjects import MODEL_FILE, Subject


class Archive:
    """Access to the home of the sessions. Names from the page are looked up, never made into paths."""

    def __init__(self, home: Path) -> None:
        self.home = home

    def subjects(self) -> list[str]:
        folders = filter(self._is_inside, self.home.glob("[!.]*/"))
        return sorted(folder.name for folder in folders if folder.is_dir() and folder.name != OWN_PROFILES)

    def sessions(self, subject: str) -> list[Path]:
        return [
            folder for folder in Subject(self.home, subject).sessions() if all(map(self._is_inside, folder.iterdir()))
        ]

    def preferences(self, subject: str) -> Preferences:
        found = Subject(self.home, subject)
        if not (found.name in self.subjects() and all(map(self._is_inside, found.folder.glob("*.t*")))):
            raise BciError(f"There is no subject {subject!r}.")
        return Preferences(found)

    def summaries(self, subject: str) -> list[dict[str, Any]]:
        return [{"name": folder.name, **_summary(folder, _version(folder))} for folder in self.sessions(subject)]

    def step(self, subject: str, name: str, index: int) -> dict[str, Any]:
        folder = self._folder(subject, name)
        steps = _steps(folder, _version(folder)) or [View()]
        index = max(0, min(index, len(steps) - 1))
        return {"index": index, "count": len(steps), "view": asdict(steps[index])}

    def report(self, subject: str, name: str) -> str:
        path = self._folder(subject, name) / REPORT_FILE
        return (path if path.is_file() else report(path.parent).report).read_text("utf-8")

    def _folder(self, subject: str, name: str) -> Path:
        """A name is looked up among those that are there, and never made into a path."""
        for folder in self.sessions(subject):
            if folder.name == name:
                return folder
        raise BciError(f"{subject} has no session {name!r}.")

    def _is_inside(self, path: Path) -> bool:
        """A link may lead out."""
        return path.resolve().is_relative_to(self.home.resolve())


def _version(folder: Path) -> tuple[int, ...]:
    """Changes whenever the session does."""
    return tuple(path.stat().st_size for path in (folder / "events.jsonl", folder / MODEL_FILE) if path.exists())


@lru_cache(maxsize=2)
def _steps(folder: Path, version: object) -> list[View]:
    return steps_of(Session.open(folder))


@lru_cache(maxsize=2000)
def _summary(folder: Path, version: object) -> dict[str, Any]:
    try:
        session = Session.open(folder)
        facts: dict[str, Any] = {
            "task": session.task,
            "started": session.started,
            "paradigm": session.settings.paradigm,
        }
        if session.task == "calibrate":
            facts["auc"] = open_model(session.model).auc if session.model else None
        elif session.task == "control":
            facts["accuracy"] = control_result(session).accuracy
        else:
            typing = typing_result(session)
            facts |= {"text": typing.text[-80:], "accuracy": typing.accuracy, "speed": typing.correct_chars_per_minute}
    except EXPECTED as error:
        return {"task": "damaged", "text": explain(error)}
    return facts | {"simulated": session.signal.simulated}
