"""What the subject sees during a run, and the holds that suspend it."""

import asyncio
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from bci_app.config.wording import Wording
from bci_app.live.clock import now
from bci_app.live.links.display import DisplayLink
from drivers.leds.lights import Lights
from stimuli.messages import Scene

HOLDS = "signal", "channels", "noise", "leds", "operator"
"""The subject is told of the first that applies."""
GET_READY_SECONDS = 1.5


class Stage:
    """While any hold lasts nothing flashes. After the last, the subject gets a moment to find their key."""

    def __init__(
        self, display: DisplayLink, lights: Lights | None, emit: Callable[..., None], words: Wording
    ) -> None:
        self._words = words
        self._display = display
        self._lights = lights
        self._emit = emit
        self.scene = Scene()
        self._overlay: dict[str, Any] = {}
        self._resume_at = -1.0
        self.holds: dict[str, str] = {}
        """Each reason for which the run is held, with what the operator should check."""
        self.interruptions = 0
        self._held_seconds = self._held_since = 0.0

    @property
    def is_running(self) -> bool:
        return not self.holds and now() >= self._resume_at

    @property
    def running_seconds(self) -> float:
        """A clock that stands still during holds."""
        return (self._held_since if self.holds else now()) - self._held_seconds

    def show(self, scene: Scene) -> None:
        self.scene = scene
        self._refresh()

    def overlay(self, **parts: Any) -> None:
        """Lay these parts over every scene from now on."""
        self._overlay |= parts
        self._refresh()

    def hold(self, reason: str, held: bool, trouble: str = "") -> None:
        if held == (reason in self.holds):
            return
        if not self.holds:
            self.interruptions, self._held_since = self.interruptions + 1, now()
        if held:
            self.holds[reason] = trouble
        else:
            del self.holds[reason]
        if not self.holds:
            self._held_seconds += now() - self._held_since
            self._resume_at = now() + GET_READY_SECONDS
            asyncio.get_running_loop().call_at(self._resume_at + 0.01, self._refresh)
        self._refresh()
        self._emit(
            "hold", reasons=sorted(self.holds), troubles=list(filter(None, self.holds.values()))
        )

    def go_dark(self) -> None:
        self.show(replace(self.scene, flashing=False))

    def _refresh(self) -> None:
        notice = next((self._words[reason] for reason in HOLDS if reason in self.holds), "")
        notice = notice or (self._words["ready"] if now() < self._resume_at else "")
        if self._lights:
            self._lights.switch(self.scene.flashing and not notice)
        shown = replace(self.scene, flashing=False, notice=notice) if notice else self.scene
        shown = replace(shown, **self._overlay)
        self._display.send(shown)
        self._emit(
            "scene",
            **{name: value for name, value in vars(shown).items() if value != getattr(Scene, name)},
        )
