"""The link to the menu or robot that follows commands over LSL, and may say how each went."""

import asyncio
from collections.abc import Callable

from bci_app.live.clock import now
from drivers.lsl_outlets import COMMAND_STREAM, MarkerListener, MarkerOutlet

HEARTBEAT_SECONDS = 0.5
_FEEDBACK = {"success": True, "true": True, "1": True, "failure": False, "false": False, "0": False}


class CommandLink:
    """Sends commands and a heartbeat over LSL, and hears whether each command succeeded."""

    def __init__(
        self, feedback_stream: str | None, *, send_exploration: bool, connected: bool
    ) -> None:
        self._send_exploration = send_exploration
        self._outlet = MarkerOutlet(COMMAND_STREAM) if connected else None
        name = (feedback_stream or "").removeprefix("lsl:")
        self._listener = MarkerListener(name) if connected and name else None
        self._feedback: bool | None = None

    async def beat(self, is_running: Callable[[], bool]) -> None:
        """The heartbeat comes from the run's own loop, so it stops if that does."""
        while self._outlet:
            self._outlet.send({"kind": "heartbeat", "paused": not is_running()}, now())
            self.feedback()  # This also connects to the stream, before there is anything to miss.
            await asyncio.sleep(HEARTBEAT_SECONDS)

    def send(self, command: str, confidence: float, explored: bool) -> None:
        self.feedback()
        self._feedback = None  # What came before the command cannot be about it.
        if self._outlet and (self._send_exploration or not explored):
            self._outlet.send(
                {
                    "kind": "command",
                    "command": command,
                    "confidence": confidence,
                    "explored": explored,
                },
                now(),
            )

    def feedback(self) -> bool | None:
        """The latest word since the last command."""
        for marker, _ in self._listener.poll() if self._listener else ():
            self._feedback = _FEEDBACK.get(
                str(marker).strip().casefold().removesuffix(".0"), self._feedback
            )
        return self._feedback

    def close(self) -> None:
        if self._outlet:
            self._outlet.close()
