"""A child process for slow work that a run can do without, such as learning or prediction."""

import asyncio
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from bci_app.live.links.child import Child
from bci_app.live.links.planner import serve

Answer = TypeVar("Answer")
NICENESS = 7
"""The worker's scheduling priority, which lets the display and the planner go first."""


class WorkerProcess(Child):
    """Builds an object in a child process of low priority, and calls its methods there.

    Unlike the planner's, its calls have no time limit, and their arguments may be large.
    """

    def __init__(self, name: str, build: Callable[[], object]) -> None:
        super().__init__(name, _serve_on_one_core, build)
        self._is_built = False
        if sys.platform != "win32" and self.pid:
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, self.pid, NICENESS)

    async def call(self, method: Callable[..., Answer], *args: Any) -> Answer:
        """Call a method of the object. The caller must await each call before making the next."""
        if not self._is_built:
            await self.receive()
            self._is_built = True
        # A large message fills the pipe, and would block the event loop.
        await asyncio.to_thread(self.send, (method, args, {}))
        answer: Answer = await self.receive()
        return answer


def _serve_on_one_core(pipe: Any, build: Callable[[], object]) -> None:
    with threadpool_limits(1):
        serve(pipe, build)
