"""What every live task does first: settle its settings, find the model, and check all that can be checked."""

import logging
import secrets
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from bci_app.config.settings import Settings
from bci_app.config.sources import resolve
from bci_app.errors import BciError
from bci_app.live.controls import Controls
from bci_app.live.feeds import open_feed
from bci_app.live.job import Job
from bci_app.live.launch import RunFailedError, display_kind, launch
from bci_app.live.loop import Loop, Procedure
from bci_app.offline.recordings import AnyPath
from bci_app.reporting import report_after_run
from bci_app.store.documents import require_space
from bci_app.store.session import Session
from bci_app.store.subjects import Subject
from calibration.filters import BandPass
from calibration.model_file import AnyModel, load_model

log = logging.getLogger(__name__)

Screened = bool | Callable[[str], bool]
"""The operator's word that a subject was screened for photosensitive epilepsy, or a way to ask for it."""


def settled(given: dict[str, Any], base: dict[str, Any] | None = None) -> Settings:
    """Every run has a seed and a threshold, kept with its session, whether or not they were asked for."""
    settings = resolve(given, {"seed": secrets.randbits(32), **(base or {})})
    own_rewards = settings.policy.startswith("pomdp")
    return settings if own_rewards else settings.model_copy(update={"threshold": settings.confidence})


def find_model(subject: Subject, named: AnyPath | None, paradigms: Sequence[str]) -> tuple[Path, AnyModel]:
    """The model that was named, or else the subject's latest, which must be usable."""
    path = subject.latest_model(paradigms) if named is None else Path(named)
    model = load_model(path)
    if not model.usable:
        if named is None:
            raise BciError(f"{model.advice} To use that calibration all the same, give --model {path}.")
        log.warning(model.advice)
    return path, model


def run_job(job: Job, perform: Callable[[Loop], Procedure], screened: Screened, controls: Controls | None) -> Session:
    settings = job.settings
    if settings.fast and settings.display in ("window", "terminal"):
        log.warning("--fast runs on a virtual clock, so nothing is drawn.")
    flickers = display_kind(settings) != "none" or bool(settings.leds)
    job.prepare()
    with closing(open_feed(settings, job.name)) as feed:
        job.columns_in(feed.signal)
        BandPass(job.preprocessing.band_hz, job.preprocessing.filter_order, feed.signal.rate_hz)
        if job.spec and job.spec.simulated and not feed.signal.simulated:
            log.warning("The model was trained on a simulated subject. Calibrate with this amplifier first.")
        if settings.device != "sim":
            _check_screening(job.subject, screened, flickers)
        with job.subject.in_use():
            require_space(job.subject.folder, 2)
            try:
                session = Session.open(launch(job, perform, feed, controls or Controls()))
            except RunFailedError as failure:
                report_after_run(failure.folder, settings)
                raise
    if job.spec:  # A calibration's report waits for its model.
        report_after_run(session.folder, settings)
    return session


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
