"""What commands print. The result goes to stdout, and all else to stderr."""

import json
import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from bci_app.progress import Progress

PACKAGES = ("bci_app", "calibration", "drivers", "policies", "stimuli")
PERCENTAGES = "accuracy accuracy_in_completed completed false_commands missed_commands found found_again held held_again".split()
"""The fields of results that are shares from 0 to 1, and are shown as percentages."""
stderr = Console(stderr=True, soft_wrap=True, highlight=False)


class _StderrHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = ("Warning: ", "yellow") if record.levelno >= logging.WARNING else ""
        stderr.print(Text.assemble(prefix, record.getMessage()))


def show_notices() -> None:
    """Send what our packages log, from INFO up, to stderr."""
    for package in PACKAGES:
        logger = logging.getLogger(package)
        logger.handlers = [_StderrHandler()]
        logger.setLevel(logging.INFO)


def show_error(message: str) -> None:
    stderr.print(Text.assemble(("Error: ", "bold red"), message))


def show_result(result: Any, as_json: bool) -> None:
    """Print a dataclass or dict: as JSON, as a table if it is a sweep of several runs, or else a field to a line."""
    fields = dict(result) if isinstance(result, dict) else asdict(result)
    if as_json:
        print(json.dumps(fields, default=str, allow_nan=False))
        return
    stdout = Console(soft_wrap=True, highlight=False)
    if "runs" in fields:
        rows = [
            varied | _format_fields(run)
            for varied, run in zip(fields["varied"], fields["runs"], strict=True)
        ]
        columns = [
            name
            for name in rows[0]
            if name in fields["varied"][0] or f"{name}_interval" in fields["runs"][0]
        ]
        show_table(list(map(_label, columns)), [[row[name] for name in columns] for row in rows])
        return
    if any(texts := fields.pop("texts", ())):
        fields["text"] = "\n".join(texts)
    shown = _format_fields(fields)
    for name, words in shown.items():
        label = _label(name).ljust(max(map(len, shown)) + 2)
        words = words.replace("\n", "\n" + " " * len(label))
        stdout.print(Text.assemble((label, "dim"), (words, "bold" if name == "text" else "")))


def show_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(*header, box=None, header_style="dim", pad_edge=False)
    for row in rows:
        table.add_row(*(Text(str(cell)) for cell in row))
    Console(highlight=False).print(table)


def _label(name: str) -> str:
    return name.replace("_", " ").replace("auc", "AUC")


def _format_fields(fields: dict[str, Any]) -> dict[str, str]:
    """A result's fields as text, each interval beside its figure. Empty fields and curves are left out."""
    shown = {}
    for name, value in fields.items():
        is_empty = value in (None, (), {}) or (name == "simulated" and not value)
        if is_empty or name.endswith(("_interval", "_by_flashes")):
            continue
        shown[name] = _format_value(name, value)
        if interval := fields.get(f"{name}_interval"):
            shown[name] += " ({} to {})".format(*(_format_value(name, end) for end in interval))
    return shown


def _format_value(name: str, value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.1%}" if name in PERCENTAGES else f"{round(value, 3 if value < 1 else 2):g}"
    if isinstance(value, dict):
        return ", ".join(f"{key[:30]}: {_format_value(name, each)}" for key, each in value.items())
    if isinstance(value, list | tuple):
        return (
            (" / " if name in ("messages", "order") else " ").join(value)
            if value and isinstance(value[0], str)
            else str(len(value))
        )
    return str(value)


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """Give a `progress(label, share)` callback. In a terminal it draws a bar, which goes when the share reaches 1."""
    from rich import progress as rich

    columns = rich.TextColumn("{task.description}"), rich.BarColumn(), rich.TaskProgressColumn()
    bars = rich.Progress(
        *columns,
        console=stderr,
        transient=True,
        redirect_stdout=False,
        disable=not stderr.is_terminal,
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
