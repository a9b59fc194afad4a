"""Showing a session again, as the subject saw it."""

import asyncio
import logging
from contextlib import closing
from dataclasses import fields, replace
from functools import partial

import numpy as np

from bci_app.errors import BciError
from bci_app.live.clock import now
from bci_app.live.controls import Action, Controls
from bci_app.live.links.display import DisplayProcess
from bci_app.live.runner import in_thread
from bci_app.store.session import Session
from stimuli.messages import Pressed, Scene, Setup, ShowLit

log = logging.getLogger(__name__)

SPEEDS = (0.05, 10.0)
TICK_SECONDS = 0.004


def play(session: Session, setup: Setup, speed: float, controls: Controls) -> None:
    if not SPEEDS[0] <= speed <= SPEEDS[1]:
        raise BciError(f"--speed is {speed:g}, but must be from {SPEEDS[0]:g} to {SPEEDS[1]:g}.")
    log.warning("The playback flickers, which can trigger seizures. Space pauses, and Esc ends it.")
    in_thread(
        partial(_show, _timetable(session, setup.lit_seconds), setup, speed, controls),
        False,
        controls,
    )


def _timetable(session: Session, lit_seconds: float) -> list[tuple[float, Scene | ShowLit]]:
    commands: list[tuple[float, Scene | ShowLit]] = []
    known = {field.name for field in fields(Scene)}
    for event in session.of_kind("scene"):
        parts = {
            name: tuple(v) if isinstance(v, list) else v
            for name, v in event.items()
            if name in known
        }
        commands.append((event["time"], Scene(**parts)))  # type: ignore[arg-type]
    for flash in session.of_kind("flash"):
        commands += [
            (flash["time"], ShowLit(tuple(flash["items"]))),
            (flash["time"] + lit_seconds, ShowLit(())),
        ]
    keys = {prompt["selection"]: prompt["keys"] for prompt in session.of_kind("prompt")}
    for trial in session.shown():
        if trial.flicker:
            items = np.array(
                [keys[trial.selection].index(symbol) for symbol in trial.flicker.codes]
            )
            onset, (times, lit) = (
                trial.onset - session.settings.offset_seconds,
                trial.flicker.shown(0),
            )
            commands += [
                (onset + time, ShowLit(tuple(items[on].tolist())))
                for time, on in zip(times, lit, strict=True)
            ]
    return sorted(commands, key=lambda command: command[0])


async def _show(
    timetable: list[tuple[float, Scene | ShowLit]], setup: Setup, speed: float, controls: Controls
) -> None:
    scene, paused = Scene(), False

    def obey(action: Action) -> None:
        nonlocal paused
        paused = {"toggle": not paused, "pause": True, "resume": False}.get(str(action), paused)
        display.send(
            replace(scene, flashing=False, notice="Paused. Space goes on") if paused else scene
        )

    async def listen() -> None:
        while (report := await display.receive()) != Pressed("stop"):
            if report == Pressed("pause"):
                obey("toggle")

    post = asyncio.get_running_loop().call_soon_threadsafe
    with (
        closing(DisplayProcess(setup)) as display,
        controls._attached(lambda action: post(obey, action)),
    ):
        await display.ready()
        listening, position, last = (
            asyncio.create_task(listen()),
            timetable[0][0] if timetable else 0.0,
            now(),
        )
        for time, command in timetable:
            while paused or position < time:
                await asyncio.sleep(TICK_SECONDS)
                if listening.done():
                    await listening  # It raises if the display has died.
                if listening.done() or controls.stopped:
                    return
                position, last = position + (now() - last) * speed * (not paused), now()
            scene = command if isinstance(command, Scene) else scene
            display.send(command)
        listening.cancel()
