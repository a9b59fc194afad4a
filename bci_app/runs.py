"""The live tasks of the public API: calibrate, copy, spell, and the demo."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bci_app.configuration import resolve
from bci_app.errors import EXPECTED, BciError, explain, public
from bci_app.layouts import layout_for
from bci_app.live.controls import Controls
from bci_app.live.launch import display_kind
from bci_app.live.spelling import Spelling
from bci_app.live.spelling_job import SpellingJob
from bci_app.live.start import Screened, find_model, run_job, settled
from bci_app.metrics import Typing, typing_of
from bci_app.phrase import Phrase, read_phrases
from bci_app.progress import Progress, silent
from bci_app.recordings import AnyPath
from bci_app.reporting import report_after_run
from bci_app.settings import Settings
from bci_app.ssvep.control import control, run_control
from bci_app.ssvep.job import ControlJob
from bci_app.ssvep.results import Controlled
from bci_app.store.session import Session
from bci_app.store.subjects import MODEL_FILE, Subject
from bci_app.tasks import Calibrate, Copy, SimulatedSpell, Task
from bci_app.training import check_decoding, train_on
from bci_app.verdict import expected_speed
from calibration.model import Model
from calibration.model_file import save_model
from drivers.text import read_text
from policies.keyboard import has_typed
from policies.keys import Layout

log = logging.getLogger(__name__)

P300 = ("matrix", "rsvp")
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
    chosen = settled(settings).model_copy(update={"selections": None})
    check_decoding(chosen)
    facts: dict[str, Any] = {"name": "calibrate", "subject": Subject(chosen.home, subject), "settings": chosen}
    job: SpellingJob | None = None
    if chosen.paradigm == "ssvep":
        session = run_control(ControlJob(**facts, progress=progress), screened, controls)
        enough = len(session.trials()) > chosen.repeats * len(chosen.frequencies_hz) / 2
    else:
        layout = layout_for(chosen)
        task = Calibrate(layout, chosen.cues, np.random.default_rng([chosen.seed or 0, 1]))
        job = SpellingJob(**facts, progress=progress, tasks=(task,), layout=layout)
        session = _run(job, screened, controls)
        enough = len(session.of_kind("selection")) >= chosen.cues / 2 or bool(session.of_kind("assessment"))
    if not enough:
        report_after_run(session.folder, chosen)
        return Calibrated(session.folder, session.signal.simulated)
    try:
        model, speed = train_on([session.recording()], chosen, session, progress), None
        save_model(model, session.folder / MODEL_FILE)
        if job and isinstance(model, Model):  # This also solves and caches a POMDP, so that typing starts at once.
            speed = expected_speed(model, chosen, job.layout)
    except KeyboardInterrupt:
        log.warning("Training was interrupted. `bci train` can still use %s.", session.folder)
        raise
    except EXPECTED as error:
        report_after_run(session.folder, chosen)
        raise BciError(f"{explain(error)} The recording is kept in {session.folder}.") from error
    report_after_run(session.folder, chosen, speed)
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
    phrase: str | None,
    subject: str,
    *,
    phrases: AnyPath | None = None,
    model: AnyPath | None = None,
    resume: bool = False,
    screened: Screened = False,
    controls: Controls | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> Typing:
    """Have the subject type `phrase`, or its part in [brackets]; or else each line of the file `phrases`."""
    if (phrase is None) == (phrases is None):
        raise BciError("Give one phrase to copy, or --phrases with a file of them, or --phrases paper.")

    def tasks(chosen: Settings, layout: Layout) -> list[Task]:
        lines = [Phrase.parse(phrase or "")] if phrases is None else read_phrases(Path(phrases), layout, chosen.count)
        return [Copy(line, layout, chosen) for line in lines[: chosen.count]]

    job = _typing_job("copy", subject, model, settings, progress, tasks)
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

    def tasks(chosen: Settings, layout: Layout) -> list[Task]:
        return [SimulatedSpell(layout, chosen) if chosen.device == "sim" else Task()]

    job = _typing_job("spell", subject, model, settings, progress, tasks)
    if learn is not None:
        job.subject.add_writing(read_text(Path(learn)))
    job = replace(job, own_text=job.subject.writing())
    return typing_of(_run(_resumed(job) if resume else job, screened, controls))


@public
def demo(
    phrase: str | None = None, *, controls: Controls | None = None, progress: Progress = silent, **settings: Any
) -> Typing | Controlled:
    """Calibrate the simulated subject on the virtual clock, then let them copy a phrase in real time.

    With SSVEP they choose green boxes instead.
    """
    chosen = resolve(settings, base={"seed": 0, "device": "sim", "auto_end": True})
    if chosen.device != "sim":
        raise BciError("The demo is for the simulated subject. With an amplifier, use `bci calibrate` and `bci copy`.")
    shared: dict[str, Any] = chosen.model_dump(exclude_unset=True) | {"controls": controls, "progress": progress}
    if chosen.paradigm == "ssvep":
        shared = {"leds": "virtual", **shared}
    else:
        layout = layout_for(chosen)
        phrase = phrase or (layout.characters[:4] if layout.lacks(DEMO_PHRASE) else DEMO_PHRASE)
        Phrase.parse(phrase).check(layout)
    display_kind(chosen)
    unseen: dict[str, Any] = shared | {"fast": True, "display": None, "leds": None}
    calibrated = calibrate(DEMO_SUBJECT, **unseen)
    if calibrated.model is None:
        raise BciError("The demo was stopped during its calibration.")
    log.info("The simulated subject is calibrated, with an AUC of %.2f. Now it is their turn.", calibrated.auc)
    if chosen.paradigm == "ssvep":
        return control(DEMO_SUBJECT, model=calibrated.model, **shared)
    return copy(phrase, DEMO_SUBJECT, model=calibrated.model, **shared)


def _typing_job(
    name: str,
    subject_id: str,
    named: AnyPath | None,
    given: dict[str, Any],
    progress: Progress,
    tasks: Callable[[Settings, Layout], list[Task]],
) -> SpellingJob:
    """Typing keeps the paradigm and pace of the calibration, unless others are asked for."""
    asked = resolve(given)
    if asked.paradigm == "ssvep":
        raise BciError("SSVEP has too few lights to type with. Use `bci control`, or another --paradigm.")
    subject = Subject(asked.home, subject_id)
    path, model = find_model(subject, named, [asked.paradigm] if "paradigm" in asked.model_fields_set else P300)
    if not isinstance(model, Model):
        raise BciError(f"{path} is an SSVEP model, for `bci control`. Typing needs one for the matrix or RSVP.")
    kept = {"paradigm": model.origin.paradigm, "flash_seconds": model.origin.flash_seconds}
    settings = settled(given, {name: value for name, value in kept.items() if value is not None})
    layout = layout_for(settings, conversing=name == "spell")
    return SpellingJob(
        name=name,
        subject=subject,
        settings=settings,
        progress=progress,
        model_path=path,
        tasks=tuple(tasks(settings, layout)),
        layout=layout,
        model=model,
    )


def _resumed(job: SpellingJob) -> SpellingJob:
    """Go on from the last run whose phrases are a stretch of these."""
    phrases = [str(task.phrase) for task in job.tasks if task.phrase]
    for earlier in map(Session.open, reversed(job.subject.sessions(job.name))):
        ran = [str(part.phrase) for part in earlier.parts if part.phrase]
        starts = [start for start in range(len(phrases) + 1) if phrases[start : start + len(ran)] == ran]
        if not (earlier.parts and starts):
            continue
        index, last = starts[0] + len(earlier.parts) - 1, earlier.parts[-1]
        if not (last.phrase and has_typed(last.text, last.phrase.goal)):
            return replace(job, tasks=job.tasks[index:], start_text=last.text)
        if index + 1 == len(phrases):
            raise BciError(f"That was finished in {earlier.folder}. Leave out --resume to copy it again.")
        return replace(job, tasks=job.tasks[index + 1 :])
    raise BciError(f"{job.subject.name} has no such run to go on from. Leave out --resume.")


def _run(job: SpellingJob, screened: Screened, controls: Controls | None) -> Session:
    return run_job(job, partial(Spelling, job), screened, controls)
