"""What commands print. The result goes to stdout, and all else to stderr."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

from rich.console import Console
from rich.text import Text

from bci_app.progress import Progress

PACKAGES = ("bci_app", "calibration", "drivers", "policies")
stderr = Console(stderr=True, soft_wrap=True, highlight=False)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = ("Warning: ", "yellow") if record.levelno >= logging.WARNING else ""
        stderr.print(Text.assemble(prefix, record.getMessage()))


def show_notices() -> None:
    for package in PACKAGES:
        logger = logging.getLogger(package)
        logger.handlers = [_Notices()]
        logger.setLevel(logging.INFO)


def show_error(message: str) -> None:
    stderr.print(Text.assemble(("Error: ", "bold red"), message))


def show_result(result: Any, as_json: bool) -> None:
    fields = result if isinstance(result, dict) else asdict(result)
    if as_json:
        print(json.dumps(fields, default=str, allow_nan=False))
        return
    stdout = Console(soft_wrap=True, highlight=False)
    shown = {name: words for name, value in fields.items() if (words := _in_words(name, value)) is not None}
    for name, words in shown.items():
        label = name.replace("_", " ").replace("auc", "AUC").ljust(max(map(len, shown)) + 2)
        stdout.print(Text.assemble((label, "dim"), (words, "bold" if name == "text" else "")))


def _in_words(name: str, value: Any) -> str | None:
    if value is None or (name == "simulated" and not value):
        return None
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return (
            f"{value:.1%}" if name == "accuracy" else f"{value:.3f}" if value < 1 else f"{round(value, 2):g}"
        )
    if isinstance(value, list | tuple):
        return " ".join(value) if value and isinstance(value[0], str) else str(len(value))
    return str(value)


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """One bar, shown from the first report of a piece of work until its last."""
    from rich import progress as rich

    columns = rich.TextColumn("{task.description}"), rich.BarColumn(), rich.TaskProgressColumn()
    bars = rich.Progress(
        *columns, console=stderr, transient=True, redirect_stdout=False, disable=not stderr.is_terminal
    )
    bar = bars.add_task("", total=1)

    def report(label: str, share: float) -> None:
        bars.update(bar, description=label.capitalize(), completed=share)
        if stderr.is_terminal:
            (bars.start if share < 1 else bars.stop)()

    try:
        yield report
    finally:
        if stderr.is_terminal:
            bars.stop()
