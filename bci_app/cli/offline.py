"""The commands that work on recordings."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

import bci_app
from bci_app.cli.attending import attend
from bci_app.cli.options import command
from bci_app.cli.output import progress_bars, show_result, show_table
from bci_app.config.fields import DECODING, FILE, SOURCE

Recordings = Annotated[
    list[Path], typer.Argument(help="Session folders or EEG files; docs/files.md lists the formats.")
]
STOPPING = "policy", "threshold", "rounds", "flashes", "max_flashes", "trial_limit_seconds", "wait_cost"
EventsOption = Annotated[Path | None, typer.Option(help="The events table, if it is not beside the recording.")]


def _show_replay(replayed: Any) -> None:
    """Where the outcomes differ from the session's own, they stand side by side."""
    if replayed.identical is False:
        header = "meant", "as it ran", "flashes", "in this replay", "flashes", ""
        rows = [
            (
                o.target or "",
                o.live_symbol,
                o.live_flashes,
                o.symbol,
                o.flashes,
                "differs" * (o.symbol != o.live_symbol),
            )
            for o in replayed.selections
            if o.live_flashes is not None
        ]
        show_table(header, rows)
    show_result(replayed, as_json=False)


@command(DECODING, SOURCE, FILE, "seed")
def train(
    recordings: Recordings,
    output: Annotated[Path, typer.Option("--output", "-o", help="The model file to write.")],
    events: EventsOption = None,
    **settings: Any,
) -> Any:
    """Fit a model to labelled recordings."""
    with progress_bars() as progress:
        return bci_app.train(recordings, output, events=events, progress=progress, **settings)


@command(SOURCE, FILE, *STOPPING, "language", "display", "monitor", "seed", show=_show_replay)
def replay(
    recordings: Recordings,
    model: Annotated[Path | None, typer.Option(help="The model to decode with; a session has its own.")] = None,
    allow_rest: Annotated[bool, typer.Option("--allow-rest", help="Force no choice where the subject rests.")] = False,
    speed: Annotated[float, typer.Option(help="With --display: how many times faster than it was.")] = 1.0,
    events: EventsOption = None,
    **settings: Any,
) -> Any:
    """Run recordings through the loop. A session alone replays as it ran."""
    return attend(
        bci_app.replay, recordings, model=model, allow_rest=allow_rest, speed=speed, events=events, **settings
    )


@command(SOURCE, FILE)
def info(
    recording: Annotated[Path, typer.Argument(help="A session folder or a recording.")],
    events: EventsOption = None,
    **settings: Any,
) -> Any:
    """Describe a recording."""
    return bci_app.info(recording, events=events, **settings)


SessionArgument = Annotated[Path, typer.Argument(help="A session folder.")]


@command()
def report(
    session: SessionArgument,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Instead of report.html in the session.")
    ] = None,
) -> Any:
    """Write a session's report, as one HTML file."""
    return bci_app.report(session, output)


@command()
def export(
    session: SessionArgument,
    output: Annotated[Path, typer.Option("--output", "-o", help="A folder, or a file with the format's ending.")],
    kind: Annotated[
        Literal["bids", "fif", "edf", "csv"],
        typer.Option("--format", case_sensitive=False, help="The format to write."),
    ] = "bids",
    private: Annotated[bool, typer.Option("--private", help="Leave out all that reveals what was typed.")] = False,
) -> Any:
    """Write a session in a format that other programs read."""
    return bci_app.export(session, output, format=kind, private=private)
