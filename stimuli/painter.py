"""The look of the window: a picture of each key, and of the text above them.

Pictures are drawn once and kept as textures, since laying out text takes longer than a frame.
"""

import re
import textwrap
from dataclasses import dataclass

from PIL import Image, ImageColor, ImageDraw

from stimuli.fonts import font_for, is_right_to_left, visual
from stimuli.messages import Look, Scene

SERIAL_CHARACTERS = 24


@dataclass(frozen=True)
class Palette:
    background: str
    panel: str
    muted: str
    bright: str
    accent: str
    partner: str


PALETTES = {
    "dark": Palette("#0f131a", "#181e28", "#8994a6", "#f2f5fa", "#ffc24d", "#8ab8ff"),
    "light": Palette("#f4f1ea", "#e4e0d6", "#55524b", "#14130f", "#8a4b00", "#1a4f9c"),
    "yellow": Palette("#000000", "#141400", "#c9c000", "#ffff40", "#ffffff", "#7fe0ff"),
}


@dataclass(frozen=True)
class Style:
    """The colours and weight of a key in one state."""

    fill: str
    ink: str
    outline: str | None = None
    bold: bool = False


class Painter:
    """Its styles differ in brightness, outline and weight, so that none rests on colour alone."""

    def __init__(self, look: Look) -> None:
        self.colours = colours = PALETTES[look.colours]
        self._text_size = look.text_size
        lit_ink = colours.background if look.contrast > 0.4 else colours.bright
        self.resting = Style(colours.panel, colours.muted)
        self.lit = Style(_between(colours.panel, colours.bright, look.contrast), lit_ink, bold=True)
        self.cued = Style(colours.panel, colours.accent, outline=colours.accent, bold=True)
        self.serial = Style(
            colours.background,
            _between(colours.background, colours.bright, look.contrast),
            bold=True,
        )
        self.fixation = Style(colours.background, colours.muted)
        self.chosen = Style("#1d6b4f", "#f2f5fa", bold=True)
        self.green_box = Style("#1d6b4f", "#f2f5fa", outline="#57d9a3", bold=True)
        self.arrow = Style(colours.background, colours.accent, bold=True)

    def key(self, label: str, style: Style, size: tuple[int, int]) -> Image.Image:
        supersampling = 2 if size[1] < 200 else 1
        width, height = (side * supersampling for side in size)
        image = Image.new("RGB", (width, height), self.colours.background)
        if label:
            draw, corner = ImageDraw.Draw(image), min(width, height) // 8
            draw.rounded_rectangle(
                (0, 0, width - 1, height - 1),
                corner,
                style.fill,
                style.outline,
                max(2, height // 18),
            )
            wanted = height * min(0.8, self._text_size * (0.56 if len(label) == 1 else 0.32))
            lines, pixels = _fitted(label, wanted, (0.88 * width, 0.86 * height))
            for number, line in enumerate(lines):
                shown = visual(line, is_right_to_left(label))
                middle = height / 2 + (number - (len(lines) - 1) / 2) * 1.15 * pixels
                draw.text(
                    (width / 2, middle),
                    shown,
                    style.ink,
                    font_for(shown, pixels, bold=style.bold),
                    anchor="mm",
                )
        return image.reduce(supersampling)

    def paragraph(self, text: str, size: tuple[int, int]) -> Image.Image:
        image, pixels = Image.new("RGB", size, self.colours.background), size[0] / 34
        lines = [
            line for part in text.strip().splitlines() for line in textwrap.wrap(part, 56) or [""]
        ]
        pixels = min(pixels, size[1] / (1.5 * len(lines) + 1))
        for number, line in enumerate(visual(line, is_right_to_left(text)) for line in lines):
            place = size[0] / 2, (1.5 * number + 1) * pixels
            ImageDraw.Draw(image).text(
                place, line, self.colours.bright, font_for(line, pixels), anchor="mm"
            )
        return image

    def header(self, scene: Scene, size: tuple[int, int]) -> Image.Image:
        """From the top: the heading or earlier messages, and a notice; the partner's words, and the alarm; the text."""
        colours, (width, height) = self.colours, size
        image = Image.new("RGB", size, colours.background)
        draw, letters = (
            ImageDraw.Draw(image),
            "".join(label for label in scene.labels if len(label) == 1),
        )
        marked = "".join(re.findall(r"\[(.*?)\]", scene.heading))
        texts = (
            text
            for text in (marked, scene.text, letters, scene.notice)
            if any(map(str.isalpha, text))
        )
        backwards = is_right_to_left(next(texts, ""))

        first, second = (
            _Line(draw, width, height * middle, height * 0.15, backwards) for middle in (0.12, 0.36)
        )
        first.at_end(scene.notice, colours.accent)
        if scene.heading:
            first.write(
                scene.heading, colours.muted, highlight=colours.accent, centred=scene.serial
            )
        else:
            first.write("  ·  ".join(scene.earlier), colours.muted, centred=scene.serial)
        second.at_end(scene.alarm, colours.background, fill=colours.accent)
        second.write(scene.heard and f"“{scene.heard}”", colours.partner, centred=scene.serial)

        if scene.paragraph:
            return image
        draw.rounded_rectangle(
            (0, height * 0.52, width - 1, height - 1), height // 12, colours.panel
        )
        is_cut = scene.serial and len(scene.text) > SERIAL_CHARACTERS + 8
        text = "…" + scene.text[-SERIAL_CHARACTERS:] if is_cut else scene.text
        line = _Line(draw, width, height * 0.76, height * 0.28, backwards)
        caret = line.write(text, colours.bright, centred=scene.serial) + (-5 if backwards else 3)
        if scene.labels and not scene.lights:
            draw.rectangle(
                (caret, height * 0.61, caret + max(1, height // 70), height * 0.91), colours.muted
            )
        return image


class _Line:
    """A line of the header, which starts at the right if it runs `backwards`."""

    def __init__(
        self, draw: ImageDraw.ImageDraw, width: int, middle: float, pixels: float, backwards: bool
    ) -> None:
        self._draw, self._middle, self._pixels, self._backwards = draw, middle, pixels, backwards
        self._margin = 0.6 * pixels
        self._left, self._right = self._margin, width - self._margin

    def at_end(self, text: str, ink: str, fill: str | None = None) -> None:
        """Write at the far end, and leave the rest of the line less room."""
        if not text:
            return
        shown = visual(text, is_right_to_left(text))
        font = font_for(shown, self._pixels, bold=bool(fill))
        length, pad = font.getlength(shown), self._margin
        left = self._left if self._backwards else self._right - length
        if fill:
            box = (
                left - pad,
                self._middle - 0.8 * self._pixels,
                left + length + pad,
                self._middle + 0.8 * self._pixels,
            )
            self._draw.rounded_rectangle(box, pad / 2, fill)
        self._draw.text((left, self._middle), shown, ink, font, anchor="lm")
        self._left, self._right = (
            (left + length + 2 * pad, self._right)
            if self._backwards
            else (self._left, left - 2 * pad)
        )

    def write(
        self, text: str, ink: str, *, highlight: str | None = None, centred: bool = False
    ) -> float:
        """Write as much of the end of `text` as fits, with a part in [brackets] highlighted. Returns its end."""
        text = text[-200:]
        font = font_for(visual(text, self._backwards) + "…", self._pixels)
        while len(text) > 1 and font.getlength(text) > self._right - self._left:
            text = "…" + text[2:]
        shown = visual(text, self._backwards)
        parts = re.split(r"[][]", shown) if highlight and "]" in text else [shown]
        parts = (
            ["", *parts] if len(parts) == 2 and not self._backwards else parts
        )  # Its start has been cut off.
        length = sum(map(font.getlength, parts))
        start = self._right - length if self._backwards else self._left
        left = start = (self._left + self._right - length) / 2 if centred else start
        for number, part in enumerate(parts):
            is_marked = number == 1 if len(parts) > 2 else False
            self._draw.text(
                (left, self._middle), part, highlight if is_marked else ink, font, anchor="lm"
            )
            if is_marked:
                under = self._middle + 0.65 * self._pixels
                self._draw.rectangle(
                    (left, under, left + font.getlength(part), under + self._pixels / 20), highlight
                )
            left += font.getlength(part)
        return start if self._backwards else left


def _fitted(label: str, pixels: float, room: tuple[float, float]) -> tuple[list[str], float]:
    """The label on up to three lines, whichever lets it be largest. What would be too small to read is cut off."""
    label = label if len(label) <= 34 else label[:33] + "…"
    widths = {len(label), *(len(label) // lines + spare for lines in (2, 3) for spare in (1, 3, 6))}
    wrapped = (
        textwrap.wrap(label, width, break_long_words=False) or [label]
        for width in sorted(widths, reverse=True)
    )
    font = font_for(label, 100, bold=True)

    def largest(lines: list[str]) -> float:
        return min(
            pixels,
            100 * room[0] / max(1, *map(font.getlength, lines)),
            room[1] / (1.15 * len(lines) - 0.15),
        )

    lines = max((lines for lines in wrapped if len(lines) <= 3), key=largest)
    return lines, largest(lines)


def _between(start: str, end: str, share: float) -> str:
    pairs = zip(ImageColor.getrgb(start), ImageColor.getrgb(end), strict=True)
    return "#" + "".join(f"{round(a + share * (b - a)):02x}" for a, b in pairs)
