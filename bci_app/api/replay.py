"""`replay`: decoding recordings of either paradigm, and scoring the outcome."""

import logging
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from bci_app.api._model_choice import choose_offset, trained_offset, with_offset, with_own_code
from bci_app.api._running import display_setup
from bci_app.api.train import check_output
from bci_app.config.settings import NO_CONTEXT
from bci_app.config.sources import merge
from bci_app.errors import BciError, public
from bci_app.live.controls import Controls
from bci_app.live.playback import play
from bci_app.offline.outcomes import Decoded, Outcome
from bci_app.offline.recordings import AnyPath, open_recording, paths_of
from bci_app.paradigms.registry import name_recognising, open_model, paradigm_named, resolve
from bci_app.progress import Progress, silent
from bci_app.store.session import Session
from calibration.model import Model
from calibration.quality import auc
from calibration.storage import model_file
from drivers.recording import Recording
from drivers.source import Overrides

log = logging.getLogger(__name__)

STOPPING = ("policy", "threshold", "rounds", "flashes", "max_flashes", "preset", "config")


@dataclass(frozen=True)
class Replayed:
    """What decoding the recordings gave. A figure is None where they have no labels to judge it by."""

    text: str
    accuracy: float | None
    auc: float | None
    seconds_per_selection: float | None
    false_commands: float | None
    """SSVEP, with `allow_rest`: the share of rest trials that gave a command."""
    missed_commands: float | None
    """SSVEP: the share of attended trials that gave none."""
    identical: bool | None
    """Whether evidence and selections are those of the live run; None where there was none."""
    times_real_time: float
    selections: tuple[Outcome, ...]
    texts: tuple[str, ...] = ()
    """The text of each recording. `text` has them joined."""


@public
def replay(
    recordings: AnyPath | Sequence[AnyPath],
    *,
    model: AnyPath | None = None,
    events: AnyPath | None = None,
    allow_rest: bool = False,
    display: str | None = None,
    speed: float = 1.0,
    save_model: AnyPath | None = None,
    controls: Controls | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> Replayed:
    """Decode recordings. A session replays with its own model and settings, unless others are given.

    With a `display`, it is then shown as the subject saw it, at `speed` times its pace, which `controls` steer.
    With `self_train`, the model learns from each selection in turn, and what it becomes is written to `save_model`.
    """
    start = time.perf_counter()
    settings["idle_detection"] = allow_rest or None
    chosen = resolve(settings, NO_CONTEXT | {"self_train": False})
    is_frozen = "self_train" in merge(settings) and not chosen.self_train
    if save_model is not None:
        check_output(Path(save_model))
        if not chosen.self_train:
            raise BciError("--save-model keeps what a replay has learned. Give --self-train too.")
    given = None if model is None else with_own_code(open_model(Path(model)), settings)
    paths = paths_of(recordings, events)
    learned = None
    parts, sessions, shown = [], [], display not in (None, "none")
    for index, path in enumerate(paths):
        progress("Replaying", index / len(paths))
        recording, session = open_recording(path, chosen.part(Overrides), events)
        if shown and session is None:
            raise BciError(
                f"{path} is not one of our sessions, so what its subject saw is not known. Leave out --display."
            )
        sessions.append(session)
        if (
            session
            and session.task != "calibrate"
            and (given or any(settings.get(name) for name in STOPPING))
        ):
            log.info(
                "A replay can use only the flashes that were shown; a rule that wants more chooses when they end."
            )
        if session and model is not None:
            offset, note = choose_offset(
                trained_offset(Path(model)), session.settings.offset_seconds
            )
            recording, session = with_offset(recording, session, offset)
            if note:
                log.info("%s: %s", path, note)
        if session and (given or learned or is_frozen):
            session = replace(
                session, events=[event for event in session.events if event["kind"] != "model"]
            )
        used = learned or given or _own_model(recording, session, settings)
        if used and chosen.self_train and not used.can_learn:
            raise BciError(
                "The model cannot go on learning. Make one that can with `bci train`, or leave out --self-train."
            )
        parts.append(
            _decode(path, recording, session, used, settings)
            if used
            else Decoded(recording.seconds)
        )
        learned = parts[-1].learned or learned
    if save_model is not None:
        _save(learned, given, Path(save_model))
    seconds = time.perf_counter() - start
    progress("Replaying", 1.0)
    controls = controls or Controls()
    for session in sessions if shown else ():
        if session and not controls.stopped:
            play(
                session,
                display_setup(
                    session.settings, resolve({"display": display, "monitor": chosen.monitor})
                ),
                speed,
                controls,
            )
    everything = [outcome for part in parts for outcome in part.outcomes]
    outcomes = [outcome for outcome in everything if not outcome.at_rest]
    hits = [outcome.symbol == outcome.target for outcome in outcomes if outcome.target is not None]
    false = [bool(outcome.symbol) for outcome in everything if outcome.at_rest and allow_rest]
    labelled = np.array([pair for part in parts for pair in part.labelled]).reshape(-1, 2)
    verdicts = [part.identical for part in parts if part.identical is not None]
    return Replayed(
        text="".join(part.text for part in parts).rstrip(" "),
        accuracy=fmean(hits) if hits else None,
        auc=auc(labelled[:, 0], labelled[:, 1] > 0),
        seconds_per_selection=fmean(outcome.seconds for outcome in outcomes) if outcomes else None,
        false_commands=fmean(false) if false else None,
        missed_commands=fmean(not outcome.symbol for outcome in outcomes)
        if false and outcomes
        else None,
        identical=all(verdicts) if verdicts else None,
        times_real_time=sum(part.seconds for part in parts) / seconds,
        selections=tuple(everything),
        texts=tuple(part.text.rstrip(" ") for part in parts),
    )


def _decode(
    path: Path, recording: Recording, session: Session | None, model: Model, given: dict[str, Any]
) -> Decoded:
    paradigm = paradigm_named(model.spec.paradigm)
    recorded = session.settings.paradigm if session else name_recognising(recording)
    if recorded and (title := paradigm_named(recorded).title) != paradigm.title:
        raise BciError(
            f"{path} is a recording of {title}, but the model is for {paradigm.title}. Give another --model."
        )
    with threadpool_limits(1):  # The matrices are small, and threads only get in each other's way.
        return paradigm.replay(recording, session, model, given)


def _save(learned: Model | None, given: Model | None, path: Path) -> None:
    if (model := learned or given) is None:
        raise BciError(
            "Nothing could be learned, so no model is saved. Self-training needs selections that were attended."
        )
    if learned is None:
        log.warning("Nothing could be learned, so the model is saved as it was.")
    model_file.save_model(model, path)


def _own_model(
    recording: Recording, session: Session | None, given: dict[str, Any]
) -> Model | None:
    if session is None:
        raise BciError(
            f"{recording.signal.name} comes with no model. Make one with `bci train`, and give --model."
        )
    if session.model is None:
        log.warning(
            "%s has no model, so nothing is decoded. Give --model, or `bci train` on it.",
            session.folder,
        )
        return None
    if session.task == "calibrate":
        log.warning("The model was trained on %s, so these figures flatter it.", session.folder)
    return with_own_code(open_model(session.model), given)
