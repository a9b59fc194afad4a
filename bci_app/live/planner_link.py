"""The session's way to the speller: in a process of its own or, on the virtual clock, a plain call."""

import asyncio
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar

from bci_app.errors import EXPECTED, BciError, explain
from bci_app.live.child import Child
from bci_app.speller import Speller

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


class PlannerLink(Protocol):
    pid: int | None

    async def ready(self) -> None: ...

    async def call(
        self,
        method: Callable[Concatenate[Speller, Arguments], Answer],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Answer:
        """Call a method of the speller. Calls are answered in the order they are made."""

    async def watch(self) -> None: ...

    def close(self) -> None: ...


class InlinePlanner:
    pid: int | None = None

    def __init__(self, build: Callable[[], Speller]) -> None:
        self._speller = build()

    async def ready(self) -> None:
        pass

    async def call(self, method: Callable[..., Answer], *args: Any, **kwargs: Any) -> Answer:
        return method(self._speller, *args, **kwargs)

    async def watch(self) -> None:
        await asyncio.Event().wait()  # A plain call has no process to die.

    def close(self) -> None:
        pass


class PlannerProcess(Child):
    def __init__(self, build: Callable[[], Speller]) -> None:
        super().__init__("planner", _serve, build)
        self._turn = asyncio.Lock()

    async def ready(self) -> None:
        await self.receive()

    async def call(self, method: Callable[..., Answer], *args: Any, **kwargs: Any) -> Answer:
        async with self._turn:
            self.send((method, args, kwargs))
            answer: Answer = await self.receive()
            return answer


def _serve(pipe: Any, build: Callable[[], Speller]) -> None:
    try:
        speller = build()
        pipe.send(None)
        while True:
            method, args, kwargs = pipe.recv()
            pipe.send(method(speller, *args, **kwargs))
    except EXPECTED as error:
        pipe.send(BciError(explain(error)))
