"""What every live task does: settle its settings, find the model, check all that can be checked, and run."""

import logging
import secrets
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from bci_app.api.report import report_after_run
from bci_app.config.parts import DisplayChoice
from bci_app.config.settings import Settings
from bci_app.config.sources import merge
from bci_app.errors import BciError
from bci_app.live.controls import Controls
from bci_app.live.display_link import display_kind
from bci_app.live.feeds import open_feed
from bci_app.live.job import Job
from bci_app.live.launch import RunFailedError, launch
from bci_app.live.runner import in_thread
from bci_app.offline.recordings import AnyPath
from bci_app.paradigms.protocol import Paradigm
from bci_app.paradigms.registry import names_for, open_model, paradigm_named, resolve
from bci_app.store.documents import require_space
from bci_app.store.session import Session
from bci_app.store.subjects import Subject
from stimuli.messages import Setup

log = logging.getLogger(__name__)

Screened = bool | Callable[[str], bool]
"""The operator's word that a subject was screened for photosensitive epilepsy, or a way to ask for it."""


def run_settings(given: dict[str, Any], base: dict[str, Any] | None = None) -> Settings:
    """Every run has a seed and a threshold, kept with its session, whether or not they were asked for."""
    settings = resolve(given, {"seed": secrets.randbits(32), **(base or {})})
    own_rewards = settings.policy.startswith("pomdp")
    return settings if own_rewards else settings.model_copy(update={"threshold": settings.confidence})


def job_for(task: str, subject_id: str, named: AnyPath | None, given: dict[str, Any], **more: Any) -> Job:
    """A job with the model that was named, or else the subject's latest. It keeps the calibration's set-up."""
    able, asked = names_for(task), merge(given)
    if (wanted := resolve(given, {"paradigm": able[0]})).paradigm not in able:
        raise BciError(f"{_is_for(paradigm_named(wanted.paradigm))} Or give --paradigm as {' or '.join(able)}.")
    subject = Subject(wanted.home, subject_id)
    path = Path(named) if named else subject.latest_model([wanted.paradigm] if "paradigm" in asked else able)
    model = open_model(path)
    if not model.usable:
        if named is None:
            raise BciError(f"{model.advice} To use that calibration all the same, give --model {path}.")
        log.warning(model.advice)
    if task not in (paradigm := paradigm_named(model.spec.paradigm)).tasks:
        raise BciError(f"{path} is a model for {paradigm.title}. {_is_for(paradigm)}")
    settings = run_settings(given, paradigm.settings_of(model))
    return paradigm.job(task=task, subject=subject, settings=settings, model=model, model_path=path, **more)


def _is_for(paradigm: Paradigm) -> str:
    return f"{paradigm.title} is for {' and '.join(f'`bci {task}`' for task in paradigm.tasks)}."


def run_job(job: Job, screened: Screened, controls: Controls | None) -> Session:
    settings, controls = job.settings, controls or Controls()
    if settings.fast and settings.display in ("window", "terminal"):
        log.warning("--fast runs on a virtual clock, so nothing is drawn.")
    setup = display_setup(settings, settings.part(DisplayChoice))
    job.prepare()
    with closing(open_feed(settings, job.task)) as feed:
        job.decoding(feed.signal)
        if job.model and job.model.spec.simulated and not feed.signal.simulated:
            log.warning("The model was trained on a simulated subject. Calibrate with this amplifier first.")
        if settings.device != "sim":
            _check_screening(job.subject, screened, flickers=setup.kind != "none" or bool(settings.leds))
        with job.subject.in_use():
            require_space(job.subject.folder, 2)
            try:
                session = Session.open(in_thread(partial(launch, job, setup, feed, controls), settings.fast, controls))
            except RunFailedError as failure:
                report_after_run(failure.folder, settings.report)
                raise
    if not job.calibrating:  # A calibration's report waits for its model.
        report_after_run(session.folder, settings.report)
    return session


def display_setup(settings: Settings, choice: DisplayChoice) -> Setup:
    lit_seconds = paradigm_named(settings.paradigm).lit_seconds(settings)
    return Setup(display_kind(choice), choice.monitor, settings.flash_seconds, lit_seconds)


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
