"""The look of the window: where things go, and a picture of each.

Pictures are drawn once and kept as textures, since laying out text takes longer than a frame.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

from matplotlib import get_data_path
from PIL import Image, ImageDraw, ImageFont

from stimuli.messages import Scene

BACKGROUND = "#0f131a"
PANEL = "#181e28"
MUTED = "#8994a6"
BRIGHT = "#f2f5fa"
AMBER = "#ffc24d"
SUPERSAMPLING = 2


@dataclass(frozen=True)
class Style:
    """The colours and weight of a key in one state."""

    fill: str
    ink: str
    outline: str | None = None
    bold: bool = False


# The states differ in brightness, outline and weight, so none rests on colour alone.
RESTING = Style(PANEL, MUTED)
LIT = Style(BRIGHT, BACKGROUND, bold=True)
CUED = Style(PANEL, AMBER, outline=AMBER, bold=True)
SERIAL = Style(BACKGROUND, BRIGHT, bold=True)
FIXATION = Style(BACKGROUND, MUTED)
CHOSEN = Style("#1d6b4f", BRIGHT, bold=True)
GREEN_BOX = Style("#1d6b4f", BRIGHT, outline="#57d9a3", bold=True)
ARROW = Style(BACKGROUND, AMBER, bold=True)


@dataclass(frozen=True)
class Rect:
    """A rectangle in pixels, from the top left of the screen."""

    left: int
    top: int
    width: int
    height: int


def header_box(screen: tuple[int, int]) -> Rect:
    """Where the heading and the typed text go, on a screen of (width, height) pixels."""
    width, height = screen
    inner = min(round(width * 0.94), round(height * 1.3)) // 2 * 2
    return Rect((width - inner) // 2, round(height * 0.025), inner, round(height * 0.075) * 2)


def key_boxes(screen: tuple[int, int], count: int, columns: int) -> list[Rect]:
    """Where each key of the grid goes. They are well apart, since a lit neighbour draws attention."""
    header = header_box(screen)
    rows = -(-count // columns)
    top = header.top + header.height + round(screen[1] * 0.025)
    room = screen[1] * 0.975 - top
    step_y = min(room / rows, screen[1] * 0.3)
    space = step_y * 0.16
    step_x = min((header.width + space) / columns, step_y * 1.8)
    left = (screen[0] - step_x * columns + space) / 2
    top += round((room - step_y * rows + space) / 2)
    # Even sizes put a texture's centre on a pixel boundary, which keeps its text sharp.
    size = [max(2, round((step - space) / 2) * 2) for step in (step_x, step_y)]
    return [
        Rect(round(left + index % columns * step_x), round(top + index // columns * step_y), *size)
        for index in range(count)
    ]


def serial_boxes(screen: tuple[int, int], words: int) -> tuple[Rect, list[Rect]]:
    """RSVP's one place, at the very centre, and a row of places for suggestions under it."""
    width, height = screen
    unit = round(min(height, width * 0.75) / 100) * 2
    centre = Rect(width // 2 - 11 * unit, height // 2 - 7 * unit, 22 * unit, 14 * unit)
    step = min(11 * unit, width // max(1, words))
    left = (width - step * words + unit) // 2
    return centre, [
        Rect(left + index * step, round(height * 0.8), (step - unit) // 2 * 2, 5 * unit) for index in range(words)
    ]


def light_boxes(screen: tuple[int, int], lights: int, commands: int) -> tuple[list[Rect], Rect, list[Rect], list[Rect]]:
    """SSVEP's rows, from the top: commands, the fixation cross, the lights, and their captions."""
    width, height = screen

    def row(count: int, top: float, wide: float, high: float) -> list[Rect]:
        step = width * 0.96 / max(1, count)
        size = [round(side / 2) * 2 for side in (min(height * wide, step * 0.7), height * high)]
        centres = [width / 2 + step * (index - (count - 1) / 2) for index in range(count)]
        return [Rect(round(centre - size[0] / 2), round(height * top), *size) for centre in centres]

    cross = row(1, 0.43, 0.14, 0.14)[0]
    return row(commands, 0.24, 0.36, 0.15), cross, row(lights, 0.6, 0.24, 0.22), row(lights, 0.84, 0.3, 0.12)


@cache
def _font(pixels: int, bold: bool = False) -> ImageFont.FreeTypeFont:
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    return ImageFont.truetype(Path(get_data_path(), "fonts", "ttf", name), max(1, pixels))


def paint_key(label: str, style: Style, size: tuple[int, int]) -> Image.Image:
    width, height = (side * SUPERSAMPLING for side in size)
    image = Image.new("RGB", (width, height), BACKGROUND)
    draw = ImageDraw.Draw(image)
    if not label:
        return image.reduce(SUPERSAMPLING)
    draw.rounded_rectangle(
        (0, 0, width - 1, height - 1),
        min(width, height) // 8,
        style.fill,
        style.outline,
        max(2, height // 18),
    )
    pixels = round(height * (0.56 if len(label) == 1 else 0.32))
    overflow = _font(pixels, style.bold).getlength(label) / (width * 0.88)
    font = _font(int(pixels / max(1.0, overflow)), style.bold)
    draw.text((width / 2, height / 2), label, style.ink, font, anchor="mm")
    return image.reduce(SUPERSAMPLING)


def paint_header(scene: Scene, size: tuple[int, int]) -> Image.Image:
    """The heading and notice in small type, over the typed text."""
    width, height = size
    image = Image.new("RGB", size, BACKGROUND)
    draw = ImageDraw.Draw(image)
    small, large, margin = _font(round(height * 0.2)), _font(round(height * 0.36)), height * 0.2
    draw.text((width - margin, height * 0.17), scene.notice, AMBER, small, anchor="rm")
    room = width - 3 * margin - small.getlength(scene.notice)
    left = margin
    for words, ink in _highlighted(_tail(scene.heading or scene.heard, small, room)):
        draw.text((left, height * 0.17), words, ink, small, anchor="lm")
        if ink == AMBER:
            draw.rectangle((left, height * 0.3, left + small.getlength(words), height * 0.31), ink)
        left += small.getlength(words)
    draw.rounded_rectangle((0, height * 0.38, width - 1, height - 1), height // 10, PANEL)
    text = _tail(scene.text, large, width - 3 * margin)
    draw.text((margin, height * 0.69), text, BRIGHT, large, anchor="lm")
    caret = margin + large.getlength(text) + 3
    if not scene.lights:
        draw.rectangle((caret, height * 0.5, caret + max(1, height // 60), height * 0.88), MUTED)
    return image


def _highlighted(heading: str) -> list[tuple[str, str]]:
    marked, bracket, after = heading.partition("]")
    before, _, part = marked.rpartition("[")
    return [(before, MUTED), (part, AMBER), (after, MUTED)] if bracket else [(heading, MUTED)]


def _tail(text: str, font: ImageFont.FreeTypeFont, room: float) -> str:
    """As much of the end of `text` as fits."""
    text = text[-200:]
    while len(text) > 1 and font.getlength(text) > room:
        text = "…" + text[2:]
    return text
