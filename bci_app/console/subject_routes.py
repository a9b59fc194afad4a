"""The console's routes for a subject: their settings, phrases, notes and sessions."""

from typing import Any

from fastapi import APIRouter
from fastapi.responses import HTMLResponse
from pydantic import BaseModel, Field

from bci_app.config.wording import wording_for
from bci_app.console import settings_form
from bci_app.console.archive import Archive
from bci_app.store.notes import read_notes
from bci_app.store.subjects import Subject

_REPORT_POLICY = "sandbox; default-src 'none'; img-src data:; style-src 'unsafe-inline'"
"""A report holds text that anyone may have typed, so it may run no script and fetch nothing."""


class NewSubject(BaseModel):
    """A request to add a subject."""

    name: str


class Phrases(BaseModel):
    """A subject's whole list of stored phrases, as edited."""

    phrases: list[str] = Field(max_length=1000)


class Changes(BaseModel):
    """The texts of the settings form, by the name of the setting."""

    settings: dict[str, str]


class Notes(BaseModel):
    """The notes on a session or, with no `session`, on the subject."""

    notes: str = Field(max_length=100_000)
    session: str | None = None


def subject_routes(archive: Archive) -> APIRouter:
    """Build the routes that read and edit the subjects in `archive`."""
    routes = APIRouter()

    @routes.post("/api/subjects")
    def add_subject(new: NewSubject) -> str:
        subject = Subject(archive.home, new.name.strip())
        subject.folder.mkdir(parents=True, exist_ok=True)
        return subject.name

    @routes.get("/api/subjects/{subject}")
    def history(subject: str) -> dict[str, Any]:
        found = Subject(archive.home, subject)
        notes = read_notes(archive.subject(subject).folder) if found.folder.is_dir() else ""
        return {
            "screened": found.screened,
            "screened_for": found.screened_for,
            "notes": notes,
            "sessions": archive.summaries(subject),
            "models": list(archive.models(subject)),
        }

    @routes.get("/api/subjects/{subject}/settings")
    def settings(subject: str) -> list[dict[str, Any]]:
        return settings_form.form_of(archive.preferences(subject))

    @routes.post("/api/subjects/{subject}/settings")
    def change_settings(subject: str, changes: Changes) -> None:
        settings_form.apply(archive.preferences(subject), changes.settings)

    @routes.get("/api/subjects/{subject}/phrases")
    def phrases(subject: str) -> list[str]:
        preferences = archive.preferences(subject)
        language = preferences.settings().get("language", "en")
        default_phrases = wording_for(language).phrases
        return preferences.phrases(default_phrases)

    @routes.post("/api/subjects/{subject}/phrases")
    def set_phrases(subject: str, edited: Phrases) -> None:
        archive.preferences(subject).set_phrases(edited.phrases)

    @routes.post("/api/subjects/{subject}/notes")
    def set_notes(subject: str, edited: Notes) -> None:
        archive.set_notes(subject, edited.session, edited.notes)

    @routes.get("/api/subjects/{subject}/{session}/steps/{index}")
    def step(subject: str, session: str, index: int) -> dict[str, Any]:
        return archive.step(subject, session, index)

    @routes.get("/reports/{subject}/{session}")
    def report(subject: str, session: str) -> HTMLResponse:
        html = archive.report(subject, session)
        return HTMLResponse(html, headers={"Content-Security-Policy": _REPORT_POLICY})

    return routes
