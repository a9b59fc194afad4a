"""The session's way to the display: a process of its own or, on the virtual clock, a bare timetable."""

import asyncio
import math
import os
import sys
from dataclasses import replace
from typing import Literal, Protocol

from bci_app.config.parts import DisplayChoice
from bci_app.errors import BciError
from bci_app.live.child import Child
from bci_app.live.clock import now
from stimuli.messages import LEASE_SECONDS, Command, Failed, Flash, Heartbeat, Onset, Ready, Report, Scene, Setup, Tempo
from stimuli.presenter import present
from stimuli.screen import NOMINAL_REFRESH_HZ


class DisplayLink(Protocol):
    """Takes scenes and flashes, and reports when they were shown."""

    pid: int | None

    async def ready(self) -> Ready: ...

    def send(self, command: Command, /) -> None: ...

    async def receive(self) -> Report: ...

    def close(self) -> None: ...


class DisplayProcess(Child):
    def __init__(self, setup: Setup) -> None:
        super().__init__("display", present, setup)

    def _beat(self) -> None:
        """From the session's event loop, so that the beats stop if that hangs."""
        if not self._closing:
            self.send(Heartbeat())
            asyncio.get_running_loop().call_later(LEASE_SECONDS / 4, self._beat)

    async def ready(self) -> Ready:
        report: Ready | Failed = await self.receive()
        if isinstance(report, Failed):
            raise BciError(
                f"The window could not be opened: {report.reason}. Check --monitor and the graphics "
                "drivers (see the README), or use --display terminal."
            )
        self._beat()
        return report


class VirtualDisplay:
    """Draws nothing, and reports each flash at the time that a perfect screen would show it."""

    pid: int | None = None

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._onsets: asyncio.Queue[Report] = asyncio.Queue()
        self._latest = -math.inf
        self._flashing = self._queued = False

    async def ready(self) -> Ready:
        return Ready(NOMINAL_REFRESH_HZ, self._setup.flash_seconds, self._setup.lit_seconds)

    def send(self, command: Command, /) -> None:
        if isinstance(command, Scene):
            self._flashing = command.flashing
        elif isinstance(command, Tempo):
            self._setup = replace(self._setup, **vars(command))
        elif isinstance(command, Flash):
            self._queued = True
        else:
            return
        if self._queued and self._flashing:
            self._queued = False
            self._latest = max(now(), self._latest + self._setup.flash_seconds)
            asyncio.get_running_loop().call_at(self._latest, self._onsets.put_nowait, Onset(self._latest))

    async def receive(self) -> Report:
        return await self._onsets.get()

    def close(self) -> None:
        pass


def display_kind(choice: DisplayChoice) -> Literal["window", "terminal", "none"]:
    if choice.fast:
        return "none"
    has_screen = sys.platform != "linux" or bool(os.environ.get("DISPLAY"))
    if choice.display == "window" and not has_screen:
        raise BciError("There is no screen for a window, as DISPLAY is not set. Use --display terminal.")
    return choice.display or ("window" if has_screen else "terminal")
