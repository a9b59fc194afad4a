"""The `simulate` command."""

from pathlib import Path
from typing import Annotated, Any

import typer

import bci_app
from bci_app.cli.options import command
from bci_app.cli.output import progress_bars
from bci_app.config.fields import CONTROL, KEYBOARD, METHODS, PLANNING, SIMULATION, TIMING
from bci_app.errors import BciError

SETTINGS = (
    KEYBOARD,
    PLANNING,
    METHODS,
    TIMING,
    SIMULATION,
    CONTROL,
    "frequencies_hz",
    "sim_switch",
    "classifier",
)


def _parse_sweeps(sweeps: list[str]) -> dict[str, list[str]]:
    """Turn each `--sweep name=a,b` into the entry `name: [a, b]`."""
    values_by_name = {}
    for sweep in sweeps:
        name, _, values = sweep.partition("=")
        values_by_name[name.strip()] = [value.strip() for value in values.split(",") if value]
    return values_by_name


@command(
    *SETTINGS,
    "time_limit_seconds",
    "max_errors",
    everyday="--preset --policy --threshold --trials --scores",
)
def simulate(
    more: Annotated[list[Path] | None, typer.Argument(hidden=True, metavar="RECORDING")] = None,
    model: Annotated[
        Path | None, typer.Option(help="A subject's model, instead of --scores.")
    ] = None,
    responses: Annotated[
        list[Path] | None,
        typer.Option(help="One or more recordings, whose epochs answer the flashes."),
    ] = None,
    phrases: Annotated[
        Path | None, typer.Option(help="Type these, one on each line, repairing errors.")
    ] = None,
    minutes: Annotated[
        float | None, typer.Option("--idle", help="The subject rests for this many minutes.")
    ] = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option(help="Try several values, as in policy=groups,random. May be repeated."),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Draw accuracy and bit rate against flashes here.")
    ] = None,
    **settings: Any,
) -> Any:
    """Simulate selections under a paper's set-up, or typing on a subject's recorded responses.

    Examples:
        bci simulate --preset park-2x3 --trials 200 --sweep policy=groups,random
        bci simulate --model s01.model --responses SESSION --phrases paper
    """
    # A flag takes one value, so in `--responses a b c` the hidden argument `more` gets b and c.
    if more and not responses:
        raise BciError(f"{more[0]} is not a flag. Recordings go after --responses.")
    recordings = (responses or []) + (more or [])
    with progress_bars() as progress:
        return bci_app.simulate(
            model=model,
            responses=recordings,
            phrases=phrases,
            idle=minutes,
            sweep=_parse_sweeps(sweep or []),
            plot=plot,
            progress=progress,
            **settings,
        )
