"""Slow work beside a run, which the run can do without."""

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


class WorkerProcess(Child):
    """Like the planner's process, but it gives way to all others, may take its time, and may be sent much."""

    def __init__(self, name: str, build: Callable[[], object]) -> None:
        super().__init__(name, _serve_on_one_core, build)
        self._is_built = False
        if sys.platform != "win32" and self.pid:
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, self.pid, NICENESS)

    async def call(self, method: Callable[..., Answer], *args: Any) -> Answer:
        """One call at a time."""
        if not self._is_built:
            await self.receive()
            self._is_built = True
        await asyncio.to_thread(self.send, (method, args, {}))
        answer: Answer = await self.receive()
        return answer


def _serve_on_one_core(pipe: Any, build: Callable[[], object]) -> None:
    with threadpool_limits(1):
        serve(pipe, build)
