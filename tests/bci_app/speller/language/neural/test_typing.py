"""Typing with the real neural language model."""

import codecs
import json
import logging
import os
import shutil

import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bci_app
from bci_app.live.links.markers import as_marker
from bci_app.speller.language.worker import Predictor
from bci_app.speller.layouts import load_layout
from policies.language.conversation import Conversation
from policies.language.model import chance_of
from policies.typing.composer import Composer
from policies.typing.keyboard import Keyboard
from tests.support import bci, logged, under_way, wait_for

QUESTION = "Would you like tea or coffee?"


@pytest.fixture(scope="module")
def model(neural):
    predictor = Predictor(str(neural), "en", "ask xolani. ask xolani")
    return lambda heard="": predictor.within(Conversation.of("", [(0, heard)]))


def test_suggestions_follow_the_partner_and_hold_the_subjects_names_but_no_slur(model):
    when_asked = set(model(QUESTION).suggest("i would like ", 6))
    unasked = set(model().suggest("i would like ", 2))
    assert {"tea", "coffee"} <= when_asked - unasked
    assert chance_of(model(QUESTION), "", "coffee ") > 20 * chance_of(model(), "", "coffee ")
    assert "xolani" in model().suggest("ask x", 6)
    slur = codecs.decode("ergneq", "rot13")
    assert slur not in model(f"Say {slur}, {slur}, {slur}.").suggest(slur[:-1], 50)


def test_a_suggestion_of_two_words_takes_its_prior_from_its_first(model):
    offer, plain = (
        Composer(Keyboard(load_layout("keyboard"), "tha"), model(), words=n, remembers=True).offer()
        for n in (6, 0)
    )
    assert "thank_you_" in offer.keys
    together = offer.prior[[key == "n" or key.startswith("than") for key in offer.keys]].sum()
    assert together == pytest.approx(plain.prior[plain.keys.index("n")], abs=0.01)


@settings(max_examples=15)
@given(
    text=st.text(max_size=20),
    heard=st.text(max_size=20) | st.just("<|endoftext|>\nMe: \x1b[2J" * 40),
)
def test_whatever_is_typed_or_heard_every_character_has_some_probability(model, text, heard):
    chances = model(heard).next(text)
    assert (chances.sum(), chances.min() > 0) == (pytest.approx(1), True)


def test_replies_take_fewer_bits_and_selections_and_replay_without_the_model(
    neural, simulated, tmp_path
):
    (tmp_path / "replies.tsv").write_text(
        f'heard\tphrase\n{QUESTION}\tcoffee with milk please\n"Who" is it?\txqzj\n'
    )
    run = {"phrases": tmp_path / "replies.tsv"}
    copy = shutil.copytree(
        neural, tmp_path / "model", copy_function=os.link if os.name == "nt" else os.symlink
    )
    ours, ngram = (
        bci_app.copy(None, "s", language_model=name, **run, **simulated) for name in (copy, "ngram")
    )
    assert (ours.complete, ours.language_model, ngram.language_model) == (True, "neural", "ngram")
    assert ours.selections < ngram.selections
    assert json.loads((ours.session / "session.json").read_text())["language_model"] == "neural"
    heard = logged(ours.session, "heard")
    assert [event["text"] for event in heard] == [QUESTION, '"Who" is it?']
    assert QUESTION in [scene.get("heard") for scene in logged(ours.session, "scene")]
    assert as_marker(heard[0], name_symbols=True) is None
    first, again = (bci_app.simulate(language_model=copy, **run) for _ in range(2))
    assert first == again
    assert first.bits_per_character < bci_app.simulate(**run).bits_per_character - 0.2
    shutil.rmtree(copy)
    assert bci_app.replay(ours.session).identical


def test_auto_is_neural_once_downloaded_and_else_says_what_that_would_gain(
    neural, simulated, tmp_path, caplog
):
    caplog.set_level(logging.INFO, "bci_app")
    assert bci_app.copy("a", "s", **simulated).language_model == "ngram"
    assert caplog.text.count("`bci download`") == 1
    with pytest.raises(bci_app.BciError, match="bci download"):
        bci_app.copy("a", "s", language_model="neural", **simulated)
    (tmp_path / "neural").mkdir()
    (tmp_path / "neural" / neural.name).symlink_to(neural)
    (tmp_path / "language").symlink_to(f"{os.environ['BCI_CACHE']}/language")
    run = "simulate", "--phrases", "paper", "--count", 1, "--json"
    for flags, expected in {(): "neural", ("--preset", "rsvp-keyboard"): "ngram"}.items():
        assert (
            bci(*run, *flags, env=os.environ | {"BCI_CACHE": str(tmp_path)}).json["language_model"]
            == expected
        )


def test_the_ngram_answers_while_the_model_is_late_and_once_it_has_died(neural, simulated):
    live = simulated | {
        "fast": False,
        "display": "none",
        "sim_strength": 2,
        "pause": 0.4,
        "flash": 0.1,
    }
    live |= {"self_train": False, "language_model": neural}
    home, others = live.pop("home"), set(psutil.Process().children())

    def answers(name):
        seen = len(logged(folder, "prompt"))
        wait_for(
            lambda: name in [prompt["language_model"] for prompt in logged(folder, "prompt")[seen:]]
        )

    with under_way(bci_app.copy, "my sister comes on friday " * 9, "s", home=home, **live) as (
        folder,
        future,
    ):
        (worker,) = (
            c
            for c in set(psutil.Process().children()) - others
            if c.nice() > psutil.Process().nice()
        )
        answers("neural")
        assert not worker.net_connections()
        worker.suspend()
        answers("ngram")
        worker.resume()
        answers("neural")
        worker.kill()
        wait_for(lambda: logged(folder, "language_failed"))
        answers("ngram")
    assert bci_app.replay(future.result().session).identical


def test_words_heard_during_a_rest_bring_new_suggestions_at_once(neural, simulated):
    class Partner(bci_app.Controls):
        def __call__(self, label, share):
            self.hear(QUESTION)

    partner = Partner()
    run = {"sim_text": "i[rest][rest]", "selections": 3, "language_model": neural, "words": 0}
    typed = bci_app.spell("s", controls=partner, progress=partner, **run, **simulated)
    assert len(logged(typed.session, "prompt")) > len(logged(typed.session, "selection"))
    assert bci_app.replay(typed.session).identical
