"""The keyboard drawn in a terminal, for a machine with no screen. Its timing is not fit for research."""

from rich.align import Align
from rich.console import Console, Group
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from stimuli.messages import Glow, Key, Lit, Scene

CELL = 11


def render(scene: Scene, lit: Lit) -> Panel:
    """One frame, as a Rich panel."""
    keys = _serial(scene, lit) if scene.serial else _grid(scene, lit or ())
    alarm = [Text(f" {scene.alarm} ", "bold black on yellow")] if scene.alarm else []
    heard = [Text(f"“{scene.heard}”", "cyan")] if scene.heard else []
    body = Group(
        *alarm,
        Text(scene.heading or " · ".join(scene.earlier)[-200:], "dim"),
        *heard,
        Text(scene.text[-200:] + "▏", "bold"),
        Text(),
        keys,
    )
    if scene.lights:
        lights = [
            f"▲ {hz:g} Hz" if light == scene.gaze else f"{hz:g} Hz"
            for light, hz in enumerate(scene.lights)
        ]
        body = Group(body, Text(), Text("   ".join(lights), "bold" if scene.flashing else "dim"))
    if scene.belief:
        body = Group(body, Text(), Text(scene.belief, "bold"))
    if scene.paragraph:
        body = Group(*alarm, Text(scene.paragraph))
    notice = Text(scene.notice, "yellow") if scene.notice else None
    return Panel(
        body, subtitle=notice, width=max(46, (CELL + 1) * scene.columns + 5), padding=(0, 2)
    )


def _cell(scene: Scene, item: int, lit: bool, width: int) -> Text:
    label, style = scene.labels[item][: width - 2], "bold reverse" if lit else "dim"
    if not lit and item in (scene.cue, scene.chosen):
        label, style = (
            (f"({label})", "bold green") if item == scene.chosen else (f"[{label}]", "bold yellow")
        )
    return Text(label.center(width), style)


def _grid(scene: Scene, lit: tuple[int, ...]) -> Table:
    grid = Table.grid(padding=(0, 1))
    cells = [_cell(scene, item, item in lit, CELL) for item in range(len(scene.labels))]
    for start in range(0, len(cells), scene.columns):
        grid.add_row(*cells[start : start + scene.columns])
    return grid


def _serial(scene: Scene, lit: Lit) -> Group:
    item = next(
        (item for item in (*(lit or ()), scene.chosen, scene.cue) if item is not None), None
    )
    centre = (
        Text("+" if lit is None else "")
        if item is None
        else _cell(scene, item, bool(lit), 2 * CELL)
    )
    words = Text("  ".join(scene.labels[item] for item in scene.suggested), "dim")
    return Group(Align.center(centre), Text(), Align.center(words))


class Terminal:
    """Draws on stderr. Where that is a file or a pipe, it prints the keyboard at each selection."""

    refresh_hz: float | None = None

    def __init__(self) -> None:
        self._console = Console(stderr=True)
        self._live = Live(console=self._console, auto_refresh=False, redirect_stdout=False)
        self._shown: tuple[Scene, Lit] = (Scene(), None)
        if self._console.is_terminal:
            self._live.start()

    def show(self, scene: Scene, lit: Lit, glow: Glow) -> None:
        if (scene, lit) == self._shown:
            return
        if self._console.is_terminal:
            self._live.update(render(scene, lit), refresh=True)
        elif (scene.chosen is not None and self._shown[0].chosen is None) or (
            scene.alarm,
            scene.paragraph,
        ) != (
            self._shown[0].alarm,
            self._shown[0].paragraph,
        ):
            self._console.print(render(scene, None))
        self._shown = (scene, lit)

    def pressed(self) -> list[Key]:
        return []  # The command line reads the terminal's keys, whichever display runs.

    def close(self) -> None:
        self._live.stop()
