"""The two clocks that a run can keep.

Each is an event loop, so the code that runs on them is the same.
"""

import asyncio
import selectors
from typing import Any

from pylsl import local_clock


def now() -> float:
    """The time in seconds on the clock of the running event loop."""
    return asyncio.get_running_loop().time()


class RealTime(asyncio.SelectorEventLoop):
    """An event loop whose time is LSL's clock."""

    def time(self) -> float:
        return float(local_clock())


class VirtualTime(asyncio.SelectorEventLoop):
    """An event loop whose time starts at zero, and jumps to each timer instead of waiting."""

    def __init__(self) -> None:
        self._skipping_selector = _SkippingSelector()
        super().__init__(self._skipping_selector)

    def time(self) -> float:
        return self._skipping_selector.time


class _SkippingSelector(selectors.DefaultSelector):
    """A selector that adds each wait to its `time`, instead of sleeping through it."""

    time = 0.0

    def select(self, timeout: float | None = None) -> Any:
        if timeout is None:  # No timer is set, so only another thread can wake the loop.
            return super().select(None)
        self.time += timeout
        return []
