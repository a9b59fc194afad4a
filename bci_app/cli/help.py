"""A command's help: `--help` fits one screen, and `--help-all` lists every flag by group."""

from collections.abc import Callable
from typing import Any

import typer
from typer.core import TyperCommand

FLAG_COLUMN_WIDTH = 22
"""A longer flag gets a line to itself, so that descriptions keep most of the width."""


class ShortHelpCommand(TyperCommand):
    """A command whose help shows its own parameters, its `everyday` flags, and its examples.

    The examples come from the command's docstring. The text is plain, since Typer's boxes leave
    a description less than half of an 80-column line.
    """

    def format_help(self, ctx: Any, formatter: Any) -> None:
        summary, _, examples = (self.help or "").partition("\n\nExamples:\n")
        show_all = bool(ctx.meta.get("help_all"))
        sections = self._rows_by_heading(ctx, show_all)
        self.format_usage(ctx, formatter)
        formatter.write_paragraph()
        formatter.write_text(summary)
        arguments_first = sorted(sections, key=lambda heading: heading != "Arguments")
        for heading in arguments_first:
            with formatter.section(heading):
                formatter.write_dl(sections[heading], col_max=FLAG_COLUMN_WIDTH)
        formatter.write("\nExamples:\n")
        for example in examples.splitlines():
            formatter.write(f"  {example.strip()}\n")
        if not show_all:
            formatter.write(f"\nFor every flag, by group: {ctx.command_path} --help-all\n")

    def _rows_by_heading(self, ctx: Any, show_all: bool) -> dict[str, list[tuple[str, str]]]:
        """The usage and description of each parameter to list, under its section's heading."""
        everyday = getattr(self.callback, "everyday", ())
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.params:
            record = parameter.get_help_record(ctx)
            if not record:  # The parameter is hidden.
                continue
            group = getattr(parameter, "rich_help_panel", None)
            if group and show_all:
                heading = group
            elif not group or parameter.opts[0] in everyday:
                heading = f"{parameter.param_type_name.capitalize()}s"  # Arguments, or Options.
            else:
                continue
            usage, description = record
            sections.setdefault(heading, []).append((usage.removesuffix(" <bool>"), description))
        return sections


def summary_of(command: Callable[..., Any]) -> str:
    """The first paragraph of a command's docstring, on one line, for the list of commands.

    Left to itself, Typer would keep the docstring's line breaks there.
    """
    summary, _, _ = (command.__doc__ or "").partition("\n\n")
    return " ".join(summary.split())


def show_all_flags(ctx: typer.Context, wanted: bool) -> None:
    """Print the help with every flag, and exit. This is the callback of `--help-all`."""
    if wanted:
        ctx.meta["help_all"] = True
        typer.echo(ctx.get_help())
        raise typer.Exit
