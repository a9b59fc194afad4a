"""The commands that run a study, and tabulate it."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import bci_app
from bci_app.cli.live import TRAINING, ScreenedOption, SubjectOption
from bci_app.cli.options import command
from bci_app.cli.output import show_table
from bci_app.cli.terminal import run_in_terminal
from bci_app.config.fields import CONTROL


@command(*TRAINING, CONTROL, "count", everyday="--device --profile --display --monitor --home")
def run(
    protocol: Annotated[
        Path, typer.Argument(help="A TOML file of blocks, or the example park or rsvp.")
    ],
    subject: SubjectOption,
    screened: ScreenedOption = False,
    **settings: Any,
) -> Any:
    """Run a study's blocks in this subject's order. Run it again to go on after a stop or a crash.

    Examples:
        bci run study.toml --subject s01 --device lsl
        bci run park --subject s01 --device sim --fast
    """
    return run_in_terminal(bci_app.run, protocol, subject, screened=screened, **settings)


def _show_summary(found: Any) -> None:
    def number(value: float | None, digits: int = 2) -> str:
        return "" if value is None else f"{value:.{digits}f}"

    def estimate(mean: float | None, interval: Any) -> str:
        return number(mean) + (" ({:.2f} to {:.2f})".format(*interval) if interval else "")

    rows = [
        (
            r.subject,
            r.session.name,
            r.condition or r.policy or "",
            number(r.auc),
            number(r.accuracy),
            number(r.correct_chars_per_minute, 1),
        )
        for r in found.sessions
    ]
    show_table(("subject", "session", "condition", "AUC", "accuracy", "chars/min"), rows)
    if found.conditions:
        print()
        compared = [
            (
                c.measure.replace("_", " "),
                c.condition,
                len(c.subjects),
                estimate(c.mean, c.interval),
                estimate(c.difference, c.difference_interval),
            )
            for c in found.conditions
        ]
        show_table(("measure", "condition", "n", "mean (95%)", "difference"), compared)


@command(show=_show_summary)
def summary(
    paths: Annotated[
        list[Path], typer.Argument(help="Sessions, subjects' folders, or a whole home.")
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Also write a .csv, or an .html report.")
    ] = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print the rows as CSV.")] = False,
) -> Any:
    """Give a row for each session, and compare conditions across subjects.

    Examples:
        bci summary sessions -o study.html
        bci summary sessions/s01 sessions/s02 --csv
    """
    found = bci_app.summary(paths, output=output)
    if not as_csv:
        return found
    from bci_app.api.summary import write_csv

    write_csv(found.sessions, sys.stdout)
    raise typer.Exit
