"""The keyboard drawn in a terminal, for a machine with no screen. Its timing is not fit for research."""

from rich.console import Console, Group
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from stimuli.messages import Key, Scene


def render(scene: Scene, lit: tuple[int, ...]) -> Panel:
    width = max(map(len, scene.labels), default=1) + 4
    grid = Table.grid(padding=(0, 1))
    cells = []
    for index, label in enumerate(scene.labels):
        if index in lit:
            cells.append(Text(label.center(width), "bold reverse"))
        elif index in (scene.cue, scene.chosen):
            marked, style = (
                (f"({label})", "bold green") if index == scene.chosen else (f"[{label}]", "bold yellow")
            )
            cells.append(Text(marked.center(width), style))
        else:
            cells.append(Text(label.center(width), "dim"))
    for start in range(0, len(cells), scene.columns):
        grid.add_row(*cells[start : start + scene.columns])
    body = Group(Text(scene.heading, "dim"), Text(scene.text[-200:] + "▏", "bold"), Text(), grid)
    notice = Text(scene.notice, "yellow") if scene.notice else None
    return Panel(body, subtitle=notice, width=max(46, (width + 1) * scene.columns + 5), padding=(0, 2))


class Terminal:
    """Draws on stderr. Where that is a file or a pipe, it prints the keyboard at each selection."""

    refresh_hz: float | None = None

    def __init__(self) -> None:
        self._console = Console(stderr=True)
        self._live = Live(console=self._console, auto_refresh=False, redirect_stdout=False)
        self._shown: tuple[Scene, tuple[int, ...]] = (Scene(), ())
        if self._console.is_terminal:
            self._live.start()

    def show(self, scene: Scene, lit: tuple[int, ...]) -> None:
        if (scene, lit) == self._shown:
            return
        if self._console.is_terminal:
            self._live.update(render(scene, lit), refresh=True)
        elif scene.chosen is not None and self._shown[0].chosen is None:
            self._console.print(render(scene, ()))
        self._shown = (scene, lit)

    def pressed(self) -> list[Key]:
        return []  # The command line reads the terminal's keys, whichever display runs.

    def close(self) -> None:
        self._live.stop()
