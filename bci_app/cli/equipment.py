"""The commands that find and test equipment."""

from typing import Annotated, Any

import typer
from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

import bci_app
from bci_app.cli import output
from bci_app.cli.options import command
from bci_app.config.fields import DEVICE, SOURCE


def _show_devices(found: Any) -> None:
    streams = [f"{s.device}  ({s.type}, {s.channels} channels, {s.rate:g} Hz)" for s in found.lsl]
    sections = {
        "LSL streams": "\n".join(streams) or "None. If one should be there, a firewall is the likely cause.",
        "Serial ports": "\n".join(f"{port}  ({words})" for port, words in found.serial_ports.items()) or "None.",
        "Profiles (--profile NAME)": ", ".join(found.profiles),
        "BrainFlow boards (--device brainflow:NAME)": ", ".join(found.brainflow),
    }
    for title, words in sections.items():
        Console(highlight=False).print(Text.assemble((title, "bold"), "\n", words, "\n"))


def _quality(checked: Any) -> Group:
    table = Table("channel", "RMS (µV)", "mains hum (µV)", "state", box=None, header_style="dim", pad_edge=False)
    for name in checked.channels:
        sizes = (checked.rms_uv[name], checked.hum_uv[name])
        state = Text(checked.bad[name].upper(), "bold red") if name in checked.bad else Text("good", "green")
        table.add_row(Text(name), *("" if size is None else f"{size:8.1f}" for size in sizes), state)
    line = f"{checked.rate:g} Hz, measured as {checked.true_rate:.2f}; gaps: {checked.gaps}."
    line += f" No EEG for {checked.silent_seconds} s." * bool(checked.silent_seconds)
    return Group(
        table, Text(line + " Simulated." * checked.simulated + " Average-referenced." * checked.average_referenced)
    )


@command("home", show=_show_devices)
def devices(**settings: Any) -> Any:
    """List LSL streams, BrainFlow boards and serial ports."""
    return bci_app.devices(**settings)


@command(DEVICE, SOURCE, "home", "fast", "seed", show=lambda checked: Console().print(_quality(checked)))
def check(
    seconds: Annotated[float, typer.Option(help="How long to watch; Ctrl-C ends it sooner.")] = 5.0, **settings: Any
) -> Any:
    """Show each channel's quality, live."""
    if not output.stderr.is_terminal:
        return bci_app.check(seconds=seconds, **settings)
    with Live(console=output.stderr, transient=True, redirect_stdout=False) as live:
        return bci_app.check(seconds=seconds, watch=lambda checked, _: live.update(_quality(checked)), **settings)


@command(DEVICE, "rate_hz", "names", "home", "display", "monitor")
def timing(
    sensor: Annotated[str, typer.Option(help="The channel of the photodiode or trigger.")] = "TRG",
    flashes: Annotated[int, typer.Option(help="How many flashes to measure.")] = 30,
    **settings: Any,
) -> Any:
    """Measure the delay from screen to EEG with a photodiode, and store it for the device."""
    with output.progress_bars() as progress:
        return bci_app.timing(sensor, flashes=flashes, progress=progress, **settings)
