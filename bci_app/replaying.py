"""Replay: a recording through the same filter, model and planner as a live run."""

import logging
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from bci_app.configuration import resolve
from bci_app.errors import BciError, public
from bci_app.metrics import as_reported
from bci_app.phrase import Phrase
from bci_app.planning import Problem, build_planner, delay_slots
from bci_app.plugins import is_plugin
from bci_app.policy_bank import PolicyBank
from bci_app.progress import Progress, silent
from bci_app.recordings import AnyPath, open_recording, paths_of, require_events
from bci_app.responding import responses_of
from bci_app.scripts import Planned, Script, foreign_scripts, session_scripts
from bci_app.settings import BARE, Settings
from bci_app.speller import language_for
from bci_app.store.session import Session
from calibration.arrays import FloatArray
from calibration.epochs import cut_epochs
from calibration.model import Model
from calibration.model_file import load_model
from calibration.quality import auc
from drivers.recording import Recording
from policies.idle import REST_PRIOR
from policies.keyboard import Keyboard
from policies.keys import EMPTY, SPACE
from policies.language.model import LanguageModel
from policies.planner import Planner, Selection

log = logging.getLogger(__name__)

SAME_EVIDENCE = 1e-6
"""Another processor may round differently; on the same one, evidence repeats to the last bit."""


@dataclass(frozen=True)
class Outcome:
    symbol: str
    target: str | None
    confidence: float
    flashes: int
    seconds: float
    """From the first flash to the end of the epoch that settled it."""


@dataclass(frozen=True)
class Replayed:
    text: str
    accuracy: float | None
    auc: float | None
    seconds_per_selection: float | None
    identical: bool | None
    """Whether evidence and selections are those of the live run; None where there was none."""
    times_real_time: float
    selections: tuple[Outcome, ...]


@dataclass
class _Part:
    """The replay of one recording."""

    seconds: float
    text: str = ""
    outcomes: list[Outcome] = field(default_factory=list)
    labelled: list[tuple[float, bool]] = field(default_factory=list)
    identical: bool | None = None


@public
def replay(
    recordings: AnyPath | Sequence[AnyPath],
    *,
    model: AnyPath | None = None,
    events: AnyPath | None = None,
    allow_rest: bool = False,
    progress: Progress = silent,
    **settings: Any,
) -> Replayed:
    """Decode recordings. A session replays with its own model and settings, unless others are given."""
    start = time.perf_counter()
    settings["idle_detection"] = allow_rest or None
    chosen = resolve(settings, BARE)
    given = None if model is None else load_model(Path(model))
    paths = paths_of(recordings, events)
    parts = []
    for index, path in enumerate(paths):
        progress("Replaying", index / len(paths))
        recording, session = open_recording(path, chosen, events)
        if session is None:
            parts.append(_replay_foreign(recording, given, chosen))
        else:
            parts.append(_replay_session(recording, session, given, settings))
    outcomes = [outcome for part in parts for outcome in part.outcomes]
    hits = [outcome.symbol == outcome.target for outcome in outcomes if outcome.target is not None]
    labelled = np.array([pair for part in parts for pair in part.labelled]).reshape(-1, 2)
    verdicts = [part.identical for part in parts if part.identical is not None]
    return Replayed(
        text="".join(part.text for part in parts),
        accuracy=fmean(hits) if hits else None,
        auc=auc(labelled[:, 0], labelled[:, 1] > 0),
        seconds_per_selection=fmean(outcome.seconds for outcome in outcomes) if outcomes else None,
        identical=all(verdicts) if verdicts else None,
        times_real_time=sum(part.seconds for part in parts) / (time.perf_counter() - start),
        selections=tuple(outcomes),
    )


def evidence_in(recording: Recording, model: Model) -> FloatArray:
    """The evidence of each flash; NaN where its epoch is not whole."""
    signal = recording.signal
    samples = recording.samples[:, model.origin.columns_in(signal.name, signal.channels, signal.rate_hz)]
    onsets = [event.onset for event in recording.events]
    epochs = cut_epochs(model.origin.preprocessing, signal.rate_hz, samples, recording.times, onsets)
    return np.array([model.evidence(epoch) for epoch in epochs])


def _replay_foreign(recording: Recording, model: Model | None, settings: Settings) -> _Part:
    if model is None:
        raise BciError(f"{recording.signal.name} comes with no model. Make one with `bci train`, and give --model.")
    require_events(recording)
    scripts = foreign_scripts(
        recording, model.origin.preprocessing.window_seconds[1], REST_PRIOR * settings.idle_detection
    )
    if not scripts:
        log.warning("%s does not say which items were lit, so it is scored but spells nothing.", recording.signal.name)
    part = _decode(recording, model, evidence_in(recording, model), scripts, settings, None)
    part.text = "".join(outcome.symbol for outcome in part.outcomes)
    return part


def _replay_session(recording: Recording, session: Session, model: Model | None, given: dict[str, Any]) -> _Part:
    if model is None:
        if session.model is None:
            log.warning("%s has no model, so nothing is decoded. Give --model, or `bci train` on it.", session.folder)
            return _Part(recording.seconds)
        if session.task == "calibrate":
            log.warning("The model was trained on %s, so these figures flatter it.", session.folder)
        model = load_model(session.model)
    evidence = evidence_in(recording, model)
    stored = session.settings.model_dump()
    settings = resolve(given, stored | BARE if session.task == "calibrate" else stored)
    part = _decode(recording, model, evidence, session_scripts(session), settings, session)
    symbols = [outcome.symbol for outcome in part.outcomes]
    if session.task == "calibrate":
        part.text = "".join(symbols)
        return part
    keyboard = Keyboard(
        session.layout, session.start_text, Phrase.parse(session.phrase).context if session.phrase else ""
    )
    for symbol in filter(None, symbols):
        keyboard.press(symbol)
    part.text = as_reported(session, keyboard.text)
    part.identical = _is_identical(session, evidence, part.outcomes)
    return part


def _decode(
    recording: Recording,
    model: Model,
    evidence: FloatArray,
    scripts: list[Script],
    settings: Settings,
    session: Session | None,
) -> _Part:
    flashes = zip(evidence, recording.events, strict=True)
    part = _Part(recording.seconds, labelled=[(e, f.is_target) for e, f in flashes if f.is_target is not None])
    if is_plugin(settings.policy):  # The flashes are given, and a session's file must never make code run.
        settings = settings.model_copy(update={"policy": "random"})
    responses, bank = responses_of(model.score_model), PolicyBank(session.folder if session else None)
    delay = delay_slots(settings, model.origin.preprocessing.window_seconds[1])
    language = None if session else language_for(settings)
    for script in scripts:
        if language is not None:
            script.prior = _prior(language, script.keys, "".join(outcome.symbol for outcome in part.outcomes))
        columns = session.layout.columns if session else len(script.keys)
        shape = (len(script.keys) // columns, columns)
        problem = Problem(shape, responses, delay, settings, np.random.default_rng(0), bank)
        planner = build_planner(problem, script.round_flashes)
        selection, used = _play(planner, script, evidence)
        if selection is not None:
            onsets = [recording.events[flash].onset for flash in used]
            seconds = onsets[-1] - onsets[0] + model.origin.preprocessing.window_seconds[1]
            symbol = EMPTY if selection.item is None else script.keys[selection.item]
            part.outcomes.append(Outcome(symbol, script.target, selection.confidence, selection.flashes, seconds))
    return part


def _prior(language: LanguageModel, keys: tuple[str, ...], text: str) -> tuple[float, ...]:
    """For another program's keys. Those that the language lacks share an even tenth of the prior."""
    chances = dict(zip(language.alphabet, language.next(text.replace(SPACE, " ")).tolist(), strict=True))
    return tuple(0.9 * chances.get(key.replace(SPACE, " ").lower(), 0.0) + 0.1 / len(keys) for key in keys)


def _play(planner: Planner, script: Script, evidence: FloatArray) -> tuple[Selection | None, list[int]]:
    """The selection that a script leads to, and the flashes that it took."""
    planner.begin(script.prior, script.rest)
    slots, used = {}, []
    for step in script.steps:
        if isinstance(step, Planned):
            slots[step.slot] = planner.follow(step.items)
            continue
        used.append(step.flash)
        if selection := planner.observe(slots[step.slot], evidence[step.flash]):
            return (selection if script.whole else None), used
    return (planner.force() if script.whole and np.isfinite(evidence[used]).any() else None), used


def _is_identical(session: Session, evidence: FloatArray, outcomes: list[Outcome]) -> bool:
    replayed = {(f["selection"], f["slot"]): e for f, e in zip(session.of_kind("flash"), evidence, strict=True)}
    logged = session.of_kind("evidence")
    same_evidence = np.allclose(
        [math.nan if event["evidence"] is None else event["evidence"] for event in logged],
        [replayed[event["selection"], event["slot"]] for event in logged],
        rtol=0,
        atol=SAME_EVIDENCE,
        equal_nan=True,
    )
    selections = [(event["symbol"], event.get("flashes")) for event in session.of_kind("selection")]
    return same_evidence and selections == [(outcome.symbol, outcome.flashes) for outcome in outcomes]
