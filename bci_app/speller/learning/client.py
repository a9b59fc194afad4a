"""The session's side of self-training: it hands selections to the learner, and never waits for the answer."""

import asyncio
from collections.abc import Callable
from typing import Any

from bci_app.errors import EXPECTED, explain
from bci_app.live.links.planner import InlinePlanner
from bci_app.live.links.worker import WorkerProcess
from bci_app.live.loop import Loop
from bci_app.speller.learning.worker import Learner
from calibration.arrays import FloatArray
from calibration.model import Model
from calibration.trainer import Hindsight, Revision

MOST_WAITING = 50
"""Selections that may wait for a learner that is stuck. Older ones are dropped."""
LAST_REFIT_SECONDS = 20.0
REVERTED = "Learning had made the decoder worse, so it has gone back to the last good model."
RECOVERED = (
    "The subject is attending, but their response has changed. The decoder has been adjusted to it."
)
MISFIT = (
    "The model does not seem to fit today's EEG. Typing goes on. If the subject is attending and it stays slow, "
    "end the run and calibrate again, which takes about half a minute."
)


class Learning:
    """The learner's process starts when there is first something to learn. If it fails, the model stays as it is."""

    def __init__(self, loop: Loop, build: Callable[[], Learner]) -> None:
        self._loop, self._build = loop, build
        self._link: WorkerProcess | InlinePlanner | None = None
        self._lessons: list[Any] = []
        self._hindsight: dict[int, FloatArray] = {}
        self._refit: asyncio.Task[None] | None = None
        self._ready: tuple[Revision, int] | None = None
        self._failed = False
        self.is_urgent = False
        """Whether a model is ready without which the subject cannot type."""

    def swap(self, selection: int) -> Model | None:
        """A new model to decode with from `selection` on, if one is ready."""
        if self._ready is None:
            return None
        (revision, number), self._ready, self.is_urgent = self._ready, None, False
        self._loop.emit("model", selection=selection, number=number, reverted=revision.reverted)
        return revision.model

    def teach(self, lessons: list[Any], hindsight: Hindsight) -> None:
        self._lessons = (self._lessons + lessons)[-MOST_WAITING:]
        self._hindsight = dict(list((self._hindsight | dict(hindsight)).items())[-MOST_WAITING:])
        if (self._refit is None or self._refit.done()) and self._lessons:
            self._refit = asyncio.create_task(self._learn())

    async def finish(self, lessons: list[Any]) -> None:
        """Have the last selections learned too, and the model kept for the subject's next run."""
        self._lessons += lessons
        try:
            async with asyncio.timeout(LAST_REFIT_SECONDS):
                if self._refit is not None:
                    await self._refit
                if self._link is not None:
                    await self._call(Learner.finish)
        except TimeoutError:
            self._loop.warn(
                "The learner did not finish, so the last of what it learned is not kept."
            )
        finally:
            if self._link is not None:
                self._link.close()

    async def _learn(self) -> None:
        revision, number = await self._call(Learner.learn) or (Revision(), 0)
        if revision.misfit:
            self._loop.emit("misfit")
            self._loop.warn(MISFIT)
        if revision.reverted:
            self._loop.warn(REVERTED)
        if revision.recovered:
            self.is_urgent = True
            self._loop.tell(RECOVERED)
        if revision.model is not None:
            self._ready = revision, number

    async def _call(self, method: Callable[..., Any]) -> Any:
        if self._failed:
            return None
        arguments, self._lessons, self._hindsight = (self._lessons, self._hindsight), [], {}
        try:
            if self._link is None:
                inline = self._loop.connections.virtual_clock
                self._link = (
                    InlinePlanner(self._build) if inline else WorkerProcess("learner", self._build)
                )
            return await self._link.call(method, *arguments)
        except EXPECTED as error:
            self._failed = True
            self._loop.warn(
                f"{explain(error)} The decoder learns no more in this run; typing does not need that."
            )
            return None
