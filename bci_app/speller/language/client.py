"""The session's side of a slow language model. A prediction that is late is done without."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from bci_app.errors import EXPECTED, explain
from bci_app.live.clock import now
from bci_app.live.links.planner import InlinePlanner
from bci_app.live.links.worker import WorkerProcess
from bci_app.live.loop import Loop
from bci_app.speller.language.worker import Predictor
from policies.language.prediction import Prediction, Question

PATIENCE_SECONDS = 0.5
"""From the question. The pause after a selection is usually longer, and then all of it can be used."""
START_SECONDS = 10.0
KEPT_ANSWERS = 16


class Predictions:
    """On the virtual clock the model is simply called, so it is never late."""

    def __init__(self, loop: Loop, build: Callable[[], Predictor]) -> None:
        self._loop = loop
        self._link = (
            InlinePlanner(build)
            if loop.connections.virtual_clock
            else WorkerProcess("language model", build)
        )
        self._answers: dict[Question, Prediction] = {}
        self._queue: list[Question] = []
        self._wanted: Question | None = None
        self._deadline = now() + START_SECONDS
        self._asked, self._answered = asyncio.Event(), asyncio.Event()
        self._serving = asyncio.create_task(self._serve())
        loop.afterwards.append(self._close)

    def ask(self, question: Question) -> None:
        """For the next selection, in place of all that is still waiting."""
        if self._wanted is not None:
            self._deadline = now() + PATIENCE_SECONDS
        self._wanted, self._queue = question, [question]
        self._asked.set()

    def look_ahead(self, questions: list[Question]) -> None:
        if not self._loop.connections.virtual_clock:
            self._queue += questions
            self._asked.set()

    async def answer(self) -> Prediction | None:
        with suppress(TimeoutError):
            async with asyncio.timeout_at(self._deadline):
                while self._wanted not in self._answers and not self._serving.done():
                    self._answered.clear()
                    await self._answered.wait()
        return self._answers.get(self._wanted) if self._wanted else None

    async def _serve(self) -> None:
        try:
            while await self._asked.wait():
                self._asked.clear()
                while self._queue:
                    question = self._queue.pop(0)
                    answer = self._answers.get(question) or await self._link.call(
                        Predictor.answer, question
                    )
                    self._answers.pop(question, None)
                    self._answers = dict(
                        [*self._answers.items(), (question, answer)][-KEPT_ANSWERS:]
                    )
                    self._answered.set()
        except EXPECTED as error:
            self._loop.emit("language_failed", reason=explain(error))
            self._loop.warn(f"{explain(error)} Typing goes on with the n-gram.")
        finally:
            self._answered.set()

    async def _close(self) -> None:
        self._serving.cancel()
        self._link.close()
