"""The session's side of any run: it records, cuts epochs, hears the display, and obeys the operator.

What is shown, and what becomes of the epochs, is up to the paradigm's `Procedure`.
"""

import asyncio
import logging
from collections import deque
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

from bci_app.config.wording import Wording
from bci_app.errors import BciError
from bci_app.live.alarm import Alarm
from bci_app.live.briefing import Briefing
from bci_app.live.clock import now
from bci_app.live.connections import Connections, Decoding
from bci_app.live.controls import Action, Heard
from bci_app.live.procedure import Procedure, Slot
from bci_app.live.signal_watch import SignalWatch
from bci_app.live.stage import Stage
from bci_app.store.background import Background
from calibration.arrays import FloatArray
from calibration.preprocessing.epochs import Epocher
from drivers.monitor import Monitor
from policies.language.conversation import MOST_TURNS, one_line
from stimuli.messages import LEASE_SECONDS, Dropped, Frame, Halt, Missed, Onset, Pressed
from stimuli.sounds import Sounds

log = logging.getLogger(__name__)
Result = TypeVar("Result")

LEAD_IN_SECONDS = 2.0
"""Time for the filter to settle, and for recorders to find the marker stream."""
SILENCE_SECONDS = 1.5
CALL_SECONDS, GIVE_UP_SECONDS = 60.0, 120.0
WATCH_SECONDS = 0.2


def rounded_belief(belief: FloatArray) -> list[float]:
    """A belief as the log keeps it: for people to look at, since a replay works it out again."""
    return [round(probability, 3) for probability in belief.tolist()]


class Loop:
    """Runs a `Procedure` beside the tasks that record EEG, decode it, listen to the display and watch for faults."""

    def __init__(
        self,
        connections: Connections,
        decoding: Decoding,
        progress: Callable[[float], None],
        words: Wording,
    ) -> None:
        self.connections, self._decoding, self._progress = connections, decoding, progress
        self.words = words
        self.stage = Stage(connections.display, connections.lights, self.emit, words)
        self.sounds = None if connections.virtual_clock else Sounds()
        self.alarm = Alarm(self.stage, self.sounds, words["calling"], self.emit, self.warn)
        self.waits_for_answer = False
        """Whether the subject may be alone. A hold then waits for an answer, and a failure sounds the alarm."""
        self.deaf_until = 0.0
        """While a message is typed out, its letters may reach our own window or terminal, and are no commands."""
        self.feedback: bool | None = None
        """The operator's last word on whether a command was right."""
        self.heard: deque[str] = deque(maxlen=MOST_TURNS)
        """What the partner has said, until the procedure takes it."""
        self.afterwards: list[Callable[[], Awaitable[None]]] = []
        """What is left to do once the run has ended, and is no part of its time."""
        self._epocher = Epocher[tuple[float, Slot | None]](
            decoding.preprocessing, connections.feed.signal.rate_hz
        )
        self._monitor = Monitor(connections.feed.signal, LEAD_IN_SECONDS)
        self._watch = SignalWatch(
            self._monitor, decoding.columns, decoding.artefacts, self.emit, self.warn
        )
        self._operator = Background(
            "notices", inline=connections.virtual_clock
        )  # A terminal can block, as can a callback.
        self.post = asyncio.get_running_loop().call_soon_threadsafe
        self._epochs: asyncio.Queue[tuple[Slot, FloatArray, float]] = asyncio.Queue()
        self._stop = asyncio.Event()
        self._heard = now()

    async def run(self, procedure: Procedure, briefing: Briefing | None = None) -> None:
        """Run until the task ends or is stopped. Whatever happens, the flicker stops and the EEG is saved."""
        stopped, done = (
            asyncio.create_task(self._stop.wait()),
            asyncio.create_task(self._carry_out(procedure, briefing)),
        )
        chores = (
            self._listen(procedure),
            self._record(),
            self._decode(procedure),
            self._supervise(),
            self._keep_alive(),
        )
        tasks = [
            stopped,
            done,
            *map(asyncio.create_task, (*chores, self.connections.planner.watch())),
        ]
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
            for chunk in self.connections.feed.close():
                self.connections.writer.write_chunk(chunk)
            self.emit("end", reason=reason)
            if reason == "failed" and self.waits_for_answer:
                await self.alarm.ring_out()
            for chore in self.afterwards:
                await chore()

    def close(self) -> None:
        self._operator.close()
        if self.sounds:
            self.sounds.close()

    def obey_from_any_thread(self, action: Action) -> None:
        """A stop darkens everything at once, even if the loop is too busy to hear of it."""
        if action == "stop":
            self.connections.display.send(Halt())
            if self.connections.lights:
                self.connections.lights.halt()
        self.post(self.obey, action)

    def obey(self, action: Action) -> None:
        if action != "stop" and now() < self.deaf_until:
            return
        if isinstance(action, Heard):
            self.hear(action.words)
            return
        self.emit("operator", action=action)
        if action == "stop":
            self._stop.set()
        elif action == "answer":
            self.alarm.answer()
        elif action in ("success", "failure"):
            self.feedback = action == "success"
        elif not self.connections.virtual_clock:
            paused = "operator" in self.stage.holds
            self.stage.hold("operator", not paused if action == "toggle" else action == "pause")

    def hear(self, words: str) -> None:
        """Show and keep what the partner has said. No words clear the last from the screen."""
        if words := one_line(words):
            self.heard.append(words)
            self.emit("heard", text=words)
        self.stage.overlay(heard=words)

    async def lead_in(self) -> None:
        """Let the signal settle, and check it before the subject has spent any effort."""
        await asyncio.sleep(LEAD_IN_SECONDS)
        self._watch.check_at_start()

    def expect(self, slot: Slot, onset: float) -> None:
        """Have the epoch that follows `onset` handed to the procedure, once it is whole."""
        self._epocher.expect((onset, slot), onset + self._decoding.offset_seconds)

    def progress(self, share: float) -> None:
        if self.connections.screen != "terminal":  # A bar would be drawn over the keyboard.
            self._operator.call(self._progress, share)

    def tell(self, words: str) -> None:
        """Say something to the operator."""
        self._operator.call(log.info, words)

    def warn(self, words: str) -> None:
        self._operator.call(log.warning, words)

    def emit(self, kind: str, **fields: Any) -> None:
        event = {"kind": kind, "time": now(), **fields}
        self.connections.writer.write_event(event)
        self.connections.feed.announce(event)

    async def in_background(self, work: Callable[[], Result]) -> Result:
        """Do slow work while recording goes on. The virtual clock simply waits for it."""
        return work() if self.connections.virtual_clock else await asyncio.to_thread(work)

    async def _carry_out(self, procedure: Procedure, briefing: Briefing | None) -> None:
        if briefing:
            await briefing.give(self.stage, self.words)
        await procedure.run()

    async def _listen(self, procedure: Procedure) -> None:
        while True:
            match await self.connections.display.receive():
                case Onset(time):
                    procedure.shown(time)
                case Frame(time, bit):
                    procedure.shown(time, bit)
                case Missed(time):
                    self.emit("missed", time=time)
                case Dropped(time, frames):
                    self.emit("dropped", time=time, frames=frames)
                case Pressed(key):
                    self.obey("toggle" if key == "pause" else key)

    async def _record(self) -> None:
        while True:
            chunk, arrival = await self.connections.feed.next()
            self._heard = now()
            self.connections.writer.write_chunk(chunk)
            for start, seconds in self._monitor.push(chunk):
                self.emit("gap", start=start, seconds=seconds)
            for (onset, slot), epoch in self._epocher.push(
                chunk.samples[:, self._decoding.columns], chunk.times
            ):
                self._watch.judge(onset, epoch)
                if slot:
                    self._epochs.put_nowait((slot, epoch, arrival))

    async def _decode(self, procedure: Procedure) -> None:
        while True:
            await procedure.take_epoch(*await self._epochs.get())

    async def _keep_alive(self) -> None:
        """Let the LEDs shine for another moment. If that comes too late, the trial under way has been in the dark."""
        while True:
            before = now()
            await asyncio.sleep(LEASE_SECONDS / 4)
            if now() - before > LEASE_SECONDS:
                self.stage.interruptions += 1
                self.emit("stall", seconds=now() - before)
            if self.connections.lights:
                self.connections.lights.keep_alive()

    async def _supervise(self) -> None:
        """Hold the run while anything keeps it from working, so that the subject does not work for nothing."""
        connections, since, has_called = self.connections, now(), False
        while True:
            await asyncio.sleep(WATCH_SECONDS)
            if failure := connections.writer.failure or self._operator.failure:
                raise failure
            silent = now() - self._heard > SILENCE_SECONDS
            troubles = {
                "signal": f"No EEG is coming from {connections.feed.signal.name}. Check its power and link."
                if silent
                else None,
                **self._watch.troubles(),
                "leds": connections.lights.trouble if connections.lights else None,
            }
            if troubles["signal"] or troubles["channels"]:
                self._watch.restart()
            elif troubles[
                "noise"
            ]:  # Nothing flashes in a hold, so epochs are cut just to see whether it is over.
                self._epocher.expect((now(), None), now() + self._decoding.offset_seconds)
            for reason, trouble in troubles.items():
                if trouble and reason not in self.stage.holds:
                    self.warn(f"{trouble} The run waits.")
                elif not trouble and reason in self.stage.holds and not any(troubles.values()):
                    self.tell("That is mended, and the run goes on.")
                self.stage.hold(reason, bool(trouble), trouble or "")
            if not (trouble := next(filter(None, troubles.values()), None)):
                since, has_called = now(), False
            elif now() - since > CALL_SECONDS and not has_called:
                has_called = True
                self.alarm.sound("hold")
            elif has_called and self.alarm.is_on and self.waits_for_answer:
                since = now() - CALL_SECONDS  # Whoever comes then has a minute to mend it.
            elif now() - since > GIVE_UP_SECONDS:
                raise BciError(f"{trouble} That has lasted at least {GIVE_UP_SECONDS:g} s.")
