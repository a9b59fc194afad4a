"""The steps of typing, in any paradigm: prompt, stimulate until the planner selects, show the result.

Whatever the planner answers is logged at once, so the log has its inputs in the order that it saw them.
"""

import asyncio
import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

from bci_app.config.parts import CalibrationPlan, Pace, SoundSettings
from bci_app.live.loop import Loop
from bci_app.speller.assessor import Assessor, Collected
from bci_app.speller.job import TypingJob
from bci_app.speller.learning.client import Learning
from bci_app.speller.requests import Requests
from bci_app.speller.scenes import keyboard_scene
from bci_app.speller.speller import KeyboardState, KeyPress, Prompt, Speller, SpellerStatus
from bci_app.store.preferences import Preferences
from calibration.model import Model
from policies.responses import Responses
from policies.typing.keys import EMPTY
from stimuli.messages import Scene

WARNING_SECONDS = 2.0
FIXATION_SECONDS = 0.4
"""The cue goes this long before the first flash. In RSVP a cross takes its place."""


class TypingProcedure(ABC):
    """A paradigm adds its stimuli, and hands each piece of evidence to the speller, and its answer to `_take`."""

    def __init__(
        self, job: TypingJob, loop: Loop, collected: Collected, learning: Learning | None
    ) -> None:
        self._job, self._loop, self._connections, self._stage = (
            job,
            loop,
            loop.connections,
            loop.stage,
        )
        self._learning, settings = learning, job.settings
        self._assessor = (
            Assessor(loop, collected, settings.part(CalibrationPlan)) if job.calibrating else None
        )
        self._tasks, self._resumed = job.agenda
        self._task = self._tasks[0]
        self._selections_left = settings.selections or math.inf
        sound, pace = settings.part(SoundSettings), settings.part(Pace)
        self._requests = Requests(
            loop, Preferences(job.subject), settings.language, sound, pace, job.own_pace
        )
        self._own_notice, self._says_resting = "", True
        loop.waits_for_answer = job.task == "spell" and not loop.connections.virtual_clock
        self._predictions = job.predictions(loop)
        self._number = -1
        self._open: int | None = None
        """The selection whose evidence still reaches the planner."""
        self._keys: tuple[str, ...] = ()
        self._typed: KeyPress | None = None
        self._resting = False
        self._can_teach = False
        self._interruptions = 0

    @abstractmethod
    def _prepare_stimuli(self) -> None:
        """Tell the display what it must know before the first flash."""

    @abstractmethod
    async def _stimulate(self) -> None:
        """Flash until `_is_over`."""

    @abstractmethod
    def _begin(self, prompt: Prompt) -> None:
        """A selection has been prompted."""

    @abstractmethod
    def _adopt(self, model: Model) -> Responses | None:
        """Decode with this model from the next selection on. Returns what the planner should expect of it."""

    @abstractmethod
    def _lessons(self, *, selected: bool) -> list[Any]:
        """What the selection has given so far, for the paradigm's trainer."""

    async def run(self) -> None:
        if learning := self._learning:
            self._loop.afterwards.append(lambda: learning.finish(self._last_lessons()))
        for index, task in enumerate(self._tasks):
            self._task = task
            await self._carry_out(index)
            if self._selections_left <= 0:
                break
        self._loop.progress(1.0)

    @property
    def _is_over(self) -> bool:
        """A selection ends with its outcome or, while it looks like rest, with news that calls for a fresh start."""
        has_news = (self._learning and self._learning.is_urgent) or (
            self._predictions and self._loop.heard
        )
        return self._typed is not None or (self._resting and bool(has_news))

    def _take(self, status: SpellerStatus) -> None:
        if status.resting != self._resting:
            self._resting = status.resting
            self._stage.show(self._with_notice(self._stage.scene))
            self._loop.emit("idle", resting=status.resting)
        if typed := status.typed:
            self._typed, text = typed, {"text": typed.text, "capitals": typed.capitals}
            self._loop.emit(
                "selection",
                selection=self._number,
                **vars(typed.selection),
                symbol=typed.symbol,
                **text,
            )
            if typed.symbol:
                self._requests.take(typed.request)

    def _check_rest(self) -> None:
        """Have the learner look at what seems a rest, in case the subject attends and their response has changed."""
        if self._learning and self._resting and self._is_undisturbed:
            self._learning.teach(self._lessons(selected=False), {})

    async def _carry_out(self, index: int) -> None:
        task, assessor, words = self._task, self._assessor, self._loop.words
        text, capitals = (
            (self._resumed.text, self._resumed.capitals)
            if self._resumed and not index
            else ("", ())
        )
        context = task.phrase.context if task.phrase else ""
        await self._connections.planner.call(
            Speller.start, text, context, capitals, self._job.earlier_messages
        )
        self._loop.emit(
            "phrase", phrase=task.phrase and str(task.phrase), text=text, capitals=capitals
        )
        if task.phrase and (index or task.phrase.heard):
            self._loop.hear(task.phrase.heard)
        await self._ask_ahead()
        heading, line = task.screen_text(
            0, (await self._connections.planner.call(Speller.state)).message, words
        )
        self._stage.show(Scene(heading=heading, text=line, notice=words["ready"]))
        if self._job.hazard and self._connections.screen == "window" and not index:
            self._stage.show(Scene(text=words["flicker"], notice=words["ready"]))
            await asyncio.sleep(WARNING_SECONDS)
        await self._loop.lead_in()
        start, share, made, typed = self._stage.running_seconds, 0.0, 0, None
        while share < 1:
            typed = await self._select(
                goes_on=typed is not None and not typed.symbol and not self._job.calibrating
            )
            if typed is None:
                continue
            made, self._selections_left = made + 1, self._selections_left - 1
            share = task.share_done(made, typed, self._stage.running_seconds - start)
            share = max(share, made / (made + self._selections_left))
            estimated = assessor.share_done if assessor else 0.0
            self._loop.progress((index + min(max(share, estimated), 1)) / len(self._tasks))
            if share < 1 and assessor and await assessor.is_done_after_cue():
                return

    async def _select(self, *, goes_on: bool) -> KeyPress | None:
        """One selection; None if it was abandoned. It `goes_on` from a rest with no pause, if the keys are the same."""
        job, stage = self._job, self._stage
        prompt = await self._prompt()
        target = self._task.target(self._number, prompt)
        self._loop.emit("prompt", selection=self._number, **vars(prompt), target=target)
        scene = self._scene(prompt, await self._connections.planner.call(Speller.state))
        self._own_notice, self._says_resting = scene.notice, not prompt.to_resume
        reading, feedback = prompt.pauses(self._requests.pace)
        reading, feedback = (reading + feedback, 0.0) if job.calibrating else (reading, feedback)
        if not (goes_on and scene.labels == stage.scene.labels):
            stage.show(
                self._with_notice(
                    replace(scene, cue=None if target is None else prompt.keys.index(target))
                )
            )
            await asyncio.sleep(reading - min(FIXATION_SECONDS, reading / 2))
            stage.show(self._with_notice(scene))
            await asyncio.sleep(min(FIXATION_SECONDS, reading / 2))
        self._prepare_stimuli()
        stage.show(self._with_notice(replace(scene, flashing=True)))
        self._can_teach, self._interruptions = (
            not (stage.holds or prompt.to_resume),
            stage.interruptions,
        )
        await self._stimulate()
        self._can_teach = self._is_undisturbed
        if self._typed is None:
            self._open = None
            await self._connections.planner.call(
                Speller.abandon
            )  # Evidence that was on its way may yet have settled it.
        await self._ask_ahead()
        if (typed := self._typed) is None or typed.symbol == EMPTY:
            stage.show(self._with_notice(scene))
        else:
            _, text = self._task.screen_text(self._number, typed.message, self._loop.words)
            stage.show(
                replace(scene, chosen=typed.selection.item, text=text, notice=self._requests.notice)
            )
            await asyncio.sleep(feedback)
        return typed

    async def _prompt(self) -> Prompt:
        """Begin the next selection, with the newest model, and have the last one learned."""
        planner, learning, lessons = self._connections.planner, self._learning, self._last_lessons()
        prediction = await self._predictions.answer() if self._predictions else None
        self._open = self._number = self._number + 1
        self._typed, model = None, learning.swap(self._number) if learning else None
        responses = self._adopt(model) if model else None
        prompt = await planner.call(
            Speller.prompt, self._task.cue(self._number), responses, prediction
        )
        self._keys = prompt.keys
        self._begin(prompt)
        if learning:
            learning.teach(lessons, await planner.call(Speller.hindsight))
        if self._predictions:
            self._predictions.look_ahead(await planner.call(Speller.likely_questions))
        return prompt

    async def _ask_ahead(self) -> None:
        """Set the language model to work on the next prompt, with all that the partner has said."""
        while self._loop.heard:
            await self._connections.planner.call(Speller.hear, self._loop.heard.popleft())
        if self._predictions:
            self._predictions.ask(await self._connections.planner.call(Speller.question))

    @property
    def _is_undisturbed(self) -> bool:
        """Nobody knows where the subject looked during a hold."""
        return self._can_teach and self._stage.interruptions == self._interruptions

    def _last_lessons(self) -> list[Any]:
        typed, can_teach, self._can_teach = self._typed, self._can_teach, False
        return (
            self._lessons(selected=bool(typed.symbol))
            if typed and can_teach and self._learning
            else []
        )

    def _with_notice(self, scene: Scene) -> Scene:
        resting = self._loop.words["resting"] if self._resting and self._says_resting else ""
        return replace(scene, notice=self._requests.notice or resting or self._own_notice)

    def _scene(self, prompt: Prompt, state: KeyboardState) -> Scene:
        heading, text = self._task.screen_text(self._number, state.message, self._loop.words)
        heading = (self._assessor.heading if self._assessor else "") or heading
        return keyboard_scene(
            prompt, state, self._job.layout.columns, (heading, text), self._loop.words
        )
