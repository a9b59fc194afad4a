"""Where things go in the window. Sizes are even, which puts a texture on whole pixels and keeps its text sharp."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Rect:
    """A rectangle in pixels, from the top left of the screen."""

    left: int
    top: int
    width: int
    height: int


def header_box(screen: tuple[int, int], text_size: float = 1.0) -> Rect:
    """Where the heading and the typed text go, on a screen of (width, height) pixels."""
    width, height = screen
    inner = min(round(width * 0.94), round(height * 1.45)) // 2 * 2
    return Rect(
        (width - inner) // 2, round(height * 0.015), inner, round(height * 0.095 * text_size) * 2
    )


def paragraph_box(screen: tuple[int, int]) -> Rect:
    header = header_box(screen)
    return Rect(header.left, round(screen[1] * 0.3), header.width, round(screen[1] * 0.33) * 2)


def key_boxes(
    screen: tuple[int, int], count: int, columns: int, text_size: float = 1.0
) -> list[Rect]:
    """Where each key of the grid goes. They are well apart, since a lit neighbour draws attention."""
    header = header_box(screen, text_size)
    rows = -(-count // columns)
    top = header.top + header.height + round(screen[1] * 0.025)
    room = screen[1] * 0.975 - top
    step_y = min(room / rows, screen[1] * 0.3)
    space = step_y * 0.16
    step_x = min((header.width + space) / columns, step_y * 2.1)
    left = (screen[0] - step_x * columns + space) / 2
    top += round((room - step_y * rows + space) / 2)
    size = [max(2, round((step - space) / 2) * 2) for step in (step_x, step_y)]
    return [
        Rect(round(left + index % columns * step_x), round(top + index // columns * step_y), *size)
        for index in range(count)
    ]


def serial_boxes(
    screen: tuple[int, int], words: int, text_size: float = 1.0
) -> tuple[Rect, Rect, list[Rect]]:
    """RSVP's header, its one place at the very centre, and the suggestions: all close, for eyes that cannot move."""
    width, height = screen
    unit = round(min(height, width * 0.75) / 100) * 2
    centre = Rect(width // 2 - 13 * unit, height // 2 - 4 * unit, 26 * unit, 8 * unit)
    wide, high = header_box(screen).width, header_box(screen, text_size).height
    step, top = 11 * unit, centre.top + centre.height + unit // 2
    left = (width - step * min(3, words) + unit) // 2
    below = [
        Rect(left + n % 3 * step, top + n // 3 * 6 * unit, step - unit, 5 * unit)
        for n in range(words)
    ]
    return Rect((width - wide) // 2, centre.top - high, wide, high), centre, below


def light_boxes(
    screen: tuple[int, int], lights: int, commands: int
) -> tuple[list[Rect], Rect, list[Rect], list[Rect]]:
    """SSVEP's rows, from the top: commands, the fixation cross, the lights, and their captions."""
    width, height = screen

    def row(count: int, top: float, wide: float, high: float) -> list[Rect]:
        step = width * 0.96 / max(1, count)
        size = [round(side / 2) * 2 for side in (min(height * wide, step * 0.7), height * high)]
        centres = [width / 2 + step * (index - (count - 1) / 2) for index in range(count)]
        return [Rect(round(centre - size[0] / 2), round(height * top), *size) for centre in centres]

    cross = row(1, 0.43, 0.14, 0.14)[0]
    return (
        row(commands, 0.24, 0.36, 0.15),
        cross,
        row(lights, 0.6, 0.24, 0.22),
        row(lights, 0.84, 0.3, 0.12),
    )
