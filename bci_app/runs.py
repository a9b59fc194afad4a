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
from bci_app.errors import EXPECTED, BciError, explain, public
from bci_app.layouts import load_layout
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
from bci_app.tasks import Calibrate, Copy, Spell
from bci_app.training import check_decoding, train_on
from calibration.filters import BandPass
from calibration.model_file import load_model, save_model

log = logging.getLogger(__name__)

Screened = bool | Callable[[str], bool]
"""The operator's word that a subject was screened for photosensitive epilepsy, or a way to ask for it."""

DEMO_SUBJECT = "demo"
DEMO_PHRASE = "hello"


@dataclass(frozen=True)
class Calibrated:
    session: Path
    model: Path | None
    """None if the calibration was stopped before half of its cues."""
    auc: float | None
    simulated: bool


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
    chosen = _seeded(settings).model_copy(update={"selections": None})
    check_decoding(chosen)
    layout = load_layout(chosen.layout)
    task = Calibrate(layout, chosen.cues, np.random.default_rng([chosen.seed or 0, 1]))
    job = Job(Subject(chosen.home, subject), task, layout, chosen, progress)
    session = _run(job, screened, controls)
    if len(session.of_kind("selection")) < chosen.cues / 2:
        log.warning("The calibration was stopped early, so no model was made. `bci train` can still use it.")
        return Calibrated(session.folder, None, None, session.signal.simulated)
    try:
        model = train_on([session.recording()], chosen, progress)
        save_model(model, session.folder / MODEL_FILE)
        build_planner(
            replace(job, model=model).problem
        )  # Solves and caches a POMDP, so that typing starts at once.
    except EXPECTED as error:
        raise BciError(f"{explain(error)} The recording is kept in {session.folder}.") from error
    return Calibrated(session.folder, session.folder / MODEL_FILE, model.auc, model.simulated)


@public
def copy(
    phrase: str,
    subject: str,
    *,
    model: AnyPath | None = None,
    screened: Screened = False,
    controls: Controls | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> Typing:
    """Have the subject type `phrase`, or the part of it in [brackets]."""
    chosen = _seeded(settings)
    layout = load_layout(chosen.layout)
    job = Job(
        Subject(chosen.home, subject),
        Copy(Phrase.parse(phrase), layout),
        layout,
        chosen,
        progress,
        phrase=phrase,
    )
    return typing_of(_run(_with_model(job, model), screened, controls))


@public
def spell(
    subject: str,
    *,
    model: AnyPath | None = None,
    screened: Screened = False,
    controls: Controls | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> Typing:
    """Let the subject type freely, until the run is stopped."""
    chosen = _seeded(settings)
    layout = load_layout(chosen.layout)
    task = Spell(layout, chosen.sim_text if chosen.device == "sim" else None)
    job = Job(Subject(chosen.home, subject), task, layout, chosen, progress)
    return typing_of(_run(_with_model(job, model), screened, controls))


@public
def demo(
    phrase: str | None = None,
    *,
    controls: Controls | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> Typing:
    """Calibrate the simulated subject on the virtual clock, then let them copy a phrase in real time."""
    chosen = resolve(settings, base={"seed": 0, "device": "sim"})
    if chosen.device != "sim":
        raise BciError(
            "The demo is for the simulated subject. With an amplifier, use `bci calibrate` and `bci copy`."
        )
    layout = load_layout(chosen.layout)
    phrase = phrase or ("".join(layout.keys[:4]) if layout.lacks(DEMO_PHRASE) else DEMO_PHRASE)
    Phrase.parse(phrase).check(layout)
    display_kind(chosen)
    shared = chosen.model_dump(exclude_unset=True)
    shared.update(controls=controls, progress=progress)
    unseen: dict[str, Any] = {**shared, "fast": True, "display": None}
    calibrated = calibrate(DEMO_SUBJECT, **unseen)
    if calibrated.model is None:
        raise BciError("The demo was stopped during its calibration.")
    log.info(
        "The simulated subject is calibrated, with an AUC of %.2f, and now copies %r.", calibrated.auc, phrase
    )
    return copy(phrase, DEMO_SUBJECT, model=calibrated.model, **shared)


def _seeded(given: dict[str, Any]) -> Settings:
    """Every run has a seed, kept with its session, whether or not one was asked for."""
    return resolve(given, base={"seed": secrets.randbits(32)})


def _with_model(job: Job, model: AnyPath | None) -> Job:
    path = job.subject.latest_model() if model is None else Path(model)
    return replace(job, model=load_model(path), model_path=path)


def _run(job: Job, screened: Screened, controls: Controls | None) -> Session:
    """Check all that can be checked, before anything is shown or written. Then run."""
    settings = job.settings
    check_policy(settings, job.layout.shape)
    flickers = display_kind(settings) != "none"
    if display_kind(settings) == "terminal":
        job = replace(job, progress=silent)  # A bar would be drawn over the keyboard.
    if settings.fast and settings.display in ("window", "terminal"):
        log.warning("--fast runs on a virtual clock, so nothing is drawn.")
    build_planner(job.problem)  # Whatever must be solved is solved now, and kept in the problem's bank.
    with closing(open_feed(settings, job.task.name)) as feed:
        job.columns_in(feed.signal)
        BandPass(job.preprocessing.band_hz, job.preprocessing.filter_order, feed.signal.rate_hz)
        if job.model and job.model.simulated and not feed.signal.simulated:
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
