"""The display's frame loop. It waits for nothing but the next frame."""

import math
import time
from dataclasses import replace
from typing import Protocol

from pylsl import local_clock

from stimuli.messages import (
    LEASE_SECONDS,
    Codes,
    Command,
    Dropped,
    Failed,
    Flash,
    Frame,
    Halt,
    Pressed,
    Ready,
    Report,
    Scene,
    Setup,
    ShowLit,
    Tempo,
)
from stimuli.screen import NOMINAL_REFRESH_HZ, NoScreen, Screen
from stimuli.slots import CodedFlicker, Slots, glow

NO_SYNC = (
    "The screen gives no steady vertical sync, so flashes are timed by the clock, and less exactly."
)


class SessionPipe(Protocol):
    """The display's end of a pipe. `recv` raises EOFError once the other end has closed."""

    def poll(self) -> bool: ...
    def recv(self) -> Command: ...
    def send(self, report: Report, /) -> None: ...


def present(link: SessionPipe, setup: Setup) -> None:
    """Open a screen, and show the commands from `link` until it closes."""
    try:
        screen = _open(setup)
    except Exception as error:  # Graphics stacks fail in every way; the session says what to do.
        link.send(Failed(str(error) or type(error).__name__))
        return
    try:
        _run(link, setup, screen)
    finally:
        screen.close()


def _open(setup: Setup) -> Screen:
    if setup.kind == "window":
        from stimuli.window import Window

        return Window(setup.monitor, setup.look)
    if setup.kind == "terminal":
        from stimuli.terminal import Terminal

        return Terminal()
    return NoScreen()


def _run(link: SessionPipe, setup: Setup, screen: Screen) -> None:
    synced = screen.refresh_hz is not None
    refresh_hz = screen.refresh_hz or NOMINAL_REFRESH_HZ
    slots = Slots(setup.flash_seconds, setup.lit_seconds, refresh_hz)
    warning = NO_SYNC if setup.kind == "window" and not synced else ""
    link.send(
        Ready(
            refresh_hz,
            slots.slot_frames / refresh_hz,
            slots.lit_frames / refresh_hz,
            warning,
            synced,
        )
    )
    scene, stopped, frame, due = Scene(), False, 0, local_clock()
    heard, coded = due, None
    while True:
        if not synced:
            time.sleep(max(0.0, due - local_clock()))
        for key in screen.pressed():
            stopped |= key == "stop"  # Flicker ends here, whatever the session is doing.
            link.send(Pressed(key))
        while link.poll():
            heard = local_clock()
            match link.recv():
                case Flash() as flash:
                    slots.queued = flash
                case ShowLit(lit):
                    slots.lit = lit
                case Scene() as scene:
                    pass
                case Codes() as codes:
                    coded = CodedFlicker(codes, frame)
                case Tempo(flash_seconds, lit_seconds):
                    slots = Slots(flash_seconds, lit_seconds, refresh_hz)
                case Halt():
                    stopped = True
        if stopped:
            scene = replace(scene, flashing=False)
        if not scene.flashing:
            slots.halt()
        started = slots.step(frame) if scene.flashing else None
        may_flicker = scene.flashing and local_clock() - heard < LEASE_SECONDS
        coded = coded if may_flicker else None
        lit = coded.lit(frame) if coded and setup.kind == "window" else slots.lit
        screen.show(
            scene,
            lit,
            glow(scene.lights, frame, refresh_hz) if may_flicker and scene.flickers else (),
        )
        shown = local_clock()
        if coded:
            link.send(Frame(shown, coded.bit(frame)))
        if started:
            link.send(started(shown))
        late = max(0, math.floor((shown - due) * refresh_hz + (0.5 if synced else 0.0)))
        if late and scene.flashing:
            link.send(Dropped(shown, late))
        frame += 1 + late
        due = shown + 1 / refresh_hz if synced else due + (1 + late) / refresh_hz
