"""The session's way to the display: a process of its own or, on the virtual clock, a bare timetable."""

import asyncio
import math
import os
import sys
from dataclasses import replace
from typing import Literal, Protocol

from bci_app.config.parts import DisplayChoice
from bci_app.errors import BciError
from bci_app.live.clock import now
from bci_app.live.links.child import Child
from stimuli.messages import (
    LEASE_SECONDS,
    Codes,
    Command,
    Failed,
    Flash,
    Frame,
    Heartbeat,
    Onset,
    Ready,
    Report,
    Scene,
    Setup,
    Tempo,
)
from stimuli.presenter import present
from stimuli.screen import NOMINAL_REFRESH_HZ

FRAMES_AT_ONCE = 3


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
        self._latest = self._flicker_since = -math.inf
        self._flashing = self._queued = False

    async def ready(self) -> Ready:
        return Ready(NOMINAL_REFRESH_HZ, self._setup.flash_seconds, self._setup.lit_seconds)

    def send(self, command: Command, /) -> None:
        if isinstance(command, Scene):
            self._flashing = command.flashing
        elif isinstance(command, Codes):
            self._flicker_since = now()
            self._report_frames(now(), 0)
        elif isinstance(command, Tempo):
            self._setup = replace(self._setup, **vars(command))
        elif isinstance(command, Flash):
            self._queued = True
        else:
            return
        if self._queued and self._flashing:
            self._queued = False
            self._latest = max(now(), self._latest + self._setup.flash_seconds)
            asyncio.get_running_loop().call_at(
                self._latest, self._onsets.put_nowait, Onset(self._latest)
            )

    def _report_frames(self, since: float, first: int) -> None:
        """A few at a time, which is quicker."""
        if self._flashing and since == self._flicker_since:
            for frame in range(max(0, first - FRAMES_AT_ONCE + 1), first + 1):
                self._onsets.put_nowait(Frame(since + frame / NOMINAL_REFRESH_HZ, frame))
            due = since + (first + FRAMES_AT_ONCE) / NOMINAL_REFRESH_HZ
            asyncio.get_running_loop().call_at(
                due, self._report_frames, since, first + FRAMES_AT_ONCE
            )

    async def receive(self) -> Report:
        return await self._onsets.get()

    def close(self) -> None:
        pass


def display_kind(choice: DisplayChoice) -> Literal["window", "terminal", "none"]:
    if choice.fast:
        return "none"
    has_screen = sys.platform != "linux" or bool(os.environ.get("DISPLAY"))
    if choice.display == "window" and not has_screen:
        raise BciError(
            "There is no screen for a window, as DISPLAY is not set. Use --display terminal."
        )
    return choice.display or ("window" if has_screen else "terminal")
