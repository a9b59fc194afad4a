"""The P300 loop: prompt, flash until the planner selects, show the result.

Whatever the planner answers is logged at once, so the log has its inputs in the order that it saw them.
"""

import asyncio
import math
from contextlib import closing
from dataclasses import replace

from bci_app.config.parts import CalibrationPlan
from bci_app.keyboard.job import TypingJob
from bci_app.keyboard.layouts import label_of
from bci_app.keyboard.speaker import Speaker
from bci_app.keyboard.speller import KeyPress, Prompt, Speller
from bci_app.live.clock import now
from bci_app.live.loop import Loop, rounded_belief
from bci_app.live.procedure import Slot
from bci_app.offline.responses import responses_of
from bci_app.paradigms.p300.assessor import Assessor
from bci_app.paradigms.p300.lessons import LessonNotes
from calibration.arrays import FloatArray
from calibration.lessons import Lesson
from calibration.model import P300Model
from calibration.self_training import SelfTrainer
from policies.keys import EMPTY, word_of
from stimuli.messages import Flash, Scene

PLANNING_SECONDS = 0.025
"""A flash is asked for this long before the frame that precedes its slot, to use the freshest evidence."""
FIXATION_SECONDS = 0.4
"""The cue goes this long before the first flash. In RSVP a cross takes its place."""
RESTING = "Resting. Attend to a key to go on"


class FlashProcedure:
    def __init__(self, job: TypingJob, model: P300Model | None, loop: Loop) -> None:
        self._job, self._loop, self._rig, self._stage = job, loop, loop.rig, loop.stage
        settings, self._model = job.settings, model
        self._tasks, self._start_text = job.agenda
        self._task = self._tasks[0]
        self._most_selections = settings.selections or math.inf
        self._speaker = Speaker(loop, settings.language, audible=settings.speech and not settings.fast)
        self._assessor = Assessor(loop, job.preprocessing, settings.part(CalibrationPlan)) if job.calibrating else None
        self._learning = job.learning(loop, SelfTrainer)
        self._notes: LessonNotes | None = None
        self._earlier_models: dict[int, P300Model | None] = {}
        """By selection, for the epochs that are still in flight when a model is swapped."""
        self._onsets: asyncio.Queue[float] = asyncio.Queue()
        self._number = -1
        self._keys: tuple[str, ...] = ()
        self._queued = Slot(-1, -1, ())
        self._typed: KeyPress | None = None
        self._resting = False

    async def run(self) -> None:
        if learning := self._learning:
            self._loop.afterwards.append(lambda: learning.finish(self._take_lessons()))
        with closing(self._speaker):
            for index, task in enumerate(self._tasks):
                self._task = task
                await self._carry_out(index)
                if self._number + 1 >= self._most_selections:
                    break
        self._loop.progress(1.0)

    def shown(self, onset: float) -> None:
        if self._queued.items:
            symbols = [self._keys[item] for item in self._queued.items]
            self._loop.emit("flash", time=onset, **vars(self._queued), symbols=symbols)
            self._loop.expect(self._queued, onset)
        self._onsets.put_nowait(onset)

    async def take_epoch(self, slot: Slot, epoch: FloatArray, arrival: float) -> None:
        model, emit = self._earlier_models.get(slot.selection, self._model), self._loop.emit
        if self._notes and self._notes.number == slot.selection:
            self._notes.flashes.append((slot.items, epoch))
        evidence = model.evidence(epoch) if model else math.nan
        if self._assessor:
            cue = self._task.cue(slot.selection)
            self._assessor.add(epoch, any(self._keys[item] == cue for item in slot.items), slot.selection)
        status = None
        if slot.selection == self._number:
            status = await self._rig.planner.call(Speller.report, slot.slot, evidence)
        known = evidence if math.isfinite(evidence) else None
        belief = {"belief": rounded_belief(status.belief)} if status and model else {}
        emit("evidence", selection=slot.selection, slot=slot.slot, evidence=known, latency=now() - arrival, **belief)
        if status is None:
            return
        if status.resting != self._resting:
            self._resting = status.resting
            self._stage.show(replace(self._stage.scene, notice=self._notice))
            emit("idle", resting=status.resting)
        if typed := status.typed:
            self._typed = typed
            emit("selection", selection=slot.selection, **vars(typed.selection), symbol=typed.symbol, text=typed.text)
            if typed.said:
                self._speaker.say(typed.said)

    async def _carry_out(self, index: int) -> None:
        task, first = self._task, self._number + 1
        text = self._start_text if index == 0 else ""
        await self._rig.planner.call(Speller.start, text, task.phrase.context if task.phrase else "")
        self._loop.emit("phrase", phrase=task.phrase and str(task.phrase), text=text)
        heading, line = task.screen_text(0, text)
        self._stage.show(Scene(heading=heading, text=line, notice="Get ready"))
        await self._loop.lead_in()
        start, share = self._stage.running_seconds, 0.0
        while share < 1:
            typed = await self._select(self._number + 1 == first)
            share = task.share_done(self._number + 1 - first, typed, self._stage.running_seconds - start)
            share = max(share, (self._number + 1) / self._most_selections)
            estimated = self._assessor.share_done if self._assessor else 0.0
            self._loop.progress((index + min(max(share, estimated), 1)) / len(self._tasks))
            if share < 1 and self._assessor and await self._assessor.is_done_after_cue():
                return

    async def _select(self, first: bool) -> KeyPress:
        job, stage = self._job, self._stage
        follows_nothing = not job.calibrating and self._typed is not None and not self._typed.symbol and not first
        prompt = await self._prompt()
        self._keys, self._typed = prompt.keys, None
        target = self._task.target(self._number, prompt)
        self._loop.emit("prompt", selection=self._number, **vars(prompt), target=target)
        scene = self._scene(prompt)
        feedback = 0.0 if job.calibrating else job.settings.pause_for(False) / 2
        reading = job.settings.pause_for(bool(scene.suggested)) - feedback
        if not follows_nothing:
            stage.show(replace(scene, cue=None if target is None else prompt.keys.index(target)))
            await asyncio.sleep(reading - min(FIXATION_SECONDS, reading / 2))
            stage.show(replace(scene, notice=self._notice))
            await asyncio.sleep(min(FIXATION_SECONDS, reading / 2))
        stage.show(replace(scene, flashing=True, notice=self._notice))
        interruptions, is_held = stage.interruptions, bool(stage.holds)
        typed = await self._flash_until_selected()
        if is_held or stage.interruptions != interruptions:  # Nobody knows where the subject looked meanwhile.
            self._notes = None
        if typed.symbol == EMPTY:
            stage.show(scene)
        else:
            _, text = self._task.screen_text(self._number, typed.text)
            stage.show(replace(scene, chosen=typed.selection.item, text=text, notice=self._speaker.notice))
            await asyncio.sleep(feedback)
        return typed

    async def _prompt(self) -> Prompt:
        """Begin the next selection, with the newest model, and have the last one learned."""
        planner, learning, lessons = self._rig.planner, self._learning, self._take_lessons()
        self._earlier_models = dict([*self._earlier_models.items(), (self._number, self._model)][-8:])
        self._number += 1  # From here on, evidence for the last selection no longer reaches the planner.
        responses = None
        if learning and isinstance(model := learning.swap(self._number), P300Model):
            self._model, responses = model, responses_of(model.score_model)
        prompt = await planner.call(Speller.prompt, self._task.cue(self._number), responses)
        if learning:
            learning.teach(lessons, await planner.call(Speller.hindsight))
            self._notes = None if prompt.to_resume else LessonNotes(self._number, prompt.prior, prompt.rest)
        return prompt

    def _take_lessons(self) -> list[Lesson]:
        notes, self._notes = self._notes, None
        return notes.lessons(selected=bool(self._typed.symbol)) if notes and self._typed else []

    @property
    def _notice(self) -> str:
        return self._speaker.notice or (RESTING if self._resting else "")

    def _scene(self, prompt: Prompt) -> Scene:
        heading, text = self._task.screen_text(self._number, prompt.text)
        if self._assessor:
            heading = self._assessor.heading or heading
        if prompt.to_resume:
            heading = "Paused. To go on, select " + ", then ".join(map(label_of, prompt.to_resume))
        return Scene(
            labels=tuple(map(label_of, prompt.keys)),
            columns=self._job.layout.columns,
            heading=heading,
            text=text,
            notice=self._notice,
            serial=self._job.settings.paradigm == "rsvp",
            suggested=tuple(item for item, key in enumerate(prompt.keys) if word_of(key)),
        )

    async def _flash_until_selected(self) -> KeyPress:
        timing = self._rig.timing
        lead, onset = 1 / timing.refresh_hz + PLANNING_SECONDS, now()
        while self._typed is None:
            asked = now()
            slot, items = await self._rig.planner.call(Speller.plan)
            self._queued = Slot(self._number, slot, items)
            self._rig.display.send(Flash(items))
            self._loop.emit("plan", **vars(self._queued), latency=now() - asked)
            onset = await self._onsets.get()
            await asyncio.sleep(onset + timing.flash_seconds - lead - now())
        await asyncio.sleep(onset + timing.lit_seconds - now())
        self._stage.go_dark()  # Before the next slot is due, or it would count as missed.
        await asyncio.sleep(onset + timing.flash_seconds - now())
        return self._typed
