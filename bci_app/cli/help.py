"""A command's help: `--help` fits one screen, and `--help-all` lists every flag by group."""

from typing import Any

import typer
from typer.core import TyperCommand


class ShortHelpCommand(TyperCommand):
    """Shows a command's own parameters, the flags that it calls `everyday`, and the examples in its docstring.

    The text is plain, since Typer's boxes leave a description less than half of an 80-column line.
    """

    def format_help(self, ctx: Any, formatter: Any) -> None:
        summary, _, examples = (self.help or "").partition("\n\nExamples:\n")
        show_all, everyday = ctx.meta.get("help_all"), getattr(self.callback, "everyday", ())
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.params:
            group, row = getattr(parameter, "rich_help_panel", None), parameter.get_help_record(ctx)
            if row and (show_all or not group or parameter.opts[0] in everyday):
                title = (
                    group if show_all and group else f"{parameter.param_type_name.capitalize()}s"
                )
                sections.setdefault(title, []).append((row[0].removesuffix(" <bool>"), row[1]))
        self.format_usage(ctx, formatter)
        formatter.write_paragraph()
        formatter.write_text(summary)
        for title in sorted(sections, key=lambda title: title != "Arguments"):
            with formatter.section(title):
                formatter.write_dl(sections[title], col_max=22)
        formatter.write(
            "\nExamples:\n" + "".join(f"  {line.strip()}\n" for line in examples.splitlines())
        )
        if not show_all:
            formatter.write(f"\nFor every flag, by group: {ctx.command_path} --help-all\n")


def show_all_flags(ctx: typer.Context, wanted: bool) -> None:
    """The callback of `--help-all`."""
    if wanted:
        ctx.meta["help_all"] = True
        typer.echo(ctx.get_help())
        raise typer.Exit
