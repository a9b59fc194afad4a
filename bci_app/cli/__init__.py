"""The `bci` command. Commands import what they need when they run, so that `bci --help` is quick."""

import signal
import sys

import typer

from bci_app.cli import equipment, live, offline, simulate

app = typer.Typer(
    help="A real-time EEG speller that plans each flash. Research software; flicker can trigger seizures.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (live.demo, live.console, live.calibrate, live.copy, live.spell, live.control, live.virtual_subject):
    app.command(rich_help_panel="Live")(command)
for command in (equipment.devices, equipment.check, equipment.timing):
    app.command(rich_help_panel="Equipment")(command)
for command in (offline.train, offline.replay, offline.info, offline.report, offline.export):
    app.command(rich_help_panel="Recordings")(command)
app.command(rich_help_panel="Research")(simulate.simulate)


@app.callback(invoke_without_command=True)
def _root(version: bool = typer.Option(False, "--version", help="Show the version.")) -> None:
    if version:
        from importlib.metadata import version as version_of

        print(f"bci-app {version_of('bci-app')}")
        raise typer.Exit


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
        signal.signal(signal.SIGHUP, signal.default_int_handler)
    app(prog_name="bci")
