"""Format version 3: a run that lost a channel, and one in which the subject recalibrated alone."""

import json
from pathlib import Path

import pytest

import bci_app
from bci_app.store.subjects import Subject

SUBJECT = Subject(Path(__file__).parent, "version-3")


@pytest.mark.parametrize(("place", "text"), [(0, "hi you"), (1, "the")])
def test_a_session_and_its_models_replay_report_and_export(place, text, tmp_path):
    session = SUBJECT.sessions()[place]
    assert json.loads((session / "session.json").read_text())["format_version"] == 3
    replayed = bci_app.replay(session)
    assert (replayed.text, replayed.identical) == (text, True)
    assert bci_app.report(session, tmp_path / "report.html").verdict
    assert bci_app.replay(bci_app.export(session, tmp_path, format="fif").recording).text == text
