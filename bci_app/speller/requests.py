"""Doing what the subject's keys ask of the world outside, and making sure that nobody takes a failure for success."""

import asyncio
import math
from collections.abc import Callable, Coroutine
from dataclasses import replace
from functools import partial
from typing import Any

from bci_app.config.parts import Pace, SoundSettings
from bci_app.errors import EXPECTED, explain
from bci_app.live.clock import now
from bci_app.live.loop import Loop
from bci_app.speller import sharing
from bci_app.store.preferences import Preferences
from policies.typing import keys as k
from policies.typing.keyboard import Request
from stimuli.speech import Voice

STEP = 1.25


class Requests:
    """`notice` is for the subject's screen, and stands until the next key. `pace` is the one that they have chosen.

    Its settings that are in `own_pace` are kept for their next run.
    """

    def __init__(
        self,
        loop: Loop,
        preferences: Preferences,
        language: str,
        sound: SoundSettings,
        pace: Pace,
        own_pace: set[str],
    ) -> None:
        self._loop, self._preferences, self._sound, self.pace = loop, preferences, sound, pace
        self._voice = Voice(
            "en" if language == "none" else language, sound.voice, sound.speech_rate
        )
        self._chores: set[asyncio.Task[None]] = set()
        self._own_pace, self._is_open = own_pace, True
        self.notice = ""
        loop.afterwards.append(self._close)

    def take(self, request: Request | None) -> None:
        """After each key. Nothing here waits."""
        loop, self.notice = self._loop, ""
        if self._sound.key_sounds and loop.sounds:
            loop.sounds.play("click")
        match request:
            case Request(k.SPEAK, words):
                self._say(words)
            case Request(k.CALL):
                loop.alarm.sound("subject")
            case Request(k.STORE, ""):
                self.notice = loop.words["full"]
            case Request(k.STORE, words):
                self.notice = loop.words["stored"]
                self._start(
                    self._keep(partial(self._preferences.add_phrase, words, loop.words.phrases))
                )
            case Request(k.CLIPBOARD | k.TYPE as kind, words) if words:
                self._start(self._share(kind, words))
            case Request(k.SLOWER | k.FASTER as kind):
                self.pace, self.notice = (
                    self.pace.stepped(STEP if kind == k.SLOWER else 1 / STEP),
                    loop.words["copied"],
                )
                chosen = self.pace.model_dump(include=self._own_pace)
                loop.emit("pace", **chosen)
                self._start(self._keep(partial(self._preferences.change, chosen)))

    def _say(self, text: str) -> None:
        def spoken(done: asyncio.Future[str | None]) -> None:
            if self._is_open and (trouble := done.result()):
                self._show("not_spoken")
                self._loop.emit("speech_failed", reason=trouble)
                self._loop.warn(
                    f"The subject's words were not spoken ({trouble}). The next will be tried again."
                )

        self._loop.emit("speech", text=text)
        if self._sound.speech and not self._loop.connections.virtual_clock:
            asyncio.wrap_future(self._voice.say(text)).add_done_callback(spoken)

    async def _share(self, kind: str, message: str) -> None:
        loop = self._loop
        loop.deaf_until = math.inf if kind == k.TYPE else 0.0
        trouble = await loop.in_background(
            partial(sharing.type_out if kind == k.TYPE else sharing.to_clipboard, message)
        )
        loop.deaf_until = min(loop.deaf_until, now() + 0.5)
        loop.emit("shared", way=kind.strip("[]"), text=message, trouble=trouble)
        self._show("not_shared" if trouble else "copied")
        if trouble:
            loop.warn(f"The subject's message could not be sent on: {trouble}.")

    async def _keep(self, write: Callable[[], None]) -> None:
        try:
            await self._loop.in_background(write)
        except EXPECTED as error:
            self._loop.warn(f"What the subject chose holds for this run only. {explain(error)}")

    def _show(self, name: str) -> None:
        self.notice = self._loop.words[name]
        self._loop.stage.show(replace(self._loop.stage.scene, notice=self.notice))

    def _start(self, chore: Coroutine[Any, Any, None]) -> None:
        self._chores.add(task := asyncio.create_task(chore))
        task.add_done_callback(self._chores.discard)

    async def _close(self) -> None:
        self._is_open = False
        self._voice.close()
        await asyncio.gather(*self._chores)
