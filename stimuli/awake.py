"""Keeping the screensaver and display sleep off, since a subject touches neither keyboard nor mouse."""

import shutil
import subprocess
import sys
import time
from typing import Any

from psychopy import platform_specific

NUDGE_SECONDS = 0.5
INHIBITORS = (
    ("gnome-session-inhibit", "--inhibit", "idle:suspend"),
    ("kde-inhibit", "--power", "--screenSaver"),
)
"""These desktops keep idle timers of their own. Each program holds them off while a command runs."""


class StayAwake:
    """No setting is changed, so nothing is left to restore if this process dies.

    `window` is pyglet's. PsychoPy nudges Windows and macOS only when it flips, and Linux never.
    """

    def __init__(self, window: Any) -> None:
        self._window, self._due = window, 0.0
        quiet = subprocess.DEVNULL
        self._inhibitors = [  # `cat` ends when its input closes, as it does when this process ends.
            subprocess.Popen([*command, "cat"], stdin=subprocess.PIPE, stdout=quiet, stderr=quiet)
            for command in INHIBITORS
            if shutil.which(command[0])
        ]

    def nudge(self) -> None:
        """Call this often. It restarts the system's idle timer, as a key press would."""
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + NUDGE_SECONDS
        platform_specific.sendStayAwake()
        if sys.platform == "linux":
            from pyglet.libs.x11 import xlib

            xlib.XResetScreenSaver(self._window.display._display)
            xlib.XFlush(self._window.display._display)

    def close(self) -> None:
        for inhibitor in self._inhibitors:
            inhibitor.terminate()
            inhibitor.communicate()
