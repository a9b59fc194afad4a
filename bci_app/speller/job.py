"""The job of any paradigm that types: its tasks, and what its session keeps of them."""

import logging
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from bci_app.config.parts import PhraseLimits
from bci_app.config.wording import wording_for
from bci_app.errors import BciError
from bci_app.live.job import Job
from bci_app.live.loop import Loop
from bci_app.speller.language.choice import is_users_code, kind_of
from bci_app.speller.language.client import Predictions
from bci_app.speller.language.corpora import corpus_of
from bci_app.speller.language.worker import Predictor
from bci_app.speller.layouts import label_of, personalised
from bci_app.speller.learning.client import Learning
from bci_app.speller.learning.worker import Learner
from bci_app.speller.phrase import Phrase, read_phrases
from bci_app.speller.planning.planners import Problem
from bci_app.speller.results.attempts import Attempt
from bci_app.speller.results.resume import remaining
from bci_app.speller.speller import Speller
from bci_app.speller.tasks import Calibrate, Copy, SimulatedSpell, Task
from bci_app.store.preferences import Preferences
from bci_app.store.session import Session
from calibration.trainer import Trainer
from policies.typing.keys import CALL, YES_NO, Layout
from stimuli.sounds import has_player

log = logging.getLogger(__name__)

EARLIER_MESSAGES = 12


@dataclass(frozen=True, kw_only=True)
class TypingJob(Job):
    """A calibration, copy or spell on a keyboard. The paradigm adds the layout and the procedure."""

    instruction: ClassVar[str]
    """Which of the screen's wordings tells the subject what to do with a cued key."""

    own_pace: ClassVar[set[str]]
    """The settings that the subject's slower and faster keys change."""

    @property
    @abstractmethod
    def problem(self) -> Problem:
        """What the planner is built from."""

    def decider(self) -> Callable[[], Speller]:
        return partial(Speller.build, self.problem, self.layout, self.own_text, self.calibrating)

    def is_enough_to_train(self, session: Session) -> bool:
        return len(session.of_kind("selection")) >= self.settings.cues / 2 or bool(
            session.of_kind("assessment")
        )

    @abstractmethod
    def plain_layout(self) -> Layout:
        """Before anything of the subject's is on it."""

    @cached_property
    def layout(self) -> Layout:
        return personalised(self.plain_layout(), self._phrases, self.settings.share)

    @cached_property
    def earlier_messages(self) -> list[str]:
        return (
            self.subject.messages(EARLIER_MESSAGES)
            if self.task == "spell" and not self.resume
            else []
        )

    @cached_property
    def _phrases(self) -> list[str]:
        return Preferences(self.subject).phrases(wording_for(self.settings.language).phrases)

    def texts(self) -> str:
        words = wording_for(self.settings.language)
        phrases = (f"{task.phrase} {task.phrase.heard}" for task in self.agenda[0] if task.phrase)
        return " ".join([*(label_of(key, words) for key in self.layout.keys), *phrases])

    @cached_property
    def agenda(self) -> tuple[list[Task], Attempt | None]:
        """A task for each phrase, and the attempt at the first that is resumed."""
        tasks, among = self._tasks(), self.briefing.earlier if self.briefing else None
        return remaining(tasks, self.subject, self.task, among) if self.resume else (tasks, None)

    def describe(self, folder: Path) -> dict[str, Any]:
        phrases = [str(task.phrase) for task in self.agenda[0] if task.phrase]
        language_model = "none" if self.calibrating else kind_of(self.settings)
        return {"phrases": phrases, "layout": asdict(self.layout), "language_model": language_model}

    @cached_property
    def own_text(self) -> str | None:
        """What the language model starts from. None where it is to learn nothing, so that runs can be compared."""
        return self.subject.writing() if self.task == "spell" else None

    def check(self) -> None:
        """Read and build all that typing needs, here, where the operator can be told of it."""
        settings, layout = self.settings, self.layout
        _ = self.agenda, self.earlier_messages
        if settings.yes_no and YES_NO not in layout.keys and self.task == "spell":
            raise BciError(
                f"The layout {layout.name} has no {YES_NO} key. Choose another, or give --no-yes-no."
            )
        if self.task == "spell" and CALL in layout.keys:
            if unplaced := [phrase for phrase in self._phrases if not layout.has_phrase(phrase)]:
                log.warning("The keyboard has no room for the phrases from %r on.", unplaced[0])
            if not (settings.fast or has_player()):
                log.warning(
                    "No sound player was found, so a call will not be heard. On Linux, install alsa-utils."
                )
        if settings.language != "none":
            corpus_of(settings.language)
        if is_users_code(settings.language_model) and not self.calibrating:
            Predictor(settings.language_model, settings.language)

    def predictions(self, loop: Loop) -> Predictions | None:
        settings = self.settings
        if self.calibrating or settings.language_model == "ngram":
            return None
        return Predictions(
            loop,
            partial(Predictor, settings.language_model, settings.language, self.own_text or ""),
        )

    def learning(self, loop: Loop, trainer: Callable[[Any], Trainer]) -> Learning | None:
        """The run's self-training, if it is wanted and the model can do it."""
        settings, model = self.settings, self.model
        if model is None or not settings.self_train:
            return None
        if not model.can_learn:
            remedy = "" if model.own_code else " One from a new calibration or `bci train` can."
            loop.warn(f"This model cannot go on learning, so it runs frozen.{remedy}")
            return None
        spec = replace(
            model.spec,
            simulated=model.spec.simulated or loop.connections.feed.signal.simulated,
            paradigm=settings.paradigm,
            flash_seconds=model.spec.flash_seconds or settings.flash_seconds,
            offset_seconds=settings.offset_seconds,
        )
        return Learning(
            loop, partial(Learner, trainer, type(model), spec, loop.connections.writer.folder)
        )

    def _tasks(self) -> list[Task]:
        settings, layout, limits = self.settings, self.layout, self.settings.part(PhraseLimits)
        if self.calibrating:
            return [
                Calibrate(
                    layout,
                    settings.cues,
                    np.random.default_rng([settings.seed or 0, 1]),
                    self.instruction,
                )
            ]
        if self.phrases is None:
            return [
                SimulatedSpell(settings.sim_text, layout, limits)
                if settings.device == "sim"
                else Task()
            ]
        if not isinstance(self.phrases, Path):
            given = (
                [self.phrases] if isinstance(self.phrases, str) else self.phrases[: settings.count]
            )
            return [Copy(Phrase.parse(phrase), layout, limits) for phrase in given]
        lines = read_phrases(self.phrases, layout, settings.count)
        return [Copy(line, layout, limits) for line in lines[: settings.count]]
