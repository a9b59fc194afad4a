"""The session's side of self-training: it hands trials to the learner, and never waits for it."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import Any

from bci_app.errors import EXPECTED, explain
from bci_app.live.links.planner import InlinePlanner
from bci_app.live.links.worker import WorkerProcess
from bci_app.live.loop import Loop
from bci_app.speller.learning.worker import Learner
from calibration.arrays import FloatArray
from calibration.model import InputSpec, Model
from calibration.trainer import Hindsight, Revision, Trainer

MOST_WAITING = 50
"""Selections that may wait for a learner that is stuck. Older ones are dropped."""
LAST_REFIT_SECONDS = 20.0
"""How long the end of a run waits for the learner."""
REVERTED = "Learning had made the decoder worse, so it has gone back to the last good model."
RECOVERED = (
    "The subject is attending, but their response has changed. The decoder has been adjusted to it."
)
MISFIT = (
    "The model does not seem to fit today's EEG. Typing goes on. "
    "If the subject is attending and it stays slow, "
    "end the run and calibrate again, which takes about half a minute."
)


class Learning:
    """A run's self-training. If the learner fails, the model stays as it is.

    The learner's process starts when there is first something to learn.
    """

    def __init__(self, loop: Loop, build: Callable[[], Learner]) -> None:
        self._loop = loop
        self._build = build
        self._link: WorkerProcess | InlinePlanner | None = None
        self._waiting_trials: list[Any] = []
        self._waiting_hindsight: dict[int, FloatArray] = {}
        self._refit: asyncio.Task[None] | None = None
        self._ready: tuple[Revision, int] | None = None
        """The newest revision that has not been taken, and the number of its model's file."""
        self._has_failed = False
        self.is_urgent = False
        """Whether a model is ready without which the subject cannot type."""

    def take_new_model(self, selection: int) -> Model | None:
        """Hand over the new model, if one is ready, and log that it decodes from `selection` on."""
        if self._ready is None:
            return None
        revision, number = self._ready
        self._ready = None
        self.is_urgent = False
        self._loop.emit("model", selection=selection, number=number, reverted=revision.reverted)
        return revision.model

    def submit(self, trials: list[Any], hindsight: Hindsight) -> None:
        """Queue pseudo-labelled trials for the learner, and set it to work unless it is busy."""
        self._waiting_trials = (self._waiting_trials + trials)[-MOST_WAITING:]
        merged = self._waiting_hindsight | dict(hindsight)
        self._waiting_hindsight = dict(list(merged.items())[-MOST_WAITING:])
        is_idle = self._refit is None or self._refit.done()
        if is_idle and self._waiting_trials:
            self._refit = asyncio.create_task(self._learn())

    async def finish(self, trials: list[Any]) -> None:
        """Have the last trials learned too, and the model kept for the subject's next run."""
        self._waiting_trials += trials
        try:
            async with asyncio.timeout(LAST_REFIT_SECONDS):
                if self._refit is not None:
                    await self._refit
                if self._link is not None:
                    await self._send_waiting(Learner.finish)
        except TimeoutError:
            self._loop.notices.warn(
                "The learner did not finish, so the last of what it learned is not kept."
            )
        finally:
            if self._link is not None:
                self._link.close()

    async def _learn(self) -> None:
        """Have the waiting trials learned, and tell the operator what came of it."""
        answer = await self._send_waiting(Learner.learn)
        if answer is None:
            return
        revision, number = answer
        notices = self._loop.notices
        if revision.misfit:
            self._loop.emit("misfit")
            notices.warn(MISFIT)
        if revision.reverted:
            notices.warn(REVERTED)
        if revision.recovered:
            self.is_urgent = True
            notices.tell(RECOVERED)
        if revision.model is not None:
            self._ready = (revision, number)

    async def _send_waiting(self, method: Callable[..., Any]) -> Any:
        """Call a method of the learner with all that waits. Returns None once it has failed."""
        if self._has_failed:
            return None
        trials = self._waiting_trials
        hindsight = self._waiting_hindsight
        self._waiting_trials = []
        self._waiting_hindsight = {}
        try:
            if self._link is None:
                self._link = self._start_learner()
            return await self._link.call(method, trials, hindsight)
        except EXPECTED as error:
            self._has_failed = True
            self._loop.notices.warn(
                f"{explain(error)} The decoder learns no more in this run; "
                "typing does not need that."
            )
            return None

    def _start_learner(self) -> WorkerProcess | InlinePlanner:
        if self._loop.connections.virtual_clock:
            return InlinePlanner(self._build)
        return WorkerProcess("learner", self._build)


def start_learning(
    loop: Loop, model: Model | None, spec: InputSpec | None, trainer: Callable[[Any], Trainer]
) -> Learning | None:
    """Set up the self-training of `model` by a paradigm's `trainer`, into models with this `spec`.

    Returns None if there is no model or no spec or, with a warning, if the model cannot learn.
    """
    if model is None or spec is None:
        return None
    if not model.can_learn:
        remedy = "" if model.own_code else " One from a new calibration or `bci train` can."
        loop.notices.warn(f"This model cannot go on learning, so it runs frozen.{remedy}")
        return None
    folder = loop.connections.writer.folder
    return Learning(loop, partial(Learner, trainer, type(model), spec, folder))
