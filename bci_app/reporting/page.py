"""Laying findings out as a page."""

import hashlib
import warnings
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path

import mne
from jinja2 import Environment

from bci_app.config.settings import Settings, flag_of
from bci_app.reporting.sections import Findings, Section, channels, timing
from bci_app.store.notes import read_notes
from bci_app.store.session import Session
from calibration.storage.model_file import read_description

TEMPLATE = Path(__file__).with_name("page.html")


def render(title: str, findings: Findings, about: Sequence[str], simulated: str) -> str:
    """All text is escaped, whoever typed it."""
    template = Environment(autoescape=True).from_string(TEMPLATE.read_text("utf-8"))
    with warnings.catch_warnings(action="ignore"):  # A font may lack a name's letters.
        return template.render(title=title, findings=findings, about=about, simulated=simulated)


def page_of(session: Session, find: Callable[[], Findings]) -> tuple[str, str]:
    """A session's verdict, and its whole page."""
    with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
        if session.task == "calibrate" and session.model is None:
            verdict = "This calibration made no model. If it ran for some minutes, `bci train` may still make one."
            findings = Findings(verdict, False, sections=channels(session.recording()))
        else:
            findings = find()
    notes = [Section("Notes", rows=[(words,)]) for words in [read_notes(session.folder)] if words]
    findings.sections += [
        timing(session),
        *notes,
        _provenance(session),
        _settings(session.settings),
    ]
    settings, signal = session.settings, session.signal
    ended = next((event.get("reason") for event in session.of_kind("end")), "cut off")
    about = [
        session.subject,
        session.task,
        session.started,
        f"{settings.paradigm}, {settings.policy}",
    ]
    about += [
        f"{len(signal.channels)} channels at {signal.rate_hz:g} Hz from {settings.device}",
        *[str(ended)] * (ended != "done"),
    ]
    simulated = (
        "Simulated subject. Nothing here was recorded from a person." if signal.simulated else ""
    )
    return findings.verdict, render(
        f"{session.subject}: {session.task}", findings, about, simulated
    )


def _provenance(session: Session) -> Section:
    rows = [
        ("recorded with", f"{session.software}, format version {session.version}"),
        ("reported with", f"bci-app {version('bci-app')}"),
    ]
    if session.block:
        rows.append(("protocol and block", f"{session.block.protocol}, {session.block.name}"))
    if session.model:
        model = read_description(session.model)
        steps = model["origin"]["preprocessing"]
        rows += [
            (
                "model",
                f"{model.get('classifier', session.settings.classifier)}, format version {model['version']}",
            ),
            ("its channels", ", ".join(model["origin"]["channels"])),
            (
                "its band and window",
                "{:g} to {:g} Hz, {:g} to {:g} s".format(
                    *steps["band_hz"], *steps["window_seconds"]
                ),
            ),
            ("its SHA-256", hashlib.sha256(session.model.read_bytes()).hexdigest()),
            ("times that it was refitted", str(len(session.swaps))),
        ]
    return Section("Model and version", rows=rows)


def _settings(settings: Settings) -> Section:
    defaults = Settings().model_dump()
    always = (
        "paradigm",
        "policy",
        "threshold",
        "flash_seconds",
        "language",
        "language_model",
        "self_train",
    )
    rows = [
        (flag_of(name), v)
        for name, v in settings.model_dump().items()
        if v != defaults[name] or name in always
    ]
    return Section(
        "Settings",
        "The main ones, and all that differ from the defaults. session.json has every one.",
        rows=rows,
    )
