"""The closed loop: flash, record, decode, believe, select.

Four coroutines share it. `_perform` walks through the task and keeps the display's next slot filled,
`_listen` takes the display's reports, `_record` turns EEG into epochs, and `_weigh` hands their evidence
to the planner. Whatever the planner answers is logged at once, so the log has the order that it saw.
"""

import asyncio
import logging
import math
from dataclasses import dataclass, replace
from typing import Any

from bci_app.errors import BciError
from bci_app.layouts import label_of
from bci_app.live.clock import now
from bci_app.live.controls import Action
from bci_app.live.display_link import DisplayLink
from bci_app.live.feeds import Feed
from bci_app.live.job import Job
from bci_app.live.planner_link import PlannerLink
from bci_app.live.stage import Stage
from bci_app.speller import Speller, Typed
from bci_app.store.session import SessionWriter
from calibration.arrays import FloatArray
from calibration.epochs import Epocher, longest_step_seconds
from policies.belief import Items
from stimuli.messages import Dropped, Flash, Missed, Onset, Pressed, Ready, Scene

log = logging.getLogger(__name__)

LEAD_IN_SECONDS = 2.0
"""Time for the filter to settle, and for recorders to find the marker stream."""
PLANNING_SECONDS = 0.025
"""A flash is asked for this long before the frame that precedes its slot, to use the freshest evidence."""
SILENCE_SECONDS = 1.5
GIVE_UP_SECONDS = 120.0


class _Ended(Exception):  # noqa: N818
    """The task is done, or the operator has stopped it."""


@dataclass(frozen=True)
class Slot:
    selection: int
    slot: int
    items: Items


class Loop:
    def __init__(
        self,
        job: Job,
        feed: Feed,
        planner: PlannerLink,
        display: DisplayLink,
        timing: Ready,
        writer: SessionWriter,
    ) -> None:
        self._job, self._feed, self._planner, self._display, self._writer = (
            job,
            feed,
            planner,
            display,
            writer,
        )
        self._timing = timing
        self._stage = Stage(display, lambda reasons: self._emit("hold", reasons=reasons))
        self._columns = job.columns_in(feed.signal)
        self._epocher = Epocher[Slot](job.preprocessing, feed.signal.rate_hz)
        self._epochs: asyncio.Queue[tuple[Slot, FloatArray, float]] = asyncio.Queue()
        self._onsets: asyncio.Queue[float] = asyncio.Queue()
        self._stop = asyncio.Event()
        self._number = -1
        self._keys: tuple[str, ...] = ()
        self._queued: Slot | None = None
        self._typed: Typed | None = None
        self._heard = now()

    async def run(self) -> None:
        """Run until the task ends or is stopped. Whatever happens, the flicker stops and the EEG is saved."""
        work = (self._perform, self._listen, self._record, self._weigh, self._supervise, self._planner.watch)
        tasks = [asyncio.create_task(each()) for each in (self._await_stop, *work)]
        reason = "failed"
        try:
            await asyncio.gather(*tasks)
        except _Ended as ended:
            reason = str(ended)
        finally:
            self._stage.go_dark()
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            for chunk in self._feed.close():
                self._writer.write_chunk(chunk)
            self._emit("end", reason=reason)

    def obey(self, action: Action) -> None:
        self._emit("operator", action=action)
        if action == "stop":
            self._stop.set()
        elif not self._job.settings.fast:
            paused = "operator" in self._stage.holds
            self._stage.hold("operator", not paused if action == "toggle" else action == "pause")

    async def _perform(self) -> None:
        job, task = self._job, self._job.task
        # Even with no pause asked for, the refractory gap holds from one selection to the next.
        pause = max(job.settings.pause_seconds, job.settings.gap * self._timing.flash_seconds)
        labels = tuple(map(label_of, job.layout.keys))
        self._stage.show(Scene(labels, job.layout.columns, *task.words(0, ""), notice="Get ready"))
        await asyncio.sleep(LEAD_IN_SECONDS)
        while True:
            scene = await self._prompt()
            self._stage.show(scene)
            await asyncio.sleep(pause if job.model is None else pause / 2)
            self._stage.show(replace(scene, cue=None, flashing=True))
            typed = await self._flash_until_selected()
            if job.model is not None:
                _, text = task.words(self._number, typed.text)
                self._stage.show(replace(scene, cue=None, chosen=typed.selection.item, text=text))
                await asyncio.sleep(pause / 2)
            share = max(
                task.share_done(self._number + 1, typed.text), (self._number + 1) / job.most_selections
            )
            job.progress(task.name, share)
            if share >= 1:
                raise _Ended("done")

    async def _prompt(self) -> Scene:
        self._number += 1  # From here on, evidence for the last selection no longer reaches the planner.
        prompt = await self._planner.call(Speller.prompt)
        self._keys, self._typed = prompt.keys, None
        target = self._job.task.target(self._number, prompt)
        self._emit("prompt", selection=self._number, **vars(prompt), target=target)
        words = self._job.task.words(self._number, prompt.text)
        cue = None if target is None else prompt.keys.index(target)
        return Scene(tuple(map(label_of, prompt.keys)), self._job.layout.columns, *words, cue=cue)

    async def _flash_until_selected(self) -> Typed:
        lead = 1 / self._timing.refresh_hz + PLANNING_SECONDS
        while self._typed is None:
            asked = now()
            slot, items = await self._planner.call(Speller.plan)
            self._queued = Slot(self._number, slot, items)
            self._display.send(Flash(items))
            self._emit("plan", **vars(self._queued), latency=now() - asked)
            onset = await self._onsets.get()
            await asyncio.sleep(onset + self._timing.flash_seconds - lead - now())
        await asyncio.sleep(lead)  # Let the last slot run out.
        return self._typed

    async def _listen(self) -> None:
        while True:
            match await self._display.receive():
                case Onset(time) if self._queued is not None:
                    if self._queued.items:
                        symbols = [self._keys[item] for item in self._queued.items]
                        self._emit("flash", time=time, **vars(self._queued), symbols=symbols)
                        self._epocher.expect(self._queued, time)
                    self._onsets.put_nowait(time)
                case Missed(time):
                    self._emit("missed", time=time)
                case Dropped(time, frames):
                    self._emit("dropped", time=time, frames=frames)
                case Pressed(key):
                    self.obey("stop" if key == "stop" else "toggle")

    async def _record(self) -> None:
        longest_step, latest = longest_step_seconds(self._feed.signal.rate_hz), math.inf
        while True:
            chunk, self._heard = await self._feed.next()
            self._writer.write_chunk(chunk)
            if chunk.times[0] - latest > longest_step:
                self._emit("gap", start=latest, seconds=chunk.times[0] - latest)
            latest = chunk.times[-1]
            for slot, epoch in self._epocher.push(chunk.samples[:, self._columns], chunk.times):
                self._epochs.put_nowait((slot, epoch, self._heard))

    async def _weigh(self) -> None:
        model = self._job.model
        while True:
            slot, epoch, arrival = await self._epochs.get()
            evidence = model.evidence(epoch) if model else math.nan
            typed = None
            if slot.selection == self._number:
                typed = await self._planner.call(Speller.observe, slot.slot, evidence)
            known = evidence if math.isfinite(evidence) else None
            self._emit(
                "evidence", selection=slot.selection, slot=slot.slot, evidence=known, latency=now() - arrival
            )
            if typed is not None:
                self._typed = typed
                # With no model there is no evidence, and a calibration's selection is simply its cue's end.
                symbol = self._keys[typed.selection.item] if model else ""
                self._emit(
                    "selection",
                    selection=slot.selection,
                    **vars(typed.selection),
                    symbol=symbol,
                    text=typed.text,
                )

    async def _supervise(self) -> None:
        """Hold the run while no EEG comes, so that the subject does not work for nothing."""
        while True:
            await asyncio.sleep(0.2)
            silence = now() - self._heard
            if silence > GIVE_UP_SECONDS:
                raise BciError(f"No EEG has come from {self._feed.signal.name} for {GIVE_UP_SECONDS:g} s.")
            if silence > SILENCE_SECONDS and "signal" not in self._stage.holds:
                log.warning("No EEG is coming from %s. The run waits for it.", self._feed.signal.name)
            self._stage.hold("signal", silence > SILENCE_SECONDS)

    async def _await_stop(self) -> None:
        await self._stop.wait()
        raise _Ended("stopped")

    def _emit(self, kind: str, **fields: Any) -> None:
        event = {"kind": kind, "time": now(), **fields}
        self._writer.write_event(event)
        self._feed.announce(event)
