"""`run`: a study's blocks, in this subject's order."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bci_app.api._protocol_check import checked_settings
from bci_app.api._running import Screened, run_task
from bci_app.api.calibrate import calibrate_block
from bci_app.errors import BciError, public
from bci_app.live.briefing import Briefing
from bci_app.live.controls import Controls
from bci_app.offline.recordings import AnyPath
from bci_app.paradigms.registry import open_model, resolve
from bci_app.progress import Progress, silent
from bci_app.speller.phrase import Phrase
from bci_app.speller.results.attempts import attempts_in
from bci_app.store.session import Block, Session
from bci_app.store.subjects import Subject
from bci_app.study.enrolment import Enrolment
from bci_app.study.protocol import BlockPlan, StudyProtocol
from policies.typing.goal import has_typed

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
    given = checked_settings(
        study, subject, {name: value for name, value in settings.items() if value is not None}
    )
    first = resolve(given[study.blocks[0].name])
    enrolment = Enrolment(study, Subject(first.home, subject), simulated=first.device == "sim")
    order = enrolment.enrol()
    for number, block in enumerate(order, 1):
        if controls.stopped or _is_done(earlier := enrolment.sessions(block)):
            continue
        log.info("Block %d of %d: %s.", number, len(order), block.name)
        break_seconds = 0.0 if earlier else block.break_before
        briefing = Briefing(
            Block(study.name, block.name), block.instructions, break_seconds, tuple(earlier)
        )
        if block.task == "calibrate":
            calibrated = calibrate_block(
                subject, given[block.name], screened, controls, progress, briefing
            )
            if not (calibrated.usable or controls.stopped or calibrated.model is None):
                raise BciError(
                    f"{calibrated.advice} Running the protocol again repeats this block."
                )
        else:
            own, more = _go_on(block, given[block.name], earlier)
            run_task(
                block.task,
                subject,
                None,
                own,
                screened,
                controls,
                progress=progress,
                briefing=briefing,
                **more,
            )
        if not _is_done(enrolment.sessions(block)):
            break
    sessions = [enrolment.sessions(block) for block in order]
    if not (complete := all(map(_is_done, sessions))):
        log.info("The protocol is not finished. Running it again goes on from here.")
    return Ran(
        study.name,
        tuple(block.name for block in order),
        tuple(each for own in sessions for each in own),
        complete,
    )


def _go_on(
    block: BlockPlan, given: dict[str, Any], earlier: list[Path]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The settings and the job's fields for what is left of a block, after its `earlier` sessions."""
    sessions = [Session.open(folder) for folder in earlier]
    resume = any(map(attempts_in, sessions))
    if resume and (selections := sessions[0].settings.selections):
        made = sum(len(session.of_kind("selection")) for session in sessions)
        given = given | {"selections": max(1, selections - made)}
    return given, {"resume": resume, "phrases": block.to_copy}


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
