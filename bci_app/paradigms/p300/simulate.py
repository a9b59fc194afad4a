"""P300 simulations: each flash draws its evidence from a score model, or from recorded epochs."""

import math
from bisect import bisect
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from bci_app.config.settings import Settings
from bci_app.errors import BciError
from bci_app.offline.recordings import require_events
from bci_app.offline.responses import parse_scores, responses_of
from bci_app.paradigms.p300.decoding import evidence_in
from bci_app.paradigms.p300.job import layout_of, problem_of
from bci_app.paradigms.p300.learning_simulation import LearningTypist
from bci_app.paradigms.protocol import Simulated, SimulationInputs
from bci_app.speller.planning.planners import Problem, check_policy
from bci_app.speller.planning.policy_bank import PolicyBank
from bci_app.speller.simulation.choice import short_typing_speed, typing_of
from bci_app.speller.simulation.rest import simulate_rest
from bci_app.speller.simulation.selections import simulate_selections
from bci_app.speller.simulation.typing import FrozenTypist, Typist
from bci_app.synthetic.responses import EDGES_SECONDS, SimulatedP300
from calibration.arrays import FloatArray
from calibration.p300.model import P300Model
from calibration.preprocessing.epochs import Preprocessing
from drivers.recording import Recording
from policies.responses import Responses
from policies.typing.keys import Layout

FEWEST_IN_A_BIN = 8


def simulation(settings: Settings, inputs: SimulationInputs) -> Callable[[], Simulated]:
    layout = layout_of(settings, "copy")
    check_policy(settings, layout.shape)
    problem, subject = _set_up(settings, layout, inputs.model, inputs.recordings)
    if settings.self_train and not (
        inputs.phrases and inputs.recordings and inputs.model.can_learn
    ):
        raise BciError(
            "--self-train needs --phrases, the epochs of --responses, and a --model that can go on learning."
        )
    if inputs.idle_minutes:
        return partial(
            simulate_rest, problem, layout, subject, inputs.idle_minutes, inputs.progress
        )
    if inputs.phrases is None:
        return partial(
            simulate_selections,
            problem,
            layout,
            SimulatedP300(subject.bins[-1:]),
            settings.trials,
            inputs.progress,
        )
    typist: Typist = (
        LearningTypist(inputs.recordings, inputs.model)
        if settings.self_train
        else FrozenTypist(subject)
    )
    return typing_of(inputs.phrases, problem, layout, typist, settings, inputs.progress)


def expected_speed(model: P300Model, settings: Settings, layout: Layout | None = None) -> float:
    """Correct characters a minute, in a short simulation on the model's held-out scores."""
    layout = layout or layout_of(settings, "copy")
    if not (model.usable and layout.characters):
        return 0.0
    problem = problem_of(settings, layout, model.score_model, model.spec.preprocessing)
    return short_typing_speed(problem, layout, held_out_subject(model))


def held_out_subject(model: P300Model) -> SimulatedP300:
    evidence = model.score_model.evidence(model.held_out_scores)
    return SimulatedP300(
        [Responses(evidence[model.held_out_labels], evidence[~model.held_out_labels])]
    )


def recorded_subject(
    recordings: Sequence[Recording], model: P300Model, by_time: bool
) -> SimulatedP300:
    """The model's evidence for each labelled epoch. One that says nothing is drawn as often as it occurred."""
    rows = []
    for recording in recordings:
        require_events(recording)
        last_target = -math.inf
        for event, evidence in zip(
            recording.events, np.nan_to_num(evidence_in(recording, model)), strict=True
        ):
            if event.is_target is not None:
                rows.append(
                    (evidence, event.is_target, bisect(EDGES_SECONDS, event.onset - last_target))
                )
            last_target = event.onset if event.is_target else last_target
    evidence, labels, bins = np.array(rows).reshape(-1, 3).T
    if len(set(labels)) < 2:
        raise BciError(
            "--responses needs flashes labelled as target and as nontarget. Give a labelled recording."
        )

    def pool(label: bool, centre: int) -> FloatArray:
        """A thin bin borrows from its neighbours."""
        reaches = range(len(EDGES_SECONDS) + 1) if by_time else [len(EDGES_SECONDS)]
        pools: list[FloatArray] = [
            evidence[(labels == label) & (np.abs(bins - centre) <= reach)] for reach in reaches
        ]
        return next((values for values in pools if len(values) >= FEWEST_IN_A_BIN), pools[-1])

    centres = range(len(EDGES_SECONDS) + 1 if by_time else 1)
    return SimulatedP300([Responses(pool(True, centre), pool(False, centre)) for centre in centres])


def _set_up(
    settings: Settings, layout: Layout, model: P300Model | None, recordings: Sequence[Recording]
) -> tuple[Problem, SimulatedP300]:
    """The planner's problem, and how the subject really responds."""
    believed = model.score_model if model else parse_scores(settings.scores)
    if model is None:
        subject = SimulatedP300(
            [responses_of(believed, parse_scores(settings.true_scores or settings.scores))]
        )
    else:
        subject = (
            recorded_subject(recordings, model, settings.time_since_target)
            if recordings
            else held_out_subject(model)
        )
    if settings.time_since_target and not recordings:
        raise BciError(
            "--time-since-target draws from recorded epochs. Give --model and --responses too."
        )
    steps = model.spec.preprocessing if model else settings.part(Preprocessing)
    return replace(
        problem_of(settings, layout, believed, steps), bank=PolicyBank(fresh=True)
    ), subject
