"""The two clocks that a run can keep. Each is an event loop, so the code that runs on them is the same."""

import asyncio
import selectors
from typing import Any

from pylsl import local_clock


def now() -> float:
    return asyncio.get_running_loop().time()


class RealTime(asyncio.SelectorEventLoop):
    """Keeps LSL's clock."""

    def time(self) -> float:
        return float(local_clock())


class VirtualTime(asyncio.SelectorEventLoop):
    """Starts at zero, and jumps to the next timer instead of waiting for it."""

    def __init__(self) -> None:
        self._jumper = _SkippingSelector()
        super().__init__(self._jumper)

    def time(self) -> float:
        return self._jumper.time


class _SkippingSelector(selectors.DefaultSelector):
    """Adds a wait to its clock instead of sleeping through it."""

    time = 0.0

    def select(self, timeout: float | None = None) -> Any:
        if timeout is None:
            return super().select(None)
        self.time += timeout
        return []
