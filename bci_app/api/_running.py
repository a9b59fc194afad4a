"""What every live task does: settle its settings, find the model, check all that can be checked, and run."""

import logging
import secrets
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from bci_app.api._model_choice import (
    choose_offset,
    latest_model,
    named_model,
    trained_offset,
    with_own_code,
)
from bci_app.api.report import report_after_run
from bci_app.config.parts import DisplayChoice
from bci_app.config.settings import Settings
from bci_app.config.sources import merge, names_preset
from bci_app.errors import EXPECTED, BciError
from bci_app.live.controls import Controls
from bci_app.live.job import Job
from bci_app.live.launch import RunFailedError, launch
from bci_app.live.links.display import display_kind
from bci_app.live.links.feeds import Feed, open_feed
from bci_app.live.runner import in_thread
from bci_app.offline.recordings import AnyPath
from bci_app.paradigms.protocol import Paradigm
from bci_app.paradigms.registry import names_for, paradigm_named, resolve
from bci_app.speller.language.choice import settled
from bci_app.store.documents import require_space
from bci_app.store.preferences import Preferences
from bci_app.store.session import Session
from bci_app.store.subjects import Subject
from stimuli.fonts import missing_glyphs
from stimuli.messages import Look, Setup

log = logging.getLogger(__name__)

Screened = bool | Callable[[str], bool]
"""The operator's word that a subject was screened for photosensitive epilepsy, or a way to ask for it."""


def run_settings(given: dict[str, Any], base: dict[str, Any] | None = None) -> Settings:
    """Every run has a seed and a threshold, kept with its session, whether or not they were asked for."""
    settings = resolve(given, {"seed": secrets.randbits(32), **(base or {})})
    own_rewards = settings.policy.startswith("pomdp")
    return (
        settings if own_rewards else settings.model_copy(update={"threshold": settings.confidence})
    )


@dataclass(frozen=True)
class _Plan:
    """A prepared job for a real or a simulated signal, and what to tell the operator if it is the one that runs."""

    job: Job
    real: bool
    warnings: tuple[str, ...]
    notes: tuple[str, ...]


def run_task(
    task: str,
    subject_id: str,
    named: AnyPath | None,
    given: dict[str, Any],
    screened: Screened,
    controls: Controls | None,
    **more: Any,
) -> Session:
    """Run with the model that was named, or else the subject's latest.

    Only an open stream says whether it is simulated, yet mistakes should show, and slow work be done, before it
    opens. So the job is planned for the likelier case, and again if the stream turns out to be the other.
    """
    plan_for = partial(_plan, task, subject_id, named, given, more)
    plan = _first_plan(plan_for, resolve(given, {"paradigm": names_for(task)[0]}).device)
    with closing(open_feed(plan.job.settings, task)) as feed:
        if plan.real == feed.signal.simulated:
            plan = plan_for(not feed.signal.simulated)
        for warning in plan.warnings:
            log.warning(warning)
        for note in filter(None, plan.notes):
            log.info(note)
        session = _run(plan.job, feed, screened, controls)
    report_after_run(session.folder, plan.job.settings.report)
    return session


def run_calibration(job: Job, screened: Screened, controls: Controls | None) -> Session:
    """Its report is left to the caller, since that waits for the model."""
    _prepare(job)
    with closing(open_feed(job.settings, job.task)) as feed:
        return _run(job, feed, screened, controls)


def _first_plan(plan_for: Callable[[bool], _Plan], device: str | None) -> _Plan:
    if device == "sim":
        return plan_for(False)
    try:
        return plan_for(True)
    except EXPECTED:
        with suppress(*EXPECTED):
            return plan_for(False)
        raise


def _plan(
    task: str,
    subject_id: str,
    named: AnyPath | None,
    given: dict[str, Any],
    more: dict[str, Any],
    real: bool,
) -> _Plan:
    """The job keeps the set-up of its model's calibration."""
    able = names_for(task)
    if (wanted := resolve(given, {"paradigm": able[0]})).paradigm not in able:
        raise BciError(
            f"{_is_for(paradigm_named(wanted.paradigm))} Or give --paradigm as {' or '.join(able)}."
        )
    subject = Subject(wanted.home, subject_id, real_only=real)
    own = Preferences(subject).settings()
    usual = own.pop("paradigm", None)
    paradigms = (
        [wanted.paradigm] if "paradigm" in merge(given) else [usual] if usual in able else able
    )
    choice = (
        named_model(Path(named), real)
        if named
        else latest_model(subject, paradigms, learned=not names_preset(given))
    )
    if task not in (paradigm := paradigm_named(choice.model.spec.paradigm)).tasks:
        raise BciError(f"{choice.path} is a model for {paradigm.title}. {_is_for(paradigm)}")
    settings = run_settings(given, paradigm.settings_of(choice.model) | own)
    offset, note = choose_offset(trained_offset(choice.path), settings.offset_seconds)
    settings = settings.model_copy(update={"offset_seconds": offset})
    settings, language_note = (settings, "") if task == "control" else settled(settings)
    job = paradigm.job(
        task=task,
        subject=subject,
        settings=settings,
        model=with_own_code(choice.model, given),
        model_path=choice.path,
        **more,
    )
    _prepare(job)
    return _Plan(job, real, choice.warnings, (choice.note, note, language_note))


def _is_for(paradigm: Paradigm) -> str:
    return f"{paradigm.title} is for {' and '.join(f'`bci {task}`' for task in paradigm.tasks)}."


def _prepare(job: Job) -> None:
    display_setup(job.settings, job.settings.part(DisplayChoice))
    job.prepare()


def _run(job: Job, feed: Feed, screened: Screened, controls: Controls | None) -> Session:
    settings, controls = job.settings, controls or Controls()
    if settings.fast and settings.display in ("window", "terminal"):
        log.warning("--fast runs on a virtual clock, so nothing is drawn.")
    setup = display_setup(settings, settings.part(DisplayChoice))
    job.decoding(feed.signal)
    if setup.kind == "window" and (lacking := missing_glyphs(job.texts())):
        log.warning(
            "No font on this machine can draw %s, so it shows as a box. Install one that can.",
            " ".join(lacking),
        )
    if job.hazard and setup.kind == "window":
        log.warning(job.hazard)
    if settings.device != "sim":
        _check_screening(job, screened, flickers=setup.kind != "none" or bool(settings.leds))
    with job.subject.in_use():
        require_space(job.subject.folder, 2)
        try:
            return Session.open(
                in_thread(partial(launch, job, setup, feed, controls), settings.fast, controls)
            )
        except RunFailedError as failure:
            report_after_run(failure.folder, settings.report)
            raise


def display_setup(settings: Settings, choice: DisplayChoice) -> Setup:
    lit_seconds = paradigm_named(settings.paradigm).lit_seconds(settings)
    return Setup(
        display_kind(choice),
        choice.monitor,
        settings.flash_seconds,
        lit_seconds,
        settings.part(Look),
    )


def _check_screening(job: Job, screened: Screened, flickers: bool) -> None:
    subject, again = job.subject, job.settings.paradigm if job.hazard else None
    if subject.screened and again in (None, *subject.screened_for):
        return
    if screened is True or (flickers and callable(screened) and screened(subject.name)):
        subject.confirm_screening(again)
    elif flickers:
        raise BciError(
            f"Flicker can trigger seizures, and {subject.name} is not recorded as screened for photosensitive "
            f"epilepsy{f' before {again}' if again else ''}. "
            "Once they have been, confirm it when asked, or give --screened."
        )
