"""Showing a session again, as the subject saw it."""

import asyncio
import logging
from contextlib import closing
from dataclasses import fields
from functools import partial

from bci_app.errors import BciError
from bci_app.live.clock import now
from bci_app.live.controls import Controls
from bci_app.live.display_link import DisplayProcess
from bci_app.live.launch import display_kind
from bci_app.live.runner import in_thread
from bci_app.settings import Settings
from bci_app.store.session import Session
from stimuli.messages import Light, Pressed, Scene, Setup

log = logging.getLogger(__name__)

SPEEDS = (0.05, 10.0)
TICK_SECONDS = 0.004


def play(session: Session, settings: Settings, speed: float) -> None:
    if not SPEEDS[0] <= speed <= SPEEDS[1]:
        raise BciError(f"--speed is {speed:g}, but must be from {SPEEDS[0]:g} to {SPEEDS[1]:g}.")
    setup = Setup(display_kind(settings), settings.monitor, session.settings.flash_seconds, session.settings.lit)
    log.warning("The playback flickers, which can trigger seizures. Space pauses, and Esc ends it.")
    controls = Controls()
    in_thread(partial(_show, _timetable(session), setup, speed, controls), False, controls)


def _timetable(session: Session) -> list[tuple[float, Scene | Light]]:
    commands: list[tuple[float, Scene | Light]] = []
    known = {field.name for field in fields(Scene)}
    for event in session.of_kind("scene"):
        parts = {name: tuple(v) if isinstance(v, list) else v for name, v in event.items() if name in known}
        commands.append((event["time"], Scene(**parts)))  # type: ignore[arg-type]
    for flash in session.of_kind("flash"):
        commands += [(flash["time"], Light(tuple(flash["items"]))), (flash["time"] + session.settings.lit, Light(()))]
    return sorted(commands, key=lambda command: command[0])


async def _show(timetable: list[tuple[float, Scene | Light]], setup: Setup, speed: float, controls: Controls) -> None:
    paused = False

    async def listen() -> None:
        nonlocal paused
        while (report := await display.receive()) != Pressed("stop"):
            paused ^= report == Pressed("pause")

    with closing(DisplayProcess(setup)) as display:
        await display.ready()
        listening, position, last = asyncio.create_task(listen()), timetable[0][0] if timetable else 0.0, now()
        for time, command in timetable:
            while position < time:
                await asyncio.sleep(TICK_SECONDS)
                if listening.done():
                    await listening  # It raises if the display has died.
                if listening.done() or controls.stopped:
                    return
                position, last = position + (now() - last) * speed * (not paused), now()
            display.send(command)
        listening.cancel()
