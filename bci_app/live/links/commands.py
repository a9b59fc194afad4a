"""The LSL link to a menu or robot, which follows commands and may say how each went."""

import asyncio
from collections.abc import Callable

from bci_app.live.clock import now
from drivers.lsl_outlets import COMMAND_STREAM, MarkerListener, MarkerOutlet

HEARTBEAT_SECONDS = 0.5
_IS_SUCCESS = {
    "success": True,
    "true": True,
    "1": True,
    "failure": False,
    "false": False,
    "0": False,
}
"""The meaning of each marker on the feedback stream. Any other is ignored."""


class CommandLink:
    """Sends commands and a heartbeat over LSL, and hears whether each command succeeded.

    Unless it is `connected`, it opens no stream and does nothing. A command that was chosen to
    explore is sent only with `send_exploration`.
    """

    def __init__(
        self, feedback_stream: str | None, *, send_exploration: bool, connected: bool
    ) -> None:
        self._send_exploration = send_exploration
        self._outlet = MarkerOutlet(COMMAND_STREAM) if connected else None
        name = (feedback_stream or "").removeprefix("lsl:")
        self._listener = MarkerListener(name) if connected and name else None
        self._feedback: bool | None = None

    async def beat(self, is_running: Callable[[], bool]) -> None:
        """Send heartbeats until cancelled. They come from the run's loop, and stop if it hangs."""
        while self._outlet:
            self._outlet.send({"kind": "heartbeat", "paused": not is_running()}, now())
            self._read_feedback()  # This connects to the stream before there is anything to miss.
            await asyncio.sleep(HEARTBEAT_SECONDS)

    def send(self, command: str, confidence: float, explored: bool) -> None:
        """Send a command, and discard the feedback so far, which cannot be about it."""
        self._read_feedback()
        self._feedback = None
        if self._outlet and (self._send_exploration or not explored):
            marker = {
                "kind": "command",
                "command": command,
                "confidence": confidence,
                "explored": explored,
            }
            self._outlet.send(marker, now())

    def feedback(self) -> bool | None:
        """Whether the last command succeeded, by the latest feedback on it; None without any."""
        self._read_feedback()
        return self._feedback

    def close(self) -> None:
        if self._outlet:
            self._outlet.close()

    def _read_feedback(self) -> None:
        if self._listener is None:
            return
        for marker, _ in self._listener.poll():
            word = str(marker).strip().casefold().removesuffix(".0")  # A stream may send floats.
            if word in _IS_SUCCESS:
                self._feedback = _IS_SUCCESS[word]
