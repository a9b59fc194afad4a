"""`copy` and `spell`: the live runs in which the subject types."""

import logging
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from bci_app.config.settings import Settings
from bci_app.config.sources import resolve
from bci_app.errors import BciError, public
from bci_app.keyboard.layouts import layout_for
from bci_app.keyboard.metrics import Typing, typing_of
from bci_app.keyboard.phrase import Phrase, read_phrases
from bci_app.keyboard.tasks import Copy, SimulatedSpell, Task
from bci_app.live.controls import Controls
from bci_app.live.start import Screened, find_model, settled
from bci_app.offline.recordings import AnyPath
from bci_app.paradigms.p300.job import FlashJob
from bci_app.paradigms.p300.procedure import run_spelling
from bci_app.progress import Progress, silent
from bci_app.store.session import Session
from bci_app.store.subjects import Subject
from calibration.model import P300Model
from drivers.text import read_text
from policies.keyboard import has_typed
from policies.keys import Layout

log = logging.getLogger(__name__)

P300 = ("matrix", "rsvp")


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
    typing = typing_of(run_spelling(_resumed(job) if resume else job, screened, controls))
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
    return typing_of(run_spelling(_resumed(job) if resume else job, screened, controls))


def _typing_job(
    name: str,
    subject_id: str,
    named: AnyPath | None,
    given: dict[str, Any],
    progress: Progress,
    tasks: Callable[[Settings, Layout], list[Task]],
) -> FlashJob:
    """Typing keeps the paradigm and pace of the calibration, unless others are asked for."""
    asked = resolve(given)
    if asked.paradigm == "ssvep":
        raise BciError("SSVEP has too few lights to type with. Use `bci control`, or another --paradigm.")
    subject = Subject(asked.home, subject_id)
    path, model = find_model(subject, named, [asked.paradigm] if "paradigm" in asked.model_fields_set else P300)
    if not isinstance(model, P300Model):
        raise BciError(f"{path} is an SSVEP model, for `bci control`. Typing needs one for the matrix or RSVP.")
    kept = {"paradigm": model.spec.paradigm, "flash_seconds": model.spec.flash_seconds}
    settings = settled(given, {name: value for name, value in kept.items() if value is not None})
    layout = layout_for(settings, conversing=name == "spell")
    return FlashJob(
        name=name,
        subject=subject,
        settings=settings,
        progress=progress,
        model_path=path,
        tasks=tuple(tasks(settings, layout)),
        layout=layout,
        model=model,
    )


def _resumed(job: FlashJob) -> FlashJob:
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
