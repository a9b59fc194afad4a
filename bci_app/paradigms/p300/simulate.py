"""P300 simulations, in which each flash draws evidence from a score model or recorded epochs."""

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
"""A bin with fewer epochs than this is too thin to draw from, and borrows from its neighbours."""


def simulation(settings: Settings, inputs: SimulationInputs) -> Callable[[], Simulated]:
    """Check the inputs, and return a function that simulates rest, single selections or typing."""
    layout = layout_of(settings, "copy")
    check_policy(settings, layout.shape)
    problem, subject = _problem_and_subject(settings, layout, inputs.model, inputs.recordings)
    if settings.self_train and not _can_self_train(inputs):
        raise BciError(
            "--self-train needs --phrases, the epochs of --responses, "
            "and a --model that can go on learning."
        )
    progress = inputs.progress
    if inputs.idle_minutes:
        return partial(simulate_rest, problem, layout, subject, inputs.idle_minutes, progress)
    if inputs.phrases is None:
        unbinned = SimulatedP300(subject.bins[-1:])
        return partial(simulate_selections, problem, layout, unbinned, settings.trials, progress)
    typist: Typist
    if settings.self_train:
        typist = LearningTypist(inputs.recordings, inputs.model)
    else:
        typist = FrozenTypist(subject)
    return typing_of(inputs.phrases, problem, layout, typist, settings, progress)


def expected_speed(model: P300Model, settings: Settings, layout: Layout | None = None) -> float:
    """Correct characters a minute, in a short simulation on the model's held-out scores."""
    layout = layout or layout_of(settings, "copy")
    if not (model.usable and layout.characters):
        return 0.0
    problem = problem_of(settings, layout, model.score_model, model.spec.preprocessing)
    return short_typing_speed(problem, layout, held_out_subject(model))


def held_out_subject(model: P300Model) -> SimulatedP300:
    """A subject who draws from the evidence of the model's held-out calibration scores."""
    evidence = model.score_model.evidence(model.held_out_scores)
    is_target = model.held_out_labels
    return SimulatedP300([Responses(evidence[is_target], evidence[~is_target])])


def recorded_subject(
    recordings: Sequence[Recording], model: P300Model, by_time: bool
) -> SimulatedP300:
    """A subject who draws from the model's evidence for the recordings' labelled epochs.

    With `by_time`, the epochs are binned by the time since the last target. An epoch that gave no
    evidence counts as zero, and is drawn as often as it occurred.
    """
    rows = [row for recording in recordings for row in _labelled_flashes(recording, model)]
    evidence, labels, bins = np.array(rows).reshape(-1, 3).T
    if len(set(labels)) < 2:
        raise BciError(
            "--responses needs flashes labelled as target and as nontarget. "
            "Give a labelled recording."
        )
    is_target = labels > 0
    if not by_time:
        return SimulatedP300([Responses(evidence[is_target], evidence[~is_target])])
    responses = []
    for time_bin in range(len(EDGES_SECONDS) + 1):
        target = _evidence_near(time_bin, evidence[is_target], bins[is_target])
        nontarget = _evidence_near(time_bin, evidence[~is_target], bins[~is_target])
        responses.append(Responses(target, nontarget))
    return SimulatedP300(responses)


def _labelled_flashes(recording: Recording, model: P300Model) -> list[tuple[float, bool, int]]:
    """Each labelled flash's evidence, its label, and its bin of time since the last target."""
    require_events(recording)
    evidence = np.nan_to_num(evidence_in(recording, model))
    rows = []
    last_target_onset = -math.inf
    for flash, flash_evidence in zip(recording.events, evidence, strict=True):
        if flash.is_target is not None:
            time_bin = bisect(EDGES_SECONDS, flash.onset - last_target_onset)
            rows.append((flash_evidence, flash.is_target, time_bin))
        if flash.is_target:
            last_target_onset = flash.onset
    return rows


def _evidence_near(time_bin: int, evidence: FloatArray, bins: FloatArray) -> FloatArray:
    """The evidence in one bin, widened by its neighbours until there is enough to draw from."""
    for reach in range(len(EDGES_SECONDS)):
        near: FloatArray = evidence[np.abs(bins - time_bin) <= reach]
        if len(near) >= FEWEST_IN_A_BIN:
            return near
    return evidence


def _can_self_train(inputs: SimulationInputs) -> bool:
    return bool(inputs.phrases and inputs.recordings and inputs.model.can_learn)


def _problem_and_subject(
    settings: Settings, layout: Layout, model: P300Model | None, recordings: Sequence[Recording]
) -> tuple[Problem, SimulatedP300]:
    """Build what the planner believes about the subject, and how the subject really responds."""
    believed_scores = model.score_model if model else parse_scores(settings.scores)
    if model is None:
        true_scores = parse_scores(settings.true_scores or settings.scores)
        subject = SimulatedP300([responses_of(believed_scores, true_scores)])
    elif recordings:
        subject = recorded_subject(recordings, model, settings.time_since_target)
    else:
        subject = held_out_subject(model)
    if settings.time_since_target and not recordings:
        raise BciError(
            "--time-since-target draws from recorded epochs. Give --model and --responses too."
        )
    preprocessing = model.spec.preprocessing if model else settings.part(Preprocessing)
    problem = problem_of(settings, layout, believed_scores, preprocessing)
    return replace(problem, bank=PolicyBank(fresh=True)), subject
