"""The subjects, sessions and files that the console may use: those inside its home, and nothing else."""

from collections.abc import Mapping
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from typing import Any

from bci_app.api.report import REPORT_FILE, report
from bci_app.api.summary import session_row
from bci_app.config.sources import OWN_PROFILES
from bci_app.console.watching import View, errors_in, steps_of
from bci_app.errors import BciError
from bci_app.store.notes import NOTES_FILE, write_notes
from bci_app.store.preferences import Preferences
from bci_app.store.session import Session
from bci_app.store.subjects import LEARNED_FILE, MODEL_FILE, Subject
from bci_app.study.protocol import examples

TRAINED = "models"
"""The folder, in a subject's, of the models that the console has trained."""


class Archive:
    """Names from the page are looked up among those that are there, and never made into paths."""

    def __init__(self, home: Path) -> None:
        self.home = home

    def subjects(self) -> list[str]:
        folders = filter(self._is_inside, self.home.glob("[!.]*/"))
        return sorted(
            folder.name for folder in folders if folder.is_dir() and folder.name != OWN_PROFILES
        )

    def subject(self, name: str) -> Subject:
        found = Subject(self.home, name)
        if not (
            found.name in self.subjects() and all(map(self._is_inside, found.folder.glob("*.*")))
        ):
            raise BciError(f"There is no subject {name!r}.")
        return found

    def preferences(self, subject: str) -> Preferences:
        return Preferences(self.subject(subject))

    def sessions(self, subject: str) -> list[Path]:
        folders = Subject(self.home, subject).sessions()
        return [folder for folder in folders if all(map(self._is_inside, folder.iterdir()))]

    def session(self, subject: str, name: str) -> Path:
        return look_up("session", name, {folder.name: folder for folder in self.sessions(subject)})

    def models(self, subject: str) -> dict[str, Path]:
        """By a name for the page, newest first."""
        own = [
            (f.name, f / (MODEL_FILE if f.name.endswith("_calibrate") else LEARNED_FILE))
            for f in self.sessions(subject)
        ]
        own += [
            (path.stem, path)
            for path in Subject(self.home, subject).folder.glob(f"{TRAINED}/*.npz")
        ]
        return {
            name: path
            for name, path in sorted(own, reverse=True)
            if path.is_file() and self._is_inside(path)
        }

    def phrase_lists(self) -> dict[str, Path]:
        return {"paper": Path("paper"), **self._files(".txt", ".tsv", ".csv")}

    def protocols(self) -> dict[str, Path]:
        return examples() | self._files(".toml")

    def summaries(self, subject: str) -> list[dict[str, Any]]:
        return [
            {"name": folder.name, **_summary(folder, _version(folder))}
            for folder in self.sessions(subject)
        ]

    def step(self, subject: str, name: str, index: int) -> dict[str, Any]:
        folder = self.session(subject, name)
        steps = _steps(folder, _version(folder)) or [View()]
        index = max(0, min(index, len(steps) - 1))
        wait = steps[min(index + 1, len(steps) - 1)].seconds - steps[index].seconds
        facts = {
            "index": index,
            "count": len(steps),
            "errors": errors_in(steps),
            "seconds_to_next": wait,
        }
        return facts | {"view": asdict(steps[index])}

    def report(self, subject: str, name: str) -> str:
        path = self.session(subject, name) / REPORT_FILE
        notes = path.with_name(NOTES_FILE)
        is_current = path.is_file() and not (
            notes.is_file() and notes.stat().st_mtime > path.stat().st_mtime
        )
        return (path if is_current else report(path.parent).report).read_text("utf-8")

    def set_notes(self, subject: str, session: str | None, notes: str) -> None:
        write_notes(
            self.session(subject, session) if session else self.subject(subject).folder, notes
        )

    def _files(self, *endings: str) -> dict[str, Path]:
        paths = (path for path in sorted(self.home.glob("*.*")) if path.suffix.lower() in endings)
        return {path.name: path for path in paths if path.is_file() and self._is_inside(path)}

    def _is_inside(self, path: Path) -> bool:
        """A link may lead out."""
        return path.resolve().is_relative_to(self.home.resolve())


def look_up(kind: str, name: str, paths: Mapping[str, Path]) -> Path:
    if name not in paths:
        raise BciError(f"There is no {kind} {name!r}. Reload the page.")
    return paths[name]


def _version(folder: Path) -> tuple[int, ...]:
    """Changes whenever the session does."""
    paths = (folder / name for name in ("events.jsonl", MODEL_FILE, NOTES_FILE))
    return tuple(
        fact
        for path in paths
        if path.exists()
        for fact in (path.stat().st_size, path.stat().st_mtime_ns)
    )


@lru_cache(maxsize=2)
def _steps(folder: Path, version: object) -> list[View]:
    return steps_of(Session.open(folder))


@lru_cache(maxsize=2000)
def _summary(folder: Path, version: object) -> dict[str, Any]:
    if (row := session_row(folder)).trouble:
        return {"task": "damaged", "text": row.trouble}
    names = (
        "task started paradigm policy language_model condition simulated auc accuracy notes".split()
    )
    return {name: getattr(row, name) for name in names} | {
        "text": (row.text or "")[-80:],
        "speed": row.correct_chars_per_minute,
    }
