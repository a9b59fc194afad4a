"""Format version 2: a P300 run that learned as it went, a c-VEP run, an SSVEP run, and a subject's own files."""

import json
import shutil
from pathlib import Path

import pytest

import bci_app
from bci_app.store.preferences import Preferences
from bci_app.store.subjects import Subject
from bci_app.study.enrolment import Enrolment
from bci_app.study.protocol import StudyProtocol

SUBJECT = Subject(Path(__file__).parent, "version-2")


@pytest.mark.parametrize(("place", "text"), [(0, "hi, you"), (1, "ok"), (2, "left right")])
def test_a_session_and_its_models_replay_report_and_export(place, text, tmp_path):
    session = SUBJECT.sessions()[place]
    assert json.loads((session / "session.json").read_text())["format_version"] == 2
    replayed = bci_app.replay(session)
    assert (replayed.text.strip(), replayed.identical) == (text, True)
    assert bci_app.report(session, tmp_path / "report.html").verdict
    assert bci_app.replay(bci_app.export(session, tmp_path, format="fif").recording).text == replayed.text


def test_a_learned_model_goes_on_learning():
    session = SUBJECT.sessions()[0]
    assert bci_app.replay(session, model=session / "learned.npz", self_train=True).auc > 0.9


def test_a_subjects_settings_phrases_and_place_in_a_protocol_are_kept(tmp_path):
    subject = Subject(tmp_path, SUBJECT.name)
    shutil.copytree(SUBJECT.folder, subject.folder)
    own = Preferences(subject)
    assert (own.settings(), own.phrases(())) == ({"flash_seconds": 0.25}, ["Tea, please"])
    enrolment = Enrolment(StudyProtocol.read(subject.folder / "pinned.toml"), subject, simulated=True)
    (block,) = enrolment.enrol()
    assert enrolment.sessions(block) == subject.sessions()[:1]
