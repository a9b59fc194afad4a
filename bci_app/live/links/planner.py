"""The session's way to its speller or controller: in a process of its own or, on the virtual clock, a plain call."""

import asyncio
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar

from bci_app.errors import EXPECTED, BciError, explain
from bci_app.live.links.child import Child

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")
STALL_SECONDS = 10.0
"""Until then, its slots just stay blank."""


class PlannerLink(Protocol):
    """Calls methods of the paradigm's speller or controller, wherever that runs."""

    pid: int | None

    async def ready(self) -> None: ...

    async def call(
        self,
        method: Callable[Concatenate[Any, Arguments], Answer],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Answer:
        """Call a method of the speller or controller. Calls are answered in the order they are made."""

    async def watch(self) -> None: ...

    def close(self) -> None: ...


class InlinePlanner:
    pid: int | None = None

    def __init__(self, build: Callable[[], object] | None) -> None:
        self._decider = build() if build else None

    async def ready(self) -> None:
        pass

    async def call(self, method: Callable[..., Answer], *args: Any, **kwargs: Any) -> Answer:
        return method(self._decider, *args, **kwargs)

    async def watch(self) -> None:
        await asyncio.Event().wait()  # A plain call has no process to die.

    def close(self) -> None:
        pass


class PlannerProcess(Child):
    def __init__(self, build: Callable[[], object]) -> None:
        super().__init__("planner", serve, build)
        self._turn = asyncio.Lock()

    async def ready(self) -> None:
        await self.receive()

    async def call(self, method: Callable[..., Answer], *args: Any, **kwargs: Any) -> Answer:
        async with self._turn:
            self.send((method, args, kwargs))
            try:
                async with asyncio.timeout(STALL_SECONDS):
                    answer: Answer = await self.receive()
            except TimeoutError:
                raise BciError(
                    f"The planner has stalled: it gave no answer in {STALL_SECONDS:g} s."
                ) from None
            return answer


def serve(pipe: Any, build: Callable[[], object]) -> None:
    """A child's main function: build an object, and then call on it each method that comes down the pipe."""
    try:
        decider = build()
        pipe.send(None)
        while True:
            method, args, kwargs = pipe.recv()
            pipe.send(method(decider, *args, **kwargs))
    except EXPECTED as error:
        pipe.send(BciError(explain(error)))
