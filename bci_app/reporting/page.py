"""Choosing a session's findings, and laying them out."""

import warnings
from pathlib import Path

import mne
from jinja2 import Environment

from bci_app.keyboard.report import typing_findings
from bci_app.paradigms.p300 import report as calibration
from bci_app.paradigms.ssvep import report as ssvep
from bci_app.reporting.sections import Findings, channels, timing
from bci_app.store.session import Session
from calibration.model import P300Model
from calibration.model_file import load_model

TEMPLATE = Path(__file__).with_name("page.html")


def page_of(session: Session, expected_speed: float | None) -> tuple[str, str]:
    """The verdict, and the whole page. All text is escaped, whoever typed it."""
    with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):  # A font may lack a name's letters.
        findings = _findings(session, expected_speed)
        findings.sections.append(timing(session))
        ended = next((event.get("reason") for event in session.of_kind("end")), "cut off")
        template = Environment(autoescape=True).from_string(TEMPLATE.read_text("utf-8"))
        return findings.verdict, template.render(session=session, findings=findings, ended=ended)


def _findings(session: Session, expected_speed: float | None) -> Findings:
    if session.task == "control":
        return ssvep.control_findings(session)
    if session.task != "calibrate":
        return typing_findings(session)
    if session.model is None:
        verdict = "This calibration made no model. If it ran for some minutes, `bci train` may still make one."
        return Findings(verdict, False, sections=channels(session.recording()))
    model = load_model(session.model)
    if isinstance(model, P300Model):
        return calibration.calibration_findings(session, model, expected_speed)
    return ssvep.calibration_findings(session, model)
