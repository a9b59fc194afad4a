"""The call for help: it sounds and shows until someone answers."""

import asyncio
from collections.abc import Callable

from bci_app.live.stage import Stage
from stimuli.sounds import Sounds

BETWEEN_SECONDS = 0.5
LAST_RINGS = 4
REASONS = {
    "subject": "The subject is calling for help.",
    "hold": "The run has been held by a fault for a minute, and the subject cannot call.",
}


class Alarm:
    """Without `sounds`, as on the virtual clock, it only shows."""

    def __init__(
        self,
        stage: Stage,
        sounds: Sounds | None,
        banner: str,
        emit: Callable[..., None],
        warn: Callable[[str], None],
    ) -> None:
        self._stage, self._sounds, self._banner, self._emit, self._warn = (
            stage,
            sounds,
            banner,
            emit,
            warn,
        )
        self._ringing: asyncio.Task[None] | None = None

    @property
    def is_on(self) -> bool:
        return self._ringing is not None

    def sound(self, reason: str) -> None:
        self._emit("call", reason=reason)
        self._warn(f"{REASONS[reason]} Press A to answer.")
        self._stage.overlay(alarm=self._banner)
        self._ringing = self._ringing or asyncio.create_task(self._ring())

    def answer(self) -> None:
        if self._ringing:
            self._ringing.cancel()
            self._ringing = None
            self._stage.overlay(alarm="")

    async def ring_out(self) -> None:
        """Sound a few times for a run that has broken off, and so can take no answer."""
        if self._ringing:
            self._ringing.cancel()
        for _ in range(LAST_RINGS):
            if (
                self._sounds is None
                or await asyncio.wrap_future(self._sounds.play("alarm")) is not None
            ):
                return

    async def _ring(self) -> None:
        has_warned = False
        while self._sounds:
            if (
                trouble := await asyncio.wrap_future(self._sounds.play("alarm"))
            ) and not has_warned:
                has_warned = True
                self._warn(
                    f"The alarm cannot be heard ({trouble}). It only rings the terminal's bell."
                )
            await asyncio.sleep(BETWEEN_SECONDS)
