"""Format version 2: a model of each classifier and score model, and two unusual sessions.

`answers.json` holds what the release that made each model said of it.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import bci_app
from bci_app.api._model_choice import with_own_code
from bci_app.paradigms.registry import open_model
from bci_app.store.subjects import Subject
from tests.support import logged

HERE = Path(__file__).parent
MODELS = HERE / "version-2-models"
ANSWERS = json.loads((MODELS / "answers.json").read_text())
SUBJECT = Subject(HERE, "version-2-sessions")


@pytest.mark.parametrize("name", ANSWERS)
def test_a_model_gives_the_evidence_that_it_gave_when_it_was_made(name):
    model = open_model(MODELS / name)
    if model.own_code:
        model = with_own_code(model, {"classifier": f"{MODELS / 'own.py'}:flat_lda"})
    shape = len(model.spec.channels), len(model.spec.preprocessing.offsets)
    epoch = 3 * np.sin(0.7 * np.arange(np.prod(shape))).reshape(shape)
    assert model.auc == pytest.approx(ANSWERS[name]["auc"])
    assert np.ravel(model.evidence(epoch)) == pytest.approx(ANSWERS[name]["evidence"], abs=1e-5)


def test_a_phrase_in_mid_sentence_replays_as_it_was_typed():
    (session,) = SUBJECT.sessions("spell")
    replayed = bci_app.replay(session)
    assert (replayed.text, replayed.identical) == ("my le no g", True)


def test_a_session_in_which_a_channel_died_replays_as_it_ran():
    (session,) = SUBJECT.sessions("copy")
    assert logged(session, "quality")[-1]["bad"] == {"Fz": "flat"}
    replayed = bci_app.replay(session)
    assert (replayed.text, replayed.identical) == ("h", True)
