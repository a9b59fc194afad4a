"""Typing on recorded epochs, drawn with replacement, by a decoder that learns from them."""

from collections.abc import Sequence

import numpy as np

from bci_app.offline.responses import responses_of
from bci_app.offline.slots import SelectionRun, run_selection
from bci_app.paradigms.p300.decoding import epochs_in
from bci_app.paradigms.p300.trial_notes import TrialNotes
from bci_app.speller.planning.planners import Problem
from bci_app.speller.simulation.typing import Typist
from bci_app.speller.speller import KeyPress, Prompt, Speller
from calibration.p300.model import P300Model
from calibration.p300.pseudo_labels import PseudoLabelledTrial
from calibration.p300.self_training import SelfTrainer
from drivers.recording import Recording
from policies.belief import Items


class LearningTypist(Typist):
    """An epoch may be drawn again after it has been learned, which flatters the learner."""

    learns = True

    def __init__(self, recordings: Sequence[Recording], model: P300Model) -> None:
        epochs = np.concatenate([epochs_in(recording, model) for recording in recordings])
        labels = [event.is_target for recording in recordings for event in recording.events]
        self._epochs = {lit: epochs[[label is lit for label in labels]] for lit in (False, True)}
        self._model, self._trainer = model, SelfTrainer(model)
        self._lessons: list[PseudoLabelledTrial] = []

    def prompt(self, speller: Speller) -> Prompt:
        prompt = speller.prompt(None, responses_of(self._model.score_model))
        revised = self._trainer.learn(self._lessons, speller.hindsight()).model
        self._model = revised if isinstance(revised, P300Model) else self._model
        return prompt

    def attend(
        self, problem: Problem, speller: Speller, prompt: Prompt, target: int | None
    ) -> SelectionRun[KeyPress]:
        notes = TrialNotes(speller.number, prompt.prior, prompt.rest)

        def respond(slot: int, items: Items) -> float:
            notes.flashes.append((items, problem.rng.choice(self._epochs[target in items])))
            return self._model.evidence(notes.flashes[-1][1])

        ended = run_selection(speller, respond, problem.delay)
        self._lessons = notes.lessons(selected=bool(ended.outcome.symbol))
        return ended
