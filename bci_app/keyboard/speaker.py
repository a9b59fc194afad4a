"""Saying what the subject has typed, and making sure that nobody takes silence for speech."""

import asyncio
from dataclasses import replace

from bci_app.live.loop import Loop
from stimuli.speech import Voice

NOT_SPOKEN = "That was not spoken"


class Speaker:
    """`notice` is for the subject's screen, and stands from a failure until the next utterance."""

    def __init__(self, loop: Loop, language: str, *, audible: bool) -> None:
        self._loop, self._audible = loop, audible
        self._voice = Voice("en" if language == "none" else language)
        self.notice = ""

    def say(self, text: str) -> None:
        self._loop.emit("speech", text=text)
        self.notice = ""
        if self._audible:
            asyncio.wrap_future(self._voice.say(text)).add_done_callback(self._spoken)

    def close(self) -> None:
        self._audible = False
        self._voice.close()

    def _spoken(self, done: asyncio.Future[str | None]) -> None:
        if self._audible and (trouble := done.result()):
            self.notice = NOT_SPOKEN
            self._loop.stage.show(replace(self._loop.stage.scene, notice=NOT_SPOKEN))
            self._loop.emit("speech_failed", reason=trouble)
            self._loop.warn(f"The subject's words were not spoken ({trouble}). The next will be tried again.")
