"""The live tasks of the public API: calibrate, copy, spell, and the demo."""

import logging
import secrets
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bci_app.configuration import resolve
from bci_app.corpora import corpus_of
from bci_app.errors import EXPECTED, BciError, explain, public
from bci_app.layouts import layout_for
from bci_app.live.controls import Controls
from bci_app.live.feeds import open_feed
from bci_app.live.job import Job
from bci_app.live.launch import display_kind, launch
from bci_app.metrics import Typing, typing_of
from bci_app.phrase import Phrase
from bci_app.planning import build_planner, check_policy
from bci_app.progress import Progress, silent
from bci_app.recordings import AnyPath
from bci_app.settings import Settings
from bci_app.store.session import Session
from bci_app.store.subjects import MODEL_FILE, Subject
from bci_app.tasks import Calibrate, Copy, SimulatedSpell, Task
from bci_app.training import check_decoding, train_on
from bci_app.verdict import expected_speed
from calibration.filters import BandPass
from calibration.model_file import load_model, save_model
from drivers.text import read_text
from policies.keyboard import has_typed
from policies.keys import Layout

log = logging.getLogger(__name__)

Screened = bool | Callable[[str], bool]
"""The operator's word that a subject was screened for photosensitive epilepsy, or a way to ask for it."""

DEMO_SUBJECT = "demo"
DEMO_PHRASE = "hello world"


@dataclass(frozen=True)
class Calibrated:
    session: Path
    simulated: bool
    model: Path | None = None
    """None if the calibration was stopped too early to train on."""
    auc: float | None = None
    auc_interval: tuple[float, float] | None = None
    usable: bool = False
    bad_channels: tuple[str, ...] = ()
    expected_chars_per_minute: float | None = None
    advice: str = "The calibration was stopped early, so no model was made. `bci train` can still use it."


@public
def calibrate(
    subject: str,
    *,
    screened: Screened = False,
    controls: Controls | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> Calibrated:
    """Record cued selections, train on them, and store the result as the subject's latest model."""
    chosen = _settled(settings).model_copy(update={"selections": None})
    check_decoding(chosen)
    layout = layout_for(chosen)
    task = Calibrate(layout, chosen.cues, np.random.default_rng([chosen.seed or 0, 1]))
    job = Job(Subject(chosen.home, subject), task, layout, chosen, progress)
    session = _run(job, screened, controls)
    if len(session.of_kind("selection")) < chosen.cues / 2 and not session.of_kind("assessment"):
        return Calibrated(session.folder, session.signal.simulated)
    try:
        model = train_on([session.recording()], chosen, session, progress)
        save_model(model, session.folder / MODEL_FILE)
        # This also solves and caches a POMDP, so that typing starts at once.
        speed = expected_speed(model, replace(job, model=model).problem, layout)
    except EXPECTED as error:
        raise BciError(f"{explain(error)} The recording is kept in {session.folder}.") from error
    return Calibrated(
        session=session.folder,
        simulated=session.signal.simulated,
        model=session.folder / MODEL_FILE,
        auc=model.auc,
        auc_interval=model.auc_interval,
        usable=model.usable,
        bad_channels=model.origin.bad_channels,
        expected_chars_per_minute=speed,
        advice=model.advice,
    )


@public
def copy(
    phrase: str,
    subject: str,
    *,
    model: AnyPath | None = None,
    resume: bool = False,
    screened: Screened = False,
    controls: Controls | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> Typing:
    """Have the subject type `phrase`, or the part of it in [brackets]."""
    parsed = Phrase.parse(phrase)
    job = _typing_job(subject, model, settings, progress, lambda _, layout: Copy(parsed, layout), phrase)
    typing = typing_of(_run(_resumed(job) if resume else job, screened, controls))
    if not typing.selections and typing.flashes >= job.settings.max_flashes:
        log.warning("Nothing was selected: the subject did not attend, or the signal is unusable.")
    return typing


@public
def spell(
    subject: str,
    *,
    model: AnyPath | None = None,
    resume: bool = False,
    learn: AnyPath | None = None,
    screened: Screened = False,
    controls: Controls | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> Typing:
    """Let the subject type freely, until the run is stopped. `learn` names a text file of theirs."""

    def task(chosen: Settings, layout: Layout) -> Task:
        return SimulatedSpell(chosen.sim_text, layout) if chosen.device == "sim" else Task()

    job = _typing_job(subject, model, settings, progress, task, None)
    if learn is not None:
        job.subject.add_writing(read_text(Path(learn)))
    job = replace(job, own_text=job.subject.writing())
    return typing_of(_run(_resumed(job) if resume else job, screened, controls))


@public
def demo(
    phrase: str | None = None, *, controls: Controls | None = None, progress: Progress = silent, **settings: Any
) -> Typing:
    """Calibrate the simulated subject on the virtual clock, then let them copy a phrase in real time."""
    chosen = resolve(settings, base={"seed": 0, "device": "sim", "auto_end": True})
    if chosen.device != "sim":
        raise BciError("The demo is for the simulated subject. With an amplifier, use `bci calibrate` and `bci copy`.")
    layout = layout_for(chosen)
    phrase = phrase or (layout.characters[:4] if layout.lacks(DEMO_PHRASE) else DEMO_PHRASE)
    Phrase.parse(phrase).check(layout)
    display_kind(chosen)
    shared = chosen.model_dump(exclude_unset=True)
    shared.update(controls=controls, progress=progress)
    unseen: dict[str, Any] = {**shared, "fast": True, "display": None}
    calibrated = calibrate(DEMO_SUBJECT, **unseen)
    if calibrated.model is None:
        raise BciError("The demo was stopped during its calibration.")
    log.info("The simulated subject is calibrated, with an AUC of %.2f, and now copies %r.", calibrated.auc, phrase)
    return copy(phrase, DEMO_SUBJECT, model=calibrated.model, **shared)


def _settled(given: dict[str, Any], base: dict[str, Any] | None = None) -> Settings:
    """Every run has a seed and a threshold, kept with its session, whether or not they were asked for."""
    settings = resolve(given, {"seed": secrets.randbits(32), **(base or {})})
    own_rewards = settings.policy.startswith("pomdp")
    return settings if own_rewards else settings.model_copy(update={"threshold": settings.confidence})


def _typing_job(
    name: str,
    model: AnyPath | None,
    given: dict[str, Any],
    progress: Progress,
    task: Callable[[Settings, Layout], Task],
    phrase: str | None,
) -> Job:
    """Typing keeps the paradigm and pace of the calibration, unless others are asked for."""
    asked = resolve(given)
    subject = Subject(asked.home, name)
    paradigms = [asked.paradigm] if "paradigm" in asked.model_fields_set else ["matrix", "rsvp"]
    path = subject.latest_model(paradigms) if model is None else Path(model)
    loaded = load_model(path)
    if not loaded.usable:
        if model is None:
            raise BciError(f"{loaded.advice} To type with that calibration all the same, give --model {path}.")
        log.warning(loaded.advice)
    kept = {"paradigm": loaded.origin.paradigm, "flash_seconds": loaded.origin.flash_seconds}
    settings = _settled(given, {name: value for name, value in kept.items() if value is not None})
    layout = layout_for(settings, conversing=phrase is None)
    return Job(subject, task(settings, layout), layout, settings, progress, loaded, path, phrase)


def _resumed(job: Job) -> Job:
    for folder in reversed(job.subject.sessions(job.task.name)):
        earlier = Session.open(folder)
        if earlier.phrase == job.phrase:
            if job.phrase and has_typed(earlier.text, Phrase.parse(job.phrase).goal):
                raise BciError(f"{job.phrase!r} was finished in {folder}. Leave out --resume to copy it again.")
            return replace(job, start_text=earlier.text)
    raise BciError(f"{job.subject.name} has no such run to go on from. Leave out --resume.")


def _run(job: Job, screened: Screened, controls: Controls | None) -> Session:
    """Check all that can be checked, before anything is shown or written. Then run."""
    settings = job.settings
    check_policy(settings, job.layout.shape)
    flickers = display_kind(settings) != "none"
    if display_kind(settings) == "terminal":
        job = replace(job, progress=silent)  # A bar would be drawn over the keyboard.
    if settings.fast and settings.display in ("window", "terminal"):
        log.warning("--fast runs on a virtual clock, so nothing is drawn.")
    if settings.language != "none":
        corpus_of(settings.language)  # Built here, where the operator is told, and only loaded by the planner.
    if job.model is not None:
        build_planner(job.problem)  # Whatever must be solved is solved now, and kept in the problem's bank.
    with closing(open_feed(settings, job.task.name)) as feed:
        job.columns_in(feed.signal)
        BandPass(job.preprocessing.band_hz, job.preprocessing.filter_order, feed.signal.rate_hz)
        if job.model and job.model.origin.simulated and not feed.signal.simulated:
            log.warning("The model was trained on a simulated subject. Calibrate with this amplifier first.")
        if settings.device != "sim":
            _check_screening(job.subject, screened, flickers)
        return Session.open(launch(job, feed, controls or Controls()))


def _check_screening(subject: Subject, screened: Screened, flickers: bool) -> None:
    if subject.screened:
        return
    if screened is True or (flickers and callable(screened) and screened(subject.name)):
        subject.confirm_screening()
    elif flickers:
        raise BciError(
            f"Flicker can trigger seizures, and {subject.name} is not recorded as screened for "
            "photosensitive epilepsy. Once they have been, confirm it when asked, or give --screened."
        )
