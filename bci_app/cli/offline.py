"""The commands that work on recordings."""

from pathlib import Path
from typing import Annotated, Any

import typer

import bci_app
from bci_app.cli.options import command
from bci_app.cli.output import progress_bars
from bci_app.settings import DECODING, SOURCE

Recordings = Annotated[list[Path], typer.Argument(help="Session folders, BCI2000 files, or files that MNE reads.")]
EventsOption = Annotated[Path | None, typer.Option(help="The events table, if it is not beside the recording.")]


@command(DECODING, SOURCE, "seed")
def train(
    recordings: Recordings,
    output: Annotated[Path, typer.Option("--output", "-o", help="The model file to write.")],
    events: EventsOption = None,
    **settings: Any,
) -> Any:
    """Fit a model to labelled recordings."""
    with progress_bars() as progress:
        return bci_app.train(recordings, output, events=events, progress=progress, **settings)


@command(
    SOURCE,
    "policy",
    "threshold",
    "rounds",
    "flashes",
    "max_flashes",
    "language",
    "trial_limit_seconds",
    "wait_cost",
    "seed",
)
def replay(
    recordings: Recordings,
    model: Annotated[Path | None, typer.Option(help="The model to decode with; a session has its own.")] = None,
    allow_rest: Annotated[bool, typer.Option("--allow-rest", help="Force no choice where the subject rests.")] = False,
    events: EventsOption = None,
    **settings: Any,
) -> Any:
    """Run recordings through the loop. A session alone replays as it ran."""
    with progress_bars() as progress:
        return bci_app.replay(
            recordings, model=model, allow_rest=allow_rest, events=events, progress=progress, **settings
        )


@command(SOURCE)
def info(
    recording: Annotated[Path, typer.Argument(help="A session folder or a recording.")],
    events: EventsOption = None,
    **settings: Any,
) -> Any:
    """Describe a recording."""
    return bci_app.info(recording, events=events, **settings)
