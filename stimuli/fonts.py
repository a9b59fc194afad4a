"""Text for the window: a font that has its glyphs, and its letters in the order in which they are drawn."""

import unicodedata
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path

from arabic_reshaper import reshape
from bidi.algorithm import get_display
from matplotlib import get_data_path
from matplotlib.ft2font import FT2Font
from PIL import ImageFont

OWN_FONTS = {False: "DejaVuSans.ttf", True: "DejaVuSans-Bold.ttf"}
"""By whether it is bold. They come with Matplotlib, and have Latin, Greek, Cyrillic, Hebrew and most of Arabic."""


def font_for(text: str, pixels: float, *, bold: bool = False) -> ImageFont.FreeTypeFont:
    """Our own font, unless one of the system's has more of the text's glyphs."""
    return _font(_best_file(frozenset(text), bold), max(1, int(pixels)))


def missing_glyphs(text: str) -> list[str]:
    return [
        c
        for c in sorted(set(text))
        if not c.isspace() and ord(c) not in _glyphs(_best_file(frozenset(c), False))
    ]


def is_right_to_left(text: str) -> bool:
    """As its first letter is."""
    return (
        next(
            (kind for kind in map(unicodedata.bidirectional, text) if kind in ("L", "R", "AL")), "L"
        )
        != "L"
    )


def visual(text: str, right_to_left: bool) -> str:
    """The text as it stands from left to right, with Arabic letters joined."""
    text = "".join(filter(str.isprintable, text))
    return (
        text
        if text.isascii() and not right_to_left
        else get_display(reshape(text), base_dir="LR"[right_to_left])
    )


@lru_cache(maxsize=1000)
def _best_file(characters: frozenset[str], bold: bool) -> str:
    own, wanted = (
        str(Path(get_data_path(), "fonts", "ttf", OWN_FONTS[bold])),
        set(map(ord, characters)),
    )
    if wanted <= _glyphs(own):
        return own
    return max([own, *_system_files()], key=lambda file: len(wanted & _glyphs(file)))


@cache
def _system_files() -> list[str]:
    from matplotlib.font_manager import findSystemFonts  # Slow, and seldom needed.

    return sorted((file for file in findSystemFonts() if "lastresort" not in file.lower()), key=len)


@cache
def _glyphs(file: str) -> frozenset[int]:
    with suppress(OSError, RuntimeError):
        if (font := FT2Font(file)).scalable:
            return frozenset(font.get_charmap())
    return frozenset()


@lru_cache(maxsize=200)
def _font(file: str, pixels: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(
        file, pixels, layout_engine=ImageFont.Layout.BASIC
    )  # The only one on every machine.
