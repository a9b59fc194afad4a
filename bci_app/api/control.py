"""`control`: giving commands by looking at lights."""

from functools import partial
from typing import Any

import numpy as np

from bci_app.config.settings import Settings
from bci_app.config.sources import resolve
from bci_app.errors import BciError, public
from bci_app.live.controls import Controls
from bci_app.live.start import Screened, find_model, run_job, settled
from bci_app.offline.commands import Controlled, controlled_of
from bci_app.offline.recordings import AnyPath
from bci_app.paradigms.ssvep.controller import warn_if_limit_is_idle
from bci_app.paradigms.ssvep.job import ControlJob
from bci_app.paradigms.ssvep.procedure import ControlProcedure
from bci_app.progress import Progress, silent
from bci_app.store.session import Session
from bci_app.store.subjects import Subject
from calibration.arrays import FloatArray
from calibration.ssvep.model import SsvepModel


@public
def control(
    subject: str,
    *,
    model: AnyPath | None = None,
    resume: bool = False,
    screened: Screened = False,
    controls: Controls | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> Controlled:
    """Have the subject choose green boxes, or with `free` give what commands they like."""
    asked = resolve(settings, {"paradigm": "ssvep"})
    if asked.paradigm != "ssvep":
        raise BciError(f"Control is for SSVEP. With the paradigm {asked.paradigm}, use `bci copy` or `bci spell`.")
    person = Subject(asked.home, subject)
    path, loaded = find_model(person, model, ["ssvep"])
    if not isinstance(loaded, SsvepModel):
        raise BciError(f"{path} is a P300 model. Make one for control with `bci calibrate --paradigm ssvep`.")
    chosen = settled(settings, {"paradigm": "ssvep", "frequencies_hz": loaded.frequencies_hz})
    warn_if_limit_is_idle(chosen.policy, settings)
    job = ControlJob(
        name="control",
        subject=person,
        settings=chosen,
        progress=progress,
        model_path=path,
        model=loaded.only(chosen.frequencies_hz),
        rewards=_learned(person, chosen) if resume else None,
    )
    return controlled_of(run_control(job, screened, controls))


def run_control(job: ControlJob, screened: Screened, controls: Controls | None) -> Session:
    return run_job(job, partial(ControlProcedure, job), screened, controls)


def _learned(subject: Subject, settings: Settings) -> FloatArray:
    for earlier in map(Session.open, reversed(subject.sessions("control"))):
        same = earlier.settings.frequencies_hz, earlier.settings.command_names
        if settings.adapt and same == (settings.frequencies_hz, settings.command_names) and earlier.of_kind("mapping"):
            return np.array(earlier.of_kind("mapping")[-1]["rewards"], dtype=float)
    raise BciError(
        f"{subject.name} has no --adapt run with these lights and commands to go on from. Leave out --resume."
    )
