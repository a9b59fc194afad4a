"""The session's side of any run: it records, cuts epochs, hears the display, and obeys the operator.

What is shown, and what becomes of the epochs, is up to the paradigm's `Procedure`.
"""

import asyncio
import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from bci_app.errors import BciError
from bci_app.live.channels import ChannelWatch
from bci_app.live.clock import now
from bci_app.live.controls import Action
from bci_app.live.display_link import DisplayLink
from bci_app.live.feeds import Feed
from bci_app.live.planner_link import PlannerLink
from bci_app.live.procedure import Procedure, Slot
from bci_app.live.stage import Stage
from bci_app.store.session import SessionWriter
from calibration.arrays import FloatArray
from calibration.epochs import Epocher, Preprocessing
from drivers.leds.lights import Lights
from drivers.monitor import Monitor
from stimuli.messages import Dropped, Missed, Onset, Pressed, Ready

log = logging.getLogger(__name__)
Result = TypeVar("Result")

LEAD_IN_SECONDS = 2.0
"""Time for the filter to settle, and for recorders to find the marker stream."""
SILENCE_SECONDS = 1.5
GIVE_UP_SECONDS = 120.0


@dataclass(frozen=True)
class Rig:
    """The devices, processes and files that a run is wired to."""

    feed: Feed
    planner: PlannerLink
    display: DisplayLink
    screen: str
    timing: Ready
    writer: SessionWriter
    lights: Lights | None
    virtual_clock: bool


@dataclass(frozen=True)
class Decoding:
    """How samples become epochs."""

    preprocessing: Preprocessing
    columns: list[int]
    """The signal's channels that are decoded."""
    offset_seconds: float
    """From a flip of the screen to its light in the EEG."""
    calibrating: bool


def rounded_belief(belief: FloatArray) -> list[float]:
    """A belief as the log keeps it: for people to look at, since a replay works it out again."""
    return [round(probability, 3) for probability in belief.tolist()]


class Loop:
    """Runs a `Procedure` beside the tasks that record EEG, decode it, listen to the display and watch for faults."""

    def __init__(self, rig: Rig, decoding: Decoding, progress: Callable[[float], None]) -> None:
        self.rig, self._decoding, self._progress = rig, decoding, progress
        self.stage = Stage(rig.display, rig.lights, self.emit)
        self.feedback: bool | None = None
        """The operator's last word on whether a command was right."""
        self._epocher = Epocher[Slot](decoding.preprocessing, rig.feed.signal.rate_hz)
        self._monitor = Monitor(rig.feed.signal, LEAD_IN_SECONDS)
        self._channels = ChannelWatch(
            self._monitor, decoding.columns, decoding.calibrating, partial(self.emit, "quality")
        )
        self._epochs: asyncio.Queue[tuple[Slot, FloatArray, float]] = asyncio.Queue()
        self._stop = asyncio.Event()
        self._heard = now()

    async def run(self, procedure: Procedure) -> None:
        """Run until the task ends or is stopped. Whatever happens, the flicker stops and the EEG is saved."""
        stopped, done = asyncio.create_task(self._stop.wait()), asyncio.create_task(procedure.run())
        chores = self._listen(procedure), self._record(), self._decode(procedure), self._supervise()
        tasks = [stopped, done, *map(asyncio.create_task, (*chores, self.rig.planner.watch()))]
        reason = "failed"
        try:
            for task in (await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED))[0]:
                task.result()
            reason = "done" if done.done() else "stopped"
        finally:
            self.stage.go_dark()
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            for chunk in self.rig.feed.close():
                self.rig.writer.write_chunk(chunk)
            self.emit("end", reason=reason)
        if isinstance(self.rig.writer.failure, OSError):
            raise self.rig.writer.failure

    def obey(self, action: Action) -> None:
        self.emit("operator", action=action)
        if action == "stop":
            self._stop.set()
        elif action in ("success", "failure"):
            self.feedback = action == "success"
        elif not self.rig.virtual_clock:
            paused = "operator" in self.stage.holds
            self.stage.hold("operator", not paused if action == "toggle" else action == "pause")

    async def lead_in(self) -> None:
        """Let the signal settle, and check it before the subject has spent any effort."""
        await asyncio.sleep(LEAD_IN_SECONDS)
        self._channels.check_at_start()

    def expect(self, slot: Slot, onset: float) -> None:
        """Have the epoch that follows `onset` handed to the procedure, once it is whole."""
        self._epocher.expect(slot, onset + self._decoding.offset_seconds)

    def progress(self, share: float) -> None:
        if self.rig.screen != "terminal":  # A bar would be drawn over the keyboard.
            self._progress(share)

    def emit(self, kind: str, **fields: Any) -> None:
        event = {"kind": kind, "time": now(), **fields}
        self.rig.writer.write_event(event)
        self.rig.feed.announce(event)

    async def in_background(self, work: Callable[[], Result]) -> Result:
        """Do slow work while recording goes on. The virtual clock simply waits for it."""
        return work() if self.rig.virtual_clock else await asyncio.to_thread(work)

    async def _listen(self, procedure: Procedure) -> None:
        while True:
            match await self.rig.display.receive():
                case Onset(time):
                    procedure.shown(time)
                case Missed(time):
                    self.emit("missed", time=time)
                case Dropped(time, frames):
                    self.emit("dropped", time=time, frames=frames)
                case Pressed(key):
                    self.obey("toggle" if key == "pause" else key)

    async def _record(self) -> None:
        while True:
            chunk, arrival = await self.rig.feed.next()
            self._heard = now()
            self.rig.writer.write_chunk(chunk)
            for start, seconds in self._monitor.push(chunk):
                self.emit("gap", start=start, seconds=seconds)
            for slot, epoch in self._epocher.push(chunk.samples[:, self._decoding.columns], chunk.times):
                self._epochs.put_nowait((slot, epoch, arrival))

    async def _decode(self, procedure: Procedure) -> None:
        while True:
            await procedure.take_epoch(*await self._epochs.get())

    async def _supervise(self) -> None:
        """Hold the run while anything keeps it from working, so that the subject does not work for nothing."""
        rig, since = self.rig, now()
        while True:
            await asyncio.sleep(0.2)
            if rig.writer.failure:
                raise rig.writer.failure
            silent = now() - self._heard > SILENCE_SECONDS
            troubles = {
                "signal": f"No EEG is coming from {rig.feed.signal.name}." if silent else None,
                "channels": self._channels.trouble(),
                "leds": rig.lights.trouble if rig.lights else None,
            }
            for reason, trouble in troubles.items():
                if trouble and reason not in self.stage.holds:
                    log.warning("%s The run waits.", trouble)
                elif not trouble and reason in self.stage.holds:
                    log.info("That is mended, and the run goes on.")
                self.stage.hold(reason, bool(trouble))
            if not (trouble := next(filter(None, troubles.values()), None)):
                since = now()
            elif now() - since > GIVE_UP_SECONDS:
                raise BciError(f"{trouble} That has lasted {GIVE_UP_SECONDS:g} s.")
