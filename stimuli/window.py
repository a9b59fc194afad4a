"""The subject's full-screen PsychoPy window."""

import gc
import time
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import pyglet
from PIL import Image
from psychopy import logging as psychopy_logging
from psychopy import visual

from stimuli import places
from stimuli.awake import StayAwake
from stimuli.messages import Glow, Key, Lit, Look, Scene
from stimuli.painter import Painter, Style
from stimuli.places import Rect
from stimuli.slots import synced_rate

MEASURING_SECONDS = 0.7
GAMMA = 2.2
"""A typical screen's gamma, corrected for so that luminance follows the sinusoid."""


class _Picture(visual.ImageStim):  # type: ignore[misc]
    def clearTextures(self) -> None:  # noqa: N802
        """Also free the pixel buffer and display list, which PsychoPy 2026.2 leaks."""
        super().clearTextures()
        if hasattr(self, "_pixbuffID"):
            pyglet.gl.glDeleteBuffers(1, self._pixbuffID)
        if hasattr(self, "_listID"):
            pyglet.gl.glDeleteLists(self._listID, 1)


class Window:
    """A `Screen` on one monitor. It measures the refresh rate as it opens."""

    def __init__(self, monitor: int, look: Look | None = None) -> None:
        look = look or Look()
        self._painter, self._text_size = Painter(look), look.text_size
        psychopy_logging.console.setLevel(psychopy_logging.ERROR)
        screens = pyglet.canvas.get_display().get_screens()
        if monitor >= len(screens):
            raise ValueError(
                f"there is no monitor {monitor}; this machine has 0 to {len(screens) - 1}"
            )
        self._window = visual.Window(
            size=(screens[monitor].width, screens[monitor].height),
            screen=monitor,
            fullscr=True,
            color=self._painter.colours.background,
            colorSpace="hex",
            units="pix",
            checkTiming=False,
            autoLog=False,
            title="bci-app",
        )
        self._window.mouseVisible = False
        self._size = (int(self._window.size[0]), int(self._window.size[1]))
        self._pressed: list[Key] = []
        self._window.winHandle.push_handlers(on_key_press=self._on_key, on_close=self._on_close)
        self._key: Callable[[str, Style, Rect], Any] = lru_cache(maxsize=400)(self._make_key)
        self._header: tuple[tuple[str, ...], Any] = ((), None)
        self._shown: tuple[Scene, Lit, Glow] | None = None
        self._resting: list[Any] = []
        self._lit: list[Any] = []
        gc.collect()
        gc.freeze()  # What is left lasts, and the collections between scenes need not look at it.
        self.refresh_hz = synced_rate(self._flip_times)
        self._awake = StayAwake(self._window.winHandle)

    def show(self, scene: Scene, lit: Lit, glow: Glow) -> None:
        if self.refresh_hz is None and self._shown == (scene, lit, glow):
            return
        if self._shown is None or self._shown[0] != scene:
            self._prepare(scene)
            if not scene.flashing:
                gc.collect()  # PsychoPy's stimuli refer to themselves, so old textures are freed only by this.
        self._shown = (scene, lit, glow)
        self._header[1].draw()
        if scene.lights:
            for light, brightness in zip(self._lit, glow, strict=False):
                light.color = 2 * brightness ** (1 / GAMMA) - 1
            pictures = self._resting + self._lit[: len(glow)]
        elif scene.serial:
            centre = self._resting[:1] if lit is None else [self._lit[item] for item in lit[:1]]
            pictures = centre + self._resting[1:]
        else:
            pictures = [
                self._lit[item] if item in (lit or ()) else key
                for item, key in enumerate(self._resting)
            ]
        for picture in pictures:
            picture.draw()
        self._window.flip()

    def pressed(self) -> list[Key]:
        self._awake.nudge()
        self._window.winHandle.dispatch_events()
        pressed, self._pressed = self._pressed, []
        return pressed

    def close(self) -> None:
        self._awake.close()
        self._window.close()

    def _flip_times(self, pause_seconds: float) -> list[float]:
        flips = [time.perf_counter()]
        while flips[-1] - flips[0] < MEASURING_SECONDS:
            time.sleep(pause_seconds)
            self._window.flip()
            flips.append(time.perf_counter())
        return flips[min(3, len(flips) - 2) :]

    def _prepare(self, scene: Scene) -> None:
        """Make every texture that the scene's flashes could need, so that none is made at an onset."""
        words = (
            scene.heading,
            scene.text,
            scene.notice,
            scene.heard,
            scene.alarm,
            str(scene.serial),
            scene.paragraph,
            *scene.earlier,
            *scene.labels[-9:],
        )
        if words != self._header[0]:
            box = places.header_box(self._size, self._text_size)
            box = places.serial_boxes(self._size, 0, self._text_size)[0] if scene.serial else box
            self._header = (
                words,
                self._texture(self._painter.header(scene, (box.width, box.height)), box),
            )
        if scene.lights or scene.serial:
            (self._prepare_lights if scene.lights else self._prepare_serial)(scene)
            return
        boxes = (
            places.key_boxes(self._size, len(scene.labels), scene.columns, self._text_size)
            if scene.labels
            else []
        )
        styles = {scene.cue: self._painter.cued, scene.chosen: self._painter.chosen}
        keys = list(zip(scene.labels, boxes, strict=True))
        self._resting = [
            self._key(k, styles.get(i, self._painter.resting), box)
            for i, (k, box) in enumerate(keys)
        ]
        self._lit = [self._key(label, self._painter.lit, box) for label, box in keys]
        if scene.paragraph:
            box = places.paragraph_box(self._size)
            self._resting = [
                self._texture(
                    self._painter.paragraph(scene.paragraph, (box.width, box.height)), box
                )
            ]

    def _prepare_serial(self, scene: Scene) -> None:
        """RSVP's textures. `_resting` holds the centre as it is between flashes, and then the suggestions."""
        _, centre, below = places.serial_boxes(self._size, len(scene.suggested), self._text_size)
        marked, style = (
            (scene.cue, self._painter.cued)
            if scene.chosen is None
            else (scene.chosen, self._painter.chosen)
        )
        label, style = (
            ("+", self._painter.fixation) if marked is None else (scene.labels[marked], style)
        )
        words = [
            self._key(scene.labels[item], self._painter.resting, box)
            for item, box in zip(scene.suggested, below, strict=True)
        ]
        self._resting = [self._key(label, style, centre), *words]
        self._lit = [self._key(label, self._painter.serial, centre) for label in scene.labels]

    def _prepare_lights(self, scene: Scene) -> None:
        commands, cross, lights, captions = places.light_boxes(
            self._size, len(scene.lights), len(scene.labels)
        )
        styles = {scene.cue: self._painter.green_box, scene.chosen: self._painter.lit}
        keys = [
            (label, styles.get(item, self._painter.resting), commands[item])
            for item, label in enumerate(scene.labels)
        ]
        keys.append(("+", self._painter.fixation, cross))
        for light, hz in enumerate(scene.lights):
            keys.append(
                (
                    " " if scene.flickers else f"LED {light + 1}",
                    self._painter.resting,
                    lights[light],
                )
            )
            caption = (
                ("▲", self._painter.arrow)
                if light == scene.gaze
                else (f"{hz:g} Hz", self._painter.fixation)
            )
            keys.append((*caption, captions[light]))
        self._resting = [self._key(*key) for key in keys]
        self._lit = [
            self._texture(Image.new("RGB", (box.width, box.height), "white"), box) for box in lights
        ]

    def _make_key(self, label: str, style: Style, box: Rect) -> Any:
        return self._texture(self._painter.key(label, style, (box.width, box.height)), box)

    def _texture(self, image: Image.Image, box: Rect) -> Any:
        centre = (
            box.left + (box.width - self._size[0]) / 2,
            (self._size[1] - box.height) / 2 - box.top,
        )
        scale = (
            self._window.getContentScaleFactor()
        )  # PsychoPy's pixels are points on a Retina screen.
        return _Picture(
            self._window,
            image,
            pos=np.divide(centre, scale),
            size=np.divide(image.size, scale),
            autoLog=False,
        )

    def _on_key(self, symbol: int, modifiers: int) -> bool:
        codes = pyglet.window.key
        keys: dict[int, Key] = {
            codes.SPACE: "pause",
            codes.ESCAPE: "stop",
            codes.Y: "success",
            codes.N: "failure",
        }
        keys[codes.A] = "answer"
        if symbol in keys:
            self._pressed.append(keys[symbol])
        return True

    def _on_close(self) -> bool:
        self._pressed.append("stop")
        return True
