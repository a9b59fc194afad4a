"""`run`: a study's blocks, in this subject's order."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bci_app.api._model_choice import latest_model
from bci_app.api._running import Screened, display_setup, run_settings, run_task
from bci_app.api.calibrate import calibrate_block
from bci_app.api.train import check_decoding
from bci_app.config.parts import DisplayChoice
from bci_app.config.sources import by_field, merge
from bci_app.errors import EXPECTED, BciError, explain, public
from bci_app.keyboard.attempts import attempts_in
from bci_app.keyboard.language_models import settled
from bci_app.keyboard.phrase import Phrase
from bci_app.live.briefing import Briefing
from bci_app.live.controls import Controls
from bci_app.offline.recordings import AnyPath
from bci_app.paradigms.registry import PARADIGMS, names_for, open_model, paradigm_named, resolve
from bci_app.progress import Progress, silent
from bci_app.store.preferences import Preferences
from bci_app.store.session import Block, Session
from bci_app.store.subjects import Subject
from bci_app.study.enrolment import Enrolment
from bci_app.study.protocol import BlockPlan, StudyProtocol
from policies.goal import has_typed

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Ran:
    protocol: str
    order: tuple[str, ...]
    """This subject's blocks, by name."""
    sessions: tuple[Path, ...]
    """All of theirs in this protocol so far."""
    complete: bool


@public
def run(
    protocol: AnyPath,
    subject: str,
    *,
    screened: Screened = False,
    controls: Controls | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> Ran:
    """Run the blocks that the subject has yet to finish. The settings go over the protocol's, and under a block's."""
    study, controls = StudyProtocol.read(Path(protocol)), controls or Controls()
    given = _checked_settings(study, subject, {name: value for name, value in settings.items() if value is not None})
    first = resolve(given[study.blocks[0].name])
    enrolment = Enrolment(study, Subject(first.home, subject), simulated=first.device == "sim")
    order = enrolment.enrol()
    for number, block in enumerate(order, 1):
        if controls.stopped or _is_done(earlier := enrolment.sessions(block)):
            continue
        log.info("Block %d of %d: %s.", number, len(order), block.name)
        briefing = Briefing(Block(study.name, block.name), block.instructions, 0.0 if earlier else block.break_before)
        if block.task == "calibrate":
            calibrated = calibrate_block(subject, given[block.name], screened, controls, progress, briefing)
            if not (calibrated.usable or controls.stopped or calibrated.model is None):
                raise BciError(f"{calibrated.advice} Running the protocol again repeats this block.")
        else:
            more = {
                "progress": progress,
                "briefing": briefing,
                "resume": _can_resume(earlier),
                "phrases": _phrases(block),
            }
            run_task(block.task, subject, None, given[block.name], screened, controls, **more)
        if not _is_done(enrolment.sessions(block)):
            break
    sessions = [enrolment.sessions(block) for block in order]
    if not (complete := all(map(_is_done, sessions))):
        log.info("The protocol is not finished. Running it again goes on from here.")
    return Ran(
        study.name, tuple(block.name for block in order), tuple(each for own in sessions for each in own), complete
    )


def _checked_settings(study: StudyProtocol, subject: str, flags: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Each block's, by its name, once all that can be known before the first flash has proved right."""
    given, paradigms = {}, {}
    for number, block in enumerate(study.blocks):
        with _naming(study, block):
            own = given[block.name] = _by_field(study.settings) | _by_field(flags) | _by_field(block.settings)
            own["condition"] = block.condition
            if isinstance(own.get("seed"), int):  # Or every block would have the same flashes.
                own["seed"] += number
            paradigms[block.name] = _check_block(block, subject, own)
    for order in study.orders():
        calibrated = set()
        for block in order:
            with _naming(study, block):
                if block.task == "calibrate":
                    calibrated.add(paradigms[block.name][0])
                elif not calibrated & set(paradigms[block.name]):
                    latest_model(Subject(resolve(given[block.name]).home, subject), paradigms[block.name])
    return given


def _check_block(block: BlockPlan, subject: str, given: dict[str, Any]) -> list[str]:
    """Returns the paradigms that it may run in."""
    able = list(PARADIGMS) if block.task == "calibrate" else names_for(block.task)
    person = Subject(resolve(given, {"paradigm": able[0]}).home, subject)
    chosen = run_settings(given, {"paradigm": able[0]} | Preferences(person).settings())
    if chosen.paradigm not in able:
        raise BciError(f"The task {block.task} needs the paradigm {' or '.join(able)}.")
    if (block.task == "copy") != bool(block.phrases):
        raise BciError("A block that copies needs phrases, as a list or a file, and no other block has any.")
    if not chosen.device:
        raise BciError("No device was named. Give --device.")
    if (block.task == "spell" or chosen.free) and not (chosen.selections or chosen.device == "sim"):
        raise BciError("A free block needs an end. Give it selections.")
    check_decoding(chosen)
    display_setup(chosen, chosen.part(DisplayChoice))
    chosen = settled(chosen)[0] if block.task in ("copy", "spell") else chosen
    paradigm_named(chosen.paradigm).job(
        task=block.task, subject=person, settings=chosen, progress=silent, phrases=_phrases(block)
    ).check()
    return [chosen.paradigm] if block.task == "calibrate" or "paradigm" in merge(given) else able


def _by_field(values: dict[str, Any]) -> dict[str, Any]:
    sources = {name: value for name, value in values.items() if name in ("preset", "config")}
    return sources | by_field({name: value for name, value in values.items() if name not in sources}, "")


@contextmanager
def _naming(study: StudyProtocol, block: BlockPlan) -> Iterator[None]:
    try:
        yield
    except EXPECTED as error:
        raise BciError(f"In the block {block.name!r} of {study.name}: {explain(error)}") from None


def _phrases(block: BlockPlan) -> Path | tuple[str, ...] | None:
    return Path(block.phrases) if isinstance(block.phrases, str) else block.phrases


def _is_done(sessions: list[Path]) -> bool:
    """A calibration is done once it has made a usable model. A crash after a last key leaves nothing to do either."""
    if not sessions:
        return False
    last = Session.open(sessions[-1])
    if last.task == "calibrate":
        return last.model is not None and open_model(last.model).usable
    attempts = attempts_in(last)
    is_typed = len(attempts) == len(last.phrases) > 0 and has_typed(
        attempts[-1].text, Phrase.parse(last.phrases[-1]).goal
    )
    return is_typed or any(event["reason"] == "done" for event in last.of_kind("end"))


def _can_resume(sessions: list[Path]) -> bool:
    return any(attempts_in(Session.open(folder)) for folder in sessions)
