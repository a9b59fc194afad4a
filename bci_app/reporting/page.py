"""Laying a session's findings out as a page."""

import warnings
from collections.abc import Callable
from pathlib import Path

import mne
from jinja2 import Environment

from bci_app.reporting.sections import Findings, channels, timing
from bci_app.store.session import Session

TEMPLATE = Path(__file__).with_name("page.html")


def page_of(session: Session, find: Callable[[], Findings]) -> tuple[str, str]:
    """The verdict, and the whole page. All text is escaped, whoever typed it."""
    with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):  # A font may lack a name's letters.
        if session.task == "calibrate" and session.model is None:
            verdict = "This calibration made no model. If it ran for some minutes, `bci train` may still make one."
            findings = Findings(verdict, False, sections=channels(session.recording()))
        else:
            findings = find()
        findings.sections.append(timing(session))
        ended = next((event.get("reason") for event in session.of_kind("end")), "cut off")
        template = Environment(autoescape=True).from_string(TEMPLATE.read_text("utf-8"))
        return findings.verdict, template.render(session=session, findings=findings, ended=ended)
