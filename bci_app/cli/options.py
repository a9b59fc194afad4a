"""Turning a function into a command, with a flag for each setting that it takes."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from bci_app.cli import output
from bci_app.cli.help import show_all_flags
from bci_app.config.settings import Settings, flag_of, group_of
from bci_app.errors import EXPECTED, explain, explaining_liblsl

Command = Callable[..., Any]
_PRESETS = "Presets and files of settings"
_COMMA_LISTS = (
    "channels",
    "target",
    "nontarget",
    "names",
    "board_options",
    "frequencies_hz",
    "leds",
    "commands",
)


def command(
    *wanted: str, everyday: str = "", show: Callable[[Any], None] | None = None
) -> Callable[[Command], Command]:
    """Give a function `--json` and the flags of some settings, named singly or by group.

    The settings reach it as `**settings`, each None unless its flag was given. What it returns is printed, by `show`
    if there is one, and so is bad input, without a traceback.

    `--help` lists the function's own parameters, the flags in `everyday` (separated by spaces), and the two lines
    under `Examples:` in its docstring. The other flags are left to `--help-all`.
    """

    def decorate(function: Command) -> Command:
        @wraps(function)
        def run(*, json: bool, help_all: bool, **arguments: Any) -> None:
            output.show_notices()
            try:
                with explaining_liblsl():
                    result = function(**arguments)
            except EXPECTED as error:
                output.show_error(explain(error))
                raise typer.Exit(1) from None
            except KeyboardInterrupt:
                output.show_error("Interrupted.")
                raise typer.Exit(130) from None
            if show and not json:
                show(result)
            else:
                output.show_result(result, json)

        own = [
            p
            for p in inspect.signature(function).parameters.values()
            if p.kind is not p.VAR_KEYWORD
        ]
        added = [
            _setting(name)
            for name in Settings.model_fields
            if name in wanted or group_of(name) in wanted
        ]
        if wanted:
            added.append(
                _option(
                    "preset",
                    str,
                    "--preset",
                    "A paper's whole set-up; see docs/settings.md.",
                    _PRESETS,
                )
            )
            added.append(
                _option(
                    "config",
                    Path,
                    "--config",
                    "A TOML file of settings, over the preset.",
                    _PRESETS,
                )
            )
        added.append(_option("json", bool, "--json", "Print the result as one JSON object."))
        added.append(
            _option(
                "help_all", bool, "--help-all", "List every flag.", "Help", callback=show_all_flags
            )
        )
        run.everyday = everyday.split()  # type: ignore[attr-defined]
        run.__signature__ = inspect.Signature(own + added)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in own + added}
        return run

    return decorate


def _setting(name: str) -> inspect.Parameter:
    """The flag for one field of `Settings`, whose help gives the field's description and default."""
    field = Settings.model_fields[name]
    kind: Any = (
        str
        if name in _COMMA_LISTS
        else tuple[float, float]
        if name == "momentum"
        else field.annotation
    )
    flag, default = flag_of(name), field.default
    if kind is bool:
        flag = f"{flag}/--no-{flag[2:]}"
    separator = "," if name in _COMMA_LISTS else " "
    shown = separator.join(map(str, default)) if isinstance(default, tuple) else str(default)
    meaning = f"{field.description}" + (
        "" if default is None or kind is bool else f" Default: {shown}."
    )
    return _option(name, kind, flag, meaning, group_of(name))


def _option(
    name: str, kind: Any, flag: str, meaning: str, group: str = "", callback: Any = None
) -> inspect.Parameter:
    """A keyword parameter that Typer reads as a flag. It is None unless given, so that a preset's value can stand."""
    option = typer.Option(
        flag, help=meaning, rich_help_panel=group, callback=callback, is_eager=bool(callback)
    )
    annotation = Annotated[kind | None, option]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )
