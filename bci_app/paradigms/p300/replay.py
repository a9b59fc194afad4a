"""A P300 recording through the same filter, model and planner as a live run."""

import logging
import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from bci_app.config.parts import SpellerSettings
from bci_app.offline.outcomes import SAME_EVIDENCE, Decoded, Outcome
from bci_app.offline.recordings import require_events
from bci_app.offline.responses import responses_of
from bci_app.offline.scripts import Planned, Script, foreign_scripts, session_scripts
from bci_app.paradigms.p300.decoding import Scored, as_swapped, while_learning
from bci_app.speller.planning.planners import Problem, build_planner, delay_slots
from bci_app.speller.planning.plugins import without_plugin
from bci_app.speller.planning.policy_bank import PolicyBank
from bci_app.speller.planning.revision import follows_model
from bci_app.speller.results.replay import ForeignPriors, conclude
from bci_app.store.session import VERSION, Session
from calibration.arrays import FloatArray
from calibration.model import LEAST_AUC, LEAST_DEVIATIONS
from calibration.p300.model import P300Model
from calibration.quality import auc, deviations_above_chance
from drivers.recording import Recording
from policies.planner import Planner, Selection
from policies.responses import Responses
from policies.rest.idle import REST_PRIOR
from policies.typing.keys import EMPTY

log = logging.getLogger(__name__)


def replay(
    recording: Recording,
    session: Session | None,
    model: P300Model,
    settings: SpellerSettings,
    *,
    learns: bool,
) -> Decoded:
    """A session that swapped models is decoded by those, whether or not `model` also `learns` from it afresh."""
    scripts = session_scripts(session) if session else _foreign_scripts(recording, model, settings)
    scored = learned = while_learning(recording, model, scripts) if learns else None
    if scored is None or (session and session.swaps):
        scored = as_swapped(recording, model, scripts, session)
    decoded = _decode(recording, model, scored, scripts, settings, session)
    decoded.learned = learned.learned if learned else None
    return conclude(
        decoded,
        session,
        same_evidence=session is not None and _is_as_logged(session, scored.evidence),
    )


def _foreign_scripts(
    recording: Recording, model: P300Model, settings: SpellerSettings
) -> list[Script]:
    require_events(recording)
    scripts = foreign_scripts(
        recording, model.spec.preprocessing.end_seconds, REST_PRIOR * settings.idle_detection
    )
    if not scripts:
        log.warning(
            "%s does not say which items were lit, so it is scored but spells nothing.",
            recording.signal.name,
        )
    return scripts


def _decode(
    recording: Recording,
    model: P300Model,
    scored: Scored,
    scripts: list[Script],
    settings: SpellerSettings,
    session: Session | None,
) -> Decoded:
    evidence = scored.evidence
    if len(evidence) and (share := np.isnan(evidence).mean()) > 0.5:
        words = "%.0f%% of the flashes of %s gave no evidence. Check its onsets (in seconds), its unit and its channels."
        log.warning(words, 100 * share, recording.signal.name)
    flashes = zip(evidence, recording.events, strict=True)
    decoded = Decoded(
        recording.seconds,
        labelled=[(e, f.is_target) for e, f in flashes if f.is_target is not None],
    )
    if _seems_swapped(decoded.labelled):
        log.warning(
            "Targets score lower than non-targets in %s: are their labels swapped?",
            recording.signal.name,
        )
    models = scored.models if follows_model(settings) else [model] * len(scripts)
    settings = without_plugin(settings)  # The flashes are given, so only the stopping rule counts.
    responses: Callable[[Any], Responses] = lru_cache(1)(responses_of)
    bank = PolicyBank(session.folder if session else None)
    delay = delay_slots(settings, model.spec.preprocessing.end_seconds)
    priors = None if session else ForeignPriors(settings)
    for script, used_model in zip(scripts, models, strict=True):
        script.prior = priors.after(decoded.outcomes, script.keys) if priors else script.prior
        columns = session.layout.columns if session else len(script.keys)
        shape = (len(script.keys) // columns, columns)
        problem = Problem(
            shape,
            responses(used_model.score_model),
            delay,
            settings,
            np.random.default_rng(0),
            bank,
        )
        planner = build_planner(
            problem, script.round_flashes, session.version if session else VERSION
        )
        selection, used = _play(planner, script, evidence)
        if selection is not None:
            onsets = [recording.events[flash].onset for flash in used]
            seconds = onsets[-1] - onsets[0] + model.spec.preprocessing.end_seconds
            symbol = EMPTY if selection.item is None else script.keys[selection.item]
            outcome = Outcome(
                symbol,
                script.target,
                selection.confidence,
                selection.flashes,
                seconds,
                False,
                *script.live,
            )
            decoded.outcomes.append(outcome)
    return decoded


def _seems_swapped(labelled: list[tuple[float, bool]]) -> bool:
    evidence, labels = np.array(labelled).reshape(-1, 2).T
    area = auc(evidence, labels > 0)
    return (
        area is not None
        and area < 1 - LEAST_AUC
        and deviations_above_chance(area, labels > 0) < -LEAST_DEVIATIONS
    )


def _play(
    planner: Planner, script: Script, evidence: FloatArray
) -> tuple[Selection | None, list[int]]:
    """The selection that a script leads to, and the flashes that it took."""
    planner.begin(script.prior, script.rest, script.least_confidence)
    slots, used = {}, []
    for step in script.steps:
        if isinstance(step, Planned):
            slots[step.slot] = planner.follow(step.items)
            continue
        used.append(step.flash)
        if selection := planner.observe(slots[step.slot], evidence[step.flash]):
            return (selection if script.whole else None), used
    return (planner.force() if script.whole and np.isfinite(evidence[used]).any() else None), used


def _is_as_logged(session: Session, evidence: FloatArray) -> bool:
    replayed = {
        (f["selection"], f["slot"]): e
        for f, e in zip(session.of_kind("flash"), evidence, strict=True)
    }
    logged = session.of_kind("evidence")
    return np.allclose(
        [math.nan if event["evidence"] is None else event["evidence"] for event in logged],
        [replayed[event["selection"], event["slot"]] for event in logged],
        rtol=0,
        atol=SAME_EVIDENCE,
        equal_nan=True,
    )
