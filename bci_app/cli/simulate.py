"""The `simulate` command."""

from pathlib import Path
from typing import Annotated, Any

import typer

import bci_app
from bci_app.cli.options import command
from bci_app.cli.output import progress_bars
from bci_app.settings import METHODS, PLANNING, SIMULATION, TIMING


@command(PLANNING, METHODS, TIMING, SIMULATION)
def simulate(
    sweep: Annotated[
        list[str] | None,
        typer.Option(help="Try several values, as in policy=groups,random. May be repeated."),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Draw accuracy and bit rate against flashes here.")
    ] = None,
    **settings: Any,
) -> Any:
    """Simulate selections under a paper's set-up, or your own."""
    parts = (text.partition("=") for text in sweep or ())
    swept = {
        name.strip(): [value.strip() for value in values.split(",") if value] for name, _, values in parts
    }
    with progress_bars() as progress:
        return bci_app.simulate(sweep=swept, plot=plot, progress=progress, **settings)
